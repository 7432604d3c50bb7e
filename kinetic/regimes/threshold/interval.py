"""The 95% interval of a crossing, from the measurements at its centre.

It is Fieller's interval for a ratio: all positions at which a rate of zero agrees with the measured
rate and slope.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from kinetic.regimes.invasion.estimate import estimate_rate
from kinetic.regimes.invasion.measurement import Measurement
from kinetic.regimes.invasion.probes import DROPPED_BLOCKS
from kinetic.regimes.threshold.neighbourhood import FEWEST_AT_CENTRE, Neighbourhood

# A search stops when its interval is narrow enough, which favours spreads that are low by chance.
# Taking this quantile in place of 0.975 brings the coverage back to 95%.
QUANTILE = 0.981
SLOPE_BIAS = 0.1  # relative; the slope between the flanks may be so far off that at the crossing
LOOSEST_SLOPE = 0.8  # Fieller's g; at 1 the slope may be zero, and the interval has no ends

Measurements = dict[float, list[Measurement]]  # by position


@dataclass(frozen=True)
class Interval:
    """All fields are positions on the axis, or distances along it."""

    root: float
    low: float
    high: float
    from_bias: float = 0.0  # the part of the half-width that only longer probes remove
    from_method: float = 0.0  # the part that nothing removes

    @property
    def half_width(self) -> float:
        return max(self.root - self.low, self.high - self.root)


def fit_interval(
    measurements: Measurements, around: Neighbourhood, error_of_method: float
) -> Interval | None:
    """The interval, or None while the centre or the slope need more measurements."""
    from scipy.special import stdtrit  # not at the top, because planning imports this module

    positions = np.array([at for at in around.centre for _ in measurements[at]])
    count, slope = len(positions), around.line.slope
    if count < FEWEST_AT_CENTRE or around.wanted or not slope:
        return None

    # Move all measurements along the slope to their mean position.
    centre = float(positions.mean())
    measured = Measurement.stack([one for at in around.centre for one in measurements[at]])
    moved = replace(measured, growth=measured.growth - slope * (positions - centre)[:, None])
    distances_to_root = -moved.growth[:, DROPPED_BLOCKS:].mean(axis=1) / slope
    distance = float(distances_to_root.mean())
    spread = float(distances_to_root.std(ddof=1))

    student = float(stdtrit(count - 1, QUANTILE))
    g = student**2 * (spread**2 / around.line.leverage + SLOPE_BIAS**2)
    if g > LOOSEST_SLOPE:
        return None
    middle = centre + distance / (1 - g)
    from_noise = math.sqrt(g * distance**2 + (1 - g) * (student * spread) ** 2 / count) / (1 - g)
    from_method = error_of_method / abs(slope)
    half_width = math.hypot(from_noise, from_method)

    # If a rising rate is higher in the long run, it crosses zero further to the left.
    rate = estimate_rate(moved)
    bias_left, bias_right = rate.may_be_higher / abs(slope), rate.may_be_lower / abs(slope)
    if slope < 0:
        bias_left, bias_right = bias_right, bias_left
    return Interval(
        root=centre + distance,
        low=middle - half_width - bias_left,
        high=middle + half_width + bias_right,
        from_bias=max(bias_left, bias_right),
        from_method=from_method,
    )
