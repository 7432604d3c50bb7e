"""Dropping the terms of an expression that speak of empty labels.

A burden may be a sum over a thousand labels, of which one has agents. Pruned, it costs as much to
evaluate as that one term.
"""

from collections.abc import Set
from functools import lru_cache

from kinetic.model.analysis.memory import once_per_expression
from kinetic.model.definition import Model
from kinetic.model.expressions import ZERO, Expr


def prune(model: Model, expression: Expr, present: Set[str]) -> Expr:
    """`expression` with 0 for each mass and mean of `model` that is not among the `present`."""
    return _pruner(model).prune(expression, present)


class _Pruner:
    def __init__(self, model: Model) -> None:
        self._statistics = frozenset([*model.mass_symbols, *model.mean_symbols])
        self._needs_one_of = once_per_expression(self._find_needs)

    def prune(self, expression: Expr, present: Set[str]) -> Expr:
        if self._statistics.isdisjoint(expression.symbols):
            return expression
        needed = self._needs_one_of(expression)
        if needed is not None and needed.isdisjoint(present):
            return ZERO
        args = tuple(self.prune(arg, present) for arg in expression.args)
        if all(new is old for new, old in zip(args, expression.args, strict=True)):
            return expression
        if expression.op == "+":
            return args[0] + args[1]
        return Expr(expression.op, args)

    def _find_needs(self, expression: Expr) -> frozenset[str] | None:
        """Masses and means such that it is 0 when they all are; None if none are known."""
        if expression == ZERO:
            return frozenset()
        if expression.name in self._statistics:
            return expression.symbols
        if expression.op == "/":  # the 0/0 of an empty group counts as 0
            return self._needs_one_of(expression.args[0])
        if expression.op not in ("+", "-", "*"):
            return None

        left, right = map(self._needs_one_of, expression.args)
        if expression.op != "*":
            return None if left is None or right is None else left | right
        if left is None or right is None:
            return right if left is None else left
        # Either factor would do. Of mass(I) * mean(I), the mean is the more often zero.
        return left if len(left) < len(right) else right


@lru_cache(maxsize=128)
def _pruner(model: Model) -> _Pruner:
    return _Pruner(model)
