"""Other tools, for time and for agreement. These rows have no target."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks import kernels
from benchmarks.measuring import BIN, ROOT, Row, timed_process, workflow

GRID = {"alpha": [0.4, 0.6, 0.8, 1.0], "beta": [0.2, 0.4, 0.6], "mu": [1, 2], "nu1": [0, 0.1]}


def rows() -> Iterator[Row]:
    yield _paramspace()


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
