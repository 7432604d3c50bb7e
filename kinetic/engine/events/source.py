"""Writes the part of the kernel that depends on the model."""

from dataclasses import dataclass
from pathlib import Path

from kinetic.engine.codegen.emitter import (
    HEADER,
    TEMPLATES,
    Constants,
    Emitter,
    function_source,
    surroundings,
)
from kinetic.engine.codegen.layout import BLOCK, MODEL_CONSTANTS, WIDTH
from kinetic.engine.events.meetings import Meetings
from kinetic.engine.events.switches import Switches
from kinetic.engine.lanes.rules import lane_functions
from kinetic.model.definition import FROM_ZERO_UP, Model
from kinetic.model.expressions import Expr, symbols_of


@dataclass(frozen=True)
class Program:
    source: str
    constants: list[Expr]  # distinct; the table of rules repeats a few of them many times
    slots: list[int]  # for each slot of `c`, a position among layout's constants and then these


def generate(model: Model, in_lanes: bool = False) -> Program:
    """For one run, or for WIDTH of them side by side."""
    constants = Constants(model.parameters.keys())
    switches, meetings = Switches(model, constants), Meetings(model, constants)
    if in_lanes:
        functions = lane_functions(switches, meetings)
    else:
        functions = [switches.outcomes(), switches.label_after(), switches.state_after()]
        functions.append(meetings.meet())
    functions.append(_burden(model, constants))
    functions.append(switches.draws.sampler("draw_switch_noises", constants))
    functions.append(meetings.draws.sampler("draw_meeting_noises", constants))
    distinct = {e: k for k, e in enumerate(dict.fromkeys(constants.slots), MODEL_CONSTANTS)}
    slots = [*range(MODEL_CONSTANTS), *map(distinct.__getitem__, constants.slots)]
    flags = _flags(model, switches, meetings) | {
        "RUNS": WIDTH if in_lanes else 1,
        "GATES": len(slots),
    }
    files = ("lanes/blocks.py", "lanes/samples.py") if in_lanes else ("events/blocks.py",)
    functions += [
        (Path(__file__).parents[1] / file).read_text(encoding="utf-8")
        for file in (*files, "events/loop.py")
    ]
    parts = [HEADER, "".join(f"{name} = {value}\n" for name, value in flags.items()), *functions]
    return Program("\n\n".join(parts), list(distinct), slots)


def _flags(model: Model, switches: Switches, meetings: Meetings) -> dict[str, object]:
    chances = symbols_of(switch.chance for switch in model.switches)
    by_switches, by_meetings = (
        frozenset().union(*(rule.symbols for rule in rules))
        for rules in (model.switches, model.meeting_rules)
    )
    tracks_means = not (by_switches | by_meetings).isdisjoint(model.mean_symbols)
    rows = meetings.draws.row_count
    return {
        "LABELS": len(model.labels),
        "SWITCHES": bool(model.switches),
        "MEETINGS": bool(model.meetings),
        "BOUNDED": model.domain != FROM_ZERO_UP,
        "KEEPS_CENSUS": tracks_means
        or not (by_switches | by_meetings).isdisjoint(model.mass_symbols),
        "TRACKS_MEANS": tracks_means,
        "OUTCOME": switches.outcome,
        "SETS_STATE": bool(switches.setters),
        "READS_STATE": "v" in chances,
        "READS_TIME": "t" in by_switches,
        "READS_CENSUS": not chances.isdisjoint(model.mass_symbols + model.mean_symbols),
        "SWITCH_UNIFORMS": switches.draws.uniform_rows,
        "SWITCH_NOISES": switches.draws.row_count,
        "BY_CHANCE": model.meets_by_chance,
        "MEETINGS_READ_TIME": "t" in by_meetings,
        "MEETING_UNIFORMS": meetings.draws.uniform_rows,
        "MEETING_NOISES": rows,
        # The noises' buffer has two more rows, for a meeting's draw and its time.
        "DRAWS": rows * BLOCK,
        "TIMES": (rows + 1) * BLOCK,
        "NOISE_VALUES": max(rows + 2, switches.draws.row_count) * BLOCK,
    }


def _burden(model: Model, constants: Constants) -> str:
    body = Emitter(constants, surroundings(model), TEMPLATES)
    result = body.emit(model.plain_burden)
    return function_source("burden_of(census, c)", "The burden.", [*body.lines, f"return {result}"])
