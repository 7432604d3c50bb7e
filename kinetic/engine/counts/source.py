"""Writes the counts kernel of a model."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinetic.engine.codegen.constants import Constants
from kinetic.engine.codegen.source import kernel_source
from kinetic.engine.counts.large_tables import LargeModelTables
from kinetic.engine.counts.layout import FEW_EVENTS, MODEL_CONSTANTS, RANGE_SIZE
from kinetic.engine.counts.reactions import Move, Reaction, reactions
from kinetic.engine.counts.scope import is_large
from kinetic.engine.counts.straight_line import straight_line_functions
from kinetic.engine.counts.time_parts import TimeParts
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Expr, Values

IMPORTS = "from kinetic.engine.counts import ranges\n"
RUNGE_KUTTA_STAGES = 4
NO_PARTNER = Move(-1, -1)
# In a sparse model, one exact event costs about as much as this many reactions add to a leap.
REACTIONS_PER_EVENT = 2


@dataclass(frozen=True)
class CountsProgram:
    """A kernel's source, and how to fill in its array `c`."""

    source: str
    reactions: int  # how many it has
    numbers: Array  # `c`, as far as it is the same at all points
    formulas: dict[int, Expr]  # by slot, the constants that must be worked out for each

    def constants(self, values: Values, runs: int) -> Array:
        """[run, slot]. The slots that `layout` names are left at 0."""
        constants = np.tile(self.numbers, (runs, 1))
        for slot, formula in self.formulas.items():
            constants[:, slot] = formula.evaluate(values)
        return constants


class _ModelCode(NamedTuple):
    """The part of a kernel that differs between small and large models."""

    definitions: list[str]
    files: list[str]
    time_parts: int
    is_sparse: bool = False  # exact events update only the flows that they change


def generate(model: Model) -> CountsProgram:
    found = reactions(model.transitions)
    constants = Constants(model.parameters.keys(), MODEL_CONSTANTS)
    write_code = _large_model_code if is_large(model) else _small_model_code
    code = write_code(model, found, constants)
    files = [
        "counts/flows.py",
        "counts/singles.py",
        "counts/leaps.py",
        *code.files,
        "counts/loop.py",
    ]
    source = kernel_source(_flags(model, found, code), [IMPORTS, *code.definitions], files)

    numbers = np.zeros(MODEL_CONSTANTS + len(constants.expressions))
    formulas = {}
    for slot, constant in enumerate(constants.expressions, MODEL_CONSTANTS):
        if constant.op == "number":
            numbers[slot] = constant.value
        else:
            formulas[slot] = constant
    return CountsProgram(source, len(found), numbers, formulas)


def _small_model_code(model: Model, found: Sequence[Reaction], constants: Constants) -> _ModelCode:
    parts = TimeParts(constants)
    weights = [reaction.weight for reaction in found]
    functions = straight_line_functions(model, weights, constants, parts)
    return _ModelCode(functions, files=[], time_parts=len(parts.expressions))


def _large_model_code(model: Model, found: Sequence[Reaction], constants: Constants) -> _ModelCode:
    tables = LargeModelTables(model, found, constants)
    files = ["counts/large_flows.py"]
    if tables.is_sparse:
        files.append("counts/large_burst.py")
    return _ModelCode([tables.source()], files, int(tables.reads_time), tables.is_sparse)


def _flags(model: Model, found: Sequence[Reaction], code: _ModelCode) -> dict[str, object]:
    pulses = model.transitions.pulses
    partners = [reaction.partner or NO_PARTNER for reaction in found]
    events_per_leap = FEW_EVENTS
    if code.is_sparse:
        events_per_leap = max(len(found) / REACTIONS_PER_EVENT, FEW_EVENTS)
    return {
        "LABELS": len(model.labels),
        "REACTIONS": len(found),
        "SOURCES": _array(reaction.move.source for reaction in found),
        "TARGETS": _array(reaction.move.target for reaction in found),
        "MEETINGS": any(reaction.partner for reaction in found),
        "PARTNERS": _array(partner.source for partner in partners),
        "PARTNER_TARGETS": _array(partner.target for partner in partners),
        "GROUPS": len(model.transitions.alternatives),  # whose chances must be valid together
        "PULSES": len(pulses),
        "PULSE_SOURCES": _array(pulse.source for pulse in pulses),
        "PULSE_TARGETS": _array(pulse.target for pulse in pulses),
        "READS_TIME": code.time_parts > 0,
        "SPARSE": code.is_sparse,
        "EVENTS_PER_LEAP": events_per_leap,  # so many exact events cost as much as a leap
        # The sizes of buffers, which numba needs as literal numbers.
        "PARTS": code.time_parts,
        "PART_RANGES": RANGE_SIZE * code.time_parts,
        "STAGE_FLOWS": RUNGE_KUTTA_STAGES * len(found),
    }


def _array(labels: Iterable[int]) -> str:
    return f"np.array({list(labels)}, np.int64)"
