"""The equations for tiny loads, to first order. The last axis is the point."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kinetic.model.algebra import linear_terms
from kinetic.model.definition import ROUNDING, SMALLEST_STATE, Model
from kinetic.model.expressions import ONE, ZERO, Array, Expr, Mask, Values, number, symbol
from kinetic.theory.chains import probe_states, reachable, scope_at, settled_masses
from kinetic.theory.derivatives import slope
from kinetic.theory.noise import average
from kinetic.theory.rules import continuous_rules, pair_clock, state_labels

SMALL_MEAN = 1e-6  # a burden that saturates, as min(mean(), 0.1) does, still responds to it


class Linearisation(NamedTuple):
    """x′ = x·matrix, for small loads or masses x by label."""

    matrix: Array  # [from, to, point]
    relevant: Mask  # [unknown, point]: the start excites it, and it feeds the burden
    lasting: Mask  # [unknown, point]: it feeds the burden by flows that do not die away
    defined: Mask  # [point]
    masses: Array  # [label, point]: of the zero state


def linearise_loads(model: Model, values: Values, start: Array) -> Linearisation:
    """For the loads Mᵢ = ρᵢmᵢ. A rule from i to k with the rate r and v′ ≈ pv + qv* takes rMᵢ from
    Mᵢ′, and adds rρᵢ(⟨p⟩mᵢ + ⟨q⟩mⱼ) to Mₖ′. A mean that it reads adds a term like that of v*."""
    masses, rules = settled_masses(model, values, start), continuous_rules(model)
    populated, possible = _what_happens(model, values, start, masses)
    zero, tiny = (scope_at(model, values, masses, v) for v in (0.0, SMALLEST_STATE))
    on_the_way = scope_at(model, values, populated / populated.sum(axis=0))
    defined = np.isfinite(masses).all(axis=0)
    matrix = np.zeros((len(start), *start.shape))
    feeds = np.zeros(matrix.shape, bool)
    for rule, happens in zip(rules, possible, strict=True):
        source, target, chance = rule.source, rule.target, rule.chance.evaluate(zero)
        labels = state_labels(model, rule)
        names = tuple(name for name in labels if name == "v" or name in rule.state.symbols)
        slopes, is_linear = _first_order(rule.state, names, model, zero)
        # `v * mass(A)` passes loads on for a while, even if A drains.
        reads_masses = not rule.state.symbols.isdisjoint(model.mass_symbols)
        earlier = _first_order(rule.state, names, model, on_the_way)[0] if reads_masses else slopes
        # With a jump at v = 0, it matters how many agents carry a load, however small.
        for nearby in (tiny, tiny | {"v": 0.0}, zero | {"v": SMALLEST_STATE}):
            is_linear = is_linear & (abs(rule.chance.evaluate(nearby) - chance) < ROUNDING)
        defined &= is_linear | ~happens
        by_pair = pair_clock(model, rule).evaluate(values) * chance
        rate = by_pair * (1 if rule.partner is None else masses[rule.partner])
        matrix[source, source] -= np.where(happens, rule.moves * rate, 0)
        for name, factor, before in zip(names, slopes, earlier, strict=True):
            label = labels[name]
            if name == "v":
                gain = rate * (factor if rule.moves else factor - 1)
            elif name == "v_star":
                gain = by_pair * masses[source] * factor
            else:  # not finite for the mean of a label that drains
                gain = rate * masses[source] * factor / masses[label]
                defined &= np.isfinite(gain) | ~(happens & populated[label])
            matrix[label, target] += np.where(happens & populated[label], gain, 0)
            feeds[label, target] |= happens & populated[label] & ((factor != 0) | (before != 0))

    loaded = (start > 0) & model.starts_loaded(values, start.shape[1])
    loaded = np.where(loaded.any(axis=0), loaded, populated)

    nothing, alone = np.zeros_like(start), np.eye(len(start))[:, :, None]
    defined &= abs(burden_at(model, values, masses, nothing)) <= ROUNDING
    for label, one in enumerate(alone):
        # The mean of a label that drains is a ratio of two small numbers, not a small one.
        drains = populated[label] & (masses[label] == 0)
        defined &= ~(drains & (abs(burden_at(model, values, masses, one)) > ROUNDING))
    watched = _watched(model, values, start.shape)
    relevant = reachable(loaded, feeds) & reachable(watched, feeds.swapaxes(0, 1))
    lasting = reachable(watched, (matrix != 0).swapaxes(0, 1))
    return Linearisation(matrix, relevant, lasting, defined, masses)


def burden_at(model: Model, values: Values, masses: Array, means: Array) -> Array:
    names = [*model.mass_symbols, *model.mean_symbols]
    scope = {**values, **dict(zip(names, [*masses, *means], strict=True))}
    return np.broadcast_to(model.burden.evaluate(scope), masses.shape[1:])


def _watched(model: Model, values: Values, shape: tuple[int, ...]) -> Mask:
    """[label, point]: the burden changes if this label alone has no load."""
    even, watched = np.full(shape, 1 / shape[0]), np.zeros(shape, bool)
    for mean in (SMALL_MEAN, 1.0):
        full = burden_at(model, values, even, np.full(shape, mean))
        for label, one in enumerate(np.eye(shape[0])[:, :, None]):
            watched[label] |= burden_at(model, values, even, mean * (1 - one)) != full
    return watched


def _what_happens(
    model: Model, values: Values, start: Array, end: Array
) -> tuple[Mask, list[Mask]]:
    """The labels that get agents on the way from `start` to `end`, and the rules that may apply."""
    populated, rules = (start > 0) | (end > 0), continuous_rules(model)
    states = probe_states(model, values)
    while True:
        known, possible = populated.copy(), []
        path = [start, (start + end) / 2, end, known / known.sum(axis=0)]
        for rule in rules:
            scopes = (
                # Partners whose states differ may do what equal ones do not.
                scope_at(model, values, masses, v) | {"v": own}
                for masses in (path if model.reads_masses(rule) else path[:1])
                for v in (states if rule.chance.symbols - {"v", *values} else states[:1])
                for own in (states if "v" in rule.chance.symbols else states[:1])
            )
            happens = np.zeros(start.shape[1], bool)
            for scope in scopes:
                happens |= rule.chance.evaluate(scope) > 0
            happens &= known[rule.source] & (pair_clock(model, rule).evaluate(values) > 0)
            happens &= rule.partner is None or known[rule.partner]
            populated[rule.target] |= happens
            possible.append(happens)
        if np.array_equal(known, populated):
            return populated, possible


def _first_order(
    state: Expr, names: tuple[str, ...], model: Model, zero: Values
) -> tuple[list[Array], Mask]:
    """The mean slopes of `state` in each of `names`, and whether it is their sum near 0."""
    shift, mixed, slopes = _rule_slopes(state, names)
    means = [average(part, model.noise, zero) for part in slopes]
    is_linear = np.isfinite(sum(means)) & (abs(average(shift, model.noise, zero)) <= ROUNDING)
    if mixed:
        # max(v, v*) has slopes, but they do not add up; `1 if v > 0 else 0` has a jump.
        total = sum(k * mean for k, mean in enumerate(means, 1))
        along = average(mixed, model.noise, zero)
        is_linear = is_linear & np.isclose(along, total, rtol=1e-9, atol=ROUNDING)
        nearby = {**zero, **{name: k * SMALLEST_STATE for k, name in enumerate(names, 1)}}
        is_linear = is_linear & (abs(average(state, model.noise, nearby)) <= ROUNDING)
    return means, is_linear


@lru_cache(maxsize=1024)
def _rule_slopes(state: Expr, names: tuple[str, ...]) -> tuple[Expr, Expr | None, list[Expr]]:
    """The value at 0, the slope along (1, 2, …) unless it is affine, and the slope in each name."""
    terms = linear_terms(state, set(names))
    if not any(term.args for term in terms):
        return terms.get(ONE, ZERO), None, [terms.get(symbol(name), ZERO) for name in names]
    mixed = slope(state, {name: number(k) for k, name in enumerate(names, 1)})
    return state, mixed, [slope(state, {name: ONE}) for name in names]
