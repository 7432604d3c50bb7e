"""Stochastic root finding: which measurements to ask for next, and when to stop.

A scan of the axis counts the changes of sign. Further measurements go where a sign is in doubt,
where the rate may dip across zero unseen, and above all to the crossing itself.
"""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kinetic.regimes.invasion.estimate import estimate_rate
from kinetic.regimes.invasion.measurement import Measurement
from kinetic.regimes.threshold.interval import Interval, Measurements, fit_interval
from kinetic.regimes.threshold.neighbourhood import (
    FEWEST_AT_CENTRE,
    Neighbourhood,
    Rates,
    measurements_at,
    survey,
)
from kinetic.regimes.threshold.positions import Positions
from kinetic.regimes.threshold.result import Threshold, ThresholdStatus

MOST_FOR_A_SIGN = 16  # measurements; a rate still in doubt after these is taken to touch zero
LONGEST_STRETCH = 32  # times the length of the first probes
BEARABLE_BIAS = 0.4  # a share of the tolerance; more leaves too little of it for the noise
BIAS_SAFETY = 3  # times the estimated bias; a rate further from zero keeps its sign in any case

Wanted = Counter[float]  # how many more measurements, by position


class Bracket(NamedTuple):
    """Two measured positions, between which the rate may cross zero."""

    start: float
    stop: float
    is_sure: bool  # the signs at its ends are known, and differ


class RootFinder:
    """Call `ask`, and then `tell` for each position that it gave, until it gives none.

    `result` is at all times what may be said if the search stops there.
    """

    def __init__(
        self, axis: tuple[float, ...], tolerance: float, budget: int, cost_exponent: float = 1.0
    ) -> None:
        """
        Args:
            axis: Sorted values. The search stays between the first and the last.
            tolerance: How far the interval may reach from the crossing.
            budget: The number of measurements of the first length that it may make.
            cost_exponent: One that is k times as long counts as k to this power.
        """
        self.positions = Positions(axis, tolerance)
        self.tolerance = tolerance
        self.budget = budget
        self.cost_exponent = cost_exponent
        self.scan = self.positions.scan(budget)

        self.stretch = 1  # the length of the next probes, over that of the first
        self.measurements: Measurements = {}
        self.errors_of_method: dict[float, float] = {}
        self.rates: Rates = {}
        self.result = Threshold(ThresholdStatus.TOLERANCE_NOT_REACHED)
        self._last_bracket_width = math.inf

    def ask(self) -> list[float]:
        """A position for each measurement of the next round, to be made at `stretch`."""
        self._update_rates()
        wanted = self._rest_of_the_scan() or self._plan()
        # One at each position in turn, so that the end of the budget cuts all of them alike.
        turns = sorted((turn, at) for at, count in wanted.items() for turn in range(count))
        price = self._price(self.stretch)
        positions = [at for _, at in turns[: self.budget // price]]
        self.budget -= len(positions) * price
        return positions

    def tell(self, position: float, measurement: Measurement, error_of_method: float = 0.0) -> None:
        self.measurements.setdefault(position, []).append(measurement)
        self.errors_of_method[position] = error_of_method

    def _update_rates(self) -> None:
        for position, measurements in self.measurements.items():
            if position not in self.rates or self.rates[position].count != len(measurements):
                self.rates[position] = estimate_rate(Measurement.stack(measurements))
        self.rates = dict(sorted(self.rates.items()))

    def _rest_of_the_scan(self) -> Wanted:
        return Counter(position for position in self.scan if position not in self.rates)

    def _plan(self) -> Wanted:
        """Bring `result` up to date, and say what would better it."""
        self.result = Threshold(ThresholdStatus.TOLERANCE_NOT_REACHED)
        signs = self._signs()
        brackets = self._changes_of_sign(signs)
        if len(brackets) > 1:
            self.result = Threshold(ThresholdStatus.SEVERAL_CROSSINGS)
            return Counter()
        brackets = brackets or self._open_ends(signs)
        crossing = brackets[0] if len(brackets) == 1 else None

        # Away from the crossing, rule out another one.
        in_doubt = self._signs_in_doubt(signs, crossing)
        counts = {position: self.rates[position].count for position in in_doubt}
        elsewhere = Counter({at: count for at, count in counts.items() if count < MOST_FOR_A_SIGN})
        elsewhere.update(self._dips(signs))

        at_crossing: Wanted = Counter()
        if crossing:
            stretch_before = self.stretch
            at_crossing = self._close_in(crossing)
            if self.stretch > stretch_before:  # it started again, with longer probes
                return at_crossing
            if elsewhere:  # another crossing may yet turn up
                self.result = replace(self.result, status=ThresholdStatus.TOLERANCE_NOT_REACHED)
        elif not (elsewhere or in_doubt or brackets):
            self.result = Threshold(ThresholdStatus.NO_CROSSING)

        if any(self.rates[at].needs_longer_probes for at in in_doubt) and self._can_lengthen():
            return self._lengthen(bias=0.0)
        return elsewhere + at_crossing

    def _signs(self) -> dict[float, int]:
        """+1 or −1 at each position, or 0 where the sign is in doubt."""
        signs = {position: rate.sign for position, rate in self.rates.items()}
        for left, right in pairwise(self.rates):
            if self.rates[left].is_exactly_zero and self.rates[right].is_exactly_zero:
                signs[left] = signs[right] = 1  # a burden that stays is not eradicated
        return signs

    def _changes_of_sign(self, signs: dict[float, int]) -> list[Bracket]:
        sure = [position for position, sign in signs.items() if sign]
        gaps = pairwise(sure)
        return [Bracket(left, right, True) for left, right in gaps if signs[left] != signs[right]]

    def _open_ends(self, signs: dict[float, int]) -> list[Bracket]:
        """The ends of the axis at which the rate may be zero, each with the nearest sure sign."""
        start, stop = self.positions.start, self.positions.stop
        sure = [position for position, sign in signs.items() if sign]
        if not sure:
            return [Bracket(start, stop, False)]
        by_end = {start: Bracket(start, sure[0], False), stop: Bracket(sure[-1], stop, False)}
        open_ends = [end for end in by_end if not signs[end]]
        # Often nothing at all happens at one end, as without meetings. Look at the other first.
        moving_ends = [end for end in open_ends if not self.rates[end].is_exactly_zero]
        return [by_end[end] for end in moving_ends or open_ends]

    def _signs_in_doubt(self, signs: dict[float, int], crossing: Bracket | None) -> list[float]:
        """The positions outside the `crossing` whose sign more measurements could tell."""
        in_doubt = [at for at in signs if not (signs[at] or self.rates[at].is_exactly_zero)]
        if crossing is None:
            return in_doubt
        return [at for at in in_doubt if not crossing.start <= at <= crossing.stop]

    def _dips(self, signs: dict[float, int]) -> list[float]:
        """New positions to look at, where the rate bends towards zero and may cross it unseen."""
        measured, found = list(self.rates), set()
        size = {position: abs(rate.value) for position, rate in self.rates.items()}
        for left, middle, right in zip(measured, measured[1:], measured[2:], strict=False):
            if not signs[left] == signs[middle] == signs[right] != 0:
                continue
            slope_left = (size[middle] - size[left]) / (middle - left)
            slope_right = (size[right] - size[middle]) / (right - middle)
            bend = (slope_right - slope_left) / (right - left)
            turns_here = slope_left < 0 < slope_right
            for start, stop in ((left, middle), (middle, right)):
                is_at_an_end = start == self.positions.start or stop == self.positions.stop
                could_hide_a_dip = (
                    turns_here or is_at_an_end
                ) and stop - start > 2 * self.tolerance
                if could_hide_a_dip and _sags_below_zero(
                    size[start], size[stop], stop - start, bend
                ):
                    found.add(self.positions.between(start, stop))
        return sorted(found.difference(measured))

    def _close_in(self, crossing: Bracket) -> Wanted:
        """Put the `crossing`'s best interval into `result`, and say what would narrow it."""
        around = survey(self.rates, crossing.start, crossing.stop, self.tolerance)
        slope = abs(around.line.slope)
        nearest = min(self.rates, key=lambda position: abs(position - around.guess))
        error_of_method = self.errors_of_method[nearest]

        # A transient that stands out of the noise spoils the slope as well, so no fit is safe.
        clear_bias = self._clear_bias(around.centre, error_of_method)
        fit = None if clear_bias else fit_interval(self.measurements, around, error_of_method)

        intervals = [self._within_the_axis(fit)] if fit else []
        if crossing.is_sure:
            blur = error_of_method / slope if slope else 0.0
            intervals.append(Interval(around.guess, crossing.start - blur, crossing.stop + blur))
        if intervals:
            best = min(intervals, key=lambda interval: interval.half_width)
            if best.half_width <= self.tolerance:
                self.result = Threshold(ThresholdStatus.FOUND, best.root, best.low, best.high)
                return Counter()
            self.result = replace(self.result, value=best.root, low=best.low, high=best.high)

        bias = fit.from_bias * slope if fit else max(clear_bias, self._bias_in_the_way(crossing))
        if (clear_bias or bias > BEARABLE_BIAS * self.tolerance * slope) and self._can_lengthen():
            return self._lengthen(bias)
        if around.wanted:
            return self._more_on_the_flanks(around, crossing)
        return Counter({self.positions.nearest(around.guess): self._more_at_centre(around, fit)})

    def _clear_bias(self, centre: list[float], error_of_method: float) -> float:
        """The largest bias at the `centre` that several measurements show to exceed their noise."""
        rates = [self.rates[position] for position in centre if self.rates[position].count > 2]
        clear = [rate.bias for rate in rates if rate.bias > rate.noise + error_of_method]
        return max(clear, default=0.0)

    def _bias_in_the_way(self, crossing: Bracket) -> float:
        """The largest bias that hides a sign within the `crossing`."""
        inside = [rate for at, rate in self.rates.items() if crossing.start <= at <= crossing.stop]
        return max((rate.bias for rate in inside if rate.needs_longer_probes), default=0.0)

    def _within_the_axis(self, fit: Interval) -> Interval:
        root = min(max(fit.root, self.positions.start), self.positions.stop)
        # Without noise, the interval must still cover rounding and the bend of the rate.
        least = self.positions.step / 10
        return Interval(root, min(fit.low, root - least), max(fit.high, root + least))

    def _more_on_the_flanks(self, around: Neighbourhood, crossing: Bracket) -> Wanted:
        wanted: Wanted = Counter()
        for position, count in around.wanted.items():
            wanted[position if position in self.rates else self.positions.nearest(position)] += (
                count
            )
        # A line through a bent rate keeps landing on one side. Halving the bracket cannot stall.
        width = crossing.stop - crossing.start
        middle = self.positions.between(crossing.start, crossing.stop)
        if width > self._last_bracket_width / 2 and middle not in self.rates:
            wanted[middle] += 1
        self._last_bracket_width = width
        return wanted

    def _more_at_centre(self, around: Neighbourhood, fit: Interval | None) -> int:
        """Enough to bring the noise's part of the interval within what the tolerance leaves it."""
        so_far = measurements_at(self.rates, around.centre)
        if fit is None:
            return max(FEWEST_AT_CENTRE - so_far, so_far // 2, 2)
        from_noise = fit.half_width - fit.from_bias
        room = max(self.tolerance - fit.from_bias - fit.from_method / 2, self.tolerance / 10)
        # The noise falls as the root of their number. A round should gain something, and not too
        # much, since the guess may still move.
        factor = min((from_noise / room) ** 2, 4)
        return max(math.ceil(so_far * (factor - 1)), so_far // 4, 3)

    def _price(self, stretch: int) -> int:
        return int(stretch**self.cost_exponent)

    def _can_lengthen(self) -> bool:
        needed = self._price(2 * self.stretch) * FEWEST_AT_CENTRE
        return self.stretch < LONGEST_STRETCH and self.budget >= needed

    def _lengthen(self, bias: float) -> Wanted:
        """Double the probes' length, and forget the signs that such a `bias` may have spoilt."""
        self.stretch *= 2
        self._last_bracket_width = math.inf
        for position, rate in list(self.rates.items()):
            safe_size = 2 * rate.margin + BIAS_SAFETY * max(bias, rate.bias_towards_zero)
            if position not in self.scan or abs(rate.value) < safe_size:
                del self.rates[position], self.measurements[position]
        return self._rest_of_the_scan() or self._plan()


def _sags_below_zero(first: float, last: float, width: float, bend: float) -> bool:
    """Whether a parabola from `first` to `last` does, with its `bend` doubled to be safe."""
    along = np.linspace(0, 1, 9)
    straight = np.interp(along, (0, 1), (first, last))
    sag = 2 * bend * width**2 * along * (1 - along)
    return bool((straight - sag).min() < 0)
