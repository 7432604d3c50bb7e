"""How the verdicts compare with linear stability, on seeded random points of the contagion models.

python benchmarks/regimes.py [--points 100] [--seed 1] [--samples 101]
"""

import argparse
import time

import numpy as np

from kinetic.engine.batch import run_batch
from kinetic.engine.settings import RunSettings
from kinetic.model.catalog import load_model
from kinetic.model.definition import Model
from kinetic.model.expressions import Array
from kinetic.regimes.verdict import Regime, judge
from kinetic.theory.stability import growth_rates

REPLICATES = 4
CLEAR_RATE, NEAR_RATE = 0.01, 0.03
VERDICTS = [Regime.ERADICATION, Regime.ENDEMIC, Regime.BLOW_UP, Regime.UNDECIDED]
FAMILIES = {
    "constant": ("contagion_constant", {}),
    "load-dependent": ("contagion_load_dependent", {}),
    "screening": ("contagion_load_dependent", {"baseline": 0.5}),
}


def draw(
    model: Model, fixed: dict[str, float], kind: str, count: int, generator: np.random.Generator
) -> tuple[dict[str, Array], Array]:
    """Points and their rates in theory. They lie `anywhere`, `near` the edge, or at `ν₁ = ν₂`."""
    size = 200 * count
    values = {name: np.full(size, value) for name, value in (model.defaults | fixed).items()}
    values["alpha"], values["beta"] = generator.uniform(0.02, 1, (2, size))
    values["mu"] = np.exp(generator.uniform(np.log(0.5), np.log(20), size))
    values["nu1"] = values["nu2"] if kind == "ν₁ = ν₂" else generator.uniform(0, 0.25, size)
    values["sigma_eta"] = generator.uniform(0, 0.3, size) * (generator.random(size) < 0.25)
    rates = growth_rates(model, values)
    assert rates is not None
    wanted = (abs(rates) >= CLEAR_RATE) & ((abs(rates) < NEAR_RATE) | (kind != "near"))
    keep = np.flatnonzero(wanted | (kind == "ν₁ = ν₂"))[:count]
    return {name: column[keep] for name, column in values.items()}, rates[keep]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100, help="in each of the seven groups")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--samples", type=int, default=101)
    options = parser.parse_args()
    generator = np.random.default_rng(options.seed)
    settings = RunSettings(10_000, 200.0, options.samples)
    groups = [(family, kind) for family in FAMILIES for kind in ("anywhere", "near")]
    points = wrong = undecided = 0
    simulating = judging = 0.0
    misses = []

    print(f"{'':34}", *(f"{verdict.name.lower():>12}" for verdict in VERDICTS))
    for family, kind in [*groups, ("load-dependent", "ν₁ = ν₂")]:
        model = load_model(FAMILIES[family][0])
        values, rates = draw(model, FAMILIES[family][1], kind, options.points, generator)
        runs = {name: np.repeat(column, REPLICATES) for name, column in values.items()}
        seeds = generator.integers(2**63, size=len(rates) * REPLICATES)
        records = run_batch(model, settings, runs, seeds).records.reshape(-1, REPLICATES)
        started = time.perf_counter()
        results = judge(model, settings, records)
        judging += time.perf_counter() - started
        simulating += records["run_seconds"].sum()

        regime, grows = results["regime"], rates > 0
        for sign, rows in (("≤ 0", ~grows), ("> 0", grows)):
            if rows.any():
                counts = (f"{(regime[rows] == verdict).sum():12}" for verdict in VERDICTS)
                print(f"{f'{family}, {kind}':26}rate {sign}", *counts)
        decided = regime != Regime.UNDECIDED
        contradicts = decided & (grows == (regime == Regime.ERADICATION))
        if family == "constant":  # linear: it has no plateau, and theory gives its late rate
            contradicts |= regime == Regime.ENDEMIC
            misses.append(abs(results["growth_rate"] - rates) / results["growth_rate_error"])
        points += len(rates)
        wrong += contradicts.sum()
        undecided += (~decided).sum()

    miss = np.concatenate(misses)
    within = ", ".join(f"{(miss <= k).sum() / np.isfinite(miss).sum():.1%}" for k in (1, 2, 3))
    print(f"\n{points} points: {wrong} contradict theory, {undecided / points:.1%} are undecided")
    print(f"constant model, growth rates within 1, 2 and 3 errors of theory: {within}")
    each = judging / (points * REPLICATES)
    print(f"judging takes {each * 1e6:.0f} µs a run, 1/{simulating / judging:.0f} of simulating")


if __name__ == "__main__":
    main()
