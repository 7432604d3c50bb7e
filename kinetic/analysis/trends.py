"""Where the burden is heading, for runs that neither died out nor passed the ceiling.

A run is cut into blocks of time, and the rules read the growth of log B from block to block. Rates
are in e-folds a run, so that no rule depends on the units of time or of the burden.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinetic.analysis.masses import Masses
from kinetic.analysis.series import Line, Mask, average, fit_line, pool, total
from kinetic.model.expressions import Array

MOST_BLOCKS, FEWEST_BLOCKS = 16, 8
SURE = 3.0  # standard errors, widened when few numbers estimate the noise
ROUNDING_RATE = 1e-9
STILL = 0.1  # a rate too small to matter
CLEAR = 1.0  # a rate large enough to be called exponential
FAST = 1.5  # no burden that moves at this rate is near a plateau


@dataclass(frozen=True)
class Estimate:
    value: Array
    margin: Array  # SURE standard errors

    @property
    def low(self) -> Array:
        return self.value - self.margin

    @property
    def high(self) -> Array:
        return self.value + self.margin


class Trend:
    """The mean of the `chosen` replicates' logarithms, [point, replicate, block].

    Both are measured from their values at the start of the run.
    """

    def __init__(
        self, burden: Array, intensity: Array, peak: Array, chosen: Mask, masses: Masses
    ) -> None:
        self.runs, self.chosen, self.masses, self.peak = burden, chosen, masses, pool(peak, chosen)
        self.level, self.intensity = pool(burden, chosen), pool(intensity, chosen)
        self.blocks = blocks = burden.shape[2]
        self.rates = np.diff(self.level) * blocks
        # Windows, as numbers of rates before the end.
        self.fifth, self.half, self.most = round(blocks / 5), blocks // 2, round(0.7 * blocks)
        self.margin = self._noise_margin(burden, chosen)
        self.end, self.late = self.rate(self.fifth), self.rate(self.half)

    def _noise_margin(self, burden: Array, chosen: Mask) -> Array:
        """SURE standard errors of one rate, from the replicates' scatter and the roughness."""
        count, rates = chosen.sum(axis=1), self.rates[:, -self.most :]
        scatter = np.diff(burden[..., -self.most - 1 :]) * self.blocks - rates[:, None]
        squares = total(pool(scatter**2, chosen))
        # Second differences drop a smooth trend; 4.1 is their variance for a random walk.
        squares += total(np.diff(rates, 2) ** 2) / 4.1 / 2
        freedom = (count - 1) * self.most + (self.most - 2) / 2
        # Block means smooth a random walk: sums of rates vary 1.5 times more than they suggest.
        error = np.sqrt(1.5 * squares / freedom)
        student = SURE * (1 + (SURE**2 + 1) / (4 * freedom))
        return student * error + ROUNDING_RATE

    def rate(self, window: int, skip: int = 0) -> Estimate:
        """The mean of `window` rates, which end `skip` rates before the end."""
        stop = self.blocks - 1 - skip
        return Estimate(average(self.rates[:, stop - window : stop]), self.margin / window**0.5)

    def _against(self, series: Array, window: int) -> Line:
        between = (series[:, -window:] + series[:, -window - 1 : -1]) / 2
        return fit_line(between, self.rates[:, -window:])

    def _rate_at_zero(self, window: int) -> Estimate:
        """The growth rate, extrapolated to a burden of zero: 0 for a fall like 1/t.

        Against the intensity, because the mean also falls when the burden is merely diluted.
        """
        line = self._against(np.exp(self.intensity - self.intensity[:, -1:]), window)
        return Estimate(line.at(0), self.margin * line.error_at(0))

    @cached_property
    def at_zero(self) -> Estimate:
        return self._rate_at_zero(self.half)

    @cached_property
    def at_zero_long(self) -> Estimate:
        return self._rate_at_zero(self.most)

    @cached_property
    def after_transient(self) -> Estimate:
        """The growth rate once masses that follow a fixed chain have settled."""
        times = np.arange(self.blocks) / self.blocks
        line = self._against(np.exp(-self.masses.relaxation[:, None] * times), self.most)
        return Estimate(line.at(0), self.margin * line.error_at(0))

    @cached_property
    def in_transient(self) -> Mask:
        """The masses follow a fixed chain, and have not finished."""
        relaxation = self.masses.relaxation
        return ~self.masses.respond & (relaxation > 0) & (relaxation < 16)

    @cached_property
    def slowing(self) -> Estimate:
        """How much the growth rate drops for each e-fold of the burden."""
        line = self._against(self.level, self.most)
        return Estimate(-line.slope, self.margin * line.slope_error)

    @cached_property
    def climb_left(self) -> Array:
        """E-folds until a growth that keeps slowing as it does now would stop."""
        line = self._against(self.level, self.most)
        return np.maximum(line.at(self.level[:, -1]), self.end.value / 2) / self.slowing.value

    def eradicates(self) -> Mask:
        end, late, zero, long = self.end, self.late, self.at_zero, self.at_zero_long
        falls = (late.high < 0) & (end.value + end.margin / 2 < 0)
        # No plateau on the way down, and little room for one in the error.
        to_zero = zero.low < -0.1 * end.value
        to_zero &= (long.low < -0.2 * end.value) | (end.high < -FAST)
        to_zero &= (zero.value < 0.6) | (long.value < 0.3)
        to_zero &= np.minimum(zero.high, long.high) < FAST
        to_zero |= (end.high < -2 * FAST) & (end.value < 0.7 * late.value)

        # A fall from an overshoot may stop at any level at which the burden once grew.
        deep = (self.intensity[:, -1] < -1.2) | (self.level[:, -1] < -5)
        never_rose = (self.level.max(axis=1) < self.margin / self.blocks) & (late.value < -STILL)
        steady = end.value > 1.1 * self.rate(self.half, self.half // 2).value - end.margin
        unchecked = ~self.masses.respond & (late.value < -1.2)
        unchecked &= ~self.in_transient | (self.after_transient.high < 0)
        return falls & to_zero & (deep | unchecked | (never_rose & steady))

    def blows_up(self, headroom: Array) -> Mask:
        """`headroom` is the number of e-folds from the start up to the ceiling."""
        end, late, slowing = self.end, self.late, self.slowing
        grows = (late.low > 0) & (late.value > CLEAR) & (end.value > CLEAR)
        grows &= self.level[:, -1] > 1
        unslowed = (slowing.low < 0) | (slowing.value < 0.05 / late.value)
        fixed_chain = np.where(
            self.in_transient,
            (self.after_transient.low > 0) & (self.after_transient.value > CLEAR),
            slowing.value - 1.5 * slowing.margin < 0.1 / late.value,
        )
        # Slowing eases off as the burden grows, so a straight line puts the plateau too low.
        left = headroom - self.level[:, -1]
        passes_ceiling = end.value > left * (slowing.value + slowing.margin / SURE)
        checked = passes_ceiling & (late.value > 3 * CLEAR) | (unslowed & ~self.masses.drift)
        return grows & np.where(self.masses.respond, checked, fixed_chain)

    def plateau(self, headroom: Array, bounded: bool) -> Array:
        """E-folds from the last block to the plateau; NaN if the runs show none."""
        end = self.end
        from_above = np.log(self.at_zero.value / (self.at_zero.value - end.value))
        return np.select(
            [self._descends(), self._climbs(headroom, bounded), self._rests() | self._rebounds()],
            [from_above * 0.85, self.climb_left, 0.0],
            np.nan,
        )

    def _descends(self) -> Mask:
        end, zero, long = self.end, self.at_zero, self.at_zero_long
        invades = ((zero.low > 0.3) | (long.low > 0.3) & (long.value > 0.9)) & (zero.value > 0.9)
        near = (end.value < 0) & (end.value > -FAST) & (zero.value > -end.value)
        near &= end.high > self.late.value
        return (self.late.high < 0) & invades & near & ~self.in_transient

    def _climbs(self, headroom: Array, bounded: bool) -> Mask:
        end, left = self.end, self.climb_left
        slows = (self.late.low > 0) & (self.slowing.low > 0) & (end.high > 0)
        # Towards a plateau the rate fades geometrically or slower; before a peak it drops faster.
        first, second = (self.rate(self.fifth, n * self.fifth).value for n in (2, 1))
        fades = (first > 0) & (end.value + 2 * end.margin > 0.85 * second**2 / first)
        near = (left < 0.2) & (end.value < 0.6) & ~self.in_transient
        below_ceiling = self.level[:, -1] + left < headroom
        checked = self.masses.respond & below_ceiling & (not bounded)
        return slows & fades & (near | checked)

    def _rests(self) -> Mask:
        end, late, whole = self.end, self.late, self.rate(self.blocks - 1)
        level, walk = self.level[:, -1], self.margin / self.blocks**0.5
        flat = (abs(late.value) < late.margin + STILL) & (abs(end.value) < end.margin + STILL)
        flat &= (abs(late.value) + 0.7 * late.margin < FAST) | self._pinned()
        conserved = (abs(whole.value) < whole.margin) & (whole.margin < STILL)
        # Noise can hide a slow decay, so something must show that the burden is held up.
        rose = self.peak > walk
        trendless = (abs(late.value) < late.margin) | (abs(end.value) < STILL / 3 * abs(level))
        # A fall like 1/t, to this level, would go on at the rate expm1(level).
        stopped = (level < -walk) & (late.low > np.maximum(0.8 * np.expm1(level), -0.25))
        stopped |= (level < -walk) & (late.low > 0.8 * np.expm1(level)) & (late.high > 0)
        held = (rose | stopped | self._pinned()) & trendless | (self.at_zero_long.low > 0.3)
        held &= self.masses.respond | self._pinned() | (late.margin < 3 * STILL)
        eases = (late.value < 0) & (end.value > 0.7 * late.value) & (self.at_zero.high > CLEAR)
        creeps = rose & self.masses.respond & (~self.masses.drift | eases)
        creeps &= (abs(end.value) < 0.75) & (abs(late.value) + 0.6 * late.margin < FAST)
        return creeps | flat & (conserved | held & ~(self.in_transient & self.masses.drift))

    def _pinned(self) -> Mask:
        """The runs stray from their common level no more than from one block to the next."""
        runs = self.runs[..., -self.most :]
        stray = runs - average(self.level[:, -self.most :])[:, None, None]
        ratio = pool(average(stray**2), self.chosen) / pool(
            average(np.diff(runs) ** 2), self.chosen
        )
        return ratio < np.where(self.chosen.sum(axis=1) > 2, 1.3, 0.7)

    def _rebounds(self) -> Mask:
        """It fell from the start and grows lower down, so a level between the two holds it."""
        rises = (self.end.low > 0) | (self.late.low > 0) & (self.end.high > 0)
        return rises & self.masses.respond & (self.level[:, -1] < 0)
