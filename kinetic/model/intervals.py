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
    """The lowest and highest value, with `ranges` for some symbols and `values` for the rest.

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
    interval = _unless(undefined | np.isnan(low) | np.isnan(high), (low, high))
    for holds, (low, high) in _certainties(expression.op, args) if sharp else ():
        interval = np.where(holds, low, interval[0]), np.where(holds, high, interval[1])
    return interval


def _certainties(op: str, args: list[Interval]) -> list[tuple[Any, Interval]]:
    """Conditions, each with the narrower interval that follows from it."""
    zero = [(low == 0) & (high == 0) for low, high in args]
    if op == "*":
        return [(zero[0] | zero[1], (0.0, 0.0))]
    if op == "/":
        return [(zero[0], (0.0, 0.0))]
    if op == "if":
        return [(zero[0], args[2]), ((args[0][0] > 0) | (args[0][1] < 0), args[1])]
    if op not in COMPARISONS:
        return []
    (a, b), (c, d) = args
    outcome = OPERATIONS[op](a, d)
    if op in ("==", "!="):
        return [((b < c) | (d < a) | ((a == b) & (c == d)), (outcome, outcome))]
    return [(outcome == OPERATIONS[op](b, c), (outcome, outcome))]


def apply(op: str, args: list[Interval]) -> Interval:
    low, high = args[0]
    if op in COMPARISONS:
        return 0.0, 1.0
    if op in ("sin", "cos"):
        return _unless(np.isinf(low) | np.isinf(high), (-1.0, 1.0))
    if op == "if":
        return _hull([*args[1], *args[2]])
    if op == "%":
        divisor = args[1]
        unsure = np.isinf(low) | np.isinf(high) | (divisor[0] <= 0) & (divisor[1] >= 0)
        return _unless(unsure, (np.minimum(divisor[0], 0), np.maximum(divisor[1], 0)))
    if op == "abs":
        return np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)
    if len(args) == 1:  # the other functions of one argument all increase
        return OPERATIONS[op](low), OPERATIONS[op](high)
    corners = _hull([OPERATIONS[op](a, b) for a in args[0] for b in args[1]])
    if op == "/":
        return _unless((args[1][0] <= 0) & (args[1][1] >= 0), corners)
    if op == "**":
        return _unless(low < 0, corners)
    return corners


def _hull(ends: list[Array]) -> Interval:
    return reduce(np.minimum, ends), reduce(np.maximum, ends)


def _unless(undefined: Any, interval: Interval) -> Interval:
    return np.where(undefined, np.nan, interval[0]), np.where(undefined, np.nan, interval[1])
