"""Expression trees to straight-line numba source.

Nothing that a user wrote reaches the source: every number and parameter is a slot in the array
`c`, and every other symbol is given its text by the caller.
"""

from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import accumulate

from kinetic.engine.codegen import layout
from kinetic.engine.codegen.layout import MODEL_CONSTANTS
from kinetic.engine.faults import PROBABILITY_SLACK
from kinetic.model.definition import Model
from kinetic.model.expressions import COMPARISONS, Expr
from kinetic.model.rule import Rule

_COMPARISON = "select(({0} != {0}) | ({1} != {1}), math.nan, select({0} ? {1}, 1.0, 0.0))"
TEMPLATES = {
    **{sign: f"{{0}} {sign} {{1}}" for sign in ("+", "-", "*", "/")},
    **{name: f"math.{name}({{0}})" for name in ("exp", "log", "sqrt", "tanh", "sin", "cos")},
    "abs": "abs({0})",
    "floor": "np.floor({0})",
    "%": "{0} % {1}",
    "**": "math.pow({0}, {1})",
    # As in the NumPy evaluation, a NaN passes through all of these and reaches the checks.
    "min": "select(({0} < {1}) | ({0} != {0}), {0}, {1})",
    "max": "select(({0} > {1}) | ({0} != {0}), {0}, {1})",
    "if": "select({0} != {0}, {0}, select({0} != 0.0, {1}, {2}))",
    **{sign: _COMPARISON.replace("?", sign) for sign in COMPARISONS},
}
# Accurate far below the 2⁻³² that a switch's random draw resolves.
VECTOR_TEMPLATES = TEMPLATES | {
    "exp": "fast_exp({0})",
    "tanh": "fast_tanh({0})",
    "%": "{0} - {1} * np.floor({0} / {1})",
}
SMALL_POWERS = {2.0: "{0} * {0}", 3.0: "{0} * {0} * {0}", 4.0: "({0} * {0}) * ({0} * {0})"}
COSTLY = frozenset({"exp", "log", "tanh", "sin", "cos", "**", "%"})  # worth a branch to skip
HEADER = """\
import math

import numpy as np
from numba import int64, uint8, uint16

from kinetic.engine.codegen.arithmetic import choose, fast_exp, fast_tanh
from kinetic.engine.codegen.jit import inlined
from kinetic.engine.codegen.intrinsics import select
from kinetic.model.laws import FAMILIES
"""


def function_source(signature: str, purpose: str, lines: list[str]) -> str:
    body = "".join(f"    {line}\n" for line in [f'"""{purpose}"""', *lines])
    return f"@inlined\ndef {signature}:\n{body}"


def indented(test: str, lines: list[str]) -> list[str]:
    return [f"if {test}:", *(f"    {line}" for line in lines)]


def surroundings(model: Model) -> dict[str, str]:
    """The source for the time, the masses and the means."""
    rows = {layout.MASS: model.mass_symbols, layout.MEAN: model.mean_symbols}
    return {"t": "t"} | {
        name: f"census[{row * len(names) + label}]"
        for row, names in rows.items()
        for label, name in enumerate(names)
    }


def is_cheap(expressions: Iterable[Expr], parameters: Set[str]) -> bool:
    """Whether working them out in vain costs less than a branch that cannot be predicted."""
    parts = [p for e in expressions for p in e.walk() if p.args and not p.symbols <= parameters]
    return len(parts) <= 12 and COSTLY.isdisjoint(part.op for part in parts)


class Constants:
    """The expressions of parameters alone, which Python works out once a run."""

    def __init__(self, parameters: Set[str]) -> None:
        self.parameters = parameters
        self.slots: list[Expr] = []
        self._known: dict[Expr, int] = {}

    def extend(self, expressions: list[Expr]) -> int:
        """Add consecutive slots, and return the index of the first."""
        self.slots += expressions
        return MODEL_CONSTANTS + len(self.slots) - len(expressions)

    def read(self, expression: Expr) -> str:
        if expression not in self._known:
            self._known[expression] = self.extend([expression])
        return f"c[{self._known[expression]}]"


class Emitter:
    """Collects the statements of one function body, working out each subexpression once."""

    def __init__(
        self, constants: Constants, symbols: Mapping[str, str], templates: Mapping[str, str]
    ) -> None:
        self.constants = constants
        self.symbols = symbols
        self.templates = templates
        self.lines: list[str] = []
        self.ready: dict[Expr, str] = {}  # the source for what has been worked out elsewhere
        self._names: dict[str, str] = {}

    def emit(self, expression: Expr) -> str:
        """The name of a local variable that holds the expression's value."""
        if expression.symbols <= self.constants.parameters:
            return self.assign(self.constants.read(expression))
        if expression in self.ready:
            return self.assign(self.ready[expression])
        if expression.op == "symbol":
            return self.assign(self.symbols[expression.name])
        template = self.templates[expression.op]
        if expression.op == "**" and expression.args[1].op == "number":
            template = SMALL_POWERS.get(expression.args[1].value, template)
        return self.assign(template.format(*map(self.emit, expression.args)))

    def totals(self, weights: Iterable[Expr]) -> list[str]:
        """Their running sums."""
        names = [self.emit(weight) for weight in weights]
        return list(accumulate(names, lambda a, b: self.assign(f"{a} + {b}")))

    def first_below(self, u: str, totals: list[str], choices: list[str], otherwise: str) -> str:
        """The choice of the first total that is above `u`."""
        for choice, total in reversed(list(zip(choices, totals, strict=True))):
            otherwise = self.assign(f"select({u} < {total}, {choice}, {otherwise})")
        return otherwise

    def validity(self, alternatives: Sequence[Rule]) -> str:
        """No chance is negative, no rate infinite, and the probabilities sum to 1 at most."""
        tests = [f"({self.emit(rule.chance)} >= {-PROBABILITY_SLACK!r})" for rule in alternatives]
        tests += [f"({self.emit(rule.chance)} < math.inf)" for rule in alternatives if rule.is_rate]
        total = self.totals(rule.chance for rule in alternatives if not rule.is_rate)[-1:]
        tests += [f"({name} <= {1 + PROBABILITY_SLACK!r})" for name in total]
        return self.assign(" & ".join(tests))

    def assign(self, source: str) -> str:
        if source not in self._names:
            self._names[source] = f"x{len(self._names)}"
            self.lines.append(f"{self._names[source]} = {source}")
        return self._names[source]
