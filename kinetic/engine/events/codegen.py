"""Writes the part of the kernel that depends on the model."""

from dataclasses import dataclass

from kinetic.engine.events.emitter import (
    HEADER,
    TEMPLATES,
    Constants,
    Emitter,
    function_source,
    surroundings,
)
from kinetic.engine.events.layout import MODEL_CONSTANTS
from kinetic.engine.events.meetings import Meetings
from kinetic.engine.events.switches import Switches
from kinetic.model.definition import FROM_ZERO_UP, Model
from kinetic.model.expressions import Expr, symbols_of


@dataclass(frozen=True)
class Program:
    source: str
    constants: list[Expr]  # distinct; the table of rules repeats a few of them many times
    slots: list[int]  # for each slot of `c`, a position among layout's constants and then these


def generate(model: Model) -> Program:
    constants = Constants(model.parameters.keys())
    switches, meetings = Switches(model, constants), Meetings(model, constants)
    chances = symbols_of(switch.chance for switch in model.switches)
    by_switches, by_meetings = (
        frozenset().union(*(rule.symbols for rule in rules))
        for rules in (model.switches, model.meeting_rules)
    )
    tracks_means = not (by_switches | by_meetings).isdisjoint(model.mean_symbols)
    keeps_census = tracks_means or not (by_switches | by_meetings).isdisjoint(model.mass_symbols)
    flags = {
        "LABELS": len(model.labels),
        "SWITCHES": bool(model.switches),
        "MEETINGS": bool(model.meetings),
        "BOUNDED": model.domain != FROM_ZERO_UP,
        "KEEPS_CENSUS": keeps_census,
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
        "MEETING_NOISES": meetings.draws.row_count,
    }
    functions = [
        switches.outcomes(),
        switches.label_after(),
        switches.state_after(),
        switches.draws.sampler("draw_switch_noises", constants),
        meetings.meet(),
        meetings.draws.sampler("draw_meeting_noises", constants),
        _burden(model, constants),
    ]
    distinct = {e: k for k, e in enumerate(dict.fromkeys(constants.slots), MODEL_CONSTANTS)}
    slots = [*range(MODEL_CONSTANTS), *map(distinct.__getitem__, constants.slots)]
    flags["GATES"] = len(slots)
    parts = [HEADER, "".join(f"{name} = {value}\n" for name, value in flags.items()), *functions]
    return Program("\n\n".join(parts), list(distinct), slots)


def _burden(model: Model, constants: Constants) -> str:
    body = Emitter(constants, surroundings(model), TEMPLATES)
    result = body.emit(model.plain_burden)
    return function_source("burden_of(census, c)", "The burden.", [*body.lines, f"return {result}"])
