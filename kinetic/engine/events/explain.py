"""From the kernel's description of a fault to the error that names its rule."""

import numpy as np

from kinetic.engine.agents import choose
from kinetic.engine.codegen import layout
from kinetic.engine.events.switches import setters
from kinetic.engine.faults import burden_fault, chance_fault, state_fault
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import LARGEST_STATE, Model
from kinetic.model.expressions import Array, Values


def explain(
    model: Model, settings: RunSettings, point: Values, status: int, fault: Array, census: Array
) -> Exception:
    if status == layout.BAD_BURDEN:
        return burden_fault(model, fault[layout.TIME] * settings.interval)
    census = census.reshape(layout.CENSUS_ROWS, -1)
    scope = {**point, "t": fault[layout.TIME], "v": fault[layout.OLD]}
    scope |= zip(model.mass_symbols, census[layout.MASS], strict=True)
    scope |= zip(model.mean_symbols, census[layout.MEAN], strict=True)
    if status == layout.BAD_SWITCH:
        return chance_fault(model.switches_from(int(fault[layout.LABEL])), scope)
    if status == layout.BAD_SWITCH_STATE:
        rule = setters(model)[int(fault[layout.DRAW])]
        return state_fault(model, rule, fault[layout.NEW], scope, settings.ceiling)

    # Replay the meeting with NumPy, which raises the fault of any invalid probability.
    low, high = model.domain.ends(point, np.nextafter(LARGEST_STATE, 0))
    faults: list[Exception] = []
    for role in (0, 1):
        own, theirs = (int(fault[layout.LABEL + k]) for k in (role, 1 - role))
        scope["v"], scope["v_star"] = (fault[layout.OLD + k] for k in (role, 1 - role))
        rules, state = model.meetings.get((own, theirs, role), ()), fault[layout.NEW + role]
        for rule, chosen in choose(model, rules, scope, fault[[layout.DRAW]]):
            if len(chosen) and not low <= state <= high:
                faults.append(state_fault(model, rule, state, scope, settings.ceiling))
    return faults[0]
