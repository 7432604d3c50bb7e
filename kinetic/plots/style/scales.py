"""Linear and logarithmic scales, and which of them suits the values of a parameter."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.scale import SymmetricalLogTransform

from kinetic.errors import InputError

# Uneven values such as 0.1, 0.2, 0.35, 0.5 are not meant as a log axis unless they span this ratio.
WIDE_AXIS_RATIO = 10
# Ratios of an axis's longest step to its shortest.
EVEN_STEP_RATIO = 1.01  # below this the steps are even, but for a user's rounding
UNEVEN_STEP_RATIO = 1.1  # above this they are clearly uneven
# A table's column of more values than this may be random, and then its steps say nothing.
MAX_HAND_PICKED_VALUES = 6


@dataclass(frozen=True)
class Scale:
    """One of matplotlib's scales. A *position* is where it puts a value along the axis."""

    name: Literal["linear", "log", "symlog"]
    linear_width: float = 1.0  # "symlog" is linear this near to zero, and logarithmic beyond

    def to_positions(self, values: np.ndarray) -> np.ndarray:
        if self.name == "symlog":
            return self._symlog_transform().transform(values)
        return np.log10(values) if self.name == "log" else values

    def to_values(self, positions: np.ndarray) -> np.ndarray:
        if self.name == "symlog":
            return self._symlog_transform().inverted().transform(positions)
        return 10**positions if self.name == "log" else positions

    def cell_edges(self, values: np.ndarray) -> np.ndarray:
        """The edges of cells around rising `values`: halfway between them, as the eye sees it."""
        centres = self.to_positions(values.astype(float))
        if len(centres) == 1:
            width = abs(centres[0]) or 1
            return self.to_values(centres + np.array([-width, width]) / 2)
        inner = (centres[:-1] + centres[1:]) / 2
        first, last = 2 * centres[0] - inner[0], 2 * centres[-1] - inner[-1]
        return self.to_values(np.array([first, *inner, last]))

    def padded(self, low: float, high: float, share: float) -> np.ndarray:
        """The range from `low` to `high`, widened at each end by this share of its length."""
        start, stop = self.to_positions(np.array([low, high], dtype=float))
        padding = share * (stop - start)
        return self.to_values(np.array([start - padding, stop + padding]))

    def norm(self, low: float, high: float) -> Normalize:
        """The same scale for colours, from `low` to `high`."""
        if self.name == "symlog":
            return SymLogNorm(self.linear_width, vmin=low, vmax=high)
        return LogNorm(low, high) if self.name == "log" else Normalize(low, high)

    def _symlog_transform(self) -> SymmetricalLogTransform:
        return SymmetricalLogTransform(base=10, linthresh=self.linear_width, linscale=1)


LINEAR = Scale("linear")
LOG = Scale("log")


def is_log_requested(requested: str) -> bool:
    """Read a user's `xscale` or `yscale`."""
    if requested not in ("linear", "log"):
        raise InputError(f"unknown scale {requested!r}; use 'linear' or 'log'")
    return requested == "log"


def named_scale(values: np.ndarray, name: str) -> Scale:
    """The scale called "linear" or "log". A log scale has no zero, so it may have to be symlog."""
    positive = values[values > 0]
    if not is_log_requested(name) or not positive.size:
        return LINEAR
    return LOG if positive.size == values.size else Scale("symlog", float(positive.min()))


def grid_scale(values: np.ndarray) -> Scale:
    """The scale on which the values of a grid's axis lie most evenly."""
    values = np.unique(values)
    positive = values[values > 0]
    if values[0] < 0 or len(positive) < 3:  # two values are evenly spaced on any scale
        return LINEAR
    linear_ratio, log_ratio = _step_ratio(values), _step_ratio(np.log(positive))
    is_geometric = (
        values[0] > 0 and log_ratio < EVEN_STEP_RATIO and linear_ratio > UNEVEN_STEP_RATIO
    )
    is_wide = positive[-1] >= WIDE_AXIS_RATIO * positive[0]
    is_much_more_even = log_ratio < linear_ratio / 2
    if is_geometric or (is_wide and is_much_more_even):
        return named_scale(values, "log")
    return LINEAR


def column_scale(values: np.ndarray) -> Scale:
    """The scale for a column of a table of points: logarithmic if they crowd at its low end."""
    values = np.unique(values)
    if len(values) <= MAX_HAND_PICKED_VALUES:
        return grid_scale(values)
    low, high = values[0], values[-1]
    if low <= 0 or high < WIDE_AXIS_RATIO * low:
        return LINEAR
    median_if_log, median_if_linear = math.sqrt(low * high), high / 2
    return LOG if np.median(values) < (median_if_log + median_if_linear) / 2 else LINEAR


def _step_ratio(positions: np.ndarray) -> float:
    """The longest step between rising positions, over the shortest."""
    steps = np.diff(positions)
    return steps.max() / steps.min() if steps.min() > 0 else math.inf
