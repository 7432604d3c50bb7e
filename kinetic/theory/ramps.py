"""Turning each threshold on a mass or a mean into a steep ramp.

A control such as `0.1 if mass(infected) > 0.05 else 0.5` can hold a mass at its threshold. The
particles then use both branches in turn, and an equation with the jump has no solution. On a ramp
the solution finds the mixture of the branches that the particles use.
"""

from collections.abc import Set

from kinetic.model.expressions import COMPARISONS, ONE, ZERO, Expr, number

RAMP_WIDTH = 1e-6  # as a share of the threshold
LEAST_WIDTH = 1e-300  # for a threshold of 0


def with_ramps(expression: Expr, statistics: Set[str]) -> Expr:
    """`expression`, with a ramp for each comparison that reads one of the `statistics`."""
    if expression.symbols.isdisjoint(statistics) or not expression.args:
        return expression
    args = tuple(with_ramps(arg, statistics) for arg in expression.args)
    first = expression.args[0]
    match expression.op:
        case ">":
            return _exceeds(args[0], args[1])
        case "<":
            return _exceeds(args[1], args[0])
        case "<=":
            return ONE - _exceeds(args[0], args[1])
        case ">=":
            return ONE - _exceeds(args[1], args[0])
        case "!=" if args[1] == ZERO and _is_test(first):
            return args[0]
        case "if" if args[0] != first and _is_test(first):
            return _blend(*args)
    return Expr(expression.op, args)


def _exceeds(value: Expr, threshold: Expr) -> Expr:
    """0 up to the threshold, and 1 from just above it."""
    width = number(RAMP_WIDTH) * Expr("abs", (threshold,)) + number(LEAST_WIDTH)
    return Expr("min", (ONE, Expr("max", (ZERO, (value - threshold) / width))))


def _blend(share: Expr, yes: Expr, no: Expr) -> Expr:
    """share · yes + (1 − share) · no, where a branch that has no share may be undefined."""
    mixture = share * yes + (ONE - share) * no
    return Expr("if", (share, Expr("if", (ONE - share, mixture, yes)), no))


def _is_test(expression: Expr) -> bool:
    """Whether it is 0 or 1: a comparison, or what `and`, `or` and `not` make of some."""
    op, args = expression.op, expression.args
    if op in ("if", "*") or (op == "-" and args[0] == ONE):
        return all(map(_is_test, args[-2:]))
    return op in COMPARISONS or expression in (ZERO, ONE)
