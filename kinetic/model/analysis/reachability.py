"""What can ever happen in a population, read from the rules. Arrays end in an axis of points.

The answers err on one side: a burden that is said to stay at zero does.
"""

from dataclasses import dataclass

import numpy as np

from kinetic.model.analysis.graph import strong_components
from kinetic.model.analysis.memory import once_per_point
from kinetic.model.analysis.search import Search
from kinetic.model.definition import NO_MASS, Model
from kinetic.model.expressions import Array, Mask, Values


@dataclass(frozen=True)
class Reachable:
    occupied: Mask  # [label, point]: it can have agents
    loaded: Mask  # [label, point]: they can have a state other than 0
    moves: Mask  # [row of `model.transitions.moves`, point]: it can happen
    burdened: Mask  # [point]: the burden can be other than 0


@once_per_point
def reachable_from_start(model: Model, values: Values, count: int) -> Reachable:
    """All that can follow from the model's initial state, at the `count` points of `values`."""
    return reachable(model, values, *_initial_population(model, values, count))


def can_have_burden(model: Model, values: Values, count: int) -> Mask:
    """[point]: whether a run can have a burden at any time. The arguments are as above."""
    search = _search_from(model, values, *_initial_population(model, values, count), since=0.0)
    at_the_start = search.burdened(np.ones(count, bool))
    if at_the_start.all():  # as most runs do, which saves the search
        return at_the_start
    return reachable_from_start(model, values, count).burdened


def reachable(
    model: Model, values: Values, occupied: Mask, loaded: Mask, since: Array | float = 0.0
) -> Reachable:
    """All that can follow from a population.

    Parameters
    ----------
    model, values
        The model, and a number or an array [point] for each of its parameters.
    occupied
        [label, point]: the label has agents.
    loaded
        [label, point]: some of them have a state other than 0.
    since
        The time of that population. What the rules do only before then does not count.
    """
    search = _search_from(model, values, occupied, loaded, since)
    search.finish()
    return Reachable(
        search.found.occupied,
        search.found.loaded,
        search.happens[[move.row for move in model.transitions.moves]],
        search.burdened(np.ones(occupied.shape[1], bool)),
    )


def _initial_population(model: Model, values: Values, count: int) -> tuple[Mask, Mask]:
    """The labels that are occupied, and those that are loaded."""
    occupied = model.initial_masses(values, count) > NO_MASS
    return occupied, occupied & model.starts_loaded(values, count)


def _search_from(
    model: Model, values: Values, occupied: Mask, loaded: Mask, since: Array | float
) -> Search:
    search = Search(model, values, occupied.shape[1], since)
    for label in np.flatnonzero((occupied | loaded).any(axis=1)).tolist():
        search.add(label, occupied[label], loaded[label])
    search.keep()
    return search


def nothing_is_depleted(model: Model, moves: Mask) -> Mask:
    """[point]: whether every move that goes on happening has a way back, so that no label is
    used up. `moves` says which can happen, as in `Reachable`."""
    table = model.transitions
    goes_on = np.array([move.at is None or move.at.for_ever for move in table.moves], bool)
    active = moves & goes_on[:, None]
    sources, targets = table.move_sources, table.move_targets
    components = strong_components(sources, targets, active, table.label_count)
    has_no_way_back = active & (components[sources] != components[targets])
    return np.all(~has_no_way_back, axis=0)
