"""A model's equations to first order about its zero state. The last axis is the point."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kinetic.model.algebra import affine_form
from kinetic.model.definition import ROUNDING, SMALLEST_STATE, Model
from kinetic.model.expressions import ONE, ZERO, Array, Expr, Mask, Values, number, symbol
from kinetic.theory.chains import chain_limit, reachable, settled_masses, switch_matrix
from kinetic.theory.derivatives import slope
from kinetic.theory.noise import average

# States at which to ask whether a switch can happen at all.
PROBE_STATES = (1e-3, 0.1, 0.5, 1.0, 3.0, 10.0, 1e3, 1e9)


class Linearisation(NamedTuple):
    """x′ = x·matrix, for small loads or masses x by label."""

    matrix: Array  # [from, to, point]
    relevant: Mask  # [label, point]: the start excites it, and it feeds the burden
    defined: Mask  # [point]


def linearise_loads(model: Model, values: Values, start: Array) -> Linearisation:
    """Mᵢ′ = λ Σⱼ (Tⱼᵢ Mⱼ − Tᵢⱼ Mᵢ) + μ Σⱼ (⟨pᵢⱼ − 1⟩ ρⱼ Mᵢ + ⟨qᵢⱼ⟩ ρᵢ Mⱼ), for loads Mᵢ = ρᵢmᵢ."""
    lam, mu = model.switch_rate.evaluate(values), model.interaction_rate.evaluate(values)
    masses = np.where(lam > 0, settled_masses(model, values, start), start)
    switching = switch_matrix(model, values, masses)
    possible = _possible_switches(model, values, start, masses) & (lam > 0)
    populated = reachable((start > 0) | (masses > 0), possible)
    # With a jump at v = 0, the masses depend on how many agents carry a load, however small.
    jump = abs(switch_matrix(model, values, masses, SMALLEST_STATE) - switching).max(axis=1)
    defined = ~(populated & ~(jump < ROUNDING)).any(axis=0) & np.isfinite(masses).all(axis=0)

    matrix = lam * _generator(switching)
    feeds = possible.copy()
    terms = {state: _first_order(state, model, values) for state in _rule_states(model)}
    for (own, partner, _), (rule,) in model.meetings.items():
        p, q, is_linear = terms[rule.state]
        happens = populated[own] & populated[partner] & (mu > 0)
        defined &= is_linear | ~happens
        # An agent has each role in half of its meetings.
        matrix[own, own] += np.where(happens, mu / 2 * masses[partner] * (p - 1), 0)
        matrix[partner, own] += np.where(happens, mu / 2 * masses[own] * q, 0)
        feeds[partner, own] |= happens & (q != 0)

    loaded = np.zeros_like(populated)
    for label, initial in enumerate(model.initial):
        loaded[label] = (start[label] > 0) & (initial.state.support(values)[1] > 0)
    loaded = np.where(loaded.any(axis=0), loaded, populated)

    nothing, alone = np.zeros_like(start), np.eye(len(start))[:, :, None]
    even = nothing + 1 / len(start)
    full = _burden(model, values, even, nothing + 1)
    watched = np.array([_burden(model, values, even, 1 - one) != full for one in alone])
    defined &= abs(_burden(model, values, masses, nothing)) <= ROUNDING
    for label, one in enumerate(alone):
        # The mean of a label that drains is a ratio of two small numbers, not a small one.
        drains = populated[label] & (masses[label] == 0)
        defined &= ~(drains & (abs(_burden(model, values, masses, one)) > ROUNDING))
    relevant = reachable(loaded, feeds) & reachable(watched, feeds.swapaxes(0, 1))
    return Linearisation(matrix, relevant, defined)


def linearise_masses(model: Model, values: Values, start: Array) -> Linearisation:
    """The Jacobian of ρᵢ′ = λ Σⱼ (Tⱼᵢ ρⱼ − Tᵢⱼ ρᵢ) in the infected labels, where all are empty."""
    lam = model.switch_rate.evaluate(values)
    nothing = np.zeros_like(start)
    alone = np.eye(len(start))[:, :, None] + nothing
    watched = np.array([abs(_burden(model, values, one, nothing)) > ROUNDING for one in alone])
    infected = reachable(watched, _causes(model, values, alone).swapaxes(0, 1))
    healthy_start = chain_limit(start, _undo_infection(model, start, infected))
    masses = np.where(lam > 0, settled_masses(model, values, healthy_start), healthy_start)
    defined = np.where(infected, masses, 0).sum(axis=0) <= ROUNDING
    defined &= np.isfinite(masses).all(axis=0)

    matrix = _generator(switch_matrix(model, values, masses))
    scope = {**values, **dict(zip(model.mass_symbols, masses, strict=True)), "v": 0.0, "t": 0.0}
    for source, target, cause, derivative in _mass_slopes(model):
        flow = masses[source] * derivative.evaluate(scope)
        matrix[cause, target] += np.where(masses[source] > 0, flow, 0)
    matrix *= lam

    feeds = (matrix != 0) & infected & infected[:, None]
    seeded = infected & (start > 0)
    seeded = np.where(seeded.any(axis=0), seeded, infected)
    relevant = reachable(seeded, feeds) & reachable(watched, feeds.swapaxes(0, 1))
    return Linearisation(matrix, relevant, defined)


def _generator(switching: Array) -> Array:
    matrix, diagonal = switching.copy(), np.arange(len(switching))
    matrix[diagonal, diagonal] = -switching.sum(axis=1)
    return matrix


def _burden(model: Model, values: Values, masses: Array, means: Array) -> Array:
    names = [*model.mass_symbols, *model.mean_symbols]
    scope = {**values, **dict(zip(names, [*masses, *means], strict=True))}
    return np.broadcast_to(model.burden.evaluate(scope), masses.shape[1:])


def _possible_switches(model: Model, values: Values, start: Array, end: Array) -> Mask:
    states = (0.0, *PROBE_STATES) if "v" in model.chance_symbols else (0.0,)
    path = [start, (start + end) / 2, end] if model.moves_read_masses else [start]
    probes = [switch_matrix(model, values, masses, v) > 0 for masses in path for v in states]
    return np.logical_or.reduce(probes)


def _rule_states(model: Model) -> set[Expr]:
    return {rule.state for rule in model.meeting_rules}


def _first_order(state: Expr, model: Model, values: Values) -> tuple[Array, Array, Mask]:
    """⟨p⟩ and ⟨q⟩ of v′ ≈ pv + qv*, and whether that holds near 0."""
    at_zero = {**values, "v": 0.0, "v_star": 0.0}
    p, q, shift, *mixed = (average(part, model.noise, at_zero) for part in _rule_slopes(state))
    is_linear = np.isfinite(p + q) & (abs(shift) <= ROUNDING)
    if mixed:
        # max(v, v*) has slopes, but they do not add up; `1 if v > 0 else 0` has a jump.
        is_linear = is_linear & np.isclose(mixed[0], p + 2 * q, rtol=1e-9, atol=ROUNDING)
        nearby = {**values, "v": SMALLEST_STATE, "v_star": 2 * SMALLEST_STATE}
        is_linear = is_linear & (abs(average(state, model.noise, nearby)) <= ROUNDING)
    return p, q, is_linear


@lru_cache(maxsize=1024)
def _rule_slopes(state: Expr) -> tuple[Expr, ...]:
    if form := affine_form(state):
        return form
    directions = [{"v": ONE}, {"v_star": ONE}, {"v": ONE, "v_star": number(2)}]
    p, q, mixed = (slope(state, direction) for direction in directions)
    return p, q, state, mixed


def _causes(model: Model, values: Values, alone: Array) -> Mask:
    """[k, j, point]: label k fills label j, with its own agents or by making others switch."""
    own = np.array([switch_matrix(model, values, one)[k] for k, one in enumerate(alone)]) > 0
    causes = own.copy()
    for switch in model.switches:
        if switch.chance.symbols.isdisjoint(model.mass_symbols):
            continue
        pairs = (alone + alone[switch.source]).swapaxes(0, 1) / 2  # [label, k, point]
        scope = {**values, **dict(zip(model.mass_symbols, pairs, strict=True)), "v": 0.0, "t": 0.0}
        induced = switch.chance.evaluate(scope) > 0
        causes[:, switch.target] |= induced & ~own[switch.source, switch.target]
    return causes


def _undo_infection(model: Model, start: Array, infected: Mask) -> Array:
    """Rates that send the infected back where they came from, which keeps each group's size."""
    routes = np.zeros((len(start), len(start), 1))
    for switch in model.switches:
        routes[switch.source, switch.target] = 1
    back, healthy = routes.swapaxes(0, 1), ~infected
    rates = np.zeros((len(start), *start.shape))
    for choice in (back * healthy * start, back * healthy, back, routes):
        rates = np.where(rates.any(axis=1, keepdims=True), rates, choice)
    return rates * infected[:, None]


@lru_cache(maxsize=128)
def _mass_slopes(model: Model) -> list[tuple[int, int, int, Expr]]:
    """How each switch's probability changes as a label grows at the cost of all in proportion."""
    shrink = {name: ZERO - symbol(name) for name in model.mass_symbols}
    return [
        (s.source, s.target, cause, slope(s.chance, shrink | {name: ONE - symbol(name)}))
        for s in model.switches
        if not s.chance.symbols.isdisjoint(shrink)
        for cause, name in enumerate(model.mass_symbols)
    ]
