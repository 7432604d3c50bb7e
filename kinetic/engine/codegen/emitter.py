"""Expressions as straight-line statements: `beta * mass(I)` becomes

x0 = c[15]
x1 = census[1]
x2 = x0 * x1
"""

from collections.abc import Iterable, Mapping, Sequence

from kinetic.engine.codegen import layout
from kinetic.engine.codegen.constants import Constants
from kinetic.engine.codegen.templates import Templates, template_for
from kinetic.engine.faults import PROBABILITY_SLACK
from kinetic.model.definition import Model
from kinetic.model.expressions import Expr
from kinetic.model.transitions import Transition

# A branch that the processor cannot predict costs about as much as this many simple operations,
# or as one slow one.
OPERATIONS_PER_BRANCH = 12
SLOW_OPERATIONS = frozenset({"exp", "log", "tanh", "sin", "cos", "**", "%"})
MOST_CASES_WITHOUT_BRANCHES = 4  # each case also costs a comparison and a selection


def shared_symbols(model: Model) -> dict[str, str]:
    """The source of what is the same for all agents: the time, and each label's mass and mean."""
    labels = len(model.labels)
    symbols = {"t": "t"}
    for row, names in (layout.MASS, model.mass_symbols), (layout.MEAN, model.mean_symbols):
        for label, name in enumerate(names):
            symbols[name] = f"census[{row * labels + label}]"
    return symbols


def cheaper_than_branching(cases: Sequence[Expr], constants: Constants) -> bool:
    """Whether working out all the `cases` and keeping one is quicker than branching to it."""
    if len(cases) > MOST_CASES_WITHOUT_BRANCHES:
        return False
    parts = (part for case in cases for part in case.walk())
    operations = [part.op for part in parts if part.args and not constants.is_constant(part)]
    return len(operations) <= OPERATIONS_PER_BRANCH and SLOW_OPERATIONS.isdisjoint(operations)


class Emitter:
    """Collects the `lines` of one function's body, and works out each subexpression once.

    `symbols` has the source of each symbol that is no parameter. The methods add what lines they
    need, and return the names of the local variables that hold their results.
    """

    def __init__(
        self, constants: Constants, symbols: Mapping[str, str], templates: Templates
    ) -> None:
        self.constants = constants
        self.symbols = symbols
        self.templates = templates
        self.lines: list[str] = []
        self.precomputed: dict[Expr, str] = {}  # the source of what another function works out
        self._variables: dict[str, str] = {}  # by the source that was assigned to them

    def assign(self, source: str) -> str:
        """A variable that holds the value of this piece of source."""
        if source not in self._variables:
            variable = f"x{len(self._variables)}"
            self._variables[source] = variable
            self.lines.append(f"{variable} = {source}")
        return self._variables[source]

    def emit(self, expression: Expr) -> str:
        """A variable that holds the expression's value."""
        if self.constants.is_constant(expression):
            return self.assign(self.constants.read(expression))
        if expression in self.precomputed:
            return self.assign(self.precomputed[expression])
        if expression.op == "symbol":
            return self.assign(self.symbols[expression.name])
        arguments = [self.emit(argument) for argument in expression.args]
        return self.assign(template_for(expression, self.templates).format(*arguments))

    def running_sums(self, expressions: Iterable[Expr]) -> list[str]:
        """The first expression, the sum of the first two, and so on."""
        terms = [self.emit(expression) for expression in expressions]
        sums = terms[:1]
        for term in terms[1:]:
            sums.append(self.assign(f"{sums[-1]} + {term}"))
        return sums

    def pick(self, draw: str, sums: Sequence[str], choices: Sequence[str], otherwise: str) -> str:
        """The choice that goes with the first of the running `sums` above the `draw`."""
        picked = otherwise
        for choice, total in reversed(list(zip(choices, sums, strict=True))):
            picked = self.assign(f"select({draw} < {total}, {choice}, {picked})")
        return picked

    def are_valid(self, alternatives: Sequence[Transition]) -> str:
        """Whether no chance is negative, no rate infinite, and no sum of probabilities above 1."""
        rates = [row.chance for row in alternatives if row.is_rate]
        probabilities = [row.chance for row in alternatives if not row.is_rate]
        tests = [f"({self.emit(row.chance)} >= {-PROBABILITY_SLACK!r})" for row in alternatives]
        tests += [f"({self.emit(rate)} < math.inf)" for rate in rates]
        if probabilities:
            total = self.running_sums(probabilities)[-1]
            tests.append(f"({total} <= {1 + PROBABILITY_SLACK!r})")
        return self.assign(" & ".join(tests))
