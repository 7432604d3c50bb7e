"""Evaluating the expressions of many transitions together.

A solver evaluates every rate thousands of times, and a model of 1,000 labels has tens of thousands
of operations in its rates. So all operations of one kind and one depth make a single call of NumPy.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kinetic.model.expressions import OPERATIONS, Array, Expr, Values
from kinetic.model.laws import Law
from kinetic.model.transitions import Indices
from kinetic.theory.noise import average

FEWEST_PARTS_FOR_LAYERS = 200  # expressions with fewer in all are quicker to evaluate one by one


class ExpressionBatch:
    def __init__(self, expressions: Sequence[Expr], noise: Mapping[str, Law] | None = None) -> None:
        """If `noise` is given, the batch evaluates to the expressions' averages over it."""
        self._noise = noise or {}
        distinct = list(dict.fromkeys(expressions))
        noiseless = [each for each in distinct if each.symbols.isdisjoint(self._noise)]
        self._noisy = [each for each in distinct if not each.symbols.isdisjoint(self._noise)]
        self._noiseless = noiseless
        is_large = sum(each.size for each in noiseless) >= FEWEST_PARTS_FOR_LAYERS
        self._layers = _Layers(noiseless) if is_large else None

        position = {each: k for k, each in enumerate([*noiseless, *self._noisy])}
        self._positions = np.array([position[each] for each in expressions], np.intp)

    def evaluate(self, scope: Values, shape: tuple[int, ...] = ()) -> Array:
        """[expression, *shape], where all that the expressions read broadcasts to `shape`."""
        first_noisy = len(self._noiseless)
        results = np.empty((first_noisy + len(self._noisy), *shape))
        if self._layers:
            results[:first_noisy] = self._layers.evaluate(scope, shape)
        else:
            for k, expression in enumerate(self._noiseless):
                results[k] = expression.evaluate(scope)
        for k, expression in enumerate(self._noisy, first_noisy):
            results[k] = average(expression, self._noise, scope)
        return results.take(self._positions, axis=0)


class _Layer(NamedTuple):
    """Parts that have the same operation and depth, so that none of them reads another."""

    operation: Callable[..., Array]
    results: Indices  # [member]: its slot
    arguments: Indices  # [argument, member]: the slot that it reads


class _Layers:
    """Each distinct part of the expressions has a slot in one array, which fills from the numbers
    and symbols upwards."""

    def __init__(self, expressions: Sequence[Expr]) -> None:
        slots: dict[Expr, int] = {}
        waiting = list(expressions)
        while waiting:
            part = waiting.pop()
            if part not in slots:
                slots[part] = len(slots)
                waiting.extend(part.args)

        self._numbers = np.array([part.value for part in slots])  # the others are overwritten
        self._symbol_slots = {part.name: slot for part, slot in slots.items() if part.name}
        self._outputs = np.array([slots[expression] for expression in expressions])

        members: dict[tuple[int, str], list[Expr]] = defaultdict(list)
        for part in slots:
            if part.args:
                members[part.depth, part.op].append(part)
        self._layers = []
        for depth, op in sorted(members):
            parts = members[depth, op]
            results = np.array([slots[part] for part in parts])
            arguments = np.array([[slots[arg] for arg in part.args] for part in parts]).T
            self._layers.append(_Layer(OPERATIONS[op], results, arguments.copy()))

    def evaluate(self, scope: Values, shape: tuple[int, ...]) -> Array:
        values = np.empty((len(self._numbers), *shape))
        values.T[...] = self._numbers
        for name, slot in self._symbol_slots.items():
            values[slot] = scope[name]
        with np.errstate(all="ignore"):
            for operation, results, arguments in self._layers:
                values[results] = operation(*values[arguments])
        return values[self._outputs]
