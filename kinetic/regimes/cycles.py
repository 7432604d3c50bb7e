"""Does the burden oscillate, and between which values?"""

from typing import NamedTuple

import numpy as np

from kinetic.model.analysis.schedule import Schedule
from kinetic.model.expressions import Array, Mask
from kinetic.regimes.ensemble import Survivors, join_windows
from kinetic.regimes.series import average

SMALLEST_CYCLE = 0.05  # a share of its top; a smaller oscillation counts as a level
SMALLEST_SWING = 0.05  # e-folds: the standard deviation that irregular seasons must cause
FLOOR = 0.05  # a share of the mean, added before the logarithm so that deep troughs do not dominate
SAME_AMPLITUDE = 0.15  # a relative change within the late half; a damped oscillation loses more
CLOSE_REPETITION = 0.3  # a share of the variance; noise that has once forgotten itself stays at 2
FEWEST_SAMPLES = 8  # in a window; fewer could not trace an oscillation of unknown period


class CycleRange(NamedTuple):
    """The burden's extremes in a lasting oscillation. Both are NaN where there is none."""

    low: Array
    high: Array


def cycle_range(survivors: Survivors, schedule: Schedule) -> CycleRange:
    """The range of an oscillation that repeats itself, at the same size, over the late half."""
    late = survivors.late_burden
    series = join_windows(late)
    logs = np.log(series + FLOOR * average(series)[..., None])
    oscillates = np.where(
        schedule.period > 0,
        _follows_the_seasons(survivors, logs, schedule),
        _oscillates_by_itself(survivors, logs),
    )
    # Windows of whole periods can be laid over each other, which averages out the noise.
    overlaid = np.where(
        schedule.repeats[:, None, None, None], late.mean(axis=2, keepdims=True), late
    )
    low = survivors.mean(overlaid.min(axis=(2, 3)))
    high = survivors.mean(overlaid.max(axis=(2, 3)))
    is_cycle = oscillates & (high - low > SMALLEST_CYCLE * high)
    return CycleRange(np.where(is_cycle, low, np.nan), np.where(is_cycle, high, np.nan))


def _follows_the_seasons(survivors: Survivors, logs: Array, schedule: Schedule) -> Mask:
    """Whether each window resembles the one before.

    Seasons with no common period never repeat, so there it is enough that the burden swings.
    """
    deviation = _standard_deviation(survivors, logs)
    one_window = survivors.late_burden.shape[-1]
    repeats = _misfit(survivors, logs, one_window) < deviation**2
    return np.where(schedule.repeats, repeats, deviation > SMALLEST_SWING)


def _oscillates_by_itself(survivors: Survivors, logs: Array) -> Mask:
    """Whether the series turns into its opposite at one lag, and into itself at a longer one."""
    one_window = survivors.late_burden.shape[-1]
    deviation = _standard_deviation(survivors, logs)
    variance = deviation**2
    lags = range(1, 2 * one_window + 1)
    misfits = np.array([_misfit(survivors, logs, lag) for lag in lags])  # [lag, point]

    # Unrelated samples have a misfit of twice the variance, and opposite ones have more.
    has_turned = np.logical_or.accumulate(misfits > 2 * variance)
    # A swing of many e-folds cannot be noise, so it may repeat less closely.
    allowed_misfit = np.clip(deviation, CLOSE_REPETITION, 1) * variance
    comes_back = (has_turned & (misfits < allowed_misfit)).any(axis=0)

    earlier, later = np.split(logs, 2, axis=2)
    ratio = _standard_deviation(survivors, earlier) / _standard_deviation(survivors, later)
    keeps_its_size = abs(ratio - 1) < SAME_AMPLITUDE
    return comes_back & keeps_its_size & (one_window >= FEWEST_SAMPLES)


def _standard_deviation(survivors: Survivors, series: Array) -> Array:
    as_one_window = series[:, :, None]
    return survivors.scatter(as_one_window)


def _misfit(survivors: Survivors, series: Array, lag: int) -> Array:
    """The mean square difference between the series and itself, `lag` samples later."""
    return survivors.mean(average((series[..., lag:] - series[..., :-lag]) ** 2))
