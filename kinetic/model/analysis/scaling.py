"""Whether a model's rules treat small states as they treat large ones.

The public functions take the `model`, `values` with an array for each parameter, and the `count` of
points. They answer for each point.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from kinetic.model.algebra import affine_form, linear_terms
from kinetic.model.analysis.reachability import reachable, reachable_from_start
from kinetic.model.definition import FAR, NO_MASS, Model
from kinetic.model.expressions import ONE, ZERO, Array, Expr, Mask, Values
from kinetic.model.intervals import bounds
from kinetic.model.transitions import Transition

TINY_LOAD = 1e-9  # the step by which the slope at zero is measured
LOADS_TRIED = np.geomspace(1e-6, 1e9, 31)
NOISES_TRIED = np.array([1e-6, 0.1, 0.5, 0.9, 1 - 1e-6])  # as shares of a noise's range
TIMES_TRIED = np.geomspace(0.1, 1e4, 2 * len(NOISES_TRIED))
STEEPEST = 1e4  # a slope above this is a jump, a source or a square root
# How far a measured slope may be from the true one.
RELATIVE_SLOPE_ERROR = 1e-3
ABSOLUTE_SLOPE_ERROR = 1e-6


def is_scale_free(model: Model, values: Values, count: int) -> Mask:
    """Whether multiplying all states by a factor multiplies the burden by it, and no more."""
    if not _only_new_states_may_have_a_scale(model):
        return np.zeros(count, bool)

    loads = {"v", "v_star", *model.mean_symbols}
    ranges = model.noise_ranges(values) | model.ranges(values, FAR, FAR)
    scale_free = np.ones(count, bool)
    for state in {row.state for row in model.transitions}:
        terms = linear_terms(state, loads)
        added = terms.pop(ONE, ZERO)
        if not all(term.name in loads for term in terms):
            return np.zeros(count, bool)
        low, high = bounds(added, values, ranges, sharp=True)
        scale_free &= (low == 0) & (high == 0)
    return scale_free


def _only_new_states_may_have_a_scale(model: Model) -> bool:
    """Whether neither the domain, nor a chance, nor the burden tells large states from small."""
    if model.has_own_domain or model.chances_read_states or model.burden_reads_spread:
        return False
    means = set(model.mean_symbols)
    return all(term.name in means for term in linear_terms(model.burden, means))


class _Gains(NamedTuple):
    """What a new state makes of small loads, at each point."""

    kept: Array  # the mean slope at zero in the agent's own load
    taken: Array  # the same in its partner's
    favours_large_loads: Mask  # some load gives more than such a slope would


def full_loads_spread_better(model: Model, values: Values, count: int) -> Mask:
    """Whether a few agents with full loads may invade where the same load, spread thin, does not.

    They may if a rule passes on or keeps more of a full load than its slope at zero gives, if loads
    grow in a label that only agents with a load enter, or if a rule's chance reads the loads.
    """
    at_start = model.initial_masses(values, count) > NO_MASS
    reached_without_loads = reachable(model, values, at_start, np.zeros_like(at_start)).occupied
    reached = reachable_from_start(model, values, count).occupied

    @cache
    def gains_of(state: Expr) -> _Gains:
        return _gains(state, model, values)

    better = np.zeros(count, bool)
    for row in model.transitions:
        partner = row.source if row.partner is None else row.partner
        happens = reached[row.source] & reached[partner]
        if row.is_meeting:
            happens &= row.clock.evaluate(values) > 0

        if row.means_read or (_acts_on_loads(row) and _chance_reads_loads(row)):
            better |= happens
        elif _acts_on_loads(row):
            gains = gains_of(row.state)
            grows = ~reached_without_loads[row.source] & (gains.kept > 1 + ABSOLUTE_SLOPE_ERROR)
            is_passed_on = ~reached_without_loads[partner] & (gains.taken > 0)
            better |= happens & (gains.favours_large_loads | grows | is_passed_on)
    return better


def _acts_on_loads(row: Transition) -> bool:
    return row.sets_state or row.is_meeting


def _chance_reads_loads(row: Transition) -> bool:
    return not row.chance.symbols.isdisjoint({"v", "v_star"})


def _gains(state: Expr, model: Model, values: Values) -> _Gains:
    scope = _trial_circumstances(state, model, values)
    kept, favours_own = _gain(state, scope | {"v_star": 0.0}, "v")
    taken, favours_partners = _gain(state, scope | {"v": 0.0}, "v_star")
    return _Gains(kept, taken, favours_own | favours_partners)


def _gain(state: Expr, scope: dict[str, Any], name: str) -> tuple[Array, Mask]:
    """The mean slope at zero in the load `name`, and whether a larger load does better."""

    def gain_at(load: float) -> Array:
        """[trial, point]"""
        return np.atleast_2d(state.evaluate(scope | {name: load})) / load

    slope = gain_at(TINY_LOAD)
    does_better = ~(abs(slope) < STEEPEST)
    if affine_form(state) is None:
        highest_slope = slope + RELATIVE_SLOPE_ERROR * abs(slope) + ABSOLUTE_SLOPE_ERROR
        for load in LOADS_TRIED:
            does_better |= gain_at(load) > highest_slope
    return slope.mean(axis=0), np.any(does_better, axis=0)


def _trial_circumstances(state: Expr, model: Model, values: Values) -> dict[str, Any]:
    """Equal masses, and times and noises as [trial, point]."""
    scope = {**values, **dict.fromkeys(model.mass_symbols, 1 / len(model.labels))}
    scope["t"] = TIMES_TRIED[:, None]
    for number, name in enumerate(sorted(state.symbols & model.noise.keys())):
        law = model.noise[name]
        low, high = law.support(values)
        low = np.where(np.isfinite(low), low, 0)
        high = np.where(np.isfinite(high), high, 2 * law.moment(1, values))
        # In the first trials all noises are low or high together, and in the others they differ.
        shares = np.concatenate([NOISES_TRIED, np.roll(NOISES_TRIED, 2 * number)])
        scope[name] = low + shares[:, None] * (np.minimum(high, FAR) - low)
    return scope
