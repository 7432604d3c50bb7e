"""What can ever happen in a population, read from the rules. Arrays end in an axis of points.

The answers err on one side: a burden that is said to stay at zero does.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from kinetic.model.definition import FAR, ROUNDING, Model
from kinetic.model.expressions import COMPARISONS, Array, Expr, Mask, Values, symbol
from kinetic.model.intervals import Interval, bounds

TESTED = "tested "  # before the name of a mass inside a comparison


@dataclass(frozen=True)
class Reach:
    occupied: Mask  # [label, point]: it can have agents
    loaded: Mask  # [label, point]: they can have a state other than 0
    moves: Mask  # [switch, point]: it can happen
    burdened: Mask  # [point]: the burden can be other than 0


def reach_from_start(model: Model, values: Values, count: int) -> Reach:
    occupied = model.initial_masses(values, count) > ROUNDING
    return reach(model, values, occupied, occupied & model.starts_loaded(values, count))


def reach(model: Model, values: Values, occupied: Mask, loaded: Mask, since: Any = 0.0) -> Reach:
    """All that can follow, at the time `since` or later, from these labels and states."""
    lam, mu = model.switch_rate.evaluate(values), model.interaction_rate.evaluate(values)
    noises = model.noise_ranges(values)
    rules = {(*key[:2], rule.state) for key, rule in model.rules.items() if model.states_matter}
    occupied, loaded = occupied.copy(), loaded.copy()
    moves = np.zeros((len(model.switches), occupied.shape[1]), bool)
    found = -1
    while found < (found := int(occupied.sum() + loaded.sum())):
        scope = {**values, **dict(zip(model.mass_symbols, _mixtures(occupied), strict=True))}
        least = np.where(occupied.sum(axis=0) == 1, 1, ROUNDING) * occupied
        tested = {
            TESTED + name: (least[k], 1.0 * occupied[k])
            for k, name in enumerate(model.mass_symbols)
        }
        for number, switch in enumerate(model.switches):
            if occupied[switch.source].any():
                ranges = {"v": (0, FAR * loaded[switch.source]), "t": (since, FAR), **tested}
                possible = _can_exceed(switch.probability, scope, ranges, ROUNDING)
                moves[number] |= possible & occupied[switch.source] & (lam > 0)
                occupied[switch.target] |= moves[number]
                loaded[switch.target] |= moves[number] & loaded[switch.source]
        for own, theirs, state in rules:
            if (meet := occupied[own] & occupied[theirs] & (mu > 0) & ~loaded[own]).any():
                ranges = {"v": (0, 0), "v_star": (0, FAR * loaded[theirs]), **noises}
                loaded[own] |= meet & _can_exceed(state, values, ranges, 0)
    means = {name: (0, FAR * loaded[k]) for k, name in enumerate(model.mean_symbols)}
    return Reach(
        occupied,
        loaded,
        moves,
        _can_exceed(model.burden, scope, means | tested, ROUNDING) & occupied.any(axis=0),
    )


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


def only_goes_round(model: Model, moves: Mask) -> Mask:
    """Whether every switch that can happen has a way back, so that no label is used up."""
    labels = len(model.labels)
    leads = np.tile(np.eye(labels, dtype=bool)[:, :, None], moves.shape[1])
    for switch, happens in zip(model.switches, moves, strict=True):
        leads[switch.source, switch.target] |= happens
    for k in range(labels):
        leads |= leads[:, k, None] & leads[k]
    return (leads == leads.swapaxes(0, 1)).min(axis=(0, 1))
