"""Which labels are infected, and the population without them, for a burden made of masses.

The infected labels are those of the burden and all that fill them: by sending their own agents,
as the exposed do, or by making others move, as a hidden carrier does.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from kinetic.model.analysis.reachability import reachable
from kinetic.model.definition import ROUNDING
from kinetic.model.expressions import ZERO, Array, Mask, V
from kinetic.model.transitions import Transition
from kinetic.theory.linear.edges import Edges, Pair
from kinetic.theory.linear.markov_chain import chain_limit
from kinetic.theory.linear.points import Points

UNREAD = -1  # stands for any label that a transition does not read


class Infection(NamedTuple):
    """Each field is [label, point]."""

    in_burden: Mask  # a population of this label alone has a burden
    stages: Mask  # these, and the labels whose agents move on to them by themselves
    infected: Mask  # these, and the labels that make others move to any infected label
    loaded: Mask  # some chance reads states, and this label's can be other than 0


def find_infection(points: Points) -> Infection:
    labels = len(points.model.labels)
    each_alone = np.eye(labels)[:, :, None]
    in_burden = abs(points.burden(each_alone, np.zeros((labels, 1, 1)))) > ROUNDING
    loaded = _loaded_labels(points)
    sends, fills = _causes(points, loaded)
    return Infection(in_burden, sends.upstream(in_burden), fills.upstream(in_burden), loaded)


def _loaded_labels(points: Points) -> Mask:
    model = points.model
    if not model.chances_read_states:
        return np.zeros((len(model.labels), points.count), bool)
    loaded = model.starts_loaded(points.values, points.count)
    for row in model.transitions:  # whether or not the initial state lets it happen
        loaded[row.target] |= row.state not in (V, ZERO)
    return reachable(model, points.values, np.ones_like(loaded), loaded).loaded


def _causes(points: Points, loaded: Mask) -> tuple[Edges, Edges]:
    """Two graphs of labels: i sends its own agents to j, and i fills j in either way."""
    moves = [row for row in points.model.transitions.continuous if row.moves]
    applies = {move: _applies_in_company(points, move, loaded) for move in moves}
    sends: dict[Pair, Mask] = defaultdict(points.nowhere)
    for move in moves:
        sends[move.source, move.target] |= applies[move][move.source]

    fills = defaultdict(points.nowhere, {pair: mask.copy() for pair, mask in sends.items()})
    for move in moves:
        for company, possible in applies[move].items():
            induced = possible & ~sends[move.source, move.target]
            if not induced.any():
                continue
            causes = [company]
            if company == UNREAD:  # as with the rate 1 − mass(S)
                causes = [k for k in range(len(loaded)) if k not in applies[move]]
            for cause in causes:
                fills[cause, move.target] |= induced
    return Edges.from_pairs(sends, points.count), Edges.from_pairs(fills, points.count)


def _applies_in_company(points: Points, move: Transition, loaded: Mask) -> dict[int, Mask]:
    """For each label, whether the move can apply if that label has half of the agents and the
    move's source has the rest. In the company of itself, the source is alone."""
    involved = sorted({move.source, *move.labels_read})
    companies = [*involved, UNREAD]
    company = np.array(companies)[:, None]
    masses = {label: 0.5 * (label == move.source) + 0.5 * (label == company) for label in involved}
    scope = points.scope_of(move, masses)
    possible = np.zeros((len(companies), points.count), bool)
    for state in points.trial_states:
        for name, label in move.state_labels.items():
            if name in move.chance.symbols:
                scope[name] = state * (loaded[label] & (masses[label] > 0))
        possible |= move.rate.evaluate(scope) > 0
    return dict(zip(companies, possible, strict=True))


def masses_before_infection(points: Points, infected: Mask) -> Array:
    """[label, point]: the initial masses, with the infected sent back to where they came from.

    That keeps the size of each group of labels, such as a town.
    """
    start = points.initial_masses
    routes = {(row.source, row.target) for row in points.model.transitions.continuous if row.moves}
    origins, destinations = defaultdict(list), defaultdict(list)
    for source, target in sorted(routes):
        origins[target].append(source)
        destinations[source].append(target)

    rates: dict[Pair, Array] = {}
    for label in np.flatnonzero(infected.any(axis=1)).tolist():
        if came_from := origins[label]:
            # Prefer healthy labels by their initial masses, then any healthy label, then any.
            healthy = ~infected[came_from]
            weights = start[came_from] * healthy
            weights = np.where(weights.any(axis=0), weights, healthy)
            weights = np.where(weights.any(axis=0), weights, 1)
            ways_out = dict(zip(came_from, weights, strict=True))
        else:  # nobody enters this label, so its agents can only go on
            ways_out = dict.fromkeys(destinations[label], np.ones(points.count))
        for other, weight in ways_out.items():
            rates[label, other] = weight * infected[label]
    return chain_limit(start, Edges.from_pairs(rates, points.count))
