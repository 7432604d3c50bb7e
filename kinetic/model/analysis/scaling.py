"""Whether a model's rules treat small states as they treat large ones."""

from functools import cache, partial

import numpy as np

from kinetic.model.algebra import affine_form, linear_terms
from kinetic.model.analysis.reachability import reachable, reachable_from_start
from kinetic.model.definition import FAR, FROM_ZERO_UP, NO_MASS, Model
from kinetic.model.expressions import ONE, ZERO, Array, Expr, Mask, Values, symbol
from kinetic.model.intervals import bounds

TINY, LOADS = 1e-9, np.geomspace(1e-6, 1e9, 31)
QUANTILES = np.array([1e-6, 0.1, 0.5, 0.9, 1 - 1e-6])
STEEPEST = 1e4  # a slope above this is a jump, a source or a square root


def is_scale_free(model: Model, values: Values, count: int) -> Mask:
    """Whether multiplying all states by a factor multiplies the burden by it, and no more."""
    means = set(model.mean_symbols)
    linear = linear_terms(model.burden, means).keys() <= set(map(symbol, means))
    linear &= not (model.chances_read_states or model.burden_reads_spread)
    free = np.full(count, linear and model.domain == FROM_ZERO_UP)
    ranges, loads = (
        model.noise_ranges(values) | model.ranges(values, FAR, FAR),
        {"v", "v_star", *means},
    )
    for state in {rule.state for rule in model.rules}:
        terms = linear_terms(state, loads)
        low, high = bounds(terms.pop(ONE, ZERO), values, ranges, sharp=True)
        free &= (low == 0) & (high == 0) & all(term.name in loads for term in terms)
    return free


def full_loads_spread_better(model: Model, values: Values, count: int) -> Mask:
    """Whether a few agents with full loads may invade where the same load, spread thin, does not.

    They may if a rule passes on or keeps more of a full load than its slope at zero gives, if loads
    grow in a label that only agents with a load enter, or if a rule's chance reads the loads.
    """
    start = model.initial_masses(values, count) > NO_MASS
    usual = reachable(model, values, start, np.zeros_like(start)).occupied
    reached = reachable_from_start(model, values, count).occupied
    better, meet = np.zeros(count, bool), model.interaction_rate.evaluate(values) > 0
    gains = cache(partial(_gains, model=model, values=values))
    for rule in model.rules:
        own, theirs = rule.source, rule.source if rule.partner is None else rule.partner
        happens = reached[own] & reached[theirs] & (meet | (rule.partner is None))
        acts_on_loads = rule.sets_state or rule.partner is not None
        if not rule.symbols.isdisjoint(model.mean_symbols) or (
            acts_on_loads and not rule.chance.symbols.isdisjoint({"v", "v_star"})
        ):
            better |= happens
        elif acts_on_loads:
            kept, taken, convex = gains(rule.state)
            amplifies = (~usual[own] & (kept > 1 + 1e-6)) | (~usual[theirs] & (taken > 0))
            better |= happens & (convex | amplifies)
    return better


def _gains(state: Expr, model: Model, values: Values) -> tuple[Array, Array, Mask]:
    """The mean slopes in v and v* at zero, and whether a larger load does better than that."""
    scope = {**values, **dict.fromkeys(model.mass_symbols, 1 / len(model.labels))}
    scope["t"] = np.geomspace(0.1, 1e4, 2 * len(QUANTILES))[:, None]
    for number, name in enumerate(sorted(state.symbols & model.noise.keys())):
        low, high = model.noise[name].support(values)
        low = np.where(np.isfinite(low), low, 0)
        high = np.where(np.isfinite(high), high, 2 * model.noise[name].moment(1, values))
        shares = np.concatenate([QUANTILES, np.roll(QUANTILES, 2 * number)])[:, None]
        scope[name] = low + shares * (np.minimum(high, FAR) - low)
    slopes, convex = [], np.zeros(1, bool)
    for loaded, other in (("v", "v_star"), ("v_star", "v")):
        slope = np.atleast_2d(state.evaluate(scope | {loaded: TINY, other: 0.0})) / TINY
        convex = convex | ~(abs(slope) < STEEPEST).all(axis=0)
        for load in LOADS if affine_form(state) is None else ():
            gain = state.evaluate(scope | {loaded: load, other: 0.0}) / load
            convex = convex | (gain > slope + 1e-3 * abs(slope) + 1e-6).any(axis=0)
        slopes.append(slope.mean(axis=0))
    return slopes[0], slopes[1], convex
