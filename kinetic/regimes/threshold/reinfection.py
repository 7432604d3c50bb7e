"""Models in which first infections run out, and the burden can last on reinfections alone.

In N → I ⇄ S, a first case meets agents who have never been infected, N. If it spreads, they are
used up, and in the long run it meets only those who have recovered, S. The burden lasts only where
it can invade both populations, so the threshold is searched for in each.
"""

import math
from dataclasses import replace

import numpy as np

from kinetic.model.analysis.graph import downstream, strong_components
from kinetic.model.analysis.reachability import reachable
from kinetic.model.definition import Model
from kinetic.model.expressions import Mask
from kinetic.regimes.invasion.probes import Probes
from kinetic.regimes.threshold.result import Threshold, ThresholdStatus


def where_first_hosts_end_up(on_axis: Probes, moves: Mask) -> tuple[tuple[int, int], ...]:
    """For each label that only the burden uses up, the label in which its agents come to rest.

    This is empty unless some of them can carry the burden again, and all have one such place. In
    SIR they cannot. `moves` says which of the model's moves can happen anywhere on the axis.
    """
    model = on_axis.model
    lasting = np.array([row.at is None or row.at.for_ever for row in model.transitions.moves], bool)
    carriers = on_axis.disease_free.carriers.max(axis=1)
    healthy = np.repeat(~carriers[:, None], on_axis.count, axis=1)
    healthy_moves = reachable(model, on_axis.values, healthy, np.zeros_like(healthy)).moves

    group, is_closed = _groups_of_labels(model, moves & lasting)
    healthy_group, rests = _groups_of_labels(model, healthy_moves.max(axis=1) & lasting)
    rests &= ~carriers
    used_up = rests & ~is_closed & on_axis.residents.any(axis=1)

    moved, can_be_reinfected = [], False
    for label in np.flatnonzero(used_up).tolist():
        ends = _reached_from(model, moves & lasting, label) & is_closed
        resting_places = np.flatnonzero(ends & rests)
        if len(set(group[ends])) != 1 or len(set(healthy_group[resting_places])) != 1:
            return ()  # how the agents are shared out depends on the course of the outbreak
        moved.append((label, int(resting_places[0])))
        can_be_reinfected |= bool((ends & carriers).any())
    return tuple(moved) if can_be_reinfected else ()


def _groups_of_labels(model: Model, moves: Mask) -> tuple[np.ndarray, Mask]:
    """Each label's strongly connected group under these `moves`, and whether nobody leaves that."""
    sources, targets = model.transitions.move_sources, model.transitions.move_targets
    group = strong_components(sources, targets, moves[:, None], len(model.labels))[:, 0]
    leaves_its_group = moves & (group[sources] != group[targets])
    return group, ~np.isin(group, group[sources[leaves_its_group]])


def _reached_from(model: Model, moves: Mask, label: int) -> Mask:
    table = model.transitions
    start = np.arange(len(model.labels)) == label
    return downstream(table.move_sources, table.move_targets, moves[:, None], start[:, None])[:, 0]


def both_must_grow(first: Threshold, second: Threshold) -> Threshold:
    """The edge of the part of an axis on which two invasion rates are both positive."""
    return replace(_edge_of_both(first, second), runs=first.runs + second.runs)


def _edge_of_both(first: Threshold, second: Threshold) -> Threshold:
    for one, other in ((first, second), (second, first)):
        if one.status == ThresholdStatus.NO_CROSSING:
            return other if one.grows_above else one
    for one in (first, second):
        if math.isnan(one.value):
            return one

    lower, upper = sorted((first, second), key=lambda one: one.value)
    if lower.grows_above and upper.grows_above:
        low, high = max(lower.low, upper.low), max(lower.high, upper.high)
        return _with_interval(upper, low, high, rival=lower)
    if not lower.grows_above and not upper.grows_above:
        low, high = min(lower.low, upper.low), min(lower.high, upper.high)
        return _with_interval(lower, low, high, rival=upper)
    if lower.grows_above:  # both grow between the two
        return Threshold(ThresholdStatus.SEVERAL_CROSSINGS)
    return Threshold(ThresholdStatus.NO_CROSSING)


def _with_interval(edge: Threshold, low: float, high: float, rival: Threshold) -> Threshold:
    """The `edge`, which is only as sure as its `rival` if that has widened its interval."""
    was_widened = low < edge.low or high > edge.high
    status = rival.status if was_widened and edge.status == ThresholdStatus.FOUND else edge.status
    return replace(edge, status=status, low=low, high=high)
