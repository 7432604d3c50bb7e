"""The equations for a few carriers among the healthy, to first order. The last axis is the point.

The unknowns are the infected labels' masses and, if some chance reads a state, their loads. The
carriers' states are not small, so a slope at v = 0 says nothing: a flow must be linear in them.
"""

from collections.abc import Iterator
from functools import lru_cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from kinetic.model.algebra import linear_terms
from kinetic.model.analysis import reachability
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import ONE, ZERO, Array, Expr, Mask, V, Values, symbol
from kinetic.model.rule import Rule
from kinetic.theory.chains import chain_limit, probe_states, reachable, scope_at, settled_masses
from kinetic.theory.derivatives import slope
from kinetic.theory.linearisation import Linearisation, burden_at
from kinetic.theory.noise import average
from kinetic.theory.rules import continuous_rules, state_labels


class _Term(NamedTuple):
    """The unknown `row` gains mass(source) · coefficient · the mean of the factors' product."""

    row: int  # a label's number for its mass; the loads follow
    source: int
    coefficient: Expr  # reads no state
    factors: tuple[Expr, ...]  # each reads a state
    labels: dict[str, int]  # whose states they are


def linearise_carriers(model: Model, values: Values, start: Array) -> Linearisation:
    """The Jacobian in the infected labels, where all are empty."""
    count, nothing = len(start), np.zeros_like(start)
    alone = np.eye(count)[:, :, None] + nothing
    watched = np.array([abs(burden_at(model, values, one, nothing)) > ROUNDING for one in alone])
    loaded = _loaded(model, values, start.shape[1])
    own, induced = (causes.swapaxes(0, 1) for causes in _causes(model, values, alone, loaded))
    infected = reachable(watched, own | induced)
    healthy_start = chain_limit(start, _undo_infection(model, start, infected))
    masses = settled_masses(model, values, healthy_start)
    defined = np.where(infected, masses, 0).sum(axis=0) <= ROUNDING
    defined &= np.isfinite(masses).all(axis=0)
    # If carriers move on by meeting the healthy, those look like a cause, but are most agents.
    defined &= (start * (infected & ~reachable(watched, own))).sum(axis=0) <= 0.5
    for rule in continuous_rules(model):
        for name, label in state_labels(model, rule).items():
            if rule.moves and name in rule.chance.symbols:  # the masses settled with states of 0
                defined &= infected[label] | ~loaded[label]

    matrix, unclosed = _jacobian(model, values, masses, infected, loaded)
    unknowns, seeded, watched = (
        np.concatenate(parts)[: len(matrix)]
        for parts in (
            (infected, infected & loaded),
            (start > 0, (start > 0) & model.starts_loaded(values, start.shape[1])),
            (watched, np.zeros_like(watched)),
        )
    )
    feeds = (matrix != 0) & unknowns & unknowns[:, None]
    seeded &= unknowns
    seeded = np.where(seeded.any(axis=0), seeded, unknowns)
    counted = reachable(watched, feeds.swapaxes(0, 1))
    defined &= ~(counted & unclosed).any(axis=0)
    return Linearisation(matrix, reachable(seeded, feeds) & counted, counted, defined, masses)


def _jacobian(
    model: Model, values: Values, masses: Array, infected: Mask, loaded: Mask
) -> tuple[Array, Mask]:
    """[from, to, point], and [unknown, point] whose equation needs more than the unknowns."""
    count, scope = len(masses), scope_at(model, values, masses)
    size = count * (2 if model.chances_read_states else 1)
    matrix = np.zeros((size, size, masses.shape[1]))
    unclosed = np.zeros(matrix.shape[1:], bool)

    def growth(term: _Term, rate: Expr) -> Iterator[tuple[int, Array]]:
        """How mass(source) · rate grows with each infected label's mass."""
        yield term.source, np.where(infected[term.source], average(rate, model.noise, scope), 0)
        for cause, derivative in _mass_slopes(rate, tuple(model.mass_symbols)):
            flow = masses[term.source] * average(derivative, model.noise, scope)
            yield cause, np.where(infected[cause] & (masses[term.source] > 0), flow, 0)

    for term in _terms(model):
        reads = [[term.labels[n] for n in f.symbols & term.labels.keys()] for f in term.factors]
        # Where the labels that it reads never have a load, it is a flow that reads no state.
        live = loaded[[label for labels in reads for label in labels]].any(axis=0)
        for cause, flow in growth(term, reduce(Expr.__mul__, term.factors, term.coefficient)):
            matrix[cause, term.row] += np.where(live, 0, flow)
        if not live.any():
            continue
        bare = [read[0] for f, read in zip(term.factors, reads, strict=True) if not f.args]
        live &= loaded[bare].all(axis=0)
        for cause, flow in growth(term, term.coefficient):
            if len(term.factors) == 1 and bare == [cause]:  # a mass times its own mean is a load
                matrix[count + cause, term.row] += np.where(live, flow, 0)
            else:
                unclosed[term.row] |= live & (flow != 0)
        # A flow that reads a state, and does not vanish with the carriers.
        steady = average(term.coefficient, model.noise, scope)
        unclosed[term.row] |= live & (masses[term.source] > 0) & (steady != 0)
    return matrix, unclosed


@lru_cache(maxsize=128)
def _terms(model: Model) -> list[_Term]:
    """What each rule takes from its source and gives to its target, in mass and in load."""
    found, loads = [], len(model.labels)
    for rule in continuous_rules(model):
        source, target, labels = rule.source, rule.target, state_labels(model, rule)
        carried = [(source, ZERO - ONE), (target, ONE)] if rule.moves else []
        if model.chances_read_states:
            carried += [(loads + source, ZERO - V), (loads + target, rule.state)]
        rates = linear_terms(model.rate_of(rule), labels.keys())
        for row, amount in carried:
            amounts = linear_terms(amount, labels.keys())
            for (a, rate), (b, share) in product(rates.items(), amounts.items()):
                factors = tuple(factor for factor in (a, b) if factor != ONE)
                found.append(_Term(row, source, rate * share, factors, labels))
    return found


@lru_cache(maxsize=4096)
def _mass_slopes(rate: Expr, masses: tuple[str, ...]) -> list[tuple[int, Expr]]:
    """How `rate` changes as each label grows at the cost of all in proportion."""
    if rate.symbols.isdisjoint(masses):
        return []
    shrink = {name: ZERO - symbol(name) for name in masses}
    return [(k, slope(rate, shrink | {name: ONE - symbol(name)})) for k, name in enumerate(masses)]


def _loaded(model: Model, values: Values, count: int) -> Mask:
    """[label, point]: a chance reads states, and this label's can be other than 0."""
    if not model.chances_read_states:
        return np.zeros((len(model.labels), count), bool)
    loaded = model.starts_loaded(values, count)
    for rule in model.rules:  # whether or not the start lets it happen
        loaded[rule.target] |= rule.state not in (V, ZERO)
    return reachability.reachable(model, values, np.ones_like(loaded), loaded).loaded


def _causes(model: Model, values: Values, alone: Array, loaded: Mask) -> tuple[Mask, Mask]:
    """[k, j, point]: label k fills label j with its own agents, and by making others move."""

    def can_apply(rule: Rule, masses: Array) -> Mask:
        scope, found = scope_at(model, values, masses), np.zeros(masses.shape[1:], bool)
        for v in probe_states(model, values):
            for name, label in state_labels(model, rule).items():
                scope[name] = v * (loaded[label] & (masses[label] > 0))
            found |= model.rate_of(rule).evaluate(scope) > 0
        return found

    moves = [rule for rule in continuous_rules(model) if rule.moves]
    own, induced = np.zeros((2, *alone.shape), bool)
    for rule in moves:
        own[rule.source, rule.target] |= can_apply(rule, alone[rule.source])
    for rule in filter(model.reads_masses, moves):
        pairs = (alone + alone[rule.source]).swapaxes(0, 1) / 2  # [label, k, point]
        induced[:, rule.target] |= can_apply(rule, pairs) & ~own[rule.source, rule.target]
    return own, induced


def _undo_infection(model: Model, start: Array, infected: Mask) -> Array:
    """Rates that send the infected back where they came from, which keeps each group's size."""
    routes = np.zeros((len(start), len(start), 1))
    for rule in continuous_rules(model):
        routes[rule.source, rule.target] = rule.moves
    back, healthy = routes.swapaxes(0, 1), ~infected
    rates = np.zeros((len(start), *start.shape))
    for choice in (back * healthy * start, back * healthy, back, routes):
        rates = np.where(rates.any(axis=1, keepdims=True), rates, choice)
    return rates * infected[:, None]
