"""When a model's rules stop changing, and with what period they repeat after that."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kinetic.model.analysis.time_dependence import Factors, Trend, factors_of, time_dependence
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Mask, Values

# In units of t_end. A change after the last of these, as at `t_stop: 1e30`, stands for "never".
LOOKED_AT = 2.0 ** np.arange(-10, 20.1, 1 / 8)
JUST_BESIDE = 1e-9  # relative; a trend is looked at this far before and after a turning point
AT_REST = 1e-3  # a function of time this near to its limit, for its size, has stopped changing
MOST_PERIODS_JOINED = 4  # periods with no common multiple this soon are left to average out
WHOLE_TURNS = 1e-3  # a number of periods this near to a whole one counts as whole


@dataclass(frozen=True)
class Schedule:
    """Each field has an entry for each point."""

    last_change: Array  # after this time the rules only repeat; infinite if they never settle
    period: Array  # of that repetition; 0 if there is none
    repeats: Mask  # there is one, and every shorter period fits into it
    shortest_period: Array  # infinite if there is none

    def at(self, points: np.ndarray) -> "Schedule":
        """The schedule of these `points` alone."""
        return Schedule(*(column[..., points] for column in vars(self).values()))


def read_schedule(model: Model, values: Values, count: int, t_end: float) -> Schedule:
    """How the rules of a model depend on time.

    Parameters
    ----------
    model, values, count
        The model, a number or an array [point] for each of its parameters, and how many points.
    t_end
        The length of a run. It sets the scale of the times that are looked at.
    """
    times = t_end * LOOKED_AT
    with np.errstate(all="ignore"):
        pulse_changes, pulse_periods = _schedule_of_pulses(model, values, count, times[-1])
        changes = _as_table([*_ends_of_trends(model, values, count, times), *pulse_changes], count)
        periods = _as_table([*_periods_of_waves(model, values, count), *pulse_periods], count)
        period, repeats = _common_period(periods)
    return Schedule(
        last_change=changes.max(axis=0, initial=0),
        period=period,
        repeats=repeats,
        shortest_period=periods.min(axis=0, where=periods > 0, initial=np.inf),
    )


def _as_table(rows: Iterable[Any], count: int) -> Array:
    """[row, point], from rows that may be single numbers."""
    return np.reshape([np.broadcast_to(row, count) for row in rows], (-1, count))


def _has_effect(occurrences: Iterable[Factors], values: Values, count: int) -> Mask:
    """[point]: whether in one of its `occurrences` no factor is 0."""
    has_effect = np.zeros(count, bool)
    for factors in occurrences:
        sizes = _as_table((factor.evaluate(values) for factor in factors), count)
        has_effect |= (sizes != 0).all(axis=0)
        if has_effect.all():
            break
    return has_effect


def _periods_of_waves(model: Model, values: Values, count: int) -> list[Array]:
    """0 where a wave has no effect or stands still."""
    periods = []
    for wave, occurrences in time_dependence(model).waves.items():
        slope = wave.slope.evaluate(values)
        repeats = _has_effect(occurrences, values, count) & (slope != 0)
        periods.append(np.where(repeats, abs(wave.turn.evaluate(values) / slope), 0))
    return periods


def _ends_of_trends(model: Model, values: Values, count: int, grid: Array) -> list[Array]:
    """The time at which each comes to rest; 0 where it has no effect."""
    trends = time_dependence(model).trends
    if not trends:
        return []
    times = _times_to_look_at(trends, values, count, grid)
    return [
        np.where(_has_effect(occurrences, values, count), _end_of(trend, values, times), 0)
        for trend, occurrences in trends.items()
    ]


def _times_to_look_at(trends: Iterable[Trend], values: Values, count: int, grid: Array) -> Array:
    """[time, point], in order: the `grid`, and both sides of every turning point."""
    expressions = {time for trend in trends for time in trend.turning_points}
    turning_points = _as_table((time.evaluate(values) for time in expressions), count)
    turning_points = np.nan_to_num(turning_points).clip(min=0)
    beside = np.vstack([turning_points * (1 - JUST_BESIDE), turning_points * (1 + JUST_BESIDE)])
    return np.sort(np.vstack([_as_table(grid, count), beside.clip(max=grid[-1])]), axis=0)


def _end_of(trend: Trend, values: Values, times: Array) -> Array:
    """The first of the `times` from which on it stays at its last value. Infinite if that is too
    near their end to tell, or if the last value is undefined."""
    course = trend.course.evaluate({**values, "t": times})
    is_at_rest = abs(course - course[-1]) <= AT_REST * abs(course).max(axis=0)
    end = np.max(times[1:], axis=0, where=~is_at_rest[:-1], initial=0)
    return np.where(is_at_rest[-1] & (end <= times[-1] / 2), end, np.inf)


def _schedule_of_pulses(
    model: Model, values: Values, count: int, horizon: float
) -> tuple[list[Array], list[Array]]:
    """The times at which pulses last change the rules, and the periods of those that go on for
    ever. Both are 0 where a pulse has no effect before the `horizon`."""
    parameters = frozenset(model.parameters)
    changes, periods = [], []
    for pulse in model.transitions.pulses:
        at = pulse.instants
        has_effect = _has_effect([factors_of(pulse.chance, parameters)], values, count)
        last = at.last(values, horizon)
        if at.step and at.for_ever:
            has_effect &= last >= 0
            changes.append(np.where(has_effect, at.starts[0].evaluate(values), 0))
            periods.append(np.where(has_effect, at.step.evaluate(values), 0))
        else:
            changes.append(np.where(has_effect, last, 0))
    return changes, periods


def _common_period(periods: Array) -> tuple[Array, Mask]:
    """The least small multiple of the longest of the `periods` [k, point] into which all fit, and
    whether there is one. If there is none, the longest."""
    longest = periods.max(axis=0, initial=0)
    common = longest
    found = np.zeros(len(longest), bool)
    for multiple in range(1, MOST_PERIODS_JOINED + 1):
        turns = np.where(periods > 0, multiple * longest / periods, 0)
        all_fit = (abs(turns - turns.round()) < WHOLE_TURNS).all(axis=0)
        common = np.where(all_fit & ~found, multiple * longest, common)
        found |= all_fit
    return common, found & (longest > 0)
