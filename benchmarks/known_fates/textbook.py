"""Families of one well-mixed population: the paper's contagion, and the usual compartments."""

import json
import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.integrate import odeint

from benchmarks.known_fates.fate import Fate, Point, log_uniform, random_settings
from kinetic.model.catalog import load_model
from kinetic.model.definition import Model
from kinetic.model.syntax.reader import parse_model
from kinetic.regimes.verdict import Regime
from kinetic.theory.moment_equations import moments
from kinetic.theory.stability import growth_rates

FEWEST_IN_A_TROUGH, MOST_AGENTS = 300, 400_000
RETURNS = {"SIS": "S", "SIR": "R", "SIRS": "R", "SEIRS": "R"}  # where the infected go


def contagion(family: str, rng: np.random.Generator) -> Fate | None:
    model = load_model("contagion_constant" if family == "constant" else "contagion_load_dependent")
    point = model.defaults | {
        "alpha": rng.uniform(0.05, 1),
        "beta": rng.uniform(0.05, 1),
        "lam": log_uniform(rng, 0.05, 2),
        "mu": log_uniform(rng, 0.05, 10),
        "nu1": rng.uniform(0, 0.25),
        "sigma_eta": rng.uniform(0, 0.3) * (rng.random() < 0.25),
    }
    point |= {"baseline": rng.uniform(0.2, 1)} if family == "screening" else {}
    rate = float(growth_rates(model, point))
    if rate < 0:  # an overshoot may pass the ceiling on its way to eradication
        at_zero = {k: v for k, v in point.items() if k != "baseline"}
        at_zero["alpha"] *= point.get("baseline", 1)
        if moments("contagion_constant", at_zero, t_end=1000).burden.max() > 1e9:
            return None
    # A plateau of the load-dependent model may lie above the ceiling.
    lasting = (Regime.BLOW_UP,) if family == "constant" else (Regime.ENDEMIC, Regime.BLOW_UP)
    settings = random_settings(rng, 10_000)
    return Fate(
        family, model, point, settings, rate, lasting if rate > 0 else (Regime.ERADICATION,)
    )


@cache
def _compartments(stages: str, factor: str) -> Model:
    switches = [("S", "E" if "E" in stages else "I", f"beta * {factor} * mass(I)")]
    switches += [("E", "I", "sigma")] * ("E" in stages) + [("I", RETURNS[stages], "gamma")]
    switches += [("R", "S", "omega")] * stages.endswith("RS")
    document = {
        "labels": list(dict.fromkeys(stages)),
        "parameters": dict.fromkeys(["beta", "gamma", "sigma", "omega", "i0", "a", "when"], 0.1),
        "switch_rate": 4,
        "switches": [{"from": a, "to": b, "probability": f"{p} / 4"} for a, b, p in switches],
        "initial": {"S": {"mass": "1 - i0"}, "I": {"mass": "i0"}},
        "burden": "mass(I)",
    }
    return parse_model(json.dumps(document))


def compartments(family: str, rng: np.random.Generator) -> Fate | None:
    gamma, a, when = log_uniform(rng, 0.03, 0.5), 0.0, 0.0
    reproduction = 1 + rng.choice([-0.25, 1, 1]) * log_uniform(rng, 0.01, 3)
    stages = family if family in RETURNS else str(rng.choice(["SIS", "SIRS"]))
    # The factor on transmission, in the model's words and in Python's, and its lasting mean.
    text, factor, lasting = "1", lambda t, i: 1.0, 1.0
    if family == "seasonal":
        a, when = rng.uniform(0.05, 0.6), float(rng.choice([7, 30, 52, 100, 365]))
        text = f"(1 + a * cos({2 * math.pi} * t / when))"
        factor = lambda t, i: 1 + a * math.cos(2 * math.pi * t / when)  # noqa: E731
    elif family == "lockdown":
        lasting, when = (a := log_uniform(rng, 0.3, 2)), rng.uniform(10, 300)
        text, factor = "(a if t > when else 1)", lambda t, i: a if t > when else 1
    elif family == "bistable":
        a, reproduction = rng.uniform(2, 30), rng.uniform(0.3, 1.05)
        text, factor = "(1 + a * mass(I))", lambda t, i: 1 + a * i
    point = {"beta": gamma * reproduction / lasting, "gamma": gamma, "a": a, "when": when}
    point |= {"sigma": log_uniform(rng, 0.05, 1), "omega": log_uniform(rng, 0.002, 0.2)}
    point["i0"] = log_uniform(rng, 0.003, 0.5)
    if point["beta"] * (1 + a) > 4:
        return None

    rate, sigma = gamma * (reproduction - 1), point["sigma"]
    if "E" in stages:
        rate = (math.sqrt((sigma + gamma) ** 2 + 4 * sigma * rate) - sigma - gamma) / 2
    infected = _solve(stages, point, factor, when if family == "seasonal" else 0)
    level, agents = float(infected[len(infected) // 2 :].mean()), 10_000 / min(100 * point["i0"], 1)
    endemic = stages != "SIR" and (rate > 0 or level > 1e-4)
    if family == "bistable":  # chance must not carry a run across the divide
        nudged = [point | {key: point[key] * k} for key in ("i0", "beta") for k in (0.9, 1.1)]
        if any((_solve(stages, p, factor, 0)[-1] > 1e-4) != endemic for p in nudged):
            return None
    if endemic:  # near the edge, the level must also stand clear of its own noise
        agents = max(
            agents, FEWEST_IN_A_TROUGH / infected.min(), 100 / level / abs(reproduction - 1)
        )
    if agents > MOST_AGENTS:
        return None
    settings = random_settings(rng, agents)
    regime, level = (Regime.ENDEMIC, level) if endemic else (Regime.ERADICATION, math.nan)
    return Fate(family, _compartments(stages, text), point, settings, rate, (regime,), level)


def _solve(stages: str, p: Point, factor: Callable, period: float) -> np.ndarray:
    """The infected share in the mean-field equations, over some 30,000 units of time."""

    def change(masses: np.ndarray, t: float) -> list[float]:
        e, i, r = masses[0], math.exp(min(masses[1], 0)), masses[2]
        # The exposed are counted for each one infected, so that deep troughs lose no digits.
        caught = p["beta"] * factor(t, i) * (1 - e * i - i - r)
        growth = (p["sigma"] * e if "E" in stages else caught) - p["gamma"]
        waning = p["omega"] * r * stages.endswith("RS")
        exposed = caught - (p["sigma"] + growth) * e if "E" in stages else 0
        return [exposed, growth, p["gamma"] * i - waning if "R" in stages else 0]

    step = period / 16 if period else 1
    times = step * np.arange(32 * round(30_000 / step / 32))
    logs = odeint(change, [0, math.log(p["i0"]), 0], times, rtol=1e-7, hmax=10 * step)[:, 1]
    return np.exp(np.maximum(logs, -100))
