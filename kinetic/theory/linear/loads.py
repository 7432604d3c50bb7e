"""The linear equations for tiny loads, for a burden that reads the states.

The load of label i is Mᵢ = ρᵢmᵢ, its mass times its mean state. Near v = 0, let a transition from
label i to label k have the rate r and the new state v′ ≈ p·v + q·v* + c·mₗ, where v* is the state
of a partner of label j. It adds

    −r Mᵢ to Mᵢ′    and    r ρᵢ (⟨p⟩ mᵢ + ⟨q⟩ mⱼ + ⟨c⟩ mₗ) to Mₖ′.
"""

from collections import defaultdict
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from kinetic.model.algebra import linear_terms
from kinetic.model.analysis.graph import downstream
from kinetic.model.definition import ROUNDING, SMALLEST_STATE
from kinetic.model.expressions import ONE, ZERO, Array, Expr, Mask, number, symbol
from kinetic.model.transitions import Transition
from kinetic.theory.linear.derivatives import slope
from kinetic.theory.linear.edges import Edges, Pair
from kinetic.theory.linear.points import Points
from kinetic.theory.linear.steady_state import settled_masses
from kinetic.theory.linear.system import LinearSystem
from kinetic.theory.noise import average

SMALL_MEAN = 1e-6  # a burden that saturates, as min(mean(), 0.1) does, still responds to it
SAME_SLOPE = 1e-9  # relative


def linearise_loads(points: Points) -> LinearSystem:
    """The unknowns are the loads of the labels, at the masses that the initial ones settle to."""
    masses = settled_masses(points, points.initial_masses)
    populated, applies = _what_happens(points, masses)
    passing_masses = populated / populated.sum(axis=0)

    holds = np.isfinite(masses).all(axis=0) & _burden_is_small(points, masses, populated)
    entries: dict[Pair, Array] = defaultdict(points.zeros)
    # A load may reach a label only for a while, as by `v * mass(A)` where A drains.
    passes_on: dict[Pair, Mask] = defaultdict(points.nowhere)
    for row, happens in zip(points.model.transitions.continuous, applies, strict=True):
        zero = points.scope_of(row, masses)
        slopes = _mean_slopes(points, row, masses)
        passing_slopes = _mean_slopes(points, row, passing_masses) if row.masses_read else slopes
        holds &= _is_linear(points, row, masses, slopes) | ~happens

        rate = row.rate.evaluate(zero)
        if row.moves:
            entries[row.source, row.source] -= np.where(happens, rate, 0)
        for name, factor in slopes.items():
            label = row.state_labels[name]
            counts = happens & populated[label]
            if name == "v":
                gain = rate * (factor if row.moves else factor - 1)
            elif name == "v_star":  # the partners' mass in the rate turns their mean into a load
                gain = (row.clock * row.chance).evaluate(zero) * masses[row.source] * factor
            else:  # a mean; the gain is not finite if its label drains
                gain = rate * masses[row.source] * factor / masses[label]
                holds &= np.isfinite(gain) | ~counts
            entries[label, row.target] += np.where(counts, gain, 0)
            passes_on[label, row.target] |= counts & ((factor != 0) | (passing_slopes[name] != 0))

    jacobian = Edges.from_pairs(entries, points.count)
    routes = Edges.from_pairs(passes_on, points.count)
    seeded = np.where(points.initially_loaded.any(axis=0), points.initially_loaded, populated)
    in_burden = _loads_in_burden(points)
    relevant = routes.downstream(seeded) & routes.upstream(in_burden)
    return LinearSystem(jacobian, relevant, jacobian.upstream(in_burden), holds, masses)


def _burden_is_small(points: Points, masses: Array, populated: Mask) -> Mask:
    """[point]: whether small loads mean a small burden."""
    is_small = abs(points.burden(masses, np.zeros_like(masses))) <= ROUNDING
    # The mean of a label that drains is a ratio of two small numbers, and need not be small.
    drains = populated & (masses == 0)
    draining = np.flatnonzero(drains.any(axis=1))
    means = np.eye(len(masses))[:, draining, None]  # each case gives one of them the mean 1
    shows = abs(points.burden(masses[:, None], means)) > ROUNDING
    return is_small & ~(drains[draining] & shows).any(axis=0)


def _loads_in_burden(points: Points) -> Mask:
    """[label, point]: the burden changes if this label alone has no load."""
    labels = len(points.model.labels)
    even_masses = np.full((labels, 1, 1), 1 / labels)
    has_load = 1 - np.eye(labels, labels + 1)[:, :, None]  # in the last case, every label has
    matters = np.zeros((labels, points.count), bool)
    for mean in (SMALL_MEAN, 1.0):
        burdens = points.burden(even_masses, mean * has_load)
        matters |= burdens[:-1] != burdens[-1]
    return matters


def _what_happens(points: Points, end: Array) -> tuple[Mask, Mask]:
    """On the way from the initial masses to `end`: the labels that get agents [label, point], and
    the transitions that may apply [transition, point]."""
    rows, start = points.model.transitions.continuous, points.initial_masses
    sources = np.array([row.source for row in rows], np.intp)
    targets = np.array([row.target for row in rows], np.intp)
    partners = np.array([row.state_labels.get("v_star", row.source) for row in rows], np.intp)
    path = [start, (start + end) / 2, end]
    has_chance = np.zeros((len(rows), points.count), bool)
    for k, row in enumerate(rows):
        for masses in path if row.masses_read else path[:1]:
            has_chance[k] |= _has_chance(points, row, masses)

    # A label that gets agents may open further transitions, as a partner or through its mass.
    populated = (start > 0) | (end > 0)
    while True:
        even_masses = populated / populated.sum(axis=0)
        for k in np.flatnonzero((populated[sources] & ~has_chance).any(axis=1)).tolist():
            if rows[k].masses_read:
                has_chance[k] |= _has_chance(points, rows[k], even_masses)
        is_open = has_chance & populated[partners]
        reached = downstream(sources, targets, is_open, populated)
        if np.array_equal(reached, populated):
            return populated, is_open & populated[sources]
        populated = reached


def _has_chance(points: Points, row: Transition, masses: Array) -> Mask:
    """[point]: whether the transition can apply at these masses, for some states."""
    states_read = row.chance.symbols & row.state_labels.keys()
    # Partners whose states differ may do what equal ones do not, so the two vary separately.
    own_states = points.trial_states if "v" in states_read else [0.0]
    other_states = points.trial_states if states_read - {"v"} else [0.0]
    found = points.nowhere()
    for own, other in product(own_states, other_states):
        found |= row.chance.evaluate(points.scope_of(row, masses, other) | {"v": own}) > 0
    return found & (row.clock.evaluate(points.values) > 0)


class _Expansion(NamedTuple):
    """A new state, to first order in the states that it reads."""

    at_zero: Expr
    slopes: dict[str, Expr]  # by the name of the state
    mixed_slope: Expr | None  # along (1, 2, 3, …); None if the new state is affine


def _expansion(row: Transition) -> _Expansion:
    names = tuple(name for name in row.state_labels if name == "v" or name in row.state.symbols)
    return _expand(row.state, names)


@lru_cache(maxsize=4096)
def _expand(state: Expr, names: tuple[str, ...]) -> _Expansion:
    terms = linear_terms(state, set(names))
    is_affine = not any(term.args for term in terms)
    if is_affine:
        slopes = {name: terms.get(symbol(name), ZERO) for name in names}
        return _Expansion(terms.get(ONE, ZERO), slopes, None)
    slopes = {name: slope(state, {name: ONE}) for name in names}
    mixed_slope = slope(state, {name: number(k) for k, name in enumerate(names, 1)})
    return _Expansion(state, slopes, mixed_slope)


def _mean_slopes(points: Points, row: Transition, masses: Array) -> dict[str, Array]:
    """⟨p⟩, ⟨q⟩ and each ⟨c⟩, by the name of the state that they multiply."""
    zero, slopes = points.scope_of(row, masses), _expansion(row).slopes
    return {name: average(part, points.model.noise, zero) for name, part in slopes.items()}


def _is_linear(points: Points, row: Transition, masses: Array, slopes: dict[str, Array]) -> Mask:
    """[point]: whether the `slopes` tell all that the transition does to tiny states."""
    noise, expansion = points.model.noise, _expansion(row)
    zero = points.scope_of(row, masses)
    tiny = points.scope_of(row, masses, SMALLEST_STATE)
    keeps_zero = abs(average(expansion.at_zero, noise, zero)) <= ROUNDING
    is_linear = keeps_zero & np.isfinite(sum(slopes.values()))

    # If the chance jumps at v = 0, it matters how many agents carry a load, however small.
    chance = row.chance.evaluate(zero)
    for nearby in (tiny, tiny | {"v": 0.0}, zero | {"v": SMALLEST_STATE}):
        is_linear = is_linear & (abs(row.chance.evaluate(nearby) - chance) < ROUNDING)

    if expansion.mixed_slope is not None:
        # max(v, v*) has slopes, but they do not add up.
        added_up = sum(k * mean for k, mean in enumerate(slopes.values(), 1))
        mixed = average(expansion.mixed_slope, noise, zero)
        is_linear = is_linear & np.isclose(mixed, added_up, rtol=SAME_SLOPE, atol=ROUNDING)
        # `1 if v > 0 else 0` has the slope 0, but it jumps.
        nearby = zero | {name: k * SMALLEST_STATE for k, name in enumerate(slopes, 1)}
        is_linear = is_linear & (abs(average(row.state, noise, nearby)) <= ROUNDING)
    return is_linear
