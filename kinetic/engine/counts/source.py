"""Writes the counts kernel of a model."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from kinetic.engine.codegen.constants import Constants
from kinetic.engine.codegen.layout import MODEL_CONSTANTS
from kinetic.engine.codegen.source import kernel_source
from kinetic.engine.counts.reactions import Move, Reaction, reactions
from kinetic.engine.counts.straight_line import straight_line_functions
from kinetic.engine.counts.time_parts import RANGE_SIZE, TimeParts
from kinetic.model.definition import Model
from kinetic.model.expressions import Expr

IMPORTS = "from kinetic.engine.counts import ranges\n"
FILES = "counts/flows.py", "counts/singles.py", "counts/leaps.py", "counts/loop.py"
RUNGE_KUTTA_STAGES = 4
NO_PARTNER = Move(-1, -1)


@dataclass(frozen=True)
class CountsProgram:
    source: str
    constants: list[Expr]  # for the slots of `c` from MODEL_CONSTANTS on


@lru_cache(maxsize=128)
def generate(model: Model) -> CountsProgram:
    found = reactions(model.transitions)
    constants = Constants(model.parameters.keys(), MODEL_CONSTANTS)
    parts = TimeParts(constants)
    weights = [reaction.weight for reaction in found]
    functions = straight_line_functions(model, weights, constants, parts)
    flags = _flags(model, found, len(parts.expressions))
    return CountsProgram(kernel_source(flags, [IMPORTS, *functions], FILES), constants.expressions)


def _flags(model: Model, found: Sequence[Reaction], time_parts: int) -> dict[str, object]:
    pulses = model.transitions.pulses
    partners = [reaction.partner or NO_PARTNER for reaction in found]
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
        "READS_TIME": time_parts > 0,
        # The sizes of buffers, which numba needs as literal numbers.
        "PARTS": time_parts,
        "PART_RANGES": RANGE_SIZE * time_parts,
        "STAGE_FLOWS": RUNGE_KUTTA_STAGES * len(found),
    }


def _array(labels: Iterable[int]) -> str:
    return f"np.array({list(labels)}, np.int64)"
