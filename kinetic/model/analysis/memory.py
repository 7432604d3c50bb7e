"""Keeping answers that are asked for again."""

from collections.abc import Callable, Hashable, Mapping
from copy import deepcopy
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from kinetic.model.expressions import Expr

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

POINTS_REMEMBERED = 64


def once_per_expression(function: Callable[[Expr], Answer]) -> Callable[[Expr], Answer]:
    """Like `functools.cache`, but by identity. That cache would compare two equal sums over a
    thousand labels term by term, at every call."""
    known: dict[int, tuple[Expr, Answer]] = {}  # holding the expression keeps its id its own

    def remembering(expression: Expr) -> Answer:
        if id(expression) not in known:
            known[id(expression)] = expression, function(expression)
        return known[id(expression)][1]

    return remembering


def once_per_point(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Make `function` remember its latest answers, where its parameter values are one point.

    A script asks for those again with every seed. Answers for many points are large and seldom
    wanted twice, so they are not kept. The values are the one argument that is a mapping, and the
    others must be hashable.
    """

    @lru_cache(maxsize=POINTS_REMEMBERED)
    def answer_holder(key: Hashable) -> list[Answer]:
        return []

    @wraps(function)
    def remembering(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        if kwargs or any(map(_has_many_points, args)):
            return function(*args, **kwargs)
        holder = answer_holder(tuple(map(_as_key, args)))
        if not holder:
            holder.append(function(*args, **kwargs))
        return deepcopy(holder[0])  # the caller may write to its arrays

    return remembering


def _has_many_points(argument: Any) -> bool:
    return isinstance(argument, Mapping) and any(np.size(value) != 1 for value in argument.values())


def _as_key(argument: Any) -> Hashable:
    if not isinstance(argument, Mapping):
        return argument
    arrays = {name: np.asarray(value, float) for name, value in argument.items()}
    return tuple((name, array.shape, array.tobytes()) for name, array in arrays.items())
