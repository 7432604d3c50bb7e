"""Where the crossing is likeliest, and how steep the rate is there.

    rate      o                          Most measurements sit at the centre and give the rate
      0 ─────────────── ooo ───────────  there. A few on the flanks give the slope. That only turns
                                  o      the rate into a distance, so a curved rate does not move
            flank     centre    flank    the result.

"Noise" is the standard deviation of one measurement.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from kinetic.regimes.invasion.estimate import Rate

# The rate on a flank, in units of the noise. A lower one gives a poor slope, and a higher one may
# lie beyond a bend.
LOWEST_FLANK, BEST_FLANK, HIGHEST_FLANK = 3, 5, 12
QUIETER = 3  # a ratio of noises; probes this much quieter are far from the crossing
SHORTEST_STEP = 0.6  # a share of the tolerance; just more than lies between two round positions
LONGEST_STEP = 0.7  # a share of the way to the old flank, so that the new one is clearly closer
SLOPE_ERROR = 0.17  # relative; a worse slope calls for more measurements on the flanks
SLOPE_CHANGE = 0.2  # relative; by so much may the slope differ between a position and the crossing
SHARP_SLOPE = 5  # standard errors; such a slope between neighbours can be trusted
KINK = 2.2  # standard errors; the slopes on two sides differ this much by chance 3 times in 100
CENTRE_RADIUS = 1.5  # standard deviations of the root that one measurement gives
FEWEST_AT_CENTRE = 8  # measurements; fewer say too little of their own spread

Rates = dict[float, Rate]  # by position, in rising order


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

    def slope_error(self, noise: float) -> float:
        return noise / math.sqrt(self.leverage)


class Flanks(NamedTuple):
    left: float
    right: float


@dataclass(frozen=True)
class Neighbourhood:
    """What is known around the likeliest place of the crossing."""

    guess: float
    line: Line  # whose slope is taken for that at the crossing
    centre: list[float] = field(default_factory=list)  # positions that count as at the crossing
    wanted: dict[float, int] = field(default_factory=dict)  # measurements that the slope needs


def survey(rates: Rates, start: float, stop: float, tolerance: float) -> Neighbourhood:
    """Look at the crossing between the positions `start` and `stop` of the `rates`."""
    across = fit_line(rates, start, stop)
    rough_guess = min(max(across.root, start), stop)
    direction = 1 if across.slope > 0 else -1
    nearest = sorted(sorted(rates, key=lambda position: abs(position - rough_guess))[:2])
    noise = _noise_at(rates, nearest)  # it may change along the axis
    flanks = _choose_flanks(rates, rough_guess, start, direction, noise)
    around = Neighbourhood(rough_guess, fit_line(rates, *flanks))

    # Flanks that are too far out know less about the slope here than two near positions may.
    if _closer_flanks(rates, flanks, around, noise, tolerance):
        local = fit_line(rates, *nearest)
        is_sharp = direction * local.slope > SHARP_SLOPE * local.slope_error(noise)
        if is_sharp and start < local.root < stop:
            around = Neighbourhood(local.root, local)
    if closer := _closer_flanks(rates, flanks, around, noise, tolerance):
        return replace(around, wanted=dict.fromkeys(closer, 2))

    # The flanks are in good places, so every position between them helps to place the crossing.
    blur = math.inf  # the standard deviation of the root that one measurement gives
    if slope := around.line.slope:
        root = _weighted_root(rates, flanks, slope, noise)
        around = replace(around, guess=min(max(root, start), stop))
        blur = noise / abs(slope)
    around = replace(around, centre=_choose_centre(rates, around.guess, flanks, blur, tolerance))
    if wanted := _wanted_for_the_slope(rates, flanks, around.line, blur):
        return replace(around, wanted=wanted)
    return _allow_for_a_kink(around, rates, flanks, noise)


def fit_line(rates: Rates, start: float, stop: float) -> Line:
    """The line through the rates from `start` to `stop`, which must be two or more."""
    positions, values, counts = _columns(rates, start, stop)
    position = counts @ positions / counts.sum()
    level = counts @ values / counts.sum()
    leverage = counts @ (positions - position) ** 2
    slope = counts @ ((positions - position) * (values - level)) / leverage
    return Line(position, level, slope, leverage)


def measurements_at(rates: Rates, positions: list[float]) -> int:
    return sum(rates[position].count for position in positions)


def _columns(rates: Rates, start: float, stop: float) -> np.ndarray:
    """The positions from `start` to `stop`, their rates, and their numbers of measurements."""
    rows = [(at, rate.value, rate.count) for at, rate in rates.items() if start <= at <= stop]
    return np.array(rows).T


def _noise_at(rates: Rates, positions: list[float]) -> float:
    variances = [rates[position].noise ** 2 for position in positions]
    counts = [rates[position].count for position in positions]
    return math.sqrt(np.average(variances, weights=counts))


def _choose_flanks(
    rates: Rates, guess: float, start: float, direction: int, noise: float
) -> Flanks:
    """One on each side of the `guess`, for a rate that rises if the `direction` is 1."""
    to_the_left = [at for at in reversed(rates) if at < guess or at == start]
    to_the_right = [at for at in rates if at > to_the_left[0]]
    return Flanks(
        left=_find_flank(rates, to_the_left, -direction, noise),
        right=_find_flank(rates, to_the_right, direction, noise),
    )


def _find_flank(rates: Rates, outwards: list[float], sign: int, noise: float) -> float:
    """The first position at which the rate stands clear of the noise; or else the clearest."""
    for position in outwards:
        rate = rates[position]
        is_confirmed = rate.count > 1 or rate.sign != 0
        if sign * rate.value > (LOWEST_FLANK if is_confirmed else BEST_FLANK) * noise:
            return position
    sure = [position for position in outwards if rates[position].sign == sign]
    return max(sure, key=lambda position: abs(rates[position].value), default=outwards[-1])


def _choose_centre(
    rates: Rates, guess: float, flanks: Flanks, blur: float, tolerance: float
) -> list[float]:
    """The positions that one measurement could not tell from the `guess`, inside the flanks."""
    radius = max(CENTRE_RADIUS * blur, tolerance / 2)
    radius = min(radius, (flanks.right - flanks.left) / 3)
    return [position for position in rates if abs(position - guess) <= radius]


def _closer_flanks(
    rates: Rates, flanks: Flanks, around: Neighbourhood, noise: float, tolerance: float
) -> list[float]:
    """A better place for each flank that is too far out to tell the slope at the crossing."""
    guess, slope = around.guess, around.line.slope
    inner = [guess, *(position for position in rates if flanks.left < position < flanks.right)]
    places = []
    # Step out from the last position that is too low for a flank, or from the guess.
    for side, base, flank in ((-1, min(inner), flanks.left), (1, max(inner), flanks.right)):
        gap = side * (flank - base)
        highest = HIGHEST_FLANK * min(noise, QUIETER * rates[flank].noise)
        if abs(rates[flank].value) <= highest or gap <= tolerance:
            continue
        climb = BEST_FLANK * noise - (abs(rates[base].value) if base in rates else 0)
        step = climb / abs(slope) if slope else 0
        # A step must gain ground, even where the slope promises too much.
        step = max(step, abs(base - guess) / 2, SHORTEST_STEP * tolerance)
        places.append(base + side * min(step, LONGEST_STEP * gap))
    return places


def _weighted_root(rates: Rates, flanks: Flanks, slope: float, noise: float) -> float:
    """Each position points along the slope to a root; the further away, the less surely."""
    positions, values, counts = _columns(rates, *flanks)
    variances = noise**2 / counts + (SLOPE_CHANGE * values) ** 2
    if not variances.all():  # a rate of exactly zero
        return float(positions[variances.argmin()])
    return float(np.average(positions - values / slope, weights=variances.min() / variances))


def _wanted_for_the_slope(
    rates: Rates, flanks: Flanks, line: Line, blur: float
) -> dict[float, int]:
    """More measurements on both flanks, if the slope's error is too large."""
    factor_needed = (blur / SLOPE_ERROR) ** 2 / line.leverage
    if not factor_needed > 1:
        return {}
    # Ask for 30% to spare, but at most quadruple them, since the slope itself is still in doubt.
    factor = min(1.3 * factor_needed, 4)
    so_far = min(rates[flank].count for flank in flanks)
    return dict.fromkeys(flanks, max(math.ceil(so_far * (factor - 1)), 2))


def _allow_for_a_kink(
    around: Neighbourhood, rates: Rates, flanks: Flanks, noise: float
) -> Neighbourhood:
    """Where the two sides differ in slope, take the gentler. The mean would promise too much."""
    centre = around.centre
    at_centre = measurements_at(rates, centre)
    if at_centre < FEWEST_AT_CENTRE or centre[0] <= flanks.left or flanks.right <= centre[-1]:
        return around
    left = fit_line(rates, flanks.left, centre[-1])
    right = fit_line(rates, centre[0], flanks.right)
    error = math.hypot(left.slope_error(noise), right.slope_error(noise))
    if abs(left.slope - right.slope) <= KINK * error:
        return around

    line, flank = (
        (left, flanks.left) if abs(left.slope) <= abs(right.slope) else (right, flanks.right)
    )
    wanted = {}
    if line.slope_error(noise) > 2 * SLOPE_ERROR * abs(line.slope):
        wanted = {flank: max(rates[flank].count, 2), around.guess: at_centre // 2}
    return Neighbourhood(around.guess, line, centre, wanted)
