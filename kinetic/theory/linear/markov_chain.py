"""Where the masses end up when agents change labels at constant rates.

This is the method of Grassmann, Taksar and Heyman. A label that agents can leave is eliminated:
whoever would enter it goes straight on to where it leads. One label remains of each closed class,
and holds all the mass that ends in that class. Going back through the eliminated labels then
shares that mass out. Nothing is ever subtracted, so a label that drains gets exactly 0.
"""

from typing import NamedTuple

import numpy as np

from kinetic.model.expressions import Array, Mask
from kinetic.model.transitions import Indices
from kinetic.theory.linear.edges import Edges, points_by_pattern

NO_CLASS = -1  # of a label that drains
LARGEST_WEIGHT = 1e100  # along a long chain the masses can span more than a float does


class _Elimination(NamedTuple):
    label: int
    before: Indices  # the labels that lead to it when its turn comes
    after: Indices  # and those that it leads to


def chain_limit(start: Array, rates: Edges) -> Array:
    """[label, point]: the limit of ρⱼ′ = Σᵢ (ρᵢ rᵢⱼ − ρⱼ rⱼᵢ) from the masses `start`.

    The chain may be reducible. The limit is NaN at a point where a rate is not finite.
    """
    limit = np.empty_like(start)
    for active, points in points_by_pattern(rates.values != 0):
        values = rates.values[active].take(points, axis=1)
        chain = Edges(rates.sources[active], rates.targets[active], values)
        limit[:, points] = _limit(start.take(points, axis=1), chain)
    return np.where(np.isfinite(rates.values).all(axis=0), limit, np.nan)


def _limit(start: Array, chain: Edges) -> Array:
    """For points at which every edge of `chain` has a rate above 0."""
    linked = np.zeros((len(start), len(start)), bool)
    linked[chain.sources, chain.targets] = True
    eliminations = _plan_eliminations(linked)
    # Only pairs that are ever linked get a row of rates.
    row_of = np.zeros(linked.shape, np.int32)
    row_of[linked] = np.arange(linked.sum())
    rates = np.zeros((linked.sum(), start.shape[1]))
    rates[row_of[chain.sources, chain.targets]] = chain.values

    held = start.copy()
    inflow_per_outflow = {}
    for label, before, after in eliminations:
        entering, leaving = rates[row_of[before, label]], rates[row_of[label, after]]
        outflow = leaving.sum(axis=0)
        onward_shares = leaving / outflow
        held[after] += held[label] * onward_shares
        rates[row_of[np.ix_(before, after)]] += entering[:, None] * onward_shares
        inflow_per_outflow[label] = entering / outflow

    # In equilibrium a label's outflow equals its inflow, which gives its weight within its class.
    weights = np.ones_like(start)
    class_of = np.arange(len(start))  # the label that remains of it
    for label, before, _ in reversed(eliminations):
        weights[label] = (weights[before] * inflow_per_outflow[label]).sum(axis=0)
        class_of[label] = class_of[before].max(initial=NO_CLASS)
        if (too_large := weights[label] > LARGEST_WEIGHT).any():
            weights[np.ix_(class_of == class_of[label], too_large)] /= LARGEST_WEIGHT

    limit = np.zeros_like(start)
    for remaining in np.unique(class_of[class_of != NO_CLASS]):
        members = class_of == remaining
        limit[members] = held[remaining] * weights[members] / weights[members].sum(axis=0)
    return limit


def _plan_eliminations(linked: Mask) -> list[_Elimination]:
    """The order of elimination. The links that it makes are added to `linked` [from, to].

    The label that would make the fewest links goes first, which keeps a sparse chain sparse.
    """
    current = linked.copy()  # between the labels that are left
    entrances, exits = current.sum(axis=0), current.sum(axis=1)
    eliminations = []
    while exits.any():
        label = int(np.where(exits > 0, entrances * exits, np.inf).argmin())
        before, after = np.flatnonzero(current[:, label]), np.flatnonzero(current[label])
        eliminations.append(_Elimination(label, before, after))

        bypasses = np.ix_(before, after)
        linked[bypasses] = current[bypasses] = True
        current[before, before] = False  # to come straight back changes nothing
        current[before, label] = current[label, after] = False
        exits[before], exits[label] = current[before].sum(axis=1), 0
        entrances[after] = current[:, after].sum(axis=0)
    return eliminations
