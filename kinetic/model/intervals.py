"""Bounds on an expression over ranges of its variables, by interval arithmetic.

The bounds hold up to rounding, and are tight when each variable occurs once. A NaN bound means
that the expression may be undefined somewhere in the ranges.
"""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from kinetic.model.expressions import COMPARISONS, OPERATIONS, Array, Expr, Values

Interval = tuple[Any, Any]  # the lowest and highest value, as numbers or arrays
Ranges = Mapping[str, Interval]  # by symbol


def bounds(expression: Expr, values: Values, ranges: Ranges, *, sharp: bool = False) -> Interval:
    """The extremes of `expression`, with `ranges` for some symbols and `values` for the rest.

    `sharp` also uses a test that the ranges decide and a factor of zero, and takes the 0/0 of an
    empty group for 0. The event kernel must do without: its bounds decide what a seed gives.
    """
    if ranges.keys().isdisjoint(expression.symbols):
        exact = expression.evaluate(values)
        exact = np.where(np.isnan(exact), 0, exact) if sharp else exact
        return exact, exact
    if expression.op == "symbol":
        low, high = ranges[expression.name]
        return np.asarray(low, dtype=np.float64), np.asarray(high, dtype=np.float64)
    args = [bounds(arg, values, ranges, sharp=sharp) for arg in expression.args]
    with np.errstate(all="ignore"):
        low, high = apply(expression.op, args)
    undefined = reduce(np.logical_or, [np.isnan(end) for pair in args for end in pair])
    low, high = _nan_where(undefined | np.isnan(low) | np.isnan(high), (low, high))
    if sharp:
        for holds, (least, most) in _certainties(expression.op, args):
            low, high = np.where(holds, least, low), np.where(holds, most, high)
    return low, high


def _certainties(op: str, args: list[Interval]) -> list[tuple[Any, Interval]]:
    """Conditions, each with the narrower interval that follows from it."""
    if op == "*":
        return [(_is_zero(args[0]) | _is_zero(args[1]), (0.0, 0.0))]
    if op == "/":
        return [(_is_zero(args[0]), (0.0, 0.0))]
    if op == "if":
        test, yes, no = args
        return [(_is_zero(test), no), ((test[0] > 0) | (test[1] < 0), yes)]
    if op in COMPARISONS:
        return [_decided_comparison(op, *args)]
    return []


def _decided_comparison(op: str, left: Interval, right: Interval) -> tuple[Any, Interval]:
    """Where it has one outcome for all values of its sides, and that outcome."""
    outcome = OPERATIONS[op](left[0], right[1])
    if op in ("==", "!="):
        are_apart = (left[1] < right[0]) | (right[1] < left[0])
        are_exact = (left[0] == left[1]) & (right[0] == right[1])
        return are_apart | are_exact, (outcome, outcome)
    return outcome == OPERATIONS[op](left[1], right[0]), (outcome, outcome)


def apply(op: str, args: list[Interval]) -> Interval:
    """Bounds on the result of the operation `op`, from bounds on its `args`."""
    low, high = args[0]
    if op in COMPARISONS:
        return 0.0, 1.0
    if op in ("sin", "cos"):
        return _nan_where(np.isinf(low) | np.isinf(high), (-1.0, 1.0))
    if op == "if":
        return _hull([*args[1], *args[2]])
    if op == "%":  # the result has the sign of the divisor
        divisor = args[1]
        undefined = np.isinf(low) | np.isinf(high) | _holds_zero(divisor)
        return _nan_where(undefined, (np.minimum(divisor[0], 0), np.maximum(divisor[1], 0)))
    if op == "abs":
        return np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)
    if len(args) == 1:  # the other functions of one argument all increase
        return OPERATIONS[op](low), OPERATIONS[op](high)

    # Where they are defined, the others are extreme at the ends of their arguments.
    corners = _hull([OPERATIONS[op](first, second) for first in args[0] for second in args[1]])
    if op == "/":
        return _nan_where(_holds_zero(args[1]), corners)
    if op == "**":
        return _nan_where(low < 0, corners)
    return corners


def _is_zero(interval: Interval) -> Any:
    return (interval[0] == 0) & (interval[1] == 0)


def _holds_zero(interval: Interval) -> Any:
    return (interval[0] <= 0) & (interval[1] >= 0)


def _hull(ends: list[Array]) -> Interval:
    return reduce(np.minimum, ends), reduce(np.maximum, ends)


def _nan_where(undefined: Any, interval: Interval) -> Interval:
    return np.where(undefined, np.nan, interval[0]), np.where(undefined, np.nan, interval[1])
