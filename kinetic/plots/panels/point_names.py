"""Finding room for the scenarios' names beside their dots. Lengths are in typographic points."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from kinetic.plots.panels.maps import MAX_MARK_SIZE
from kinetic.plots.style.text import TINY, font_size, text_width

DOT_RADIUS = MAX_MARK_SIZE / 2
GAP = 3.0  # between a dot and its name
BOX_MARGIN = (1.08, 1.15)  # a name's box, over the width of its text and the size of its font
# Where a name may go, best first: above, right, left, below, and then on the diagonals.
DIRECTIONS = np.array([
    (0, 1), (1, 0), (-1, 0), (0, -1),
    (0.8, 1), (0.8, -1), (0.8, 2), (0.8, -2),
    (-0.8, 1), (-0.8, -1), (-0.8, 2), (-0.8, -2),
])  # fmt: skip


def find_room_for_names(
    names: Sequence[str], dots: np.ndarray, panel_size: np.ndarray
) -> dict[int, np.ndarray]:
    """By the number of each dot whose name has room: the offset of the name's middle from it."""
    size = font_size(TINY)
    taken = [Bbox([dot - DOT_RADIUS, dot + DOT_RADIUS]) for dot in dots]
    offsets = {}
    for number, (dot, name) in enumerate(zip(dots, names, strict=True)):
        half_box = np.multiply([text_width(name, size), size], BOX_MARGIN) / 2
        for offset in DIRECTIONS * (half_box + DOT_RADIUS + GAP):
            lower_left, upper_right = dot + offset - half_box, dot + offset + half_box
            is_inside = (lower_left >= 0).all() and (upper_right <= panel_size).all()
            box = Bbox([lower_left, upper_right])
            if is_inside and not box.count_overlaps(taken):
                offsets[number] = offset
                taken.append(box)
                break
    return offsets


def write_name(ax: Axes, name: str, dot: tuple[float, float], offset: np.ndarray) -> None:
    """Write the name at `offset` from the dot, which is in the data's coordinates."""
    ax.annotate(
        name,
        xy=dot,
        xytext=tuple(offset),
        textcoords="offset points",
        ha="center",
        va="center",
        size=font_size(TINY),
        zorder=4,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0},
        arrowprops={"arrowstyle": "-", "linewidth": 0.4, "shrinkA": 0, "shrinkB": DOT_RADIUS},
    )
