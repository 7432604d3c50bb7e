"""The rules that turn a trend into a verdict.

Rates are in e-folds a run: at t_end = 200, a growth rate of 0.01 is 2. Each rule asks for evidence
of its own, so that a trend which meets none stays undecided. After changing a bound here, run
benchmarks/regimes.py on a new seed.
"""

import numpy as np

from kinetic.model.expressions import Array
from kinetic.regimes.series import Mask
from kinetic.regimes.trends import SURE, Trend

STILL = 0.1  # a rate too small to matter
CLEAR = 1.0  # a rate large enough to be called exponential
FAST = 1.5  # no burden that moves at this rate is near a plateau


def eradicates(trend: Trend) -> Mask:
    end, late = trend.end, trend.late
    falls = (late.high < 0) & (end.value + end.margin / 2 < 0)
    return falls & _no_plateau_below(trend) & _past_the_start(trend)


def _no_plateau_below(trend: Trend) -> Mask:
    """The rate at zero burden is not positive, and its error leaves little room for that."""
    end, zero, long = trend.end, trend.at_zero, trend.at_zero_long
    # Shares of the present rate allow for a growth rate that is not quite linear in the burden.
    absent = zero.low < -0.1 * end.value
    absent &= (long.low < -0.2 * end.value) | (end.high < -FAST) | (zero.high < 0.8)
    absent &= (zero.value < 0.6) | (long.value < 0.3)
    absent &= np.minimum(zero.high, long.high) < FAST
    plunges = (end.high < -2 * FAST) & (end.value < 0.7 * trend.late.value)
    return absent | plunges | _falls_as_a_power(trend)


def _falls_as_a_power(trend: Trend) -> Mask:
    """B ~ t^−p with p < 1 bends the rate against the burden, but keeps t × rate at −p."""
    skips = trend.fifth * np.arange(3)
    times = 1 - (skips + (trend.fifth + 1) / 2) / trend.blocks
    powers = -times * np.stack([trend.rate(trend.fifth, skip).value for skip in skips], axis=1)
    return np.ptp(powers, axis=1) + trend.end.margin / SURE < 0.1 * powers[:, 0]


def _past_the_start(trend: Trend) -> Mask:
    """The fall is not just the way back from an overshoot, which may end at a plateau."""
    end, late, masses = trend.end, trend.late, trend.masses
    deep = (trend.intensities[:, -1] < -1.2) | (trend.level < -5)
    never_rose = (trend.levels.max(axis=1) < trend.wander / 2) & (late.value < -STILL)
    never_rose &= end.high > 1.1 * trend.rate(trend.half, trend.half // 2).value
    # Masses that do not respond to the burden will not stop its fall either.
    unchecked = ~masses.respond & (late.value < -1.2 * CLEAR)
    unchecked &= ~masses.in_transient | (trend.after_transient.high < 0)
    return deep | never_rose | unchecked


def dwindles(trend: Trend) -> Mask:
    """Too noisy to prove a fall, but enough where other replicates have already died out."""
    return (trend.late.value < -CLEAR) & (trend.level < -1)


def blows_up(trend: Trend, headroom: Array) -> Mask:
    """`headroom` is the number of e-folds from the start up to the ceiling."""
    end, late, slowing, masses = trend.end, trend.late, trend.slowing, trend.masses
    grows = (late.low > 0) & (late.value > CLEAR) & (end.value > CLEAR) & (trend.level > 1)
    lasting = trend.after_transient
    unchecked = np.where(
        masses.in_transient,
        (lasting.low > 0) & (lasting.value > CLEAR),
        slowing.value - 1.5 * slowing.margin < 0.1 / late.value,
    )
    unslowed = (slowing.low < 0) | (slowing.value < 0.05 / late.value)
    unslowed &= (5 * slowing.high < end.value) & ~masses.drift  # no plateau within 5 e-folds
    # Slowing tends to ease off, so a run that would pass the ceiling even without that, will.
    loss = (headroom - trend.level) * (slowing.value + slowing.margin / SURE)
    passes_ceiling = (end.value > loss) & (late.value > 3 * CLEAR)
    return grows & np.where(masses.respond, unslowed | passes_ceiling, unchecked)


def distance_to_plateau(trend: Trend, headroom: Array, bounded: bool) -> Array:
    """E-folds from the last block to the plateau; NaN if the runs show none."""
    zero, end = trend.at_zero.value, trend.end.value
    # The end window lies a little before the last block, by which some of the way is done.
    descent_left = 0.85 * np.log(zero / (zero - end))
    arrived = _rests(trend) | _creeps(trend) | _levels_off(trend)
    arrived |= _rebounds(trend) | _oscillates(trend)
    return np.select(
        [_has_stopped(trend), _descends(trend), _climbs(trend, headroom, bounded), arrived],
        [0.0, descent_left, trend.climb_left, 0.0],
        np.nan,
    )


def _has_stopped(trend: Trend) -> Mask:
    """The last third is flat to the eye, after a long way up or down."""
    return trend.stray(trend.blocks // 3) < 0.002 * np.minimum(abs(trend.level), 3)


def _descends(trend: Trend) -> Mask:
    """A slowing fall, with growth at zero burden and the plateau above half of the last level."""
    end, late, zero, long = trend.end, trend.late, trend.at_zero, trend.at_zero_long
    slows = (late.high < 0) & (end.value < 0) & (end.value > -FAST) & (end.high > late.value)
    invades = (zero.low > 0.3) | ((long.low > 0.3) & (long.value > 0.9))
    near = zero.value > np.maximum(-end.value, 0.9)
    return slows & invades & near & ~trend.masses.in_transient


def _climbs(trend: Trend, headroom: Array, bounded: bool) -> Mask:
    """A slowing rise that is nearly over, or that the masses are checking."""
    end, left = trend.end, trend.climb_left
    slows = (trend.late.low > 0) & (trend.slowing.low > 0) & (end.high > 0)
    # Towards a plateau the rate fades geometrically or slower; before a peak it drops faster.
    first, second = (trend.rate(trend.fifth, n * trend.fifth).value for n in (2, 1))
    fades = (first > 0) & (end.value + 2 * end.margin > 0.85 * second**2 / first)
    near = (left < 0.2) & (end.value < 0.6) & ~trend.masses.in_transient
    # A burden that grows like t slows down too, but its gains do not shrink.
    gains = np.diff(np.exp(trend.levels[:, :: -trend.fifth][:, 3::-1] - trend.level[:, None]))
    linear = gains.max(axis=1) < 1.05 * gains.min(axis=1)
    checked = trend.masses.respond & (trend.level + left < headroom) & ~linear & (not bounded)
    return slows & fades & (near | checked)


def _rests(trend: Trend) -> Mask:
    """Flat within the noise, with a sign that the noise does not hide a slow trend."""
    end, late, masses, level = trend.end, trend.late, trend.masses, trend.level
    flat = (abs(late.value) < late.margin + STILL) & (abs(end.value) < end.margin + STILL)
    flat &= abs(late.value) + 0.7 * late.margin < np.where(trend.pinned, 3 * FAST, FAST)
    whole = trend.rate(trend.blocks - 1)
    conserved = (abs(whole.value) < whole.margin) & (whole.margin < STILL)

    # A fall like 1/t, to this level, would go on at the rate expm1(level), or less if diluted.
    stopped = (level < -trend.wander) & (late.low > 0.8 * np.expm1(level))
    stopped &= (late.high > 0) | (late.low > -0.25)
    trendless = (abs(late.value) < late.margin) | (abs(end.value) < STILL / 3 * abs(level))
    held = trendless & (stopped | (trend.peak > trend.wander) | trend.pinned)
    held |= trend.at_zero_long.low > 0.3
    held &= masses.respond | trend.pinned | (late.margin < 3 * STILL)
    return flat & (conserved | (held & ~(masses.in_transient & masses.drift)))


def _creeps(trend: Trend) -> Mask:
    """It grew at first, the masses answered, and now it hardly moves."""
    end, late, masses = trend.end, trend.late, trend.masses
    slow = (abs(end.value) < FAST / 2) & (abs(late.value) + 0.6 * late.margin < FAST)
    eases = (late.value < 0) & (end.value > 0.7 * late.value) & (trend.at_zero.high > CLEAR)
    return (trend.peak > trend.wander) & masses.respond & slow & (~masses.drift | eases)


def _levels_off(trend: Trend) -> Mask:
    """A long climb that the masses checked, until what is left of it is lost in large noise."""
    late, masses = trend.late, trend.masses
    climbed = (trend.rate(trend.blocks - 3).low > 0) & (late.value > 0)
    return climbed & (late.low < 0) & (late.high < trend.level / 2) & masses.respond & ~masses.drift


def _rebounds(trend: Trend) -> Mask:
    """It fell from the start and grows lower down, so a level between the two holds it."""
    rises = (trend.end.low > 0) | ((trend.late.low > 0) & (trend.end.high > 0))
    return rises & trend.masses.respond & (trend.level < 0)


def _oscillates(trend: Trend) -> Mask:
    """A wave, a trough and a lower wave, and it ends well above that trough."""
    levels = trend.levels
    after_peak = np.arange(trend.blocks) >= levels.argmax(axis=1)[:, None]
    trough = np.where(after_peak, levels, np.inf).argmin(axis=1)
    bottom = levels[np.arange(len(levels)), trough]
    wave = np.where(np.arange(trend.blocks) > trough[:, None], levels, -np.inf).max(axis=1)
    height = wave - bottom
    clear = height > np.maximum(trend.wander / 2, 0.5)
    return trend.masses.respond & clear & (trend.level > bottom + height / 3)
