"""The runs of a sweep with common random numbers, against the same runs without."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.kernels import CONTAGION, FIVE_LABELS
from benchmarks.measuring import Row, side_by_side
from kinetic.engine.batch import run_batch
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model

# Agents, t_end at μ = 1, points, rounds and the target. Samples are two time units apart.
SIZES = {
    "10⁴": (10**4, 200, 32, 7, 3),
    "10⁵": (10**5, 60, 8, 5, 1.8),
    "10⁶": (10**6, 20, 8, 3, 1.8),
}


def rows() -> Iterator[Row]:
    for size, (*scale, target) in SIZES.items():
        for mu in (1, 10):
            yield _row(f"μ = {mu}, N = {size}", CONTAGION, {"mu": mu}, target, *scale)
    noise, scale = {"sigma_eta": 0.3, "sigma_xi": 0.2}, SIZES["10⁴"][:-1]
    yield _row("with noise, N = 10⁴", CONTAGION, noise, 2.5, *scale)
    yield _row("five labels, N = 10⁴", FIVE_LABELS, {}, 2.5, *scale)


def _row(
    name: str,
    model: Model,
    fixed: dict,
    target: float,
    agents: int,
    t_end: int,
    points: int,
    rounds: int,
) -> Row:
    t_end //= 3 if fixed.get("mu", 1) > 1 else 1
    values = model.defaults | fixed | {"alpha": np.linspace(0.4, 1, points)}
    sweeps = []
    for common, seeds in (True, [1] * points), (None, range(points)):
        settings = RunSettings(agents, t_end, t_end // 2 + 1, common_random_numbers=common)
        run_batch(model, replace(settings, agents=10), values, seeds)  # compiles
        sweeps.append(partial(run_batch, model, settings, values, seeds))
    fast, slow = (1e3 * seconds / points for seconds in side_by_side(sweeps, rounds))
    measure, detail = f"common random numbers, {name}", f"{fast:.1f}, {slow:.1f} ms a run"
    return Row(measure, "independent runs", detail, slow / fast, least=target)
