"""Expression trees and their evaluation with NumPy."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Values = Mapping[str, Any]  # numbers or arrays by name; they broadcast against each other

# A sum of up to this many terms is added from left to right. Digests and seeds depend on that.
LONGEST_PLAIN_SUM = 64


def _indicator(compare: Callable[..., Any]) -> Callable[..., Any]:
    # A NaN must reach the checks, not turn into a quiet "no".
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "tanh": np.tanh,
    "sin": np.sin,
    "cos": np.cos,
    "floor": np.floor,
    "min": np.minimum,
    "max": np.maximum,
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "%": np.mod,
    "**": np.power,
    "if": lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no)),
    **{sign: _indicator(compare) for sign, compare in COMPARISONS.items()},
    **FUNCTIONS,
}


@dataclass(frozen=True)
class Expr:
    """A `number` with a value, a `symbol` with a name, or one of OPERATIONS with arguments.

    `mass(LABEL)`, `mean(LABEL)` and the other statistics are symbols too; see `statistics`.
    """

    op: str
    args: tuple["Expr", ...] = ()
    value: float = 0.0
    name: str = ""
    # These follow from the arguments' own, so that none needs a walk through a large tree.
    depth: int = field(init=False, compare=False, repr=False)  # 0 for a number or a symbol
    size: int = field(init=False, compare=False, repr=False)  # how many parts `walk` gives
    _hash: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        depth, size = 0, 1
        for arg in self.args:
            depth = max(depth, arg.depth + 1)
            size += arg.size
        identity = hash((self.op, self.args, self.value, self.name))
        vars(self).update(depth=depth, size=size, _hash=identity)

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple:
        """Another process hashes text differently, so a copy must work out its own hash."""
        return Expr, (self.op, self.args, self.value, self.name)

    @cached_property
    def symbols(self) -> frozenset[str]:
        if self.op == "symbol":
            return frozenset([self.name])
        return frozenset().union(*(arg.symbols for arg in self.args))

    def walk(self) -> Iterator["Expr"]:
        """Every part, each before its arguments."""
        waiting = [self]
        while waiting:
            part = waiting.pop()
            yield part
            waiting.extend(reversed(part.args))

    def evaluate(self, values: Values) -> Array:
        """The value, with NaN or infinity (and no warning) where it is undefined."""
        with np.errstate(all="ignore"):
            return self._evaluate(values)

    def _evaluate(self, values: Values) -> Array:
        if not self.args:
            return np.asarray(values[self.name] if self.name else self.value, dtype=np.float64)
        return OPERATIONS[self.op](*[arg._evaluate(values) for arg in self.args])

    def substitute(self, replacements: Mapping[str, "Expr"]) -> "Expr":
        if not self.args:
            return replacements.get(self.name, self)
        return Expr(self.op, tuple(arg.substitute(replacements) for arg in self.args))

    def __str__(self) -> str:
        """A canonical spelling. Run keys hash it, so it must never change."""
        if not self.args:
            return self.name or repr(self.value)
        return f"{self.op}({', '.join(map(str, self.args))})"

    # The operators drop zeros and ones, which keeps derived expressions short.
    def __add__(self, other: "Expr") -> "Expr":
        return other if self == ZERO else self if other == ZERO else Expr("+", (self, other))

    def __sub__(self, other: "Expr") -> "Expr":
        return self if other == ZERO else Expr("-", (self, other))

    def __mul__(self, other: "Expr") -> "Expr":
        if ZERO in (self, other):
            return ZERO
        return other if self == ONE else self if other == ONE else Expr("*", (self, other))

    def __truediv__(self, other: "Expr") -> "Expr":
        return self if self == ZERO or other == ONE else Expr("/", (self, other))


def number(value: float) -> Expr:
    return Expr("number", value=float(value))


def symbol(name: str) -> Expr:
    return Expr("symbol", name=name)


def select(values: Values, points: Any) -> Values:
    """The values at some points. A single number stands for all points."""
    return {name: value[points] if np.ndim(value) else value for name, value in values.items()}


def symbols_of(expressions: Iterable[Expr]) -> frozenset[str]:
    return frozenset().union(*(expression.symbols for expression in expressions))


def sum_of(expressions: Iterable[Expr]) -> Expr:
    """A long sum is made of two halves, which keeps the tree shallow enough for recursion."""
    terms = list(expressions)
    if len(terms) <= LONGEST_PLAIN_SUM:
        return reduce(Expr.__add__, terms, ZERO)
    middle = len(terms) // 2
    return sum_of(terms[:middle]) + sum_of(terms[middle:])


ZERO, ONE = number(0), number(1)
V, V_STAR, T = symbol("v"), symbol("v_star"), symbol("t")
