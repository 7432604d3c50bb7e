"""A mesh of coloured cells that stays clean in a PDF."""

from typing import Any

import numpy as np
from matplotlib.artist import allow_rasterization
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import PolyCollection, QuadMesh


class SeamlessMesh(QuadMesh):
    """What `pcolormesh` draws, but without pale seams between the cells in vector formats.

    Viewers smooth each shape's edge on its own, so the page shows through where two shapes abut.
    Here each cell reaches under its neighbours to the right and above, which are painted later.
    Cells of one colour in a row merge, which also makes the file smaller and quicker to write.
    """

    def __init__(self, x_edges: np.ndarray, y_edges: np.ndarray, **style: Any) -> None:
        corners = np.stack(np.meshgrid(x_edges, y_edges), axis=-1)
        super().__init__(corners, **{"antialiased": False, "edgecolor": "none", **style})

    @allow_rasterization
    def draw(self, renderer: Any) -> None:
        is_raster = isinstance(renderer, RendererAgg) or self.get_rasterized()
        if is_raster or not self.get_visible():
            return super().draw(renderer)

        self.update_scalarmappable()
        corners = np.asarray(self.get_coordinates())
        x_edges, y_edges = corners[0, :, 0], corners[:, 0, 1]
        colours = np.asarray(self.get_facecolor()).reshape(len(y_edges) - 1, len(x_edges) - 1, 4)
        is_translucent = (colours[..., 3] < 1).any()
        if is_translucent or len(self.get_edgecolor()):
            return super().draw(renderer)  # the overlaps would show

        shapes = _overlapping_rectangles(x_edges, y_edges, colours)
        shapes.set(figure=self.figure, transform=self.get_transform(), clip_box=self.get_clip_box())
        shapes.draw(renderer)


def _overlapping_rectangles(
    x_edges: np.ndarray, y_edges: np.ndarray, colours: np.ndarray
) -> PolyCollection:
    """One from each change of colour to the end of its row, and up to the top of the next row."""
    is_new_colour = np.ones(colours.shape[:2], dtype=bool)
    is_new_colour[:, 1:] = (colours[:, 1:] != colours[:, :-1]).any(axis=-1)
    row, column = np.nonzero(is_new_colour)
    left = x_edges[column]
    right = np.full(len(column), x_edges[-1])
    bottom = y_edges[row]
    top = y_edges[np.minimum(row + 2, len(y_edges) - 1)]
    corners = np.column_stack([left, bottom, right, bottom, right, top, left, top])
    rectangles = list(corners.reshape(-1, 4, 2))
    return PolyCollection(rectangles, facecolors=colours[is_new_colour], edgecolors="none")
