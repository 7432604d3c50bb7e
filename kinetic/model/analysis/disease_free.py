"""What a population without the burden looks like, and so what a very small burden is.

This reads which events can happen. None of it predicts a rate.
"""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from kinetic.model.analysis.reachability import reachable_from_start
from kinetic.model.analysis.scaling import full_loads_spread_better
from kinetic.model.analysis.search import Search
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
    population = _FreePopulation(model, values, count, since)
    for label in _in_order_of_preference(model, susceptible):
        population.admit_if_harmless(label)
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


class _FreePopulation:
    """A population without the burden, which grows label by label."""

    def __init__(self, model: Model, values: Values, count: int, since: Array) -> None:
        self._search = Search(model, values, count, since)
        self._nowhere = np.zeros(count, bool)
        # [label, point]: its agents would bring the burden. They would in a larger population too.
        self._harmful = np.zeros((len(model.labels), count), bool)
        self._examined: set[int] = set()
        label_of = model.label_of_mass | model.label_of_mean
        self._in_burden = {label_of[name] for name in model.burden.symbols if name in label_of}

    @property
    def labels(self) -> Mask:
        """[label, point]: it belongs to the population."""
        return self._search.found.occupied

    def admit_if_harmless(self, label: int) -> None:
        """Add `label` and all that it leads to, at the points where that brings no burden."""
        burdened, filled = self._try_agents_in(label, ~self._nowhere)
        self._search.take_back(burdened)
        self._search.keep()
        if not burdened.any():
            return
        # The labels on the way are likely to be harmful too. If the last is examined first, then
        # each stage of a long incubation leads to a known answer in one step.
        for other in reversed(filled):
            if other not in self._examined:
                self._try_agents_in(other, burdened)
                self._search.take_back(burdened)
                self._search.keep()

    def is_burdened_by_states_in(self, label: int) -> Mask:
        """[point]: whether states other than 0 among the agents of `label` bring the burden."""
        points = self.labels[label].copy()
        self._search.add(label, occupied=self._nowhere, loaded=points)
        burdened, _ = self._follow(label, points)
        self._search.take_back(points)
        self._search.keep()
        return burdened

    def _try_agents_in(self, label: int, points: Mask) -> tuple[Mask, list[int]]:
        """Add them at those of the `points` where their effect is not known. The result is that
        of `_follow`."""
        self._examined.add(label)
        points = points & ~self.labels[label] & ~self._harmful[label]
        if not self._search.add(label, occupied=points, loaded=self._nowhere):
            return self._nowhere, []
        burdened, filled = self._follow(label, points)
        self._harmful[label] |= burdened
        return burdened, filled

    def _follow(self, changed: int, points: Mask) -> tuple[Mask, list[int]]:
        """At which `points` a change to the label `changed` brings the burden, and the labels that
        it fills on the way. At each point, the search stops as soon as it meets the burden."""
        search = self._search
        search.followed = points.copy()
        filled = []
        for label in chain([changed], search.steps()):
            filled.append(label)
            search.followed &= ~(self.labels[label] & self._harmful[label])
            if label in self._in_burden:
                search.followed &= ~search.burdened(search.followed)
            if not search.followed.any():
                return points, filled
        # A burden such as 1 − mass(S) also grows with labels that it does not name.
        search.followed &= ~search.burdened(search.followed)
        return points & ~search.followed, filled
