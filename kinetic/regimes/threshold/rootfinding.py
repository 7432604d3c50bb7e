"""Stochastic root finding: which measurements to ask for next, and when to stop.

A scan of the axis counts the sign changes. Further measurements go where a sign is in doubt.
"""

import math
from collections import Counter
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

import numpy as np

from kinetic.model.expressions import Array
from kinetic.regimes.invasion.rates import Rate, estimate_rate
from kinetic.regimes.threshold.crossing import (
    FEWEST_AT_CENTRE,
    Fit,
    Measurements,
    Neighbourhood,
    fit_crossing,
    survey,
)

FEWEST_SCANNED, MOST_SCANNED = 5, 17
MOST_FOR_A_SIGN = 16  # measurements; a rate still in doubt after these is taken to touch zero
LONGEST_STRETCH = 32


class ThresholdStatus(IntEnum):
    NOT_RUN = -1
    FOUND = 0
    NO_CROSSING = 1
    SEVERAL_CROSSINGS = 2
    TOLERANCE_NOT_REACHED = 3
    NOT_MEASURABLE = 4  # the burden cannot vanish, the rules never settle, or a probe failed
    CONTRADICTS_REGIMES = 5


@dataclass(frozen=True)
class Verdict:
    status: ThresholdStatus
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


class RootFinder:
    """Call `ask`, then `tell` for each position that it gave, until it gives none.

    `verdict` is at all times what may be said if the search stops there. `budget` counts
    measurements of the first length; a longer one costs `stretch` to the power `toll`.
    """

    def __init__(
        self, axis: tuple[float, ...], tolerance: float, budget: int, toll: float = 1.0
    ) -> None:
        self.start, self.stop = axis[0], axis[-1]
        self.tolerance, self.budget, self.toll = tolerance, budget, toll
        self.stretch = 1
        self.allowances: dict[float, float] = {}
        self.measurements: Measurements = {}
        self.rates: dict[float, Rate] = {}
        self.verdict = Verdict(ThresholdStatus.TOLERANCE_NOT_REACHED)
        self.last_width = math.inf
        # Positions off the axis are multiples of a round step, which other searches will hit too.
        finest = min(tolerance / 2, (self.stop - self.start) / 16)
        decade = 10.0 ** math.floor(math.log10(finest))
        self.step = decade * max(k for k in (1, 2, 5) if k == 1 or k * decade <= finest)
        self.scan = self._scan(axis)

    def ask(self) -> list[float]:
        """A position for each measurement of the next round, to be made at `stretch`."""
        for x, measurements in self.measurements.items():
            if x not in self.rates or self.rates[x].count != len(measurements):
                self.rates[x] = estimate_rate(measurements)
        self.rates = dict(sorted(self.rates.items()))
        missing = [x for x in self.scan if x not in self.rates]
        wanted = Counter(missing) or self._plan()
        # One at each position in turn, so that the end of the budget cuts all of them alike.
        turns = sorted((turn, x) for x, count in wanted.items() for turn in range(count))
        price = self._price(self.stretch)
        positions = [x for _, x in turns[: self.budget // price]]
        self.budget -= len(positions) * price
        return positions

    def tell(self, position: float, measurement: Array, allowance: float = 0.0) -> None:
        self.measurements.setdefault(position, []).append(measurement)
        self.allowances[position] = allowance

    def _scan(self, axis: tuple[float, ...]) -> list[float]:
        most = max(min(MOST_SCANNED, self.budget // 2), 2)
        stride = 1
        while len(scan := sorted({*axis[::stride], self.stop})) > most:
            stride *= 2
        while len(scan) < FEWEST_SCANNED and 2 * len(scan) - 1 <= most:
            finer = sorted({*scan, *(self._between(*gap) for gap in pairwise(scan))})
            if finer == scan:
                break
            scan = finer
        return scan

    def _plan(self) -> Counter[float]:
        rates = self.rates
        self.verdict = Verdict(ThresholdStatus.TOLERANCE_NOT_REACHED)
        signs = {x: rate.sign for x, rate in rates.items()}
        for a, b in pairwise(rates):
            if rates[a].neutral and rates[b].neutral:  # a burden that stays is not eradicated
                signs[a] = signs[b] = 1
        sure = [x for x in rates if signs[x]]
        changes = [(a, b) for a, b in pairwise(sure) if signs[a] != signs[b]]
        if len(changes) > 1:
            self.verdict = Verdict(ThresholdStatus.SEVERAL_CROSSINGS)
            return Counter()

        brackets = changes or self._open_ends(sure)
        start, stop = brackets[0] if len(brackets) == 1 else (math.nan, math.nan)
        doubts = [x for x in rates if not (signs[x] or rates[x].neutral or start <= x <= stop)]
        wanted = Counter({x: rates[x].count for x in doubts if rates[x].count < MOST_FOR_A_SIGN})
        wanted.update(self._dips(signs))
        stretch = self.stretch
        if len(brackets) == 1:
            closer = self._close_in(start, stop, signed=bool(changes))
            if self.stretch > stretch:
                return closer
            if wanted and self.verdict.status == ThresholdStatus.FOUND:
                verdict = self.verdict  # another crossing may yet turn up
                status = ThresholdStatus.TOLERANCE_NOT_REACHED
                self.verdict = Verdict(status, verdict.value, verdict.low, verdict.high)
            wanted += closer
        elif not (wanted or doubts or brackets):
            self.verdict = Verdict(ThresholdStatus.NO_CROSSING)
        if any(rates[x].needs_longer_runs for x in doubts) and self._can_lengthen():
            return self._lengthen(0.0)
        return wanted

    def _open_ends(self, sure: list[float]) -> list[tuple[float, float]]:
        """The ends of the axis at which the rate may be zero, each with the nearest sure sign."""
        if not sure:
            return [(self.start, self.stop)]
        ends = {self.start: (self.start, sure[0]), self.stop: (sure[-1], self.stop)}
        ends = {end: (a, b) for end, (a, b) in ends.items() if a < b}
        # Often nothing at all happens at one end, as without meetings. Look at the other first.
        moving = [bracket for end, bracket in ends.items() if not self.rates[end].neutral]
        return moving or list(ends.values())

    def _dips(self, signs: dict[float, int]) -> list[float]:
        """Positions to look at where the rate bends towards zero and may cross it unseen."""
        positions, found = list(self.rates), []
        for k in range(1, len(positions) - 1):
            a, b, c = positions[k - 1 : k + 2]
            if not signs[a] == signs[b] == signs[c] != 0:
                continue
            left, middle, right = (abs(self.rates[x].value) for x in (a, b, c))
            bend = ((right - middle) / (c - b) - (middle - left) / (b - a)) / (c - a)
            for (u, v), ends in (((a, b), (left, middle)), ((b, c), (middle, right))):
                # The parabola through the three, with its sag doubled to be safe.
                s = np.linspace(0, 1, 9)
                lowest = np.min(np.interp(s, (0, 1), ends) - 2 * bend * (v - u) ** 2 * s * (1 - s))
                turns = middle < min(left, right) or u == self.start or v == self.stop
                if turns and lowest < 0 and v - u > 2 * self.tolerance:
                    found.append(self._between(u, v))
        return sorted(set(found).difference(positions))

    def _close_in(self, start: float, stop: float, *, signed: bool) -> Counter[float]:
        """Work on the one crossing. If `signed`, it is sure to lie between `start` and `stop`."""
        around = survey(self.rates, start, stop, self.tolerance)
        allowance = self.allowances[min(self.rates, key=lambda x: abs(x - around.guess))]
        # A transient that stands out of the noise spoils the slope as well, so no fit is safe.
        centre = [self.rates[x] for x in around.centre]
        restless = [r.doubt for r in centre if r.count > 2 and r.doubt > r.noise + allowance]
        fit = None if restless else fit_crossing(self.measurements, around, allowance)
        intervals = []
        if fit:
            value = min(max(fit.root, self.start), self.stop)
            # Without noise, the interval must still cover rounding and the bend of the rate.
            least = self.step / 10
            intervals.append((value, min(fit.low, value - least), max(fit.high, value + least)))
        if signed:
            blur = allowance / abs(around.slope) if around.slope else 0.0
            intervals.append((around.guess, start - blur, stop + blur))
        if intervals:
            value, low, high = min(intervals, key=lambda i: max(i[0] - i[1], i[2] - i[0]))
            if max(value - low, high - value) <= self.tolerance:
                self.verdict = Verdict(ThresholdStatus.FOUND, value, low, high)
                return Counter()
            self.verdict = Verdict(ThresholdStatus.TOLERANCE_NOT_REACHED, value, low, high)

        if self._can_lengthen():
            inside = [rate for x, rate in self.rates.items() if start <= x <= stop]
            doubt = max([0.0, *restless, *(r.doubt for r in inside if r.needs_longer_runs)])
            if fit:
                doubt = fit.unsettled * abs(around.slope)
            if restless or doubt > 0.4 * self.tolerance * abs(around.slope):
                return self._lengthen(doubt)
        if around.wanted:
            return self._flank(around, start, stop)
        return Counter({self._snap(around.guess): self._more_at_centre(around, fit)})

    def _flank(self, around: Neighbourhood, start: float, stop: float) -> Counter[float]:
        wanted: Counter[float] = Counter()
        for x, count in around.wanted.items():
            wanted[x if x in self.rates else self._snap(x)] += count
        # A line through a bent rate keeps landing on one side; halving the bracket cannot stall.
        middle = self._between(start, stop)
        if stop - start > self.last_width / 2 and middle not in self.rates:
            wanted[middle] += 1
        self.last_width = stop - start
        return wanted

    def _more_at_centre(self, around: Neighbourhood, fit: Fit | None) -> int:
        count = sum(self.rates[x].count for x in around.centre)
        if fit is None:
            return max(FEWEST_AT_CENTRE - count, count // 2, 2)
        half = max(fit.root - fit.low, fit.high - fit.root) - fit.unsettled
        room = max(self.tolerance - fit.fixed / 2 - fit.unsettled / 2, self.tolerance / 10)
        return max(math.ceil(count * min((half / room) ** 2 - 1, 3)), count // 4, 3)

    def _price(self, stretch: int) -> int:
        return int(stretch**self.toll)

    def _can_lengthen(self) -> bool:
        needed = self._price(2 * self.stretch) * FEWEST_AT_CENTRE
        return self.stretch < LONGEST_STRETCH and self.budget >= needed

    def _lengthen(self, doubt: float) -> Counter[float]:
        """Double the runs' length, and forget what a transient of size `doubt` may have spoilt."""
        self.stretch *= 2
        self.last_width = math.inf
        for x, rate in list(self.rates.items()):
            doubt_here = 3 * max(doubt, rate.below if rate.value > 0 else rate.above)
            if x not in self.scan or abs(rate.value) < 2 * rate.margin + doubt_here:
                del self.rates[x], self.measurements[x]
        return Counter(x for x in self.scan if x not in self.rates) or self._plan()

    def _between(self, start: float, stop: float) -> float:
        geometric = 0 < 4 * start < stop and start > self.step
        return self._snap(math.sqrt(start * stop) if geometric else (start + stop) / 2)

    def _snap(self, position: float) -> float:
        if not self.start < position < self.stop:
            return self.start if position <= self.start else self.stop
        rounded = float(f"{round(position / self.step) * self.step:.15g}")
        return min(max(rounded, self.start), self.stop)
