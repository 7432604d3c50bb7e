"""Writes a model's part of the counts kernel."""

from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from pathlib import Path

from kinetic.engine.codegen.emitter import (
    HEADER,
    TEMPLATES,
    Constants,
    Emitter,
    function_source,
    surroundings,
)
from kinetic.engine.counts.reactions import alternatives, reactions
from kinetic.engine.faults import PROBABILITY_SLACK
from kinetic.model.definition import Model
from kinetic.model.expressions import Expr, T
from kinetic.model.rule import Rule

HERE = Path(__file__).parent
PIECES = "flows.py", "singles.py", "leaps.py", "loop.py"  # compiled with the model's functions
_RANGE_FUNCTIONS = {
    **{name: name for name in ("exp", "log", "sqrt", "tanh", "sin", "cos", "floor")},
    **{"+": "plus", "-": "minus", "*": "times", "/": "over", "%": "modulo", "**": "power"},
    **{"abs": "absolute", "min": "minimum", "max": "maximum", "<": "below", "==": "equal"},
}
RANGE_TEMPLATES = {
    **{op: f"ranges.{name}({{all}})" for op, name in _RANGE_FUNCTIONS.items()},
    "if": "ranges.either({all})",
    ">": "ranges.below({1}, {0})",
    ">=": "ranges.opposite(ranges.below({0}, {1}))",
    "<=": "ranges.opposite(ranges.below({1}, {0}))",
    "!=": "ranges.opposite(ranges.equal({0}, {1}))",
}


class TimedEmitter(Emitter):
    """Given `parts`, it reads what only time moves from the array of that name, and lists it there.
    A season's cosine is then worked out once for many evaluations of the rates."""

    def __init__(self, model: Model, constants: Constants, parts: list[Expr] | None = None) -> None:
        super().__init__(constants, surroundings(model), TEMPLATES)
        self.parts = parts

    def emit(self, expression: Expr) -> str:
        part = self._part(expression)
        return super().emit(expression) if part is None else self.assign(f"parts[{part}]")

    def range(self, expression: Expr) -> str:
        """The name of a local variable that holds its range over a span of time."""
        if "t" not in expression.symbols:
            return self.assign("({0}, {0}, 0.0)".format(self.emit(expression)))
        if (part := self._part(expression)) is not None:
            return self.assign(f"({', '.join(f'parts[{3 * part + k}]' for k in range(3))})")
        if expression == T:
            return self.assign("(start, end, 0.0)")
        args = [self.range(arg) for arg in expression.args]
        return self.assign(RANGE_TEMPLATES[expression.op].format(*args, all=", ".join(args)))

    def proof(self, rules: Sequence[Rule]) -> str:
        """That `validity` holds throughout the span."""
        tests = [f"({self.range(r.chance)}[0] >= {-PROBABILITY_SLACK!r})" for r in rules]
        if highs := [f"{self.range(r.chance)}[1]" for r in rules if not r.is_rate]:
            tests.append(f"({self._join('{} + {}', highs)} <= {1 + PROBABILITY_SLACK!r})")
        return self._join("{} & {}", tests)

    def _join(self, template: str, names: list[str]) -> str:
        return reduce(lambda a, b: self.assign(template.format(a, b)), names)

    def _part(self, expression: Expr) -> int | None:
        if self.parts is None or expression.symbols - self.constants.parameters != {"t"}:
            return None
        if expression not in self.parts:
            self.parts.append(expression)
        return self.parts.index(expression)


@lru_cache(maxsize=128)
def generate(model: Model) -> tuple[str, list[Expr]]:
    """The source of the kernel, and the constants that it reads."""
    constants, found = Constants(model.parameters.keys()), reactions(model)
    parts: list[Expr] = []
    weights = [reaction.weight for reaction in found]
    functions = [_weights(model, weights, TimedEmitter(model, constants, parts))]
    functions.append(_stores("time_parts(out, t, c)", parts, TimedEmitter(model, constants)))
    chances, signature = [p.chance for p in model.pulses], "pulse_chances(out, census, t, c)"
    functions.append(_stores(signature, chances, TimedEmitter(model, constants)))
    functions.append(_weight_ranges(model, weights, TimedEmitter(model, constants, parts)))
    functions.append(_time_ranges(parts, TimedEmitter(model, constants)))

    partners = [reaction.partner or (-1, -1) for reaction in found]
    flags = {
        "LABELS": len(model.labels),
        "REACTIONS": len(found),
        "SOURCES": _table(reaction.move[0] for reaction in found),
        "TARGETS": _table(reaction.move[1] for reaction in found),
        "MEETINGS": any(reaction.partner for reaction in found),
        "PARTNERS": _table(source for source, _ in partners),
        "PARTNER_TARGETS": _table(target for _, target in partners),
        "GROUPS": len(alternatives(model)),
        "PULSES": len(model.pulses),
        "PULSE_SOURCES": _table(pulse.source for pulse in model.pulses),
        "PULSE_TARGETS": _table(pulse.target for pulse in model.pulses),
        "READS_TIME": bool(parts),
        "PARTS": len(parts),
        "PART_RANGES": 3 * len(parts),
        "STAGE_FLOWS": 4 * len(found),
    }
    source = [
        HEADER,
        "from kinetic.engine.counts import ranges",
        "".join(f"{name} = {value}\n" for name, value in flags.items()),
        *functions,
        *((HERE / name).read_text(encoding="utf-8") for name in PIECES),
    ]
    return "\n\n".join(source), constants.slots


def _weights(model: Model, weights: list[Expr], body: TimedEmitter) -> str:
    lines = [f"out[{k}] = {body.emit(weight)}" for k, weight in enumerate(weights)]
    for number, rules in enumerate(alternatives(model)):
        lines.append(f"if not {body.validity(rules)} and {_present(rules)}: return {number}")
    purpose = "Of every reaction. Returns a group with invalid chances, or −1."
    lines = [*body.lines, *lines, "return -1"]
    return function_source("weights(out, census, parts, c)", purpose, lines)


def _weight_ranges(model: Model, weights: list[Expr], body: TimedEmitter) -> str:
    lines = ["rough, proven = 0.0, True"]
    for k, name in enumerate(map(body.range, weights)):
        lines.append(f"low[{k}], high[{k}] = {name}[0], {name}[1]")
        lines.append(f"rough = ranges.greater(rough, {name}[2])")
    for rules in alternatives(model):
        lines.append(f"if not {body.proof(rules)} and {_present(rules)}: proven = False")
    purpose = "Returns their roughness, and whether all chances are proven valid."
    lines = [*body.lines, *lines, "return rough, proven"]
    return function_source("weight_ranges(low, high, census, parts, c)", purpose, lines)


def _time_ranges(parts: list[Expr], body: TimedEmitter) -> str:
    lines = [
        f"out[{3 * k}], out[{3 * k + 1}], out[{3 * k + 2}] = {body.range(part)}"
        for k, part in enumerate(parts)
    ]
    return function_source("time_ranges(out, start, end, c)", "Of each.", body.lines + lines)


def _stores(signature: str, expressions: list[Expr], body: TimedEmitter) -> str:
    lines = [f"out[{k}] = {body.emit(expression)}" for k, expression in enumerate(expressions)]
    return function_source(signature, "Of each.", body.lines + lines)


def _present(rules: Sequence[Rule]) -> str:
    labels = (rules[0].source, rules[0].partner)
    return " and ".join(f"census[{label}] > 0.0" for label in labels if label is not None)


def _table(labels: Iterable[int]) -> str:
    return f"np.array({list(labels)}, np.int64)"
