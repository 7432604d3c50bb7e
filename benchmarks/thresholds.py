"""Coverage and cost of the threshold search, against the closed form of the contagion model.

python -m benchmarks.thresholds            # the paper's values, then 200 random settings
python -m benchmarks.thresholds shift      # the threshold's shift at small N
python -m benchmarks.thresholds masses     # SIR, whose threshold is beta = gamma
python -m benchmarks.thresholds costs      # what `kinetic check` expects, against the clock
"""

import argparse
import math
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.in_memory import MemoryStore, threshold
from benchmarks.measuring import ROOT
from kinetic.engine.settings import RunSettings, event_count
from kinetic.model.catalog import load_model
from kinetic.model.definition import Model
from kinetic.plan import costs
from kinetic.plan.definition import Sweep, ThresholdSettings
from kinetic.regimes.threshold.result import Threshold, ThresholdStatus
from kinetic.regimes.threshold.search import DEFAULT_BUDGET

PAPER = RunSettings(agents=10_000, t_end=200.0, samples=101)
AXIS = tuple(k / 20 for k in range(1, 17))
TOLERANCE = 0.002
GRID_REPLICATES = 4


@dataclass
class Outcome:
    threshold: Threshold
    exact: float
    events: float

    @property
    def covered(self) -> bool:
        return self.threshold.low <= self.exact <= self.threshold.high


def closed_form(point: dict[str, float]) -> float:
    """α†, for the load-dependent model in terms of its probability of diagnosis at zero load."""
    beta, mu, lam, gamma = (point[name] for name in ("beta", "mu", "lam", "gamma"))
    gain = 4 * (point["nu2"] - point["nu1"]) * beta * (lam * beta + mu * gamma) / (lam * gamma)
    return (math.sqrt(beta**2 + gain) - beta) / 2 / point.get("baseline", 1)


def locate(
    model: Model,
    point: dict[str, float],
    exact: float,
    rng: np.random.Generator,
    *,
    along: str = "alpha",
    settings: RunSettings = PAPER,
    tolerance: float = TOLERANCE,
    budget: int = DEFAULT_BUDGET,
) -> Outcome:
    fixed = {name: value for name, value in point.items() if name != along}
    wanted = ThresholdSettings(along, tolerance, budget)
    sweep = Sweep("", model, {along: AXIS}, fixed, settings, 1, int(rng.integers(2**63)), wanted)
    found = threshold(sweep, store := MemoryStore())
    events = (event_count(model, runs.settings, runs.values) for runs, _ in store.made.values())
    return Outcome(found, exact, float(sum(map(np.sum, events))))


def describe(outcome: Outcome) -> str:
    found = outcome.threshold
    return (
        f"{found.value:.5f} in [{found.low:.5f}, {found.high:.5f}], exact {outcome.exact:.5f}, "
        f"{found.runs} runs, {found.status.name.lower()}"
    )


def coverage(count: int, rng: np.random.Generator) -> None:
    model = load_model("contagion_constant")
    print("paper:", describe(locate(model, model.defaults, closed_form(model.defaults), rng)))

    model = load_model("contagion_load_dependent")
    outcomes, shares = [], []
    grid_runs = GRID_REPLICATES * (round((AXIS[-1] - AXIS[0]) / TOLERANCE) + 1)
    while len(outcomes) < count:
        point = model.defaults | {
            "beta": math.exp(rng.uniform(math.log(0.02), math.log(0.8))),
            "mu": math.exp(rng.uniform(0, math.log(10))),
            "nu1": rng.uniform(0, 0.18),
            "baseline": rng.uniform(0.25, 1),
        }
        if AXIS[0] <= (exact := closed_form(point)) <= AXIS[-1]:
            outcomes.append(locate(model, point, exact, rng))
            shares.append(outcomes[-1].events / grid_runs / event_count(model, PAPER, point))

    runs = [outcome.threshold.runs for outcome in outcomes]
    found = sum(outcome.threshold.status == ThresholdStatus.FOUND for outcome in outcomes)
    errors = np.array([outcome.threshold.value - outcome.exact for outcome in outcomes])
    print(f"settings: {count}, of which {found} reached the tolerance")
    print(f"intervals that cover the closed form: {np.mean([o.covered for o in outcomes]):.1%}")
    print(f"error: mean {np.nanmean(errors):+.5f}, standard deviation {np.nanstd(errors):.5f}")
    print(f"runs a line: median {np.median(runs):.0f}, mean {np.mean(runs):.0f}, most {max(runs)}")
    print(f"events over those of a uniform grid: mean {np.mean(shares):.1%}", end=", ")
    print(f"most {max(shares):.1%}")


def shift(rng: np.random.Generator) -> None:
    model = load_model("contagion_constant")
    for point in (model.defaults, model.defaults | {"beta": 0.1, "mu": 10}):
        print(f"beta {point['beta']}, mu {point['mu']}:")
        for agents, tolerance in ((100, 0.001), (300, 0.0005), (1000, 0.0003), (10_000, 0.0002)):
            options = {"settings": replace(PAPER, agents=agents), "tolerance": tolerance}
            outcome = locate(model, point, closed_form(point), rng, budget=20_000, **options)
            found = outcome.threshold
            print(
                f"  N = {agents:>6}: shift {found.value - outcome.exact:+.4f} "
                f"± {(found.high - found.low) / 2:.4f}, {found.runs} runs"
            )


def masses(rng: np.random.Generator) -> None:
    model = load_model("sir")
    for gamma in (0.07, 0.13, 0.2, 0.33, 0.5):
        outcome = locate(model, model.defaults | {"gamma": gamma}, gamma, rng, along="beta")
        print(f"gamma {gamma}:", describe(outcome))


def estimates() -> None:
    cases = ROOT / "tests" / "regimes" / "cases"
    searches = {
        "contagion_constant": ("alpha", AXIS, TOLERANCE),
        "sir": ("beta", AXIS, TOLERANCE),
        cases / "lockdown.yaml": ("beta", (0.1, 0.5, 0.9), TOLERANCE),
        cases / "two_strains.yaml": ("b2", (0.15, 0.6), TOLERANCE),
        cases / "seasons_in_days.yaml": ("beta", (0.1, 0.3, 0.5), TOLERANCE),
        cases / "seasons_in_years.yaml": ("R0", (0.5, 1.2, 2.0), TOLERANCE),
        cases / "load_zero_or_one.yaml": ("p", (0.1, 0.4, 0.8), 0.01),
    }
    for source, (along, axis, tolerance) in searches.items():
        model, wanted = load_model(source), ThresholdSettings(along, tolerance)
        fixed = {name: value for name, value in model.defaults.items() if name != along}
        sweep = Sweep("", model, {along: axis}, fixed, PAPER, 1, 1, wanted)
        threshold(sweep, store := MemoryStore())
        expected, spent = costs.line_seconds(sweep).item(), store.seconds
        print(
            f"{model.name}: {expected:.3g} s expected, {spent:.3g} s spent, {expected / spent:.2f}×"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description="Coverage and cost of the threshold search.")
    parser.add_argument("what", nargs="?", choices=["coverage", "shift", "masses", "costs"])
    parser.add_argument("--settings", type=int, default=200, help="how many, for the coverage")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    if arguments.what == "shift":
        shift(rng)
    elif arguments.what == "costs":
        estimates()
    elif arguments.what == "masses":
        masses(rng)
    else:
        coverage(arguments.settings, rng)


if __name__ == "__main__":
    main()
