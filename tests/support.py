"""Helpers that several test files share."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import xarray as xr
import yaml

from kinetic.engine.batch import run_batch
from kinetic.engine.settings import RunSettings
from kinetic.model.catalog import load_model
from kinetic.store.runfile import RunFile

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
BIN = Path(sys.executable).parent

# Runs in milliseconds. With no follow-up runs, tests can tell how many runs it stores.
TINY = {
    "model": "contagion_constant",
    "grid": {"alpha": [0.2, 0.8], "beta": [0.2, 0.4]},
    "agents": 200,
    "t_end": 10,
    "samples": 11,
    "replicates": 2,
    "seed": 1,
    "follow_up": False,
}

# Its start, and so its theory and its probes, depend on N.
SIS = """
labels: [S, I]
parameters: {beta: 1, gamma: 1}
switches: [{from: S, to: I, rate: beta * mass(I)}, {from: I, to: S, rate: gamma}]
initial: {S: {mass: rest}, I: {count: 20}}
burden: mass(I)
"""

# Passes the checks, and fails once slope × t is above 1.
RISKY = """
labels: [a, b]
parameters: {slope: 0}
switch_rate: 1
switches: [{from: a, to: b, probability: slope * t}]
initial: {a: {mass: 1, state: 1}}
"""


def replicates(model, parameters, count, *, first_seed=0, **settings):
    """The records of `count` runs that all succeed."""
    model = load_model(model)
    seeds = range(first_seed, first_seed + count)
    batch = run_batch(model, RunSettings(**settings), model.defaults | parameters, seeds)
    assert batch.failures == {}
    return batch.records


def mean_and_error(values):
    return values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(len(values))


def z_score(values, expected):
    mean, error = mean_and_error(values)
    return np.abs(mean - expected) / error


def z_between(first, second):
    (a, error_a), (b, error_b) = mean_and_error(first), mean_and_error(second)
    return np.abs(a - b) / np.hypot(error_a, error_b)


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def write_config(folder, sweeps, **more):
    path = Path(folder) / "config" / "config.yaml"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump({"sweeps": sweeps, **more}, sort_keys=False), encoding="utf-8")
    return path


def snakemake_command(folder, *arguments, cores=2):
    where = ["--snakefile", ROOT / "Snakefile", "--directory", folder]
    return [BIN / "snakemake", "--cores", str(cores), *where, *arguments]


def run(command, *, check=True, env=None, timeout=300, **options):
    """Run a command, with its two output streams joined in `stdout`."""
    result = subprocess.run(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=timeout,
        env=os.environ | (env or {}),
        **options,
    )
    assert not check or result.returncode == 0, result.stdout
    return result


def read_only(folder):
    """A prefix that runs a command with `folder` mounted read-only, which binds even root."""
    if run(["unshare", "-rm", "true"], check=False).returncode:
        run(["chmod", "-R", "a-w", folder])
        return []
    return ["unshare", "-rm", "sh", "-c", 'mount -o bind,ro "$0" "$0" && "$@"', folder]


def snakemake(folder, *arguments, cores=2, **options):
    return run(snakemake_command(folder, *arguments, cores=cores), **options)


def open_result(folder, name):
    return xr.open_zarr(Path(folder) / "results" / f"{name}.zarr", chunks=None).load()


def assert_same_values(first, second):
    xr.testing.assert_equal(first.drop_vars("run_seconds"), second.drop_vars("run_seconds"))


def run_files(folder):
    return sorted(Path(folder).glob("results/runs/*/*.runs"))


def stored_runs(folder, *, extra=None):
    """The seed and cost of every run that was ever stored; a repeated run shows twice.

    `extra` chooses those for verdicts and thresholds, or with False those of the grids.
    """
    files = map(RunFile.open, run_files(folder))
    files = (file for file in files if extra in (None, "extra" in file.header()["settings"]))
    records = (record for file in files for record in file.records(np.arange(len(file.keys))))
    return [(int(record["seed"]), float(record["run_seconds"])) for record in records]


def wait_until(condition, seconds=120, pause=0.01):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(pause)
    return result
