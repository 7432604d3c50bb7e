"""What a population without the burden looks like, and so what a very small burden is.

This reads which events can happen. None of it predicts a rate.
"""

from dataclasses import dataclass

import numpy as np

from kinetic.model.analysis.free_population import FreePopulation
from kinetic.model.analysis.reachability import reachable_from_start
from kinetic.model.analysis.scaling import full_loads_spread_better
from kinetic.model.definition import Model
from kinetic.model.expressions import ZERO, Array, Mask, Values


@dataclass(frozen=True)
class DiseaseFreeState:
    carriers: Mask  # [label, point]: the label must be empty
    loaded: Mask  # [label, point]: it may have agents, but only with the state 0
    exists: Mask  # [point]: some label that a run can reach is no carrier
    invadable: Mask  # the carriers can multiply, which the living of a model of deaths cannot
    tiny_loads: Mask  # small means that all states are tiny, not that few agents have any


def find_disease_free_state(
    model: Model, values: Values, count: int, since: Array
) -> DiseaseFreeState:
    """The largest population that stays free of the burden.

    Parameters
    ----------
    model, values, count
        The model, an array [point] for each of its parameters, and the number of points.
    since
        [point]: the time from which on it must stay free.
    """
    susceptible = {move.source for move in model.transitions.moves if move.reads_population}
    population = FreePopulation(model, values, count, since)
    population.admit_harmless(_in_order_of_preference(model, susceptible))
    free = population.labels

    loaded = np.zeros_like(free)
    if model.states_matter:
        for label in range(len(model.labels)):
            loaded[label] = population.is_burdened_by_states_in(label)

    reached = reachable_from_start(model, values, count).occupied
    # Where agents catch the burden by changing their label, a small burden is a few such agents.
    tiny_loads = loaded.max(axis=0)
    if susceptible:
        tiny_loads &= ~(reached & ~free).any(axis=0)
    if tiny_loads.any():
        tiny_loads &= ~full_loads_spread_better(model, values, count)

    return DiseaseFreeState(
        carriers=~free,
        loaded=loaded,
        exists=np.any(free & reached, axis=0),
        invadable=_is_invadable(model, free, loaded),
        tiny_loads=tiny_loads,
    )


def _in_order_of_preference(model: Model, susceptible: set[int]) -> list[int]:
    """Susceptible hosts and infectious vectors are each harmless without the other. Those who
    catch the burden should stay, not those who pass it on; and next, the more numerous."""
    masses = model.initial_masses(model.defaults, 1)[:, 0]
    return sorted(range(len(masses)), key=lambda label: (label not in susceptible, -masses[label]))


def _is_invadable(model: Model, free: Mask, loaded: Mask) -> Mask:
    """[point]: whether free agents can take on the burden, in a way that a probe can follow."""
    table = model.transitions
    by_states = np.any(loaded, axis=0)
    by_moves = np.any(free[table.move_sources] & ~free[table.move_targets], axis=0)
    # A probe follows an amount. It cannot follow a spread, or states that cancel each other.
    if model.burden_reads_spread:
        return np.zeros_like(by_states)
    if model.domain.low != ZERO:
        return by_moves & ~by_states
    return by_moves | by_states
