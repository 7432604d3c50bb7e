"""A mesh of coloured cells that stays clean in a PDF."""

from typing import Any

import numpy as np
from matplotlib.artist import allow_rasterization
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import PolyCollection, QuadMesh


class Cells(QuadMesh):
    """What `pcolormesh` draws, but without pale seams between the cells in vector formats.

    Viewers smooth each shape's edge on its own, so the page shows through where two shapes abut.
    Here each cell reaches under its neighbours to the right and above, which are painted later.
    Cells of one colour in a row merge, which also makes the file smaller and quicker to write.
    """

    def __init__(self, x_edges: np.ndarray, y_edges: np.ndarray, **look: Any) -> None:
        corners = np.stack(np.meshgrid(x_edges, y_edges), axis=-1)
        super().__init__(corners, **{"antialiased": False, "edgecolor": "none", **look})

    @allow_rasterization
    def draw(self, renderer: Any) -> None:
        if isinstance(renderer, RendererAgg) or self.get_rasterized() or not self.get_visible():
            return super().draw(renderer)
        self.update_scalarmappable()
        corners = np.asarray(self.get_coordinates())
        xs, ys = corners[0, :, 0], corners[:, 0, 1]
        colours = np.asarray(self.get_facecolor()).reshape(len(ys) - 1, len(xs) - 1, 4)
        if (colours[..., 3] < 1).any() or len(self.get_edgecolor()):
            return super().draw(renderer)  # the overlaps would show
        starts = np.ones(colours.shape[:2], dtype=bool)
        starts[:, 1:] = (colours[:, 1:] != colours[:, :-1]).any(axis=-1)
        row, column = np.nonzero(starts)
        left, right = xs[column], np.full(len(column), xs[-1])
        bottom, top = ys[row], ys[np.minimum(row + 2, len(ys) - 1)]
        boxes = np.c_[left, bottom, right, bottom, right, top, left, top].reshape(-1, 4, 2)
        shapes = PolyCollection(list(boxes), facecolors=colours[starts], edgecolors="none")
        shapes.set(figure=self.figure, transform=self.get_transform(), clip_box=self.get_clip_box())
        shapes.draw(renderer)
