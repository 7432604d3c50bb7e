"""Other tools, for time and for agreement. These rows have no target."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks import kernels
from benchmarks.measuring import BIN, ROOT, Row, side_by_side, timed_process, workflow
from kinetic.engine.batch import run_batch
from kinetic.engine.settings import RunSettings
from kinetic.model.catalog import load_model

GRID = {"alpha": [0.4, 0.6, 0.8, 1.0], "beta": [0.2, 0.4, 0.6], "mu": [1, 2], "nu1": [0, 0.1]}
SIR_AGENTS, SIR_END, SIR_RUNS = 100_000, 100, 20


def rows() -> Iterator[Row]:
    yield _paramspace()
    yield _rebop()


def _paramspace() -> Row:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        sweep = {"model": kernels.CONTAGION.name, "grid": GRID, "replicates": 1, "follow_up": False}
        seconds = workflow(folder / "ours", sweep, "--cores", "2")
        ours = xr.open_zarr(folder / "ours" / "results" / "bench.zarr").burden.values[..., 50:]

        config = folder / "peer.json"
        config.write_text(json.dumps({"grid": GRID, "fixed": kernels.CONTAGION.defaults}))
        options = ["-s", Path(__file__).with_name("paramspace.smk"), "--configfile", config]
        command = [BIN / "snakemake", "--cores", "2", "-d", folder, *options]
        peer_seconds, _ = timed_process(command, PYTHONPATH=str(ROOT))
        theirs = np.array([np.load(path)[50:] for path in sorted(folder.glob("runs/**/*.npy"))])
    difference = np.median(abs(ours.mean(axis=-1).ravel() / theirs.mean(axis=-1) - 1))
    detail = f"{seconds:.0f}, {peer_seconds:.0f} s; plateaus differ by {difference:.1%} (median)"
    measure, against = f"a sweep of {len(theirs)} runs", "Paramspace, one job a run"
    return Row(measure, against, detail, peer_seconds / seconds)


def _rebop() -> Row:
    import rebop

    model, settings = load_model("sir"), RunSettings(SIR_AGENTS, SIR_END, 51)
    peer = rebop.Gillespie()
    peer.add_reaction(model.defaults["beta"] / SIR_AGENTS, ["S", "I"], ["I", "I"])
    peer.add_reaction(model.defaults["gamma"], ["I"], ["R"])
    infected = round(model.defaults["infected0"] * SIR_AGENTS)
    start = {"S": SIR_AGENTS - infected, "I": infected}

    def their_sizes() -> np.ndarray:
        runs = (peer.run(start, SIR_END, 50, rng=seed) for seed in range(SIR_RUNS))
        return np.array([float(run["R"][-1]) / SIR_AGENTS for run in runs])

    our_runs = partial(run_batch, model, settings, model.defaults, range(SIR_RUNS))
    sizes = our_runs().records["mass"][:, -1, 2], their_sizes()
    found = " and ".join(f"{s.mean():.4f} ± {s.std(ddof=1) / len(s) ** 0.5:.4f}" for s in sizes)
    ours, theirs = (1e3 * t / SIR_RUNS for t in side_by_side([our_runs, their_sizes], 3))
    detail = f"{ours:.0f}, {theirs:.1f} ms; final sizes {found}"
    return Row("one SIR run, N = 10⁵", "rebop, which tracks counts only", detail, theirs / ours)
