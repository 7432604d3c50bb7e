"""What can ever happen in a population, read from the rules. Arrays end in an axis of points.

The answers err on one side: a burden that is said to stay at zero does.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from kinetic.model.definition import FAR, NO_MASS, ROUNDING, Model
from kinetic.model.expressions import COMPARISONS, Array, Expr, Mask, Values, symbol
from kinetic.model.instants import SAME_TIME
from kinetic.model.intervals import Interval, bounds
from kinetic.model.rule import Rule
from kinetic.model.statistics import spreads_among

TESTED = "tested "  # before the name of a mass inside a comparison


@dataclass(frozen=True)
class Reachable:
    occupied: Mask  # [label, point]: it can have agents
    loaded: Mask  # [label, point]: they can have a state other than 0
    moves: Mask  # [rule of `model.moves`, point]: it can happen
    burdened: Mask  # [point]: the burden can be other than 0


def reachable_from_start(model: Model, values: Values, count: int) -> Reachable:
    occupied = model.initial_masses(values, count) > NO_MASS
    return reachable(model, values, occupied, occupied & model.starts_loaded(values, count))


def reachable(
    model: Model, values: Values, occupied: Mask, loaded: Mask, since: Any = 0.0
) -> Reachable:
    """All that can follow, at the time `since` or later, from these labels and states."""
    occupied, loaded = occupied.copy(), loaded.copy()
    moves = np.zeros((len(model.moves), occupied.shape[1]), bool)
    numbers = {rule: number for number, rule in enumerate(model.moves)}
    rules = model.rules if model.states_matter else model.moves
    timely = [_has_occasion(model, rule, values, since) for rule in rules]
    low, high = model.domain.ends(values, FAR)
    fixed = {"t": (since, FAR), **model.noise_ranges(values)}

    def states(label: int | slice) -> Interval:
        free = np.atleast_2d(loaded[label]).any(axis=0) | (low > 0) | (high < 0)
        return np.minimum(low, 0) * free, np.maximum(high, 0) * free

    found = -1
    while found < (found := int(occupied.sum() + loaded.sum())):
        scope = {**values, **dict(zip(model.mass_symbols, _mixtures(occupied), strict=True))}
        least = np.where(occupied.sum(axis=0) == 1, 1, ROUNDING) * occupied
        ranges = fixed | {name: states(k) for k, name in enumerate(model.mean_symbols)}
        for k, name in enumerate(model.mass_symbols):
            ranges[TESTED + name] = least[k], 1.0 * occupied[k]
        for rule, in_time in zip(rules, timely, strict=True):
            partner = rule.source if rule.partner is None else rule.partner
            possible = occupied[rule.source] & occupied[partner] & in_time
            if not (possible & (rule.moves | ~loaded[rule.target])).any():
                continue
            ranges["v"], ranges["v_star"] = states(rule.source), states(partner)
            possible &= _can_exceed(rule.chance, scope, ranges, ROUNDING)
            if rule.moves:
                moves[numbers[rule]] |= possible
                occupied[rule.target] |= possible
            loaded[rule.target] |= possible & _can_exceed(rule.state, scope, ranges, 0)
    for spread in spreads_among(model.burden.symbols):
        ends = states(model.labels.index(spread.label) if spread.label else slice(None))
        ranges[spread.name] = ends[0], FAR * (ends[1] > ends[0])
    burdened = _can_exceed(model.burden, scope, ranges, ROUNDING) & occupied.any(axis=0)
    return Reachable(occupied, loaded, moves, burdened)


def _has_occasion(model: Model, rule: Rule, values: Values, since: Any) -> Any:
    if rule.at:  # a sample at an instant is taken after it, but the start is before
        return (rule.at.last(values) > since * (1 + 2 * SAME_TIME)) | (since == 0)
    clock = model.switch_rate if rule.partner is None else model.interaction_rate
    return rule.is_rate or clock.evaluate(values) > 0


def _mixtures(occupied: Mask) -> Array:
    """Masses [label, mixture, point]: even ones, and nearly all agents in each label in turn.

    Intervals would not know that masses sum to 1, and so that 1 − mass(S) can be zero.
    """
    labels = len(occupied)
    weights = (1 + 1e6 * np.eye(labels, labels + 1))[:, :, None] * occupied[:, None]
    return weights / np.maximum(weights.sum(axis=0), 1)


@lru_cache(maxsize=4096)
def _with_tests_apart(expression: Expr) -> Expr:
    """A test may hold only in a band that the mixtures miss, so its masses get whole ranges."""
    if expression.op in COMPARISONS:
        masses = (name for name in expression.symbols if name.startswith("mass("))
        return expression.substitute({name: symbol(TESTED + name) for name in masses})
    return replace(expression, args=tuple(map(_with_tests_apart, expression.args)))


def _can_exceed(expression: Expr, values: Values, ranges: dict[str, Interval], size: float) -> Mask:
    low, high = bounds(_with_tests_apart(expression), values, ranges, sharp=True)
    return np.atleast_2d(~((low >= -size) & (high <= size))).max(axis=0)


def nothing_is_depleted(model: Model, moves: Mask) -> Mask:
    """Whether every move that can go on happening has a way back, so that no label is used up."""
    labels = len(model.labels)
    leads = np.tile(np.eye(labels, dtype=bool)[:, :, None], moves.shape[1])
    for rule, happens in zip(model.moves, moves, strict=True):
        if rule.at is None or rule.at.for_ever:
            leads[rule.source, rule.target] |= happens
    for k in range(labels):
        leads |= leads[:, k, None] & leads[k]
    return (leads == leads.swapaxes(0, 1)).min(axis=(0, 1))
