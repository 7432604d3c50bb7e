"""Where the masses settle while every state is 0: the disease-free equilibrium."""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Expr, Mask, sum_of
from kinetic.theory.batch import ExpressionBatch
from kinetic.theory.linear.edges import Edges, Pair
from kinetic.theory.linear.markov_chain import chain_limit
from kinetic.theory.linear.points import Points

SAME_RATE = 1e-15  # rates that differ by less do so by rounding
SETTLED = 1e-8  # the net flow of a label, as a share of all that flows in and out of it
EMPTY = 1e-13  # a smaller mass is 0; otherwise a label that drains would never settle
TOLERANCE = 1e-10  # relative, of one step of the integration
FIRST_STEP = 0.1  # in units of time; the integration adapts it at once
MOST_STEPS = 3000  # masses that still move after so many are taken never to settle


def settled_masses(points: Points, start: Array) -> Array:
    """[label, point]: the limit of ρⱼ′ = Σᵢ (ρᵢ rᵢⱼ(ρ) − ρⱼ rⱼᵢ(ρ)) from the masses `start`.

    It is NaN where the masses do not settle.
    """
    rates = rates_between_labels(points, start)
    limit = chain_limit(start, rates)
    if any(move.reads_population for move in points.model.transitions.moves):
        nonlinear = _rates_change(points, rates, start, limit)
        if nonlinear.any():
            limit[:, nonlinear] = _integrate(points.select(nonlinear), start[:, nonlinear])
    return limit


def rates_between_labels(points: Points, masses: Array) -> Edges:
    """The rates rᵢⱼ at which one agent changes its label, at these masses."""
    pairs, rates = _summed_rates(points.model)
    return Edges(pairs[:, 0], pairs[:, 1], rates.evaluate(points.scope(masses), (points.count,)))


@lru_cache(maxsize=128)
def _summed_rates(model: Model) -> tuple[np.ndarray, ExpressionBatch]:
    """The pairs of labels [pair, 2] that transitions join, and the sum of their rates."""
    by_pair: dict[Pair, list[Expr]] = defaultdict(list)
    for row in model.transitions.continuous:
        if row.moves:
            by_pair[row.source, row.target].append(row.rate)
    pairs = np.array(list(by_pair), np.intp).reshape(-1, 2)
    return pairs, ExpressionBatch([sum_of(rates) for rates in by_pair.values()])


def _rates_change(points: Points, rates: Edges, start: Array, limit: Array) -> Mask:
    """[point]: whether the `rates` at the start change on the way to the `limit` that they give."""
    # Some labels have agents only on the way, and yet they may steer others.
    visited = rates.downstream(start > 0)
    spread_out = (start + visited / visited.sum(axis=0)) / 2
    on_the_way = [start + share * (limit - start) for share in (0.1, 0.5, 1.0)]
    changes = points.nowhere()
    for masses in [*on_the_way, spread_out]:
        differs = abs(rates_between_labels(points, masses).values - rates.values) > SAME_RATE
        changes |= (differs & visited[rates.sources]).any(axis=0)
    return changes


def _integrate(points: Points, masses: Array) -> Array:
    """Follow the masses until they settle, by the method of Dormand and Prince.

    Each point has a step size of its own, so that its result does not depend on the others.
    """
    from scipy.integrate import RK45  # for its coefficients
    from scipy.sparse import eye_array

    pairs, rates = _summed_rates(points.model)
    sources, targets = pairs.T
    identity = eye_array(len(masses), format="csc")
    leaves, enters = identity[:, sources], identity[:, targets]  # [label, pair]
    changes = enters - leaves

    def flows_at(masses: Array) -> Array:
        """[pair, point]"""
        scope = points.scope(np.maximum(masses, 0))
        return masses.take(sources, axis=0) * rates.evaluate(scope, (points.count,))

    def increment(weights: Array, slopes: list[Array]) -> Array:
        return step * sum(weight * slope for weight, slope in zip(weights, slopes, strict=False))

    limit = np.full_like(masses, np.nan)
    unsettled = np.arange(points.count)
    step = np.full(points.count, FIRST_STEP)
    for _ in range(MOST_STEPS):
        masses = np.where(masses < EMPTY, 0, masses)
        flows = flows_at(masses)
        gains, losses = enters @ flows, leaves @ flows
        settled = (abs(gains - losses) <= SETTLED * (gains + losses)).all(axis=0)
        limit[:, unsettled[settled]] = masses[:, settled]
        going = np.all(np.isfinite(gains), axis=0) & ~settled
        if not going.any():
            break
        if not going.all():
            points, unsettled = points.select(going), unsettled[going]
            masses, step = masses[:, going], step[going]

        slopes = [(gains - losses)[:, going]]
        for weights in (*RK45.A[1:], RK45.B):
            trial = masses + increment(weights, slopes)
            slopes.append(changes @ flows_at(trial))
        allowed = TOLERANCE * abs(masses) + EMPTY / 10
        error = (abs(increment(RK45.E, slopes)) / allowed).max(axis=0)
        masses = np.where(error <= 1, trial, masses)
        step = step * _step_factor(error)
    return limit


def _step_factor(error: Array) -> Array:
    """The usual control for a method of order 5: aim a little below the allowed error, and change
    the step at most fivefold. `error` is in units of the allowed one, and NaN counts as huge."""
    factor = 0.8 * np.where(np.isnan(error), np.inf, error) ** -0.2
    return np.clip(factor, 0.2, 5)
