"""The parts of a model's rules that change with time: waves, which repeat, and trends."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from kinetic.model.algebra import linear_terms
from kinetic.model.definition import Model
from kinetic.model.expressions import COMPARISONS, ONE, ZERO, Expr, T, number, symbols_of

FULL_TURN = number(2 * math.pi)

# Expressions of the parameters, such as the amplitude of a season. Where one of them is 0, what
# they multiply has no effect.
Factors = frozenset[Expr]


@dataclass(frozen=True)
class Wave:
    """A sine, a cosine or a remainder of `slope × t + constant`. It repeats with every `turn`."""

    slope: Expr
    turn: Expr


@dataclass(frozen=True)
class Trend:
    """Any other function of the time and the parameters, such as `t > 60` or `exp(-t / 10)`."""

    course: Expr
    # The times at which a test in it turns or a part is zero. A grid of times could miss a short
    # change there.
    turning_points: tuple[Expr, ...]


class TimeDependence(NamedTuple):
    """Each wave and trend, with the factors of each place in which it occurs."""

    waves: dict[Wave, set[Factors]]
    trends: dict[Trend, set[Factors]]


@lru_cache(maxsize=128)
def time_dependence(model: Model) -> TimeDependence:
    """Of the chances and new states of `model`. The instants of its pulses are not included."""
    parameters = frozenset(model.parameters)
    expressions = [part for row in model.transitions for part in (row.chance, row.state)]
    occurrences: dict[Expr, set[Factors]] = {}
    for expression in dict.fromkeys(expressions):
        for part, factors in _functions_of_time(expression, parameters, frozenset()):
            occurrences.setdefault(part, set()).add(factors)

    found = TimeDependence({}, {})
    for part, places in occurrences.items():
        if wave := _as_wave(part, parameters):
            found.waves.setdefault(wave, set()).update(places)
        else:
            found.trends[Trend(part, tuple(_turning_points(part, parameters)))] = places
    return found


def factors_of(expression: Expr, parameters: frozenset[str]) -> Factors:
    """The factors of `expression` that read only `parameters`; itself, if it reads no more."""
    if expression.symbols <= parameters:
        return frozenset([expression])
    if expression.op != "*":
        return frozenset()
    first, second = expression.args
    return factors_of(first, parameters) | factors_of(second, parameters)


def _functions_of_time(
    expression: Expr, parameters: frozenset[str], factors: Factors
) -> Iterator[tuple[Expr, Factors]]:
    """The waves, and the largest other parts that only time moves; each with its factors."""
    if "t" not in expression.symbols:
        return
    if expression.symbols - {"t"} <= parameters:
        holds_a_wave = any(_as_wave(part, parameters) for part in expression.walk())
        if not holds_a_wave or _as_wave(expression, parameters):
            yield expression, factors
            return
    factors |= factors_of(expression, parameters)
    for argument in expression.args:
        yield from _functions_of_time(argument, parameters, factors)


class _Line(NamedTuple):
    slope: Expr
    intercept: Expr


def _as_line(expression: Expr, parameters: frozenset[str]) -> _Line | None:
    """If it is a line in `t` that nothing else moves."""
    terms = linear_terms(expression, {"t"})
    if terms.keys() - {ONE} != {T} or not symbols_of(terms.values()) <= parameters:
        return None
    return _Line(terms[T], terms.get(ONE, ZERO))


def _as_wave(expression: Expr, parameters: frozenset[str]) -> Wave | None:
    """If it is like `cos(line)`, `line % 365` or `floor(line) % 7`."""
    if expression.op in ("sin", "cos"):
        phase, turn = expression.args[0], FULL_TURN
    elif expression.op == "%" and expression.args[1].symbols <= parameters:
        phase, turn = expression.args
        if phase.op == "floor":
            phase = phase.args[0]
    else:
        return None
    line = _as_line(phase, parameters)
    return Wave(line.slope, turn) if line else None


def _turning_points(expression: Expr, parameters: frozenset[str]) -> Iterator[Expr]:
    """Where `t > 60` turns or `t - 60` is zero."""
    for part in expression.walk():
        compares = part.op in (*COMPARISONS, "min", "max")
        line = _as_line(Expr("-", part.args) if compares else part, parameters)
        if line and line.intercept != ZERO:
            yield (ZERO - line.intercept) / line.slope
