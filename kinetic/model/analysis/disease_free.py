"""What a population without the burden looks like, and so what a very small burden is.

This reads which events can happen. None of it predicts a rate.
"""

from dataclasses import dataclass

import numpy as np

from kinetic.model.analysis.reachability import reachable, reachable_from_start
from kinetic.model.analysis.scaling import full_loads_spread_better
from kinetic.model.definition import Model
from kinetic.model.expressions import ZERO, Array, Mask, Values


@dataclass(frozen=True)
class DiseaseFreeState:
    carriers: Mask  # [label, point]: the label must be empty
    loaded: Mask  # [label, point]: it may have agents, but only with the state 0
    exists: Mask
    invadable: Mask  # the carriers can multiply, which the living of a model of deaths cannot
    tiny_loads: Mask  # small means that all states are tiny, not that few agents have any


def find_disease_free_state(
    model: Model, values: Values, count: int, since: Array
) -> DiseaseFreeState:
    """The largest population that stays free of the burden from the time `since` on."""
    labels = len(model.labels)
    nobody, each = np.zeros((labels, count), bool), np.eye(labels, dtype=bool)[:, :, None]
    catchers = {rule.source for rule in model.moves if model.reads_masses(rule)}
    masses = model.initial_masses(model.defaults, 1)[:, 0]
    free = nobody
    # Where either could be emptied, keep those who catch the burden, not those who pass it on.
    for label in sorted(range(labels), key=lambda k: (k not in catchers, -masses[k])):
        if not free[label].all():
            wider = reachable(model, values, free | each[label], nobody, since)
            free = np.where(wider.burdened, free, wider.occupied)
    loaded = nobody.copy()
    for label in range(labels) if model.states_matter else ():
        loaded[label] = (
            reachable(model, values, free, free & each[label], since).burdened & free[label]
        )

    reached = reachable_from_start(model, values, count).occupied
    invadable = loaded.max(axis=0)
    for rule in model.moves:
        invadable |= free[rule.source] & ~free[rule.target]
    # A probe follows an amount. It cannot follow a spread, or states that cancel each other.
    if model.burden_reads_spread or model.domain.low != ZERO:
        invadable &= ~loaded.max(axis=0) & (not model.burden_reads_spread)
    tiny_loads = loaded.max(axis=0) & ~((reached & ~free).any(axis=0) & bool(catchers))
    if tiny_loads.any():
        tiny_loads &= ~full_loads_spread_better(model, values, count)
    return DiseaseFreeState(~free, loaded, (free & reached).max(axis=0), invadable, tiny_loads)
