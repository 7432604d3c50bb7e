"""How a model depends on time, read from its expressions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from kinetic.model.algebra import linear_terms
from kinetic.model.definition import Model
from kinetic.model.expressions import (
    COMPARISONS,
    ONE,
    ZERO,
    Array,
    Expr,
    Mask,
    T,
    Values,
    symbols_of,
)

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

    def at(self, points: np.ndarray) -> "Schedule":
        return Schedule(*(column[..., points] for column in vars(self).values()))


def read_schedule(model: Model, values: Values, count: int, t_end: float) -> Schedule:
    timed = dict.fromkeys(e for r in model.rules for e in (r.chance, r.state) if "t" in e.symbols)
    parts = [part for expression in timed for part in _time_parts(expression, values, np.True_)]
    trends = [(part, acts) for part, acts in parts if not _is_wave(part, values)]

    def table(rows: Iterable[Any]) -> Array:
        return np.reshape([np.broadcast_to(row, count) for row in rows], (-1, count))

    with np.errstate(all="ignore"):
        lengths = [
            np.where(acts, _period(part, values), 0)
            for part, acts in parts
            if _is_wave(part, values)
        ]
        roots = table(root.evaluate(values) for part, _ in trends for root in _roots(part, values))
        moments = np.sort(np.nan_to_num(roots).clip(0), axis=0)
        last_change = np.zeros(count)
        for trend, acts in trends:
            last = _last_change(trend, values, moments, t_end * LOOKED_AT)
            last_change = np.maximum(last_change, np.where(acts, last, 0))
        for at, chance in ((pulse.at, pulse.chance) for pulse in model.pulses if pulse.at):
            acts, last = _is_on(chance, values), at.last(values, t_end * LOOKED_AT[-1])
            if at.step and at.for_ever:
                acts, last = acts & (last >= 0), at.starts[0].evaluate(values)
                lengths.append(np.where(acts, at.step.evaluate(values), 0))
            last_change = np.maximum(last_change, np.where(acts, last, 0))
        periods = table(lengths)
        shortest = np.min(periods, axis=0, where=periods > 0, initial=np.inf)
        return Schedule(last_change, *_common_period(periods), shortest)


def _is_on(expression: Expr, values: Values) -> Any:
    """False where the parameters make it, or a factor of it, zero."""
    if expression.symbols <= values.keys():
        return expression.evaluate(values) != 0
    factors = expression.args if expression.op == "*" else ()
    return reduce(np.logical_and, (_is_on(factor, values) for factor in factors), np.True_)


def _time_parts(expression: Expr, values: Values, acts: Any) -> Iterator[tuple[Expr, Any]]:
    """The waves, and the largest other parts that only time moves; each with where it acts."""
    if "t" not in expression.symbols:
        return
    alone = expression.symbols <= {"t", *values}
    waves = [part for part in expression.walk() if _is_wave(part, values)]
    if alone and (not waves or waves[0] is expression):
        yield expression, acts
        return
    for argument in expression.args:
        yield from _time_parts(argument, values, acts & _is_on(expression, values))


def _line(expression: Expr, values: Values) -> tuple[Expr, Expr] | None:
    """The slope and the intercept, if it is a line in `t` that nothing else moves."""
    terms = linear_terms(expression, {"t"})
    if terms.keys() - {ONE} != {T} or not symbols_of(terms.values()) <= values.keys():
        return None
    return terms[T], terms.get(ONE, ZERO)


def _phase(wave: Expr) -> Expr:
    """The line in `cos(line)`, `line % 365` or `floor(line) % 7`."""
    inner = wave.args[0]
    return inner.args[0] if (wave.op, inner.op) == ("%", "floor") else inner


def _is_wave(expression: Expr, values: Values) -> bool:
    if expression.op == "%" and not expression.args[1].symbols <= values.keys():
        return False
    return expression.op in ("sin", "cos", "%") and _line(_phase(expression), values) is not None


def _period(wave: Expr, values: Values) -> Array:
    turn = wave.args[1].evaluate(values) if wave.op == "%" else 2 * np.pi
    slope = linear_terms(_phase(wave), {"t"})[T].evaluate(values)
    return np.where(slope != 0, abs(turn / slope), 0)


def _roots(expression: Expr, values: Values) -> Iterator[Expr]:
    """Where `t > 60` turns or `t - 60` is zero. A grid of times could miss a pulse there."""
    for part in expression.walk():
        difference = Expr("-", part.args) if part.op in (*COMPARISONS, "min", "max") else part
        if (line := _line(difference, values)) and line[1] != ZERO:
            yield (ZERO - line[1]) / line[0]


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
