"""Expressions as a table of operations, for models too large for straight-line code.

A row of the table says: apply this kind of operation to these slots of `c`, and put the result in
that slot. `beta * mass(I)`, with `beta` in slot 15, becomes

    kind              arguments   result
    census[first]     1           16
    first * second    15, 16      17

One small function carries out any row, so the time to compile does not grow with the model.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from kinetic.engine.codegen.constants import Constants
from kinetic.engine.codegen.source import array_source, block, function_source
from kinetic.engine.codegen.templates import EXACT_TEMPLATES, template_for
from kinetic.engine.counts.layout import RANGE_SIZE
from kinetic.engine.counts.time_parts import RANGE_TEMPLATES
from kinetic.model.definition import Model
from kinetic.model.expressions import Expr, T

ARGUMENTS = ("first", "second", "third")  # `if` has three, and no operation has more
VALUE_ARGUMENTS = [f"c[{name}]" for name in ARGUMENTS]
RANGE_ARGUMENTS = [f"(c[{name}], c[{name} + 1], c[{name} + 2])" for name in ARGUMENTS]


class Operation(NamedTuple):
    statement: str  # its source, which is the same for all operations of a kind
    arguments: tuple[int, ...]
    result: int  # a slot of `c`; for a range, the first of RANGE_SIZE
    expression: Expr  # what it works out


class Section(NamedTuple):
    """The rows that work out some expressions. Each row reads only constants and earlier rows."""

    rows: range
    results: list[int]  # the slot of each expression


class OperationTable:
    """The rows read the labels' masses from `census`, and the time or its range from `time`."""

    def __init__(self, model: Model, constants: Constants) -> None:
        self.model, self.constants = model, constants
        self.operations: list[Operation] = []
        # The slots of what the latest section works out.
        self._values: dict[Expr, int] = {}
        self._ranges: dict[Expr, int] = {}

    def add_values(self, expressions: Iterable[Expr]) -> Section:
        """Add the rows for the `expressions` at one moment."""
        return self._add_section(expressions, self._value_slot)

    def add_ranges(self, expressions: Iterable[Expr]) -> Section:
        """Add the rows that bound the `expressions` over a span of time."""
        return self._add_section(expressions, self._range_slot)

    def source(self) -> str:
        """The table's columns, and the function `operate` that carries out one row."""
        statements = sorted({operation.statement for operation in self.operations})
        kinds = {statement: kind for kind, statement in enumerate(statements)}
        columns = {
            "kind": [kinds[operation.statement] for operation in self.operations],
            "result": [operation.result for operation in self.operations],
        }
        for position, name in enumerate(ARGUMENTS):
            columns[name] = [_argument(operation, position) for operation in self.operations]

        arrays = [f"{name.upper()}S = {array_source(column)}\n" for name, column in columns.items()]
        lines = [f"{name} = {name.upper()}S[row]" for name in columns]
        for statement, kind in kinds.items():
            lines += block(f"{'elif' if kind else 'if'} kind == {kind}", [statement])
        signature = "operate(row, census, time, c)"
        return "".join(arrays) + function_source(signature, "Carry out one row.", lines)

    def _add_section(self, expressions: Iterable[Expr], slot_of: Callable[[Expr], int]) -> Section:
        self._values, self._ranges = {}, {}  # each section is carried out on its own
        first = len(self.operations)
        results = [slot_of(expression) for expression in expressions]
        return Section(range(first, len(self.operations)), results)

    def _value_slot(self, expression: Expr) -> int:
        if self.constants.is_constant(expression):
            return self.constants.slot_of(expression)
        if expression not in self._values:
            source, arguments = self._value_source(expression)
            slot = self._add(f"c[result] = {source}", arguments, 1, expression)
            self._values[expression] = slot
        return self._values[expression]

    def _range_slot(self, expression: Expr) -> int:
        if expression not in self._ranges:
            source, arguments = self._range_source(expression)
            statement = f"c[result], c[result + 1], c[result + 2] = {source}"
            self._ranges[expression] = self._add(statement, arguments, RANGE_SIZE, expression)
        return self._ranges[expression]

    def _value_source(self, expression: Expr) -> tuple[str, list[int]]:
        if expression == T:
            return "time[0]", []
        if expression.op == "symbol":
            return "census[first]", [self.model.label_of_mass[expression.name]]
        source = template_for(expression, EXACT_TEMPLATES).format(*VALUE_ARGUMENTS)
        return source, list(map(self._value_slot, expression.args))

    def _range_source(self, expression: Expr) -> tuple[str, list[int]]:
        if "t" not in expression.symbols:
            return "c[first], c[first], 0.0", [self._value_slot(expression)]
        if expression == T:
            return "time[0], time[1], time[2]", []
        source = RANGE_TEMPLATES[expression.op].format(*RANGE_ARGUMENTS)
        return source, list(map(self._range_slot, expression.args))

    def _add(self, statement: str, arguments: Sequence[int], size: int, expression: Expr) -> int:
        result = self.constants.reserve(size)
        self.operations.append(Operation(statement, tuple(arguments), result, expression))
        return result


def _argument(operation: Operation, position: int) -> int:
    return operation.arguments[position] if position < len(operation.arguments) else 0
