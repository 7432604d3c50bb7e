"""Checks the paper's claims against simulations: `python -m benchmarks.validation`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from kinetic import simulate, theory
from tests.theory.support import (
    distance,
    distance_allowed,
    gamma_exchange,
    replicates,
    scheme_error,
    selective,
    variant,
)

Row = tuple[str, str, str]  # the claim, our number, the exact one
RUNS = 8
BINS = {"start": 0, "stop": 8, "num": 321}
ENDS = {"samples": 2, "bins": BINS}


def estimate(values: xr.DataArray) -> str:
    error = values.std("replicate", ddof=1) / np.sqrt(values.sizes["replicate"])
    return f"{float(values.mean()):.4f} ± {float(error):.4f}"


def exact(value: Any) -> str:
    return f"{float(value):.4f}"


def at_the_end(model: Any, point: dict[str, float], t_end: float, agents: int = 100_000) -> Any:
    """The first label of several runs."""
    runs = replicates(model, point, RUNS, agents=agents, t_end=t_end, samples=2)
    return runs.isel(time=-1, label=0)


def ks_row(claim: str, histogram: xr.DataArray, law: Any, agents: float) -> Row:
    shape = histogram.isel(time=-1, label=0)
    return claim, f"D = {distance(shape, law.cdf):.4f}", f"D < {distance_allowed(agents):.4f}"


def equilibrium(kappa: float, mean: Any) -> Any:
    return stats.invgamma(1 + 2 / kappa, scale=2 * float(mean) / kappa)


def exchange() -> Iterator[Row]:
    point = {"q_mean": 0.4}
    runs = at_the_end("exchange", point, 4)
    solved = theory.moments("exchange", point, t_end=4).isel(time=-1, label=0)
    claim = "§2.1 exchange with ⟨p + q⟩ = 1.1:"
    yield f"{claim} mean at t = 4", estimate(runs.state_mean), exact(np.exp(0.4))
    yield f"{claim} variance", estimate(runs.state_variance), exact(solved.state_variance)
    run = simulate(gamma_exchange(), agents=100_000, t_end=40, **ENDS)
    law = stats.gamma(2, scale=float(run.state_mean[-1, 0]) / 2)
    yield ks_row("v′ = B(v + v\\*), B ~ Beta(2, 2), leads to a gamma law", run.histogram, law, 1e5)


def death_and_birth() -> Iterator[Row]:
    for name, living in [("death", np.exp(-1)), ("birth", 1 - 0.8 * np.exp(-1))]:
        runs = at_the_end(name, {}, 2, agents=20_000)
        yield f"§4 {name} at β = 0.5: ρ₁ at t = 2", estimate(runs.mass), exact(living)

    flat = variant(
        "death",
        "inverse_gamma, shape: 1 + 2 / kappa, scale: 2 * mean0 / kappa",
        "constant, value: 1",
    )
    run = simulate(flat, {"kappa": 0.25, "beta": 0}, agents=40_000, t_end=8, **ENDS)
    mean = float(run.state_mean[-1, 0])
    claim = "§4 equilibrium at κ = 0.25,"
    yield ks_row(f"{claim} corrected", run.histogram, equilibrium(0.25, mean), 40_000)
    printed = stats.invgamma(1.5, scale=0.5 * mean)
    yield ks_row(f"{claim} as printed (**rejected**)", run.histogram, printed, 40_000)

    model, point = selective("death"), {"beta": 1, "t_stop": 1}
    runs = at_the_end(model, point, 1, agents=40_000)
    solved = theory.fokker_planck(model, point, t_end=1, samples=2).isel(time=-1, label=0)
    for variable, symbol in [("mass", "ρ₁"), ("state_mean", "m₁")]:
        claim = f"§4 Fokker–Planck with β = (1 + sin t)v²/(1 + v²): {symbol} at t = 1"
        yield claim, estimate(runs[variable]), exact(solved[variable])
    run = simulate(model, point, agents=40_000, t_end=12, **ENDS)
    mass, law = float(run.mass[-1, 0]), equilibrium(0.5, run.state_mean[-1, 0])
    claim = "§4 once those deaths stop, the survivors relax to the equilibrium"
    yield ks_row(claim, run.histogram / mass, law, 40_000 * mass)

    for name, solution in [("death", theory.death_solution), ("birth", theory.birth_solution)]:
        orders = -np.diff(np.log2([scheme_error(name, solution, k) for k in (1, 2, 4)]))
        claim = f"Order of the Fokker–Planck scheme, {name}, 400 → 800 → 1,600 nodes"
        yield claim, ", ".join(f"{order:.2f}" for order in orders), "2"


def contagion() -> Iterator[Row]:
    runs = replicates("sir", {}, RUNS, agents=100_000, t_end=100, samples=2)
    size = theory.moments("sir", t_end=100).mass[-1, -1]
    yield "§5 SIR: final size", estimate(runs.mass[:, -1, -1]), exact(size)

    model = "contagion_constant"
    claim = "§5.1 Figure 1: ρ₁ at t = 1"
    yield claim, estimate(at_the_end(model, {}, 1).mass), exact((0.4 + 0.8 * np.exp(-1.2)) / 1.2)
    critical = float(theory.critical_alpha(model))
    for name, alpha in [("Figure 1", 0.8), ("Figure 2", 0.2), (f"α† = {critical:.6f}", critical)]:
        burden = replicates(
            model, {"alpha": alpha}, RUNS, agents=100_000, t_end=40, samples=3
        ).burden
        rate = np.log(burden[:, 2] / burden[:, 1]) / 20
        expected = theory.growth_rate(model, {"alpha": alpha})
        yield f"§5.1 {name}: growth rate over t = 20 to 40", estimate(rate), exact(expected)

    model = "contagion_load_dependent"
    for noise, rates in [(0, (10, 100, 400)), (0.3, (400,))]:
        point = {"nu1": 0.2, "sigma_eta": noise}
        limit = theory.hydrodynamic_limit(model, point, t_end=5).state_mean[-1, 0]
        for mu in rates:
            runs = at_the_end(model, point | {"mu": mu}, 5, agents=20_000)
            claim = f"§5.2 hydrodynamic limit, `sigma_eta` {noise}: m₁ at t = 5 with μ = {mu}"
            yield claim, estimate(runs.state_mean), exact(limit)


def main() -> None:
    print("| claim | ours | exact |\n|---|---|---|")
    for section in (exchange, death_and_birth, contagion):
        for row in section():
            print(f"| {' | '.join(row)} |".replace("| -", "| −"), flush=True)


if __name__ == "__main__":
    main()
