"""The Markov chain of labels, at many points at once. The last axis of every array is the point."""

from functools import lru_cache
from typing import Any

import numpy as np

from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Expr, Mask, Values, select
from kinetic.theory.rules import continuous_rules

TOLERANCE = 1e-10
SETTLED = 1e-8  # net flow of a label, as a share of all that flows in and out of it
EMPTY = 1e-13
MOST_STEPS = 3000
PROBE_STATES = (1e-3, 0.1, 0.5, 1.0, 3.0, 10.0, 1e3, 1e9)


def scope_at(model: Model, values: Values, masses: Array, v: Any = 0.0) -> dict[str, Any]:
    """What the rules read at t = 0, if every agent has the state `v`."""
    states = dict.fromkeys(["v", "v_star", *model.mean_symbols], v)
    return {**values, **dict(zip(model.mass_symbols, masses, strict=True)), **states, "t": 0.0}


def probe_states(model: Model, values: Values) -> list[Any]:
    """States at which to ask whether a rule can apply at all."""
    low, high = model.domain.ends(values)
    signs = (1, -1) if np.any(low < 0) else (1,)
    states = [sign * v for sign in signs for v in PROBE_STATES] if model.chances_read_states else []
    return [np.clip(v, low, high) for v in (0.0, *states)]


def move_rates(model: Model, values: Values, masses: Array, v: Any = 0.0) -> Array:
    """The rates [source, target, point] at which agents change labels, by switches or meetings."""
    scope, matrix = scope_at(model, values, masses, v), np.zeros((len(masses), *masses.shape))
    for source, target, rate in _moves(model):
        matrix[source, target] += rate.evaluate(scope)
    return matrix


@lru_cache(maxsize=128)
def _moves(model: Model) -> list[tuple[int, int, Expr]]:
    return [(r.source, r.target, model.rate_of(r)) for r in continuous_rules(model) if r.moves]


def reachable(start: Mask, edges: Mask) -> Mask:
    """The labels that `edges` [from, to, point] lead to from `start`, which is included."""
    while True:
        further = start | (start[:, None] & edges).any(axis=0)
        if np.array_equal(further, start):
            return start
        start = further


def chain_limit(start: Array, rates: Array) -> Array:
    """The limit of the masses under constant `rates` [from, to, point], reducible or not.

    Labels are eliminated one by one (Grassmann, Taksar and Heyman) until one is left of each closed
    class. Nothing is subtracted, so a label that drains gets exactly 0.
    """
    count = len(start)
    rates, held = rates.copy(), start.copy()
    feeds, stays = np.zeros_like(rates), np.zeros_like(start)
    for k in range(count):
        rates[k, k] = 0
        outflow = rates[k].sum(axis=0)
        stays[k] = outflow == 0
        per_outflow = np.divide(1, outflow, out=np.zeros_like(outflow), where=outflow != 0)
        onward = rates[k] * per_outflow
        feeds[:, k] = rates[:, k] * per_outflow
        held += held[k] * onward
        rates += rates[:, k, None] * onward
        held[k] *= stays[k]
        rates[:, k] *= stays[k]
        rates[k] = 0
    shapes = np.eye(count)[:, :, None] * stays  # [closed class, label, point]
    for k in reversed(range(count)):
        shapes[:, k] += (shapes * feeds[:, k]).sum(axis=1)
    totals = shapes.sum(axis=1)
    return (shapes * (held / np.where(totals == 0, 1, totals))[:, None]).sum(axis=0)


def settled_masses(model: Model, values: Values, start: Array) -> Array:
    """Where the masses go from `start` while every state is 0; NaN if they do not settle."""
    rates = move_rates(model, values, start)
    limit = chain_limit(start, rates)
    if not model.moves_read_masses:
        return limit
    moving = np.zeros(start.shape[1], dtype=bool)
    visited = reachable(start > 0, rates > 0)  # some only on the way, yet they may steer others
    path = [start + share * (limit - start) for share in (0.1, 0.5, 1.0)]
    for masses in [*path, (start + visited / visited.sum(axis=0)) / 2]:
        change = np.abs(move_rates(model, values, masses) - rates).max(axis=1)
        moving |= ((change > 1e-15) & visited).any(axis=0)
    if moving.any():
        limit[:, moving] = _integrate(model, select(values, moving), start[:, moving])
    return limit


def _flows(model: Model, values: Values, masses: Array) -> tuple[Array, Array]:
    """What enters and what leaves each label."""
    flow = masses[:, None] * move_rates(model, values, np.maximum(masses, 0))
    return flow.sum(axis=0), flow.sum(axis=1)


def _integrate(model: Model, values: Values, masses: Array) -> Array:
    """Dormand–Prince with a step for each point, so that no point's result depends on another."""
    from scipy.integrate import RK45

    def combine(weights: Array, stages: list[Array]) -> Array:
        return step * sum(w * stage for w, stage in zip(weights, stages, strict=False))

    limit = np.full_like(masses, np.nan)
    points = np.arange(masses.shape[1])
    step = np.full(len(points), 0.1)
    for _ in range(MOST_STEPS):
        masses = np.where(masses < EMPTY, 0, masses)
        gain, loss = _flows(model, values, masses)
        done = (abs(gain - loss) <= SETTLED * (gain + loss)).all(axis=0)
        limit[:, points[done]] = masses[:, done]
        going = ~done & np.isfinite(gain).all(axis=0)
        if not going.any():
            break
        points, step, masses = points[going], step[going], masses[:, going]
        values, stages = select(values, going), [(gain - loss)[:, going]]
        for weights in (*RK45.A[1:], RK45.B):
            trial = masses + combine(weights, stages)
            stages.append(np.subtract(*_flows(model, values, trial)))
        allowed = TOLERANCE * abs(masses) + EMPTY / 10
        error = np.nan_to_num((abs(combine(RK45.E, stages)) / allowed).max(axis=0), nan=1e9)
        masses = np.where(error <= 1, trial, masses)
        step = step * np.clip(0.8 * (error + 1e-30) ** -0.2, 0.2, 5)
    return limit
