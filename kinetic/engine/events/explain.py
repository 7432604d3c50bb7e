"""From the kernel's description of a fault to the error that names its rule."""

from typing import Any

import numpy as np

from kinetic.engine.agents import choose
from kinetic.engine.codegen import layout
from kinetic.engine.codegen.agent_rules import state_setters
from kinetic.engine.faults import burden_fault, chance_fault, state_fault
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import LARGEST_STATE, Model
from kinetic.model.expressions import Array, Values
from kinetic.model.rule import ROLES


def explain(
    model: Model, settings: RunSettings, point: Values, status: int, fault: Array, census: Array
) -> Exception:
    """The error for a kernel that has ended with this `status`, `fault` and `census`."""
    if status == layout.BAD_BURDEN:
        sample = fault[layout.TIME]
        return burden_fault(model, sample * settings.interval)

    census = census.reshape(layout.CENSUS_ROWS, -1)
    scope = {**point, "t": fault[layout.TIME], "v": fault[layout.OLD]}
    scope |= zip(model.mass_symbols, census[layout.MASS], strict=True)
    scope |= zip(model.mean_symbols, census[layout.MEAN], strict=True)
    if status == layout.BAD_SWITCH:
        return chance_fault(model.transitions.switches_from(int(fault[layout.LABEL])), scope)
    if status == layout.BAD_SWITCH_STATE:
        outcome = int(fault[layout.DRAW])
        switch = state_setters(model)[outcome]
        return state_fault(model, switch, fault[layout.NEW], scope, settings.ceiling)
    return _replay_meeting(model, settings, scope, fault)


def _replay_meeting(
    model: Model, settings: RunSettings, scope: dict[str, Any], fault: Array
) -> Exception:
    """An invalid probability of either agent comes first: `choose` raises its fault."""
    labels = int(fault[layout.LABEL]), int(fault[layout.LABEL_2])
    old_states = fault[layout.OLD], fault[layout.OLD_2]
    new_states = fault[layout.NEW], fault[layout.NEW_2]
    low, high = model.domain.ends(scope, np.nextafter(LARGEST_STATE, 0))
    faults: list[Exception] = []
    for role in ROLES:
        other, state = 1 - role, new_states[role]
        seen = scope | {"v": old_states[role], "v_star": old_states[other]}
        alternatives = model.transitions.meetings.get((labels[role], labels[other], role), ())
        for rule, chosen in choose(alternatives, seen, fault[[layout.DRAW]]):
            if len(chosen) and not low <= state <= high:
                faults.append(state_fault(model, rule, state, seen, settings.ceiling))
    return faults[0]
