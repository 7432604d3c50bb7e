"""Reading a figure back."""

from unittest.mock import patch

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.text import Text


def drawn(ax, gid):
    """The points of the lines with this id, without the gaps between their pieces."""
    points = [line.get_xydata() for line in ax.lines if line.get_gid() == gid]
    points = np.concatenate([np.empty((0, 2)), *points])
    return points[np.isfinite(points).all(axis=1)]


def legend_texts(legend):
    return [text.get_text() for text in legend.get_texts()]


def colours(mesh):
    rgba = mesh.to_rgba(mesh.get_array())
    return [[to_hex(cell).upper() for cell in row] for row in rgba]


def row_names(ax):
    """From the top down."""
    assert ax.yaxis_inverted()
    return [label.get_text() for label in ax.get_yticklabels()]


def panels(figure):
    return [ax for ax in figure.axes if ax.get_visible() and ax.get_subplotspec()]


def read(figure):
    """The figure's words, once it is sure that none is clipped or covers another."""
    texts, boxes, draw = [], [], Text.draw

    def note(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            texts.append(text.get_text())
            boxes.append(Text.get_window_extent(text, renderer).get_points())

    with patch.object(Text, "draw", note):
        FigureCanvasAgg(figure).draw()
    low, high = np.transpose(boxes, (1, 0, 2))
    clipped = ((low < figure.bbox.min) | (high > figure.bbox.max)).any(axis=-1)
    assert not [texts[k] for k in np.flatnonzero(clipped)]
    overlaps = ((low[:, None] + 0.5 <= high) & (low <= high[:, None] - 0.5)).all(axis=-1)
    assert not [(texts[j], texts[k]) for j, k in np.argwhere(np.triu(overlaps, 1))]
    return " ".join(texts).replace("\n", " ")
