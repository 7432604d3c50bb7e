"""What one would write by hand in numba: a NumPy generator, one event at a time, and branches.

Each loop returns its model's burden at each sample.
"""

import math

import numpy as np
from numba import njit


@njit(inline="always")
def pick(rng: np.random.Generator, count: int) -> int:
    return int(rng.random() * count)  # several times quicker in numba than `rng.integers`


@njit(inline="always")
def contagion_rule(
    rng: np.random.Generator, own: int, other: int, v: float, v_star: float, rule: tuple
) -> float:
    nu1, nu2, gamma, sigma_eta, sigma_xi = rule
    if own == 1:
        xi = sigma_xi * math.sqrt(12) * (rng.random() - 0.5) if sigma_xi else 0.0
        return (1 - gamma + xi) * v
    if other == 0:
        eta = sigma_eta * math.sqrt(12) * (rng.random() - 0.5) if sigma_eta else 0.0
        return (1 - nu1 + eta) * v + nu2 * v_star
    return v


@njit(cache=True)
def _contagion(
    rng: np.random.Generator, agents: int, t_end: float, samples: int, switching: tuple, rule: tuple
) -> np.ndarray:
    alpha, beta, baseline, lam, mu = switching
    labels, v = np.zeros(agents, np.uint8), rng.random(agents)
    burden = np.full(samples, v.mean())
    for sample in range(1, samples):
        for _ in range(rng.poisson(agents * (lam + mu / 2) * t_end / (samples - 1))):
            i = pick(rng, agents)
            if rng.random() * (lam + mu / 2) < lam:
                if labels[i] == 0:
                    if rng.random() < alpha * (1 - (1 - baseline) * math.exp(-v[i])):
                        labels[i] = 1
                elif rng.random() < beta * math.exp(-v[i]):
                    labels[i] = 0
            else:
                j = pick(rng, agents - 1)
                j += j >= i
                first = contagion_rule(rng, labels[i], labels[j], v[i], v[j], rule)
                v[j] = contagion_rule(rng, labels[j], labels[i], v[j], v[i], rule)
                v[i] = first
        burden[sample] = v.mean()
    return burden


def contagion(agents: int, t_end: float, samples: int, seed: int, **point: float) -> np.ndarray:
    """`contagion_load_dependent`; `point` has all its parameters."""
    switching = tuple(float(point[name]) for name in ("alpha", "beta", "baseline", "lam", "mu"))
    rule = tuple(float(point[name]) for name in ("nu1", "nu2", "gamma", "sigma_eta", "sigma_xi"))
    return _contagion(np.random.default_rng(seed), agents, float(t_end), samples, switching, rule)


@njit(inline="always")
def ring_rule(own: int, other: int, v: float, v_star: float) -> float:
    if own == other:
        return 0.7 * v + 0.3 * v_star
    if own == 4:
        return v
    share = 0.1 + 0.05 * own
    return (1 - share) * v + share * v_star


@njit(cache=True)
def _five_labels(rng: np.random.Generator, agents: int, t_end: float, samples: int) -> np.ndarray:
    labels, v = np.zeros(agents, np.uint8), rng.random(agents)
    burden = np.full(samples, v.mean())
    for sample in range(1, samples):
        for _ in range(rng.poisson(agents * 1.5 * t_end / (samples - 1))):
            i = pick(rng, agents)
            if rng.random() * 1.5 < 1:
                draw = rng.random()
                if draw < 0.2:
                    labels[i] = (labels[i] + 4) % 5
                elif draw < 0.2 + (0.7 - 0.1 * labels[i]) * (1 - math.exp(-v[i])):
                    labels[i] = (labels[i] + 1) % 5
            else:
                j = pick(rng, agents - 1)
                j += j >= i
                first = ring_rule(labels[i], labels[j], v[i], v[j])
                v[j] = ring_rule(labels[j], labels[i], v[j], v[i])
                v[i] = first
        burden[sample] = v.mean()
    return burden


def five_labels(agents: int, t_end: float, samples: int, seed: int) -> np.ndarray:
    """The model of five_labels.yaml."""
    return _five_labels(np.random.default_rng(seed), agents, float(t_end), samples)


@njit(cache=True)
def _viral_load(
    rng: np.random.Generator, agents: int, t_end: float, samples: int, point: tuple
) -> np.ndarray:
    mu, p, v0, k, gamma, omega, infected0 = point
    labels, v = np.zeros(agents, np.uint8), np.zeros(agents)
    labels[: round(infected0 * agents)], v[: round(infected0 * agents)] = 1, v0
    lam, burden = max(4 * k + gamma, omega), np.full(samples, infected0)
    for sample in range(1, samples):
        for _ in range(rng.poisson(agents * (lam + mu / 2) * t_end / (samples - 1))):
            i, draw = pick(rng, agents), rng.random() * (lam + mu / 2)
            if draw >= lam:
                j = pick(rng, agents - 1)
                j += j >= i
                if labels[i] == 1:
                    i, j = j, i
                if labels[i] == 0 and labels[j] == 1 and rng.random() < p * v[j]:
                    labels[i], v[i] = 1, v0
            elif labels[i] == 1:
                if draw < 4 * k:
                    v[i] *= 0.75
                elif draw < 4 * k + gamma:
                    labels[i], v[i] = 2, 0.0
            elif labels[i] == 2 and draw < omega:
                labels[i] = 0
        burden[sample] = (labels == 1).mean()
    return burden


def viral_load(agents: int, t_end: float, samples: int, seed: int, **point: float) -> np.ndarray:
    names = ("mu", "p", "v0", "k", "gamma", "omega", "infected0")
    values = tuple(float(point[name]) for name in names)
    return _viral_load(np.random.default_rng(seed), agents, float(t_end), samples, values)


@njit(cache=True)
def _wealth(
    rng: np.random.Generator, agents: int, t_end: float, samples: int, saving: float, gini: bool
) -> tuple[np.ndarray, np.ndarray]:
    v, burden, inequality = np.ones(agents), np.ones(samples), np.zeros(samples)
    for sample in range(1, samples):
        for _ in range(rng.poisson(agents / 2 * t_end / (samples - 1))):
            i, j = pick(rng, agents), pick(rng, agents - 1)
            j += j >= i
            share, stake = rng.random(), (1 - saving) * (v[i] + v[j])
            v[i], v[j] = saving * v[i] + share * stake, saving * v[j] + (1 - share) * stake
        burden[sample] = v.mean()
        if gini:
            weights = 2 * np.arange(agents) + 1 - agents
            inequality[sample] = (weights * np.sort(v)).sum() / (agents * v.sum())
    return burden, inequality


def wealth(
    agents: int, t_end: float, samples: int, seed: int, saving: float, gini: bool = False
) -> np.ndarray:
    return _wealth(np.random.default_rng(seed), agents, float(t_end), samples, saving, gini)[0]


@njit(cache=True)
def touch_at_random(values: np.ndarray, count: int) -> None:
    """The floor: one read-modify-write at a random place, with the cheapest generator there is."""
    state, size = np.uint64(1), np.uint64(len(values))
    for _ in range(count):
        state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        at = ((state >> np.uint64(32)) * size) >> np.uint64(32)
        values[at] = 0.5 * values[at] + 1.0
