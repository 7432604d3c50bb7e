"""What the sources of both agent kernels, `events` and `lanes`, have in common."""

from collections.abc import Sequence
from dataclasses import dataclass

from kinetic.engine.codegen.agent_rules import AgentRules
from kinetic.engine.codegen.emitter import Emitter, shared_symbols
from kinetic.engine.codegen.layout import BLOCK, MODEL_CONSTANTS
from kinetic.engine.codegen.source import function_source, kernel_source
from kinetic.engine.codegen.templates import EXACT_TEMPLATES
from kinetic.model.definition import FROM_ZERO_UP
from kinetic.model.expressions import Expr, symbols_of


@dataclass(frozen=True)
class AgentProgram:
    """A kernel's source, and how to fill in its array `c`."""

    source: str
    # The model's constants, each once: the table of meetings repeats a few of them many times.
    constants: list[Expr]
    # For each slot of `c`, its position in a list of `layout`'s constants followed by those.
    slots: list[int]


def agent_program(
    rules: AgentRules, functions: Sequence[str], files: Sequence[str], runs: int
) -> AgentProgram:
    """Complete a kernel that makes so many `runs` at once.

    The `functions` apply the `rules` to one event, and the `files` call them for blocks of events.
    """
    constants = rules.constants
    functions = [
        *functions,
        _burden_function(rules),
        rules.switch_noise.sampler("draw_switch_noises", constants),
        rules.meeting_noise.sampler("draw_meeting_noises", constants),
    ]
    distinct = list(dict.fromkeys(constants.expressions))
    positions = {constant: MODEL_CONSTANTS + k for k, constant in enumerate(distinct)}
    slots = [*range(MODEL_CONSTANTS), *(positions[constant] for constant in constants.expressions)]

    flags = _model_flags(rules) | _switch_flags(rules) | _meeting_flags(rules)
    flags["RUNS"] = runs
    flags["GATES"] = len(slots)  # where the bounds of the pairs of labels start in `c`
    source = kernel_source(flags, functions, [*files, "events/loop.py"])
    return AgentProgram(source, distinct, slots)


def _model_flags(rules: AgentRules) -> dict[str, object]:
    model = rules.model
    in_kernel = (*rules.table.switches, *rules.table.at_meetings)  # NumPy applies the pulses
    reads_masses = any(row.masses_read for row in in_kernel)
    reads_means = any(row.means_read for row in in_kernel)
    # The meetings' noises are followed by two more rows, for their draws and their times.
    noise_rows = max(rules.meeting_noise.row_count + 2, rules.switch_noise.row_count)
    return {
        "LABELS": len(model.labels),
        "BOUNDED": model.domain != FROM_ZERO_UP,  # the model has a `domain` of its own
        "KEEPS_CENSUS": reads_masses or reads_means,  # every event must update the masses
        "TRACKS_MEANS": reads_means,  # and the means too
        "NOISE_VALUES": noise_rows * BLOCK,  # the size of the buffer `noise`
    }


def _switch_flags(rules: AgentRules) -> dict[str, object]:
    switches = rules.table.switches
    read_by_chances = symbols_of(switch.chance for switch in switches)
    return {
        "SWITCHES": bool(switches),
        "OUTCOME": rules.outcome_type,
        "SETS_STATE": bool(rules.state_setters),
        "READS_STATE": "v" in read_by_chances,
        "READS_CENSUS": any(switch.reads_population for switch in switches),
        "READS_TIME": any("t" in switch.symbols for switch in switches),
        "SWITCH_UNIFORMS": rules.switch_noise.uniform_rows,  # rows of `noise` that are uniform
        "SWITCH_NOISES": rules.switch_noise.row_count,  # all its rows
    }


def _meeting_flags(rules: AgentRules) -> dict[str, object]:
    rows, noise = rules.table.at_meetings, rules.meeting_noise
    return {
        "MEETINGS": bool(rows),
        "BY_CHANCE": rules.model.meets_by_chance,  # a meeting needs a draw between alternatives
        "MEETINGS_READ_TIME": any("t" in row.symbols for row in rows),
        "MEETING_UNIFORMS": noise.uniform_rows,
        "MEETING_NOISES": noise.row_count,
        "DRAWS": noise.row_count * BLOCK,  # where those draws start in `noise`
        "TIMES": (noise.row_count + 1) * BLOCK,  # and the meetings' times
    }


def _burden_function(rules: AgentRules) -> str:
    body = Emitter(rules.constants, shared_symbols(rules.model), EXACT_TEMPLATES)
    burden = body.emit(rules.model.plain_burden)
    return function_source("burden_of(census, c)", "The burden.", [*body.lines, f"return {burden}"])
