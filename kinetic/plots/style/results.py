"""The scale and the colours that suit a result, in the figures and in the explorer alike.

The *size* of a value is its absolute value. `scales.py` picks the scales of parameters.
"""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from kinetic.engine.variables import OBSERVABLE
from kinetic.plots.style.colours import DIVERGING_COLORMAP, SEQUENTIAL_COLORMAP
from kinetic.plots.style.scales import LINEAR, LOG, Scale, is_log_requested

# On a linear scale, a size looks like zero if the largest is this many times as large.
WIDE_RESULT_RATIO = 50
# The largest size counts as an outlier if it is this many times the median.
OUTLIER_RATIO = 10
# The logarithmic part of a scale through zero covers at most about this ratio.
MAX_SYMLOG_RATIO = 100
# A log colour scale of the endemic burden ends at this ratio from the median.
ENDEMIC_COLOUR_RATIO = 100

# Shares of the largest size.
ROUNDED_ZERO = 1e-14  # what rounding leaves of 1 − mass(S) − mass(R)
ROUNDED_DIFFERENCE = 1e-9  # how much a conserved quantity may drift over a run
CONSTANT_PADDING = 0.1  # how far an axis reaches above and below a constant


@dataclass(frozen=True)
class ColourScale:
    """Which colour stands for which value. Values beyond the ends get the colours of the ends."""

    scale: Scale
    low: float
    high: float
    colormap: str = SEQUENTIAL_COLORMAP


class ResultStyle:
    """The style of any number, such as an observable. Results that need more have a subclass."""

    def axis_scale(self, values: np.ndarray, requested: str | None = None) -> Scale:
        """The scale that the user has `requested`, or else the one that suits the values.

        Many observables start from zero, so a few small values are no reason for a log scale.
        """
        if requested:
            return _requested_scale(values, requested)
        if not _dwarfs_the_median(values.ravel()):
            return LINEAR
        low, high = visible_range(values)
        return _scale_through_zero(values) if low < 0 < high else wide_range_scale(values)

    def colour_scale(self, values: np.ndarray) -> ColourScale:
        """The colours for a map of the values."""
        low, high = visible_range(values)
        scale = self.axis_scale(values)
        if low < 0 < high:  # the sign is what the eye should see first
            reach = max(-low, high)
            return ColourScale(scale, -reach, reach, DIVERGING_COLORMAP)
        return ColourScale(scale, low, high)


class GrowthRateStyle(ResultStyle):
    """Zero is always in the middle of the colours, even if every point decays."""

    def axis_scale(self, values: np.ndarray, requested: str | None = None) -> Scale:
        return _requested_scale(values, requested or "linear")

    def colour_scale(self, values: np.ndarray) -> ColourScale:
        reach = _nonzero_sizes(values).max(initial=0) or 1.0
        return ColourScale(_scale_through_zero(values), -reach, reach, DIVERGING_COLORMAP)


class EndemicBurdenStyle(ResultStyle):
    """Levels fall to zero at the threshold, and next to blow-up they lie far above all others."""

    def axis_scale(self, values: np.ndarray, requested: str | None = None) -> Scale:
        # One tiny level beside the threshold is no reason for a log scale, but a few huge ones are.
        if requested or not _has_outliers(values):
            return _requested_scale(values, requested or "linear")
        return wide_range_scale(values)

    def colour_scale(self, values: np.ndarray) -> ColourScale:
        scale = wide_range_scale(values)
        low, high = finite_range(values)
        if scale.name != "log":
            return ColourScale(scale, min(low, 0), high or 1.0)
        median = np.nanmedian(values)
        low = max(low, median / ENDEMIC_COLOUR_RATIO)
        high = min(high, median * ENDEMIC_COLOUR_RATIO)
        return ColourScale(scale, low, high)


class ShareStyle(ResultStyle):
    """The colours of a share of the agents are linear, and start from zero."""

    def colour_scale(self, values: np.ndarray) -> ColourScale:
        _, high = finite_range(values)
        return ColourScale(LINEAR, 0, high or 1.0)


_STYLES = {
    "growth_rate": GrowthRateStyle(),
    "endemic_burden": EndemicBurdenStyle(),
    "endemic_mass": ShareStyle(),
}


def style_of(result: str) -> ResultStyle:
    """The style of the result with this name."""
    return _STYLES.get(result, ResultStyle())


def needs_log_over_time(series: xr.DataArray, rows: np.ndarray) -> np.ndarray:
    """For each row of values from the time series, whether it is drawn on a log scale.

    `rows` holds the values, and `series` says only what they are of. Negative values rule it out.
    """
    if series.name == "mass":  # shares of the agents are always linear
        return np.zeros(rows.shape[:-1], dtype=bool)
    # An observable often starts from zero, so most of its values must be small, and not just one.
    is_observable = OBSERVABLE in series.attrs
    is_wide = _dwarfs_the_median(rows) if is_observable else _spans_wide_range(rows)
    return is_wide & ~(rows < 0).any(axis=-1)


def trajectory_scale(series: xr.DataArray, requested: str | None = None) -> Scale:
    """The scale that the user has `requested`, or else the one that suits the time series."""
    values = series.to_numpy().ravel()
    values = values[values != 0]  # a run that dies out ends at zero, but still suits a log scale
    if requested:
        return _requested_scale(values, requested)
    if not (values < 0).any():
        return LOG if needs_log_over_time(series, values) else LINEAR
    if OBSERVABLE in series.attrs:
        return ResultStyle().axis_scale(values)
    return wide_range_scale(values)


def density_scale(densities: np.ndarray, requested: str | None = None) -> Scale:
    """The scale of a histogram: linear unless the user has `requested` another."""
    return _requested_scale(densities[densities > 0], requested or "linear")


def wide_range_scale(values: np.ndarray) -> Scale:
    """A logarithmic scale if the sizes of the values range widely, and else a linear one."""
    low, high = finite_range(values)
    # What changes its sign passes through small sizes, which are then no sign of a wide range.
    if low < 0 < high or not _spans_wide_range(values.ravel()):
        return LINEAR
    return _requested_scale(values, "log")


def finite_range(values: np.ndarray) -> tuple[float, float]:
    """The lowest and the highest finite value, or zeros if there is none."""
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)


def is_constant(values: np.ndarray) -> bool:
    """Whether the values differ by rounding alone, and are not zero."""
    low, high = finite_range(values)
    size = max(-low, high)
    return size > 0 and high - low <= ROUNDED_DIFFERENCE * size


def visible_range(values: np.ndarray) -> tuple[float, float]:
    """From the lowest value to the highest, but never so that rounding errors show."""
    low, high = finite_range(values)
    if low == high == 0:
        return 0.0, 1.0
    if is_constant(values):
        padding = CONSTANT_PADDING * abs(low)
        return low - padding, high + padding
    if -ROUNDED_ZERO * high < low < 0:
        return 0.0, high
    return low, high


def _requested_scale(values: np.ndarray, requested: str) -> Scale:
    """The scale called "linear" or "log". With zero or less among the values, log is symlog.

    Unlike a parameter's `named_scale`, it is logarithmic on the negative side too, and its linear
    part ends at a power of ten.
    """
    if not is_log_requested(requested):
        return LINEAR
    low, _ = finite_range(values)
    if low > 0:
        return LOG
    sizes = _nonzero_sizes(values)
    return Scale("symlog", _power_of_ten_below(sizes.min()) if sizes.size else 1.0)


def _scale_through_zero(values: np.ndarray) -> Scale:
    """A scale that holds zero, and on which a few large values do not hide the usual ones."""
    if not _has_outliers(values):
        return LINEAR
    sizes = _nonzero_sizes(values)
    usual = max(np.median(sizes), sizes.max() / MAX_SYMLOG_RATIO)
    return Scale("symlog", _power_of_ten_below(usual))


def _has_outliers(values: np.ndarray) -> bool:
    sizes = _nonzero_sizes(values)
    return sizes.size > 0 and sizes.max() >= OUTLIER_RATIO * np.median(sizes)


def _spans_wide_range(rows: np.ndarray) -> np.ndarray:
    """For each row, whether any size, zeros aside, is below the largest / WIDE_RESULT_RATIO."""
    sizes = np.where(np.isfinite(rows), abs(rows), 0.0)
    smallest = sizes.min(axis=-1, where=sizes > 0, initial=np.inf)
    return sizes.max(axis=-1, initial=0) / WIDE_RESULT_RATIO > smallest


def _dwarfs_the_median(rows: np.ndarray) -> np.ndarray:
    """For each row, whether most sizes, zeros aside, are below the largest / WIDE_RESULT_RATIO."""
    sizes = np.where(np.isfinite(rows), abs(rows), 0.0)
    largest = sizes.max(axis=-1, initial=0, keepdims=True)
    is_nonzero = sizes > ROUNDED_ZERO * largest
    is_dwarfed = is_nonzero & (sizes < largest / WIDE_RESULT_RATIO)
    return is_dwarfed.sum(axis=-1) > is_nonzero.sum(axis=-1) / 2


def _nonzero_sizes(values: np.ndarray) -> np.ndarray:
    return abs(values[np.isfinite(values) & (values != 0)])


def _power_of_ten_below(size: float) -> float:
    return 10.0 ** math.floor(math.log10(size))
