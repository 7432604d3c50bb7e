"""The colours and dashes of lines, and the colour maps."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

# Okabe and Ito's colours, without the yellow, which is faint as a line.
LINE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LINE_DASHES = ("solid", "dashed", "dotted", "dashdot")
DASHED_STYLE: dict[str, Any] = {"linestyle": "--", "linewidth": 0.9}  # of a line to compare with
MAX_FULL_SIZE_MARKERS = 40  # across one panel; more would run into each other

SEQUENTIAL_COLORMAP = "viridis"
DIVERGING_COLORMAP = "RdBu_r"  # blue below zero, red above it
NO_VALUE_COLOUR = "#D9D9D9"


def line_style(number: int) -> dict[str, Any]:
    """The colour and dashes of a panel's n-th line. The dashes change when the colours run out."""
    repeat, position = divmod(number, len(LINE_COLOURS))
    return {"color": LINE_COLOURS[position], "linestyle": LINE_DASHES[repeat % len(LINE_DASHES)]}


def hue_colours(count: int) -> Sequence[ColorType]:
    """A colour for each of `count` curves: distinct ones for a few, and a gradient for many."""
    if count < len(LINE_COLOURS):
        return LINE_COLOURS
    without_faint_yellow = np.linspace(0, 0.9, count)
    return list(mpl.colormaps[SEQUENTIAL_COLORMAP](without_faint_yellow))


def swatch(colour: ColorType) -> Patch:
    """A legend's handle for an area of this colour."""
    return Patch(facecolor=colour, edgecolor="0.3", linewidth=0.5)
