"""Families with reservoirs, a single first case, weakly coupled towns, and imported cases."""

import json
import math
from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.known_fates.fate import Fate, log_uniform, random_settings
from kinetic.model.definition import Model
from kinetic.model.syntax.reader import parse_model
from kinetic.regimes.verdict import Regime

ERADICATION, ENDEMIC = (Regime.ERADICATION,), (Regime.ENDEMIC,)
RESERVOIR_MASS = 0.1


@cache
def _parse(text: str) -> Model:
    return parse_model(text)


def _model(labels: list[str], point: dict[str, float], **keys: object) -> Model:
    """Parameters are given by name alone, so that all points share one compiled kernel."""
    return _parse(json.dumps({"labels": labels, "parameters": dict.fromkeys(point, 0.1), **keys}))


def _switches(*rules: tuple[str, str, str]) -> list[dict[str, str]]:
    return [{"from": source, "to": target, "rate": rate} for source, target, rate in rules]


def _reproduction_number(rng: np.random.Generator) -> float:
    """At least a fifth away from 1, and above it twice as often as below."""
    return rng.uniform(0.3, 0.8) if rng.random() < 1 / 3 else rng.uniform(1.2, 4)


def _growth_in_two_stages(reproduction: float, first_exit: float, second_exit: float) -> float:
    """The root r of (r + a)(r + b) = R0 a b, for stages that end at the rates a and b."""
    total = first_exit + second_exit
    return (math.sqrt(total**2 + 4 * first_exit * second_exit * (reproduction - 1)) - total) / 2


def reservoir(family: str, rng: np.random.Generator, cases: int = 200) -> Fate:
    """SIS, where infection passes only through a reservoir W whose load halves at random times.

    The infected either feed all of it alike, or leave lumps with the agents of it that they meet.
    """
    reproduction, gamma = _reproduction_number(rng), log_uniform(rng, 0.1, 0.4)
    decay = log_uniform(rng, 0.05, 0.3)
    hosts = 1 - RESERVOIR_MASS
    # In both forms the mean load gains `decay` times the infected mass, so it settles at that mass.
    point = {"beta": reproduction * gamma / hosts, "gamma": gamma, "decay": decay, "cases": cases}
    switches = _switches(("S", "I", "beta * min(mean(W), 1)"), ("I", "S", "gamma"))
    halving = {"from": "W", "to": "W", "rate": "2 * decay", "state": "v / 2"}
    rules: dict[str, object] = {"switches": [*switches, halving]}
    if rng.random() < 0.5:
        halving["state"] = "(v + mass(I)) / 2"
    else:
        rules["interaction_rate"] = 0.5
        rules["interactions"] = [{"agent": "W", "partner": "I", "state": "v + 2 * decay"}]
    initial = {"I": {"count": "cases"}, "W": {"mass": RESERVOIR_MASS}, "S": {"mass": "rest"}}
    model = _model(["S", "I", "W"], point, initial=initial, burden="mass(I)", **rules)

    rate = _growth_in_two_stages(reproduction, gamma, decay)
    settings = random_settings(rng, 5000)
    if rate < 0:
        return Fate(family, model, point, settings, rate, ERADICATION)
    level = hosts * (1 - 1 / reproduction)
    return Fate(family, model, point, settings, rate, ENDEMIC, level, chance_decides=cases == 1)


def first_case(family: str, rng: np.random.Generator) -> Fate:
    """One infected agent, in SIS, SEIS or a model with a reservoir."""
    if rng.random() < 1 / 3:
        return reservoir(family, rng, cases=1)
    reproduction, gamma = _reproduction_number(rng), log_uniform(rng, 0.05, 0.5)
    sigma = log_uniform(rng, 0.1, 1)
    point = {"beta": reproduction * gamma, "gamma": gamma, "sigma": sigma}
    if rng.random() < 0.5:
        labels, infection = ["S", "I"], [("S", "I", "beta * mass(I)")]
        rate, infectious_share = gamma * (reproduction - 1), 1.0
    else:
        labels, infection = ["S", "E", "I"], [("S", "E", "beta * mass(I)"), ("E", "I", "sigma")]
        rate = _growth_in_two_stages(reproduction, sigma, gamma)
        infectious_share = sigma / (sigma + gamma)
    model = _model(
        labels,
        point,
        switches=_switches(*infection, ("I", "S", "gamma")),
        initial={"I": {"count": 1}, "S": {"mass": "rest"}},
        burden="mass(I)",
    )
    settings = random_settings(rng, log_uniform(rng, 1e4, 1e6), "counts")
    if rate < 0:
        return Fate(family, model, point, settings, rate, ERADICATION)
    level = infectious_share * (1 - 1 / reproduction)
    return Fate(family, model, point, settings, rate, ENDEMIC, level, chance_decides=True)


def weak_coupling(family: str, rng: np.random.Generator) -> Fate:
    """SIS in a chain of equal towns, which starts in the first. Neighbours infect each other a
    little, or exchange a few travellers."""
    towns, travel = int(rng.integers(2, 5)), bool(rng.random() < 0.5)
    gamma, coupling = log_uniform(rng, 0.1, 0.4), log_uniform(rng, 1e-5, 1e-2)
    reproduction = np.array([_reproduction_number(rng) for _ in range(towns)])
    # A far town's fate would hang on whether the first outbreak reaches it before it ends.
    if reproduction[0] < 1:
        reproduction = np.minimum(reproduction, 0.8)
    betas = reproduction * gamma
    point = {"gamma": gamma, "eps": coupling} | {f"beta{k}": betas[k] for k in range(towns)}

    neighbours = np.eye(towns, k=1) + np.eye(towns, k=-1)
    contacts = np.eye(towns) + coupling * neighbours * (not travel)
    exchange = coupling * (neighbours - np.diag(neighbours.sum(axis=1))) * travel
    slopes = betas[:, None] * contacts - gamma * np.eye(towns) + exchange
    rate = float(np.linalg.eigvals(slopes).real.max())

    def change(time: float, infected: np.ndarray) -> np.ndarray:
        """Of each town's infected share."""
        caught = betas * (1 - infected) * (contacts @ infected)
        return caught - gamma * infected + exchange @ infected

    model = _chain_of_towns(towns, travel, point)
    settings = random_settings(rng, log_uniform(rng, 1e5, 1e6), "counts")
    if rate < 0:
        return Fate(family, model, point, settings, rate, ERADICATION)
    level = solve_ivp(change, (0, 1e4), np.full(towns, 0.5), "LSODA", rtol=1e-8).y[:, -1].mean()
    return Fate(family, model, point, settings, rate, ENDEMIC, float(level))


def _chain_of_towns(towns: int, travel: bool, point: dict[str, float]) -> Model:
    rules = []
    for town in range(towns):
        neighbours = [other for other in (town - 1, town + 1) if 0 <= other < towns]
        infected = f"mass(I{town})"
        if travel:
            rules += [(f"{x}{town}", f"{x}{other}", "eps") for x in "SI" for other in neighbours]
        else:
            infected += "".join(f" + eps * mass(I{other})" for other in neighbours)
        rules.append((f"S{town}", f"I{town}", f"beta{town} * {towns} * ({infected})"))
        rules.append((f"I{town}", f"S{town}", "gamma"))
    initial = {f"S{town}": {"mass": f"1 / {towns}"} for town in range(1, towns)}
    return _model(
        [f"{x}{town}" for town in range(towns) for x in "SI"],
        point,
        switches=_switches(*rules),
        initial=initial | {"I0": {"mass": 0.01}, "S0": {"mass": "rest"}},
        burden=" + ".join(f"mass(I{town})" for town in range(towns)),
    )


def imports(family: str, rng: np.random.Generator) -> Fate:
    """SIRS in a small town that imports cases for ever. It is endemic at any R0, although it may
    often have no case at all. No equation gives its level."""
    agents, gamma = log_uniform(rng, 1e3, 1e5), log_uniform(rng, 0.1, 0.4)
    point = {
        "beta": gamma * log_uniform(rng, 0.3, 10),
        "gamma": gamma,
        "omega": log_uniform(rng, 1e-3, 0.1),
        "imported": log_uniform(rng, 0.01, 1) / agents,  # cases in a unit of time, for each agent
    }
    infection = "S", "I", "beta * mass(I) + imported"
    model = _model(
        ["S", "I", "R"],
        point,
        switches=_switches(infection, ("I", "R", "gamma"), ("R", "S", "omega")),
        initial={"S": {"mass": 1}},
        burden="mass(I)",
    )
    return Fate(family, model, point, random_settings(rng, agents, "counts"), math.nan, ENDEMIC)
