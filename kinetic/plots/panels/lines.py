"""Lines of several pieces: error bars, and the curve on which the theory's growth rate is zero.

Each is a pair of arrays for `ax.plot`, with NaN between the pieces. One artist for all the pieces
is far quicker to draw than one for each.
"""

from typing import Any

import numpy as np
import xarray as xr
from contourpy import contour_generator
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from kinetic.plots.selection.theory import zero_crossings

Line = tuple[np.ndarray, np.ndarray]  # the x and the y

ERROR_BAR_WIDTH = 0.8  # points
STROKE_HEIGHT = 0.9  # of a scenario's row


def upright_bars(x: ArrayLike, low: ArrayLike, high: ArrayLike) -> Line:
    """At each x, a bar from `low` up to `high`. Swap the result for bars that lie across."""
    x, low, high = np.broadcast_arrays(np.atleast_1d(x), low, high)
    gaps = np.full(x.shape, np.nan)
    return np.repeat(x, 3), np.column_stack([low, high, gaps]).ravel()


def zero_contour(rates: xr.DataArray, x: str, y: str) -> Line:
    """Where rates over two parameters change their sign."""
    nothing = np.empty(0), np.empty(0)
    if min(rates.shape) < 2:
        return nothing
    heights = np.ma.masked_invalid(rates.transpose(y, x).to_numpy())
    contours = contour_generator(rates[x], rates[y], heights, line_type="ChunkCombinedNan")
    lines: Any = contours.lines(0)
    ((points,),) = lines  # one array in one chunk
    return nothing if points is None else (points[:, 0], points[:, 1])


def zeros_in_rows(rates: xr.DataArray, x: str, y: str) -> Line:
    """The same if y lists scenarios. Nothing lies between those, so each row has strokes."""
    positions = rates[x].to_numpy()
    zeros = [zero_crossings(positions, row) for row in rates.transpose(y, x).to_numpy()]
    rows = np.repeat(np.arange(len(zeros)), [len(in_row) for in_row in zeros])
    return upright_bars(np.concatenate(zeros), rows - STROKE_HEIGHT / 2, rows + STROKE_HEIGHT / 2)


def draw_zeros(ax: Axes, rates: xr.DataArray, x: str, y: str | None, **style: Any) -> bool:
    """Draw where the rates change their sign, and return whether they do so in this panel.

    Without `y`, each zero is a line over the panel's whole height.
    """
    if y is not None:
        return draw_theory_line(ax, zero_contour(rates, x, y), **style)
    zeros = zero_crossings(rates[x].to_numpy(), rates.to_numpy())
    whole_height = ax.get_xaxis_transform()
    return draw_theory_line(ax, upright_bars(zeros, 0, 1), transform=whole_height, **style)


def draw_theory_line(ax: Axes, line: Line, **style: Any) -> bool:
    """Draw the line unless it is empty, and return whether it was drawn."""
    xs, ys = line
    has_points = bool(np.isfinite(ys).any())
    if has_points:
        ax.plot(xs, ys, gid="theory", **style)
    return has_points
