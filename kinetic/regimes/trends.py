"""Is the burden falling to zero, levelling off, or growing unchecked?

The tests compare the burden's gains, in e-folds, over two doublings of the time. The two gains are
equal for a power of time, such as 1/t. The second is twice the first for an exponential, and it is
smaller than the first for a burden that nears a level.
"""

from dataclasses import dataclass

import numpy as np

from kinetic.model.expressions import Array, Mask
from kinetic.regimes.ensemble import Ensemble, Survivors
from kinetic.regimes.extinction import NEGLIGIBLE_BURDEN
from kinetic.regimes.stationarity import CLEAR_CHANGE

FADING = 0.7  # a ratio of two gains; below it the change is clearly dying down
STILL_FALLING = 0.25  # the last quarter's share of the late half's fall; for 1/t it is 0.4
DEEP_FALL = 3.0  # e-folds below the peak, or twentyfold: too deep for a mere change of level
STEEP_FALL = 4.0  # e-folds in the late half; a burden that nears a tiny level falls less


@dataclass(frozen=True)
class Gains:
    """The e-folds by which the survivors' burden rose. A fall is negative."""

    second_quarter: Array  # from t_end / 4 to t_end / 2
    late_half: Array  # from t_end / 2 to t_end
    last_quarter: Array  # from 3 t_end / 4 to t_end
    final_log: Array  # the logarithm of the burden in the last window


def measure_gains(survivors: Survivors) -> Gains:
    """The gains between the last windows of the four quarters of the runs."""
    first, second, third, fourth = survivors.log_window_means[:, 1::2].T
    return Gains(
        second_quarter=second - first,
        late_half=fourth - second,
        last_quarter=fourth - third,
        final_log=fourth,
    )


def is_negligible(gains: Gains, peak: Array) -> Mask:
    """Whether the burden has fallen to a millionth of its `peak`.

    After an overshoot even that may be a large burden, so a peak above 1 counts as 1.
    """
    return gains.final_log < np.log(NEGLIGIBLE_BURDEN * np.minimum(peak, 1))


def is_falling_to_zero(gains: Gains, peak: Array) -> Mask:
    """Whether the burden is far below its `peak`, and falls at a pace that does not fade."""
    falls_clearly = gains.late_half < -CLEAR_CHANGE
    fall_is_not_fading = gains.late_half < FADING * gains.second_quarter
    still_falls = gains.last_quarter < STILL_FALLING * gains.late_half
    is_far_below_peak = gains.final_log < np.log(peak) - DEEP_FALL
    has_reached_zero = (gains.final_log == -np.inf) & (peak > 0)
    return (falls_clearly & fall_is_not_fading & still_falls & is_far_below_peak) | has_reached_zero


def late_fall(gains: Gains) -> Array:
    """The e-folds lost in the late half. They are infinite if the burden was zero all along."""
    return np.where(np.isnan(gains.late_half), np.inf, -gains.late_half)


def has_collapsed(gains: Gains, peak: Array) -> Mask:
    """Whether the burden has fallen a millionfold from its `peak`, and still falls steeply."""
    is_steep = late_fall(gains) > STEEP_FALL
    return is_negligible(gains, peak) & is_falling_to_zero(gains, peak) & is_steep


def is_levelling_off(gains: Gains, ceiling: float) -> Mask:
    """Whether the burden rises ever more slowly, towards a level below the `ceiling`."""
    rises = gains.late_half > 0
    rise_is_fading = gains.late_half < FADING * gains.second_quarter
    still_fading = gains.last_quarter < FADING * gains.late_half / 2
    # If each doubling of the time shrinks the gain by the same ratio, the rest is a geometric sum.
    gains_to_come = gains.late_half**2 / (gains.second_quarter - gains.late_half)
    stays_below_ceiling = gains.final_log + gains_to_come < np.log(ceiling)
    return rises & rise_is_fading & still_fading & stays_below_ceiling


def has_passed_ceiling(ensemble: Ensemble) -> Mask:
    """Whether each run stopped at the ceiling. Its samples after that are NaN.

    So are those of an invalid run or a missing one, which get their reasons before this is asked.
    """
    return ~(ensemble.burden[..., -1] <= ensemble.settings.ceiling)


def growth_kept_at_ceiling(ensemble: Ensemble) -> Array:
    """A stopped run's growth in its last third, over that in the third before.

    It is 1 for unchecked exponential growth. Each point's first run that stopped is used.
    """
    points = np.arange(len(ensemble.burden))
    burden = ensemble.burden[points, has_passed_ceiling(ensemble).argmax(axis=1)]
    last_sample = np.isfinite(burden).sum(axis=1) - 1
    third = last_sample // 3

    def log_burden_at(samples: np.ndarray) -> Array:
        return np.log(burden[points, np.maximum(samples, 0)])

    middle_gain = log_burden_at(last_sample - third) - log_burden_at(last_sample - 2 * third)
    last_gain = log_burden_at(last_sample) - log_burden_at(last_sample - third)
    return np.where(middle_gain > 0, last_gain / middle_gain, np.nan)
