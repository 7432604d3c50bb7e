"""How a model depends on time, read from its expressions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from kinetic.model.algebra import linear_terms
from kinetic.model.definition import Model
from kinetic.model.expressions import COMPARISONS, ONE, ZERO, Array, Expr, Mask, Values, symbol

T = symbol("t")
# In units of t_end. A change after the last of these, as at `t_stop: 1e30`, stands for "never".
LOOKED_AT = 2.0 ** np.arange(-10, 20.1, 1 / 8)
AT_REST = 1e-3  # a function of time this near to its limit, for its size, has stopped changing
MOST_PERIODS_JOINED = 4  # periods with no common multiple this soon are left to average out


@dataclass(frozen=True)
class Schedule:
    last_change: Array  # after this time the rules only repeat; infinite if they never settle
    period: Array  # of that repetition; 0 if there is none
    repeats: Mask  # there is one, and every shorter period fits into it
    shortest_period: Array  # infinite if there is none
    moments: Array  # [moment, point]: sorted times at which something may jump or peak

    def at(self, points: np.ndarray) -> "Schedule":
        return Schedule(*(column[..., points] for column in vars(self).values()))


def read_schedule(model: Model, values: Values, count: int, t_end: float) -> Schedule:
    parts = [p for s in model.switches for p in _time_parts(s.probability, values, np.True_)]
    waves = [(part, acts) for part, acts in parts if _is_wave(part)]
    trends = [(part, acts) for part, acts in parts if not _is_wave(part)]
    with np.errstate(all="ignore"):
        periods = np.zeros((len(waves), count))
        for row, (wave, acts) in zip(periods, waves, strict=True):
            slope = abs(linear_terms(wave.args[0], {"t"})[T].evaluate(values))
            row[:] = np.where(acts & (slope > 0), 2 * np.pi / slope, 0)
        roots = [np.broadcast_to(r, count) for part, _ in trends for r in _roots(part, values)]
        moments = np.sort(np.nan_to_num(np.reshape(roots, (-1, count))).clip(0), axis=0)
        last_change = np.zeros(count)
        for trend, acts in trends:
            last = _last_change(trend, values, moments, t_end * LOOKED_AT)
            last_change = np.maximum(last_change, np.where(acts, last, 0))
        shortest = np.min(periods, axis=0, where=periods > 0, initial=np.inf)
        return Schedule(last_change, *_common_period(periods), shortest, moments)


def _time_parts(expression: Expr, values: Values, acts: Any) -> Iterator[tuple[Expr, Any]]:
    """The waves, and the largest other parts that only time moves; each with where it acts."""
    if "t" not in expression.symbols:
        return
    alone = expression.symbols <= {"t", *values}
    if alone and (_is_wave(expression) or not any(map(_is_wave, expression.walk()))):
        yield expression, acts
        return
    for factor in expression.args if expression.op == "*" else ():
        if factor.symbols <= values.keys():
            acts = acts & (factor.evaluate(values) != 0)
    for argument in expression.args:
        yield from _time_parts(argument, values, acts)


def _is_line(expression: Expr) -> bool:
    return linear_terms(expression, {"t"}).keys() - {ONE} == {T}


def _is_wave(expression: Expr) -> bool:
    return expression.op in ("sin", "cos") and _is_line(expression.args[0])


def _roots(trend: Expr, values: Values) -> Iterator[Array]:
    """Where `t > 60` turns or `t - 60` is zero. A grid of times could miss a pulse there."""
    for part in trend.walk():
        line = Expr("-", part.args) if part.op in (*COMPARISONS, "min", "max") else part
        if _is_line(line) and ONE in (terms := linear_terms(line, {"t"})):
            yield ((ZERO - terms[ONE]) / terms[T]).evaluate(values)


def _last_change(trend: Expr, values: Values, moments: Array, grid: Array) -> Array:
    near = np.concatenate([moments * (1 - 1e-9), moments * (1 + 1e-9)]).clip(max=grid[-1])
    times = np.sort(np.vstack([np.tile(grid[:, None], moments.shape[1]), near]), axis=0)
    course = trend.evaluate({**values, "t": times})
    differs = ~(abs(course - course[-1]) <= AT_REST * abs(course).max(axis=0))
    last = np.max(times[1:], axis=0, where=differs[:-1], initial=0)
    return np.where(differs[-1] | (last > grid[-1] / 2), np.inf, last)


def _common_period(periods: Array) -> tuple[Array, Mask]:
    common = longest = periods.max(axis=0, initial=0)
    found = np.zeros(len(longest), bool)
    for multiple in range(MOST_PERIODS_JOINED, 0, -1):
        turns = np.where(periods > 0, multiple * longest / periods, 0)
        fits = (abs(turns - turns.round()) < 1e-3).all(axis=0)
        common, found = np.where(fits, multiple * longest, common), found | fits
    return common, found & (longest > 0)
