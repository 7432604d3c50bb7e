"""Whether a model's rules treat small states as they treat large ones."""

import numpy as np

from kinetic.model.algebra import affine_form, linear_terms
from kinetic.model.definition import FAR, ROUNDING, Model
from kinetic.model.expressions import ONE, Array, Expr, Mask, Values, symbol
from kinetic.model.intervals import bounds
from kinetic.model.reach import reach, reach_from_start

TINY, LOADS = 1e-9, np.geomspace(1e-6, 1e9, 31)
QUANTILES = np.array([1e-6, 0.1, 0.5, 0.9, 1 - 1e-6])
STEEPEST = 1e4  # a slope above this is a jump, a source or a square root


def is_scale_free(model: Model, values: Values, count: int) -> Mask:
    """Whether multiplying all states by a factor multiplies the burden by it, and no more."""
    forms = [affine_form(state) for state in {rule.state for rule in model.rules.values()}]
    terms = linear_terms(model.burden, set(model.mean_symbols))
    linear = terms.keys() <= set(map(symbol, model.mean_symbols)) and ONE not in terms
    free = np.full(count, linear and None not in forms and "v" not in model.probability_symbols)
    noises = model.noise_ranges(values)
    for form in filter(None, forms):
        low, high = bounds(form.shift, values, noises, sharp=True)
        free &= (low == 0) & (high == 0)
    return free


def full_loads_spread_better(model: Model, values: Values, count: int) -> Mask:
    """Whether a few agents with full loads may invade where the same load, spread thin, does not.

    They may if a rule passes on or keeps more of a full load than its slope at zero gives, or if
    loads grow in a label that only agents with a load enter.
    """
    start = model.initial_masses(values, count) > ROUNDING
    usual = reach(model, values, start, np.zeros_like(start)).occupied
    reached = reach_from_start(model, values, count).occupied
    better = np.zeros(count, bool)
    gains = {
        state: _gains(state, model, values) for state in {r.state for r in model.rules.values()}
    }
    for (own, theirs, _), rule in model.rules.items():
        kept, taken, convex = gains[rule.state]
        amplifies = (~usual[own] & (kept > 1 + 1e-6)) | (~usual[theirs] & (taken > 0))
        better |= reached[own] & reached[theirs] & (convex | amplifies)
    return better & (model.interaction_rate.evaluate(values) > 0)


def _gains(state: Expr, model: Model, values: Values) -> tuple[Array, Array, Mask]:
    """The mean slopes in v and v* at zero, and whether a larger load does better than that."""
    scope = dict(values)
    for number, name in enumerate(sorted(state.symbols & model.noise.keys())):
        low, high = model.noise[name].support(values)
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
