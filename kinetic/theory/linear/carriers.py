"""The linear equations for a few carriers among the healthy, for a burden made of masses.

A transition from label i to label k at the rate r adds

    −ρᵢ⟨r⟩ to ρᵢ′,    ρᵢ⟨r⟩ to ρₖ′,    −ρᵢ⟨r·v⟩ to Mᵢ′,    ρᵢ⟨r·v′⟩ to Mₖ′,

where M = ρm is a label's load. The unknowns are the masses of the infected labels and, if some
chance reads a state, their loads. The carriers are few, but their states are not small. So a slope
at v = 0 says nothing, and the equations close only if every flow is linear in the states.

With L labels, the unknown number i is the mass of label i, and number L + i is its load.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from kinetic.model.algebra import linear_terms
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import ONE, ZERO, Array, Expr, Mask, V, symbol, symbols_of
from kinetic.model.transitions import Transition
from kinetic.theory.linear.derivatives import slope
from kinetic.theory.linear.edges import Edges, Pair
from kinetic.theory.linear.infected import (
    UNREAD,
    Infection,
    find_infection,
    masses_before_infection,
)
from kinetic.theory.linear.points import Points
from kinetic.theory.linear.steady_state import settled_masses
from kinetic.theory.linear.system import LinearSystem
from kinetic.theory.noise import average


class _Flow(NamedTuple):
    """One term of the equations: `unknown` gains ρ(source) · coefficient · ⟨Π factors⟩."""

    unknown: int
    row: Transition
    coefficient: Expr  # reads no state
    factors: tuple[Expr, ...]  # each reads a state


def linearise_carriers(points: Points) -> LinearSystem:
    """The Jacobian in the infected labels, at the equilibrium in which they are empty."""
    infection = find_infection(points)
    masses = settled_masses(points, masses_before_infection(points, infection.infected))
    is_unknown = np.concatenate([infection.infected, infection.infected & infection.loaded])
    jacobian, unclosed = _jacobian(points, masses, infection, is_unknown)

    seeded = np.concatenate([points.initial_masses > 0, points.initially_loaded]) & is_unknown
    seeded = np.where(seeded.any(axis=0), seeded, is_unknown)
    in_burden = np.concatenate([infection.in_burden, np.zeros_like(infection.in_burden)])
    feeds_burden = jacobian.upstream(in_burden)
    holds = _is_disease_free(points, masses, infection) & ~(feeds_burden & unclosed).any(axis=0)
    relevant = jacobian.downstream(seeded) & feeds_burden
    return LinearSystem(jacobian, relevant, feeds_burden, holds, masses)


def _is_disease_free(points: Points, masses: Array, infection: Infection) -> Mask:
    """[point]: whether the settled `masses` are an equilibrium that a few carriers can invade."""
    infected = infection.infected
    is_free = np.isfinite(masses).all(axis=0)
    is_free &= np.where(infected, masses, 0).sum(axis=0) <= ROUNDING
    # If carriers move on by meeting the healthy, those look like a cause, but are most agents.
    only_causes = infected & ~infection.stages
    is_free &= (points.initial_masses * only_causes).sum(axis=0) <= 0.5
    # The masses settled with states of 0, so no move may read a state of the healthy that is not.
    for row in points.model.transitions.continuous:
        for name, label in row.state_labels.items():
            if row.moves and name in row.chance.symbols:
                is_free &= infected[label] | ~infection.loaded[label]
    return is_free


def _jacobian(
    points: Points, masses: Array, infection: Infection, is_unknown: Mask
) -> tuple[Edges, Mask]:
    """The Jacobian, and the unknowns [unknown, point] whose equations need more than unknowns."""
    entries: dict[Pair, Array] = defaultdict(points.zeros)
    unclosed = np.zeros_like(is_unknown)
    infected = infection.infected
    for flow in _flows(points.model):
        matters = is_unknown[flow.unknown]
        if not matters.any():
            continue
        row, state_labels = flow.row, flow.row.state_labels
        states_read = symbols_of(flow.factors) & state_labels.keys()
        labels_read = [state_labels[name] for name in states_read]
        reads_loads = matters & infection.loaded[labels_read].any(axis=0)

        # Where every state that it reads is 0, the flow depends on the masses alone.
        whole, plain = reduce(Expr.__mul__, flow.factors, flow.coefficient), matters & ~reads_loads
        for cause, growth in _growth_with_masses(points, row, whole, masses, infected, plain):
            entries[cause, flow.unknown] += growth
        if not reads_loads.any():
            continue

        # A factor that is a bare state makes the flow 0 unless its label has a load.
        bare = [state_labels[factor.name] for factor in flow.factors if factor.op == "symbol"]
        acts = reads_loads & infection.loaded[bare].all(axis=0)
        coefficient = flow.coefficient
        for cause, growth in _growth_with_masses(points, row, coefficient, masses, infected, acts):
            if len(flow.factors) == 1 and bare == [cause]:  # a mass times its own mean is a load
                entries[len(masses) + cause, flow.unknown] += growth
            else:
                unclosed[flow.unknown] |= growth != 0
        # Nor do the equations close if the flow reads a state and goes on without any carriers.
        steady = average(coefficient, points.model.noise, points.scope_of(row, masses))
        unclosed[flow.unknown] |= acts & (masses[row.source] > 0) & (steady != 0)
    return Edges.from_pairs(entries, points.count).among(is_unknown), unclosed


def _growth_with_masses(
    points: Points, row: Transition, rate: Expr, masses: Array, infected: Mask, wanted: Mask
) -> Iterator[tuple[int, Array]]:
    """Infected labels, each with a term [point] of the slope of ρ(source) · rate in its mass.

    The terms are 0 but at the `wanted` points. A label grows at the cost of all in proportion.
    """
    noise, scope = points.model.noise, points.scope_of(row, masses)
    yield row.source, np.where(wanted & infected[row.source], average(rate, noise, scope), 0)

    mass_labels = points.model.label_of_mass
    names = tuple(name for name in sorted(rate.symbols) if name in mass_labels)
    wanted = wanted & (masses[row.source] > 0)
    if not names or not wanted.any():
        return
    labels_read = [mass_labels[name] for name in names]
    growing = np.array([*labels_read, UNREAD])[:, None]
    scope |= {_growth_of(name): growing == mass_labels[name] for name in names}
    slopes = average(_slope_in_masses(rate, names), noise, scope)
    slopes = np.where(wanted, masses[row.source] * slopes, np.zeros(growing.shape))

    by_label = dict(zip(labels_read, slopes[:-1], strict=True))
    if slopes[-1].any():  # a rate such as 1 − mass(S) grows with labels that it does not read
        by_label = dict.fromkeys(range(len(masses)), slopes[-1]) | by_label
    for label, growth in by_label.items():
        if infected[label].any():
            yield label, np.where(infected[label], growth, 0)


@lru_cache(maxsize=4096)
def _slope_in_masses(rate: Expr, names: tuple[str, ...]) -> Expr:
    """The slope of `rate` as each mass ρ in `names` changes by g − ρ. The symbol g is 1 for the
    label that grows and 0 for the others, so one expression serves them all."""
    return slope(rate, {name: symbol(_growth_of(name)) - symbol(name) for name in names})


def _growth_of(mass: str) -> str:
    return f"growth of {mass}"


@lru_cache(maxsize=128)
def _flows(model: Model) -> list[_Flow]:
    """What each transition takes from its source and gives to its target, in mass and in load."""
    flows, first_load = [], len(model.labels)
    for row in model.transitions.continuous:
        carried = []  # each unknown with what it gains from one event
        if row.moves:
            carried += [(row.source, ZERO - ONE), (row.target, ONE)]
        if model.chances_read_states:
            carried += [(first_load + row.source, ZERO - V), (first_load + row.target, row.state)]
        rate_terms = linear_terms(row.rate, row.state_labels.keys())
        for unknown, gain in carried:
            gain_terms = linear_terms(gain, row.state_labels.keys())
            for in_rate, in_gain in product(rate_terms, gain_terms):
                coefficient = rate_terms[in_rate] * gain_terms[in_gain]
                factors = tuple(factor for factor in (in_rate, in_gain) if factor != ONE)
                flows.append(_Flow(unknown, row, coefficient, factors))
    return flows
