"""Where a rate crosses zero, from measurements close by.

Most measurements sit at the crossing and give the rate there. A few on the flanks give the slope,
which only turns that rate into a distance, so a curved rate does not move the result.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from kinetic.model.expressions import Array
from kinetic.regimes.invasion.rates import DROPPED, Rate, estimate_rate

# The rate on a flank, over the noise of one measurement: at least, at best and at most.
LOWEST_FLANK, FLANK, HIGHEST_FLANK = 3, 5, 12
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
    slope: float
    leverage: float
    centre: list[float]  # the positions that count as being at the crossing
    wanted: dict[float, int]  # measurements that the slope still needs, by position


@dataclass(frozen=True)
class Fit:
    root: float
    low: float
    high: float
    unsettled: float  # the part of the half-width that only longer runs remove
    fixed: float  # the part that more runs do not remove
    count: int


def fit_line(rates: dict[float, Rate], start: float, stop: float) -> Line:
    """The line through the rates from `start` to `stop`, which must be two or more."""
    x, y, n = np.array([(x, r.value, r.count) for x, r in rates.items() if start <= x <= stop]).T
    position, level = n @ x / n.sum(), n @ y / n.sum()
    leverage = n @ (x - position) ** 2
    return Line(position, level, n @ ((x - position) * (y - level)) / leverage, leverage)


def survey(rates: dict[float, Rate], start: float, stop: float, tolerance: float) -> Neighbourhood:
    """Look at the crossing between the positions `start` and `stop` of the sorted `rates`."""
    line = fit_line(rates, start, stop)
    guess, rising = min(max(line.root, start), stop), 1 if line.slope > 0 else -1
    # The noise may change along the axis, so only the nearest positions speak for it.
    nearest = sorted(sorted(rates, key=lambda x: abs(x - guess))[:2])
    counts = [rates[x].count for x in nearest]
    noise = math.sqrt(np.average([rates[x].noise ** 2 for x in nearest], weights=counts))

    left = [x for x in reversed(rates) if x < guess or x == start]
    right = [x for x in rates if x > left[0]]
    flanks = _flank(rates, left, -rising, noise), _flank(rates, right, rising, noise)
    line = fit_line(rates, *flanks)
    if _closer_flanks(rates, flanks, guess, line.slope, noise, tolerance):
        # Far flanks know less about the slope here than the two nearest positions do.
        local = fit_line(rates, *nearest)
        sharp = local.slope * rising * math.sqrt(local.leverage) > 5 * noise
        if sharp and start < local.root < stop:
            guess, line = local.root, local
        if closer := _closer_flanks(rates, flanks, guess, line.slope, noise, tolerance):
            return Neighbourhood(guess, line.slope, line.leverage, [], dict.fromkeys(closer, 2))
    if line.slope:
        guess = min(max(_root_nearby(rates, flanks, line.slope, noise), start), stop)

    blur = noise / abs(line.slope) if line.slope else math.inf  # of one measurement's root
    radius = min(max(1.5 * blur, tolerance / 2), (flanks[1] - flanks[0]) / 3)
    centre = [x for x in rates if abs(x - guess) <= radius]
    at_centre, wanted = sum(rates[x].count for x in centre), {}
    if (shortfall := (blur / SLOPE_ERROR) ** 2 / line.leverage) > 1:
        fewest = min(rates[x].count for x in flanks)
        wanted = dict.fromkeys(flanks, max(math.ceil(fewest * min(1.3 * shortfall - 1, 3)), 2))
    elif at_centre >= FEWEST_AT_CENTRE and flanks[0] < centre[0] and centre[-1] < flanks[1]:
        # At a kink, the mean slope would promise too much for the gentler side.
        sides = fit_line(rates, flanks[0], centre[-1]), fit_line(rates, centre[0], flanks[1])
        error = noise * math.sqrt(sum(1 / side.leverage for side in sides))
        if abs(sides[0].slope - sides[1].slope) > 2.2 * error:
            line, x = min(zip(sides, flanks, strict=True), key=lambda side: abs(side[0].slope))
            if noise > 2 * SLOPE_ERROR * abs(line.slope) * math.sqrt(line.leverage):
                wanted = {x: max(rates[x].count, 2), guess: at_centre // 2}
    return Neighbourhood(guess, line.slope, line.leverage, centre, wanted)


def _flank(rates: dict[float, Rate], outwards: list[float], sign: int, noise: float) -> float:
    """The first position at which the rate stands clear of the noise; else the clearest."""
    for x in outwards:
        rate = rates[x]
        lowest = LOWEST_FLANK if rate.count > 1 or rate.sign else FLANK
        if sign * rate.value > lowest * noise:
            return x
    sure = [x for x in outwards if rates[x].sign == sign]
    return max(sure, key=lambda x: abs(rates[x].value), default=outwards[-1])


def _closer_flanks(
    rates: dict[float, Rate],
    flanks: tuple[float, float],
    guess: float,
    slope: float,
    noise: float,
    tolerance: float,
) -> list[float]:
    """A better place for each flank that is too far out to tell the slope at the crossing."""
    inner = [x for x in rates if flanks[0] < x < flanks[1]]
    places = []
    for side, flank in zip((-1, 1), flanks, strict=True):
        # Step out from the last position that is too low for a flank, or from the guess.
        base = side * max(side * x for x in [guess, *inner])
        gap = side * (flank - base)
        # Runs that are far quieter than those at the crossing are far from it, whatever the rate.
        highest = HIGHEST_FLANK * min(noise, 3 * rates[flank].noise)
        if abs(rates[flank].value) > highest and gap > tolerance:
            climb = FLANK * noise - (abs(rates[base].value) if base in rates else 0)
            step = max(climb / abs(slope) if slope else 0, abs(base - guess) / 2, 0.6 * tolerance)
            places.append(base + side * min(step, 0.7 * gap))
    return places


def _root_nearby(
    rates: dict[float, Rate], flanks: tuple[float, float], slope: float, noise: float
) -> float:
    """Each position points along the slope to a root; the further away, the less surely."""
    near = [(x, r.value, r.count) for x, r in rates.items() if flanks[0] <= x <= flanks[1]]
    x, y, n = np.array(near).T
    variances = noise**2 / n + (0.2 * y) ** 2
    if not variances.all():
        return float(x[variances.argmin()])
    return float(np.average(x - y / slope, weights=variances.min() / variances))


def fit_crossing(measurements: Measurements, around: Neighbourhood, allowance: float) -> Fit | None:
    """Fieller's interval: all positions at which a rate of zero agrees with the measurements."""
    pooled = [(x, m) for x in around.centre for m in measurements[x]]
    count, slope = len(pooled), around.slope
    if count < FEWEST_AT_CENTRE or around.wanted or not slope:
        return None
    positions = np.array([x for x, _ in pooled])
    position = float(positions.mean())
    levels = np.array([m[0, DROPPED:].mean() for _, m in pooled]) - slope * (positions - position)
    offset = -float(levels.mean()) / slope

    t, spread = float(stdtrit(count - 1, QUANTILE)), float(levels.std(ddof=1)) / abs(slope)
    # The slope between the flanks is allowed to be a tenth off the slope at the crossing.
    tilt = t**2 * (spread**2 / around.leverage + 0.1**2)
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
