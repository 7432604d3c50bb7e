"""Writes a model's own functions as straight-line code, a statement for each operation.

That is the quickest to run, but the time to compile it grows faster than the model.
"""

from collections.abc import Sequence

from kinetic.engine.codegen.constants import Constants
from kinetic.engine.codegen.emitter import Emitter, shared_symbols
from kinetic.engine.codegen.source import function_source
from kinetic.engine.codegen.templates import EXACT_TEMPLATES
from kinetic.engine.counts.layout import RANGE_SIZE
from kinetic.engine.counts.time_parts import RANGE_TEMPLATES, TimeParts
from kinetic.engine.faults import PROBABILITY_SLACK
from kinetic.model.definition import Model
from kinetic.model.expressions import Expr, T
from kinetic.model.transitions import Rows


class TimedEmitter(Emitter):
    """It can also bound an expression over the time from `start` to `end`.

    Given the `parts`, it reads from their array all that only time moves.
    """

    def __init__(self, model: Model, constants: Constants, parts: TimeParts | None = None) -> None:
        super().__init__(constants, shared_symbols(model), EXACT_TEMPLATES)
        self.parts = parts

    def emit(self, expression: Expr) -> str:
        part = self._position_of(expression)
        if part is not None:
            return self.assign(f"parts[{part}]")
        return super().emit(expression)

    def emit_range(self, expression: Expr) -> str:
        """A variable that holds the expression's range."""
        if "t" not in expression.symbols:
            value = self.emit(expression)
            return self.assign(f"({value}, {value}, 0.0)")
        part = self._position_of(expression)
        if part is not None:
            return self.assign(f"({_range_cells('parts', part)})")
        if expression == T:
            return self.assign("(start, end, 0.0)")
        arguments = [self.emit_range(argument) for argument in expression.args]
        return self.assign(RANGE_TEMPLATES[expression.op].format(*arguments))

    def stay_valid(self, alternatives: Rows) -> str:
        """Whether the ranges prove that `are_valid` holds throughout the span."""
        ranges = {row: self.emit_range(row.chance) for row in alternatives}
        tests = [f"({ranges[row]}[0] >= {-PROBABILITY_SLACK!r})" for row in alternatives]
        highest_probabilities = [f"{ranges[row]}[1]" for row in alternatives if not row.is_rate]
        if highest_probabilities:
            total = self._join(highest_probabilities, "+")
            tests.append(f"({total} <= {1 + PROBABILITY_SLACK!r})")
        return self._join(tests, "&")

    def _join(self, operands: Sequence[str], operator: str) -> str:
        joined = operands[0]
        for operand in operands[1:]:
            joined = self.assign(f"{joined} {operator} {operand}")
        return joined

    def _position_of(self, expression: Expr) -> int | None:
        return self.parts.position_of(expression) if self.parts else None


def straight_line_functions(
    model: Model, weights: Sequence[Expr], constants: Constants, parts: TimeParts
) -> list[str]:
    """The functions that `flows.py` lists."""
    groups = model.transitions.alternatives
    pulse_chances = [pulse.chance for pulse in model.transitions.pulses]
    return [
        _weights(TimedEmitter(model, constants, parts), weights, groups),  # finds all the parts
        _values(TimedEmitter(model, constants), "time_parts(out, t, c)", parts.expressions),
        _values(TimedEmitter(model, constants), "pulse_chances(out, census, t, c)", pulse_chances),
        _weight_ranges(TimedEmitter(model, constants, parts), weights, groups),
        _time_ranges(TimedEmitter(model, constants), parts.expressions),
    ]


def _weights(body: TimedEmitter, weights: Sequence[Expr], groups: Sequence[Rows]) -> str:
    lines = [f"out[{k}] = {body.emit(weight)}" for k, weight in enumerate(weights)]
    for number, group in enumerate(groups):
        lines.append(f"if not {body.are_valid(group)} and {_has_agents(group)}: return {number}")
    return function_source(
        "weights(out, census, parts, c)",
        "Write each reaction's weight. Returns a group with invalid chances, or −1.",
        [*body.lines, *lines, "return -1"],
    )


def _weight_ranges(body: TimedEmitter, weights: Sequence[Expr], groups: Sequence[Rows]) -> str:
    lines = ["rough, proven = 0.0, True"]
    for k, weight in enumerate(weights):
        bounds = body.emit_range(weight)
        lines.append(f"low[{k}], high[{k}] = {bounds}[0], {bounds}[1]")
        lines.append(f"rough = ranges.greater(rough, {bounds}[2])")
    for group in groups:
        lines.append(f"if not {body.stay_valid(group)} and {_has_agents(group)}: proven = False")
    return function_source(
        "weight_ranges(low, high, census, parts, c)",
        "Bound each weight. Returns their roughness, and whether all chances are proven valid.",
        [*body.lines, *lines, "return rough, proven"],
    )


def _values(body: TimedEmitter, signature: str, expressions: Sequence[Expr]) -> str:
    stores = [f"out[{k}] = {body.emit(expression)}" for k, expression in enumerate(expressions)]
    return function_source(signature, "Write the value of each.", body.lines + stores)


def _time_ranges(body: TimedEmitter, parts: Sequence[Expr]) -> str:
    stores = [f"{_range_cells('out', k)} = {body.emit_range(part)}" for k, part in enumerate(parts)]
    return function_source(
        "time_ranges(out, start, end, c)", "Write the range of each.", body.lines + stores
    )


def _range_cells(array: str, position: int) -> str:
    first = RANGE_SIZE * position
    return ", ".join(f"{array}[{cell}]" for cell in range(first, first + RANGE_SIZE))


def _has_agents(group: Rows) -> str:
    """A chance is no fault while there is nobody to whom it applies."""
    labels = (group[0].source, group[0].partner)
    return " and ".join(f"census[{label}] > 0.0" for label in labels if label is not None)
