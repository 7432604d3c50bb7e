"""A whole sweep, from a cold start to its figures."""

import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks import kernels, plain
from benchmarks.measuring import Row, side_by_side, timed_process, workflow
from kinetic.engine.settings import RunSettings

GRID = {
    "alpha": [0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0],
    "beta": [0.2, 0.3, 0.4, 0.5, 0.6, 0.7],
    "mu": [1, 2, 4],
    "nu1": [0, 0.1, 0.2, 0.3],
}
REPLICATES = 28
RUN = {"agents": 10_000, "t_end": 200, "samples": 101}
SWEEP = {"model": kernels.CONTAGION.name, "grid": GRID, "replicates": REPLICATES, **RUN}
SWEEP["follow_up"] = False  # the peer makes the grid's runs and no others


def plain_run(**point: float) -> np.ndarray:
    return plain.contagion(*RUN.values(), 1, **kernels.CONTAGION.defaults | point)


def run_xyzpy(path: str) -> None:
    """One replicate of the sweep; prints the seconds of the runs alone, without the start-up."""
    import xyzpy

    def sweep(grid: dict) -> xr.Dataset:
        return xyzpy.combo_runner_to_ds(
            plain_run, grid, "burden", var_dims={"burden": ["time"]}, num_workers=2, verbosity=0
        )

    sweep({"alpha": GRID["alpha"]})  # starts the workers and loads the loop
    (seconds,) = side_by_side([lambda: sweep(GRID)], 1)
    Path(path).write_text(str(seconds))


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        two = workflow(folder / "two", SWEEP, "--cores", "2")
        one = workflow(folder / "one", SWEEP, "--cores", "1")
        common = workflow(
            folder / "common", SWEEP | {"common_random_numbers": True}, "--cores", "2"
        )
        timed_process([sys.executable, "-m", "benchmarks.sweeps", folder / "xyzpy"])
        peer = REPLICATES * float((folder / "xyzpy").read_text())
        dataset = xr.open_zarr(folder / "two" / "results" / "bench.zarr")
        assert dataset.burden.notnull().all(), "a run stopped early"
        kernel_seconds, runs = float(dataset.run_seconds.sum()), dataset.seed.size

    measure = f"a sweep of {runs:,} runs, two cores"
    against = f"xyzpy with the plain loop ({REPLICATES} × one replicate's time)"
    yield Row(measure, against, f"{two:.0f}, {peer:,.0f} s", peer / two, least=6)
    detail = f"{two:.0f}, {kernel_seconds / 2:.0f} s"
    yield Row("the same", "its runs' time ÷ 2", detail, 50 * kernel_seconds / two, "%", least=85)
    yield Row("the same", "`--cores 1`", f"{two:.0f}, {one:.0f} s", one / two, least=1.8)
    detail = f"{common:.0f}, {peer:,.0f} s"
    yield Row("the same with common random numbers", "xyzpy", detail, peer / common, least=15)
    yield _hardware_scaling()


def _hardware_scaling() -> Row:
    """What two cores give here with no workflow at all, which bounds the row above."""
    run = kernels.ours(kernels.CONTAGION, RunSettings(10_000, 5000, 2), {})
    with ThreadPoolExecutor(2) as pool:
        both, single = side_by_side([lambda: list(pool.map(lambda _: run(), "ab")), run], 9)
    detail = f"{both:.2f}, {2 * single:.2f} s"
    return Row("two bare runs on two threads", "one after the other", detail, 2 * single / both)


if __name__ == "__main__":
    from benchmarks.sweeps import run_xyzpy as importable  # so that the workers can find the run

    importable(sys.argv[1])
