"""Where a rate crosses zero, from measurements close by.

Most measurements sit at the crossing and give the rate there. A few on the flanks give the slope,
which only turns that rate into a distance, so a curved rate does not move the result.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from kinetic.analysis.rates import DROPPED, Rate, estimate_rate
from kinetic.model.expressions import Array

FLANK = 5  # flanks stand where the rate is this many times the noise of one measurement
SLOPE_ERROR = 0.17  # relative; a worse slope calls for more runs on the flanks
FEWEST_AT_CENTRE = 8
# A search stops when its interval is narrow enough, which favours spreads that are low by chance.
# Taking this quantile in place of 0.975 brings the coverage back to 95%.
QUANTILE = 0.981

Measurements = dict[float, list[Array]]


@dataclass(frozen=True)
class Line:
    """A least-squares line through (position, level)."""

    position: float
    level: float
    slope: float
    leverage: float  # the slope's variance is that of one measurement over this

    @property
    def root(self) -> float:
        return self.position - self.level / self.slope if self.slope else self.position


@dataclass(frozen=True)
class Neighbourhood:
    """What is known around the likeliest place of the crossing."""

    guess: float
    reach: float  # from the guess to a flank
    slope: float
    flanked: bool  # the slope is a local one, and sharp enough
    flank_count: int
    centre: list[float]


@dataclass(frozen=True)
class Fit:
    root: float
    low: float
    high: float
    unsettled: float  # the part of the half-width that only longer runs remove
    fixed: float  # the part that more runs do not remove
    count: int


def fit_line(rates: dict[float, Rate]) -> Line | None:
    if len(rates) < 2:
        return None
    x, y, n = np.array([(x, rate.value, rate.count) for x, rate in rates.items()]).T
    position, level = n @ x / n.sum(), n @ y / n.sum()
    leverage = n @ (x - position) ** 2
    return Line(position, level, n @ ((x - position) * (y - level)) / leverage, leverage)


def survey(
    rates: dict[float, Rate], bracket: tuple[float, float], tolerance: float
) -> Neighbourhood:
    """Guess from the line through the bracket, then from ever more local ones."""
    start, stop = bracket
    line = fit_line({x: rate for x, rate in rates.items() if start <= x <= stop})
    assert line is not None
    guess, slope = min(max(line.root, start), stop), line.slope
    for _ in range(3):
        noise = _noise_near(rates, guess)
        reach = max(FLANK * noise / abs(slope) if slope else math.inf, 0.6 * tolerance)
        near = {x: rate for x, rate in rates.items() if abs(x - guess) <= 3 * reach}
        local = fit_line(near)
        error = noise / math.sqrt(local.leverage) if local else math.inf
        if local is None or local.slope * line.slope <= 0 or abs(local.slope) < 3 * error:
            break
        core = {x: rate for x, rate in near.items() if abs(x - guess) <= 0.3 * reach} or near
        position, level = np.average(
            [(x, rate.value) for x, rate in core.items()],
            axis=0,
            weights=[rate.count for rate in core.values()],
        )
        slope = local.slope
        guess = min(max(float(position - level / slope), start), stop)

    radius = max(0.3 * reach, tolerance / 2)
    centre = [x for x in near if abs(x - guess) <= min(radius, (max(rates) - min(rates)) / 4)]
    sides = [x - guess for x in near if abs(x - guess) > 0.3 * reach]
    flanked = (
        local is not None
        and local.slope == slope
        and error < SLOPE_ERROR * abs(slope)
        and (min(sides, default=0) < 0 or guess - reach < min(rates))
        and (max(sides, default=0) > 0 or guess + reach > max(rates))
    )
    if flanked:
        slope = _gentler_side(near, centre, guess, noise) or slope
    flank_count = sum(rate.count for x, rate in near.items() if x not in centre)
    return Neighbourhood(guess, reach, slope, flanked, flank_count, centre)


def fit_crossing(
    measurements: Measurements, rates: dict[float, Rate], around: Neighbourhood, allowance: float
) -> Fit | None:
    """Fieller's interval: all positions at which a rate of zero agrees with the measurements."""
    pooled = [(x, m) for x in around.centre for m in measurements[x]]
    count, slope = len(pooled), around.slope
    if count < FEWEST_AT_CENTRE or not around.flanked:
        return None
    positions = np.array([x for x, _ in pooled])
    position = float(positions.mean())
    levels = np.array([m[0, DROPPED:].mean() for _, m in pooled]) - slope * (positions - position)
    offset = -float(levels.mean()) / slope

    line = fit_line({x: r for x, r in rates.items() if abs(x - around.guess) <= 3 * around.reach})
    if line is None:
        return None
    t, spread = float(stdtrit(count - 1, QUANTILE)), float(levels.std(ddof=1)) / abs(slope)
    # The slope between the flanks is allowed to be a tenth off the slope at the crossing.
    tilt = t**2 * (spread**2 / line.leverage + 0.1**2)
    if tilt > 0.8:
        return None
    middle = position + offset / (1 - tilt)
    half = math.sqrt(tilt * offset**2 + (1 - tilt) * (t * spread) ** 2 / count) / (1 - tilt)

    shifted = [m.copy() for _, m in pooled]
    for m, x in zip(shifted, positions, strict=True):
        m[0] -= slope * (x - position)
    rate = estimate_rate(shifted)
    left, right = (rate.above, rate.below) if slope > 0 else (rate.below, rate.above)
    left, right, allowance = (doubt / abs(slope) for doubt in (left, right, allowance))
    return Fit(
        root=position + offset,
        low=middle - math.hypot(half, allowance) - left,
        high=middle + math.hypot(half, allowance) + right,
        unsettled=max(left, right),
        fixed=max(left, right) + allowance,
        count=count,
    )


def _noise_near(rates: dict[float, Rate], guess: float) -> float:
    """The noise at the two nearest positions, since it may change along the axis."""
    nearest = [rates[x] for x in sorted(rates, key=lambda x: abs(x - guess))[:2]]
    return math.sqrt(sum(r.count * r.noise**2 for r in nearest) / sum(r.count for r in nearest))


def _gentler_side(
    near: dict[float, Rate], centre: list[float], guess: float, noise: float
) -> float | None:
    """The lesser slope, if the rate has a kink here. The mean slope would promise too much."""
    left = fit_line({x: rate for x, rate in near.items() if x < guess or x in centre})
    right = fit_line({x: rate for x, rate in near.items() if x > guess or x in centre})
    if left is None or right is None:
        return None
    if abs(left.slope - right.slope) <= 3 * noise * math.sqrt(
        1 / left.leverage + 1 / right.leverage
    ):
        return None
    return min(left.slope, right.slope, key=abs)
