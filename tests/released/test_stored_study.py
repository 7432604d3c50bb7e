"""A study stored by the release 8db5405 opens whole, and its seeds give the same numbers today."""

import shutil

import numpy as np
import pandas as pd
import pytest

from kinetic.dataset.assembly import assemble
from kinetic.dataset.reading import open_portable
from kinetic.dataset.tables import write_table
from kinetic.plan.config import load_config
from kinetic.store.store import RunStore
from kinetic.store.study import Study
from kinetic.sweep.execution import complete
from kinetic.sweep.runner import Runner
from tests.support import DATA, open_result, stored_runs

RELEASED = DATA / "release_8db5405"
SWEEPS = load_config([RELEASED / "config" / "config.yaml"]).sweeps


def run_to_completion(sweep, folder):
    study = Study(folder)
    with Runner(RunStore(study.runs), 1) as runner:
        complete(sweep, runner)
    return study


def own_records(sweep, folder):
    store = RunStore(folder / "results" / "runs")
    parts = [population.sweep for population in sweep.populations]
    return np.concatenate([store.read(part.runs(range(part.run_count))) for part in parts])


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "study")


@pytest.mark.parametrize("name", SWEEPS)
def test_seeds_give_the_stored_numbers(name, copy, tmp_path):
    run_to_completion(SWEEPS[name], tmp_path / "fresh")
    today, stored = own_records(SWEEPS[name], tmp_path / "fresh"), own_records(SWEEPS[name], copy)
    assert today["seed"].tolist() == stored["seed"].tolist()
    for field in set(stored.dtype.names) - {"run_seconds"}:
        # Processors may differ in the last bits of a sum or a logarithm.
        np.testing.assert_allclose(today[field], stored[field], rtol=1e-9, err_msg=field)


@pytest.mark.parametrize("name", SWEEPS)
def test_an_upgrade_repeats_no_run_and_keeps_the_table(name, copy):
    runs_before = stored_runs(copy, extra=False)
    study = run_to_completion(SWEEPS[name], copy)
    assert stored_runs(copy, extra=False) == runs_before

    shutil.rmtree(study.dataset(name), ignore_errors=True)
    write_table(assemble(SWEEPS[name], study), study.table(name))
    today, stored = pd.read_csv(study.table(name)), pd.read_csv(RELEASED / f"results/{name}.csv")
    assert set(stored.columns) <= set(today.columns)
    summaries = [column for column in stored.columns if column.startswith(("peak_", "final."))]
    assert summaries
    pd.testing.assert_frame_equal(today[summaries], stored[summaries])


def test_verdicts_and_threshold_are_as_released(copy):
    released = open_result(copy, "judged")
    study = run_to_completion(SWEEPS["judged"], copy)
    shutil.rmtree(study.dataset("judged"))
    assemble(SWEEPS["judged"], study)
    today = open_result(copy, "judged")
    assert set(released.variables) <= set(today.variables)
    assert today.regime.values.tolist() == released.regime.values.tolist()
    assert today.threshold_low <= released.threshold <= today.threshold_high


@pytest.mark.parametrize("name", ["judged", "compartments_counts"])
def test_a_stored_dataset_opens_whole(name, copy):
    dataset = open_portable(copy / "results" / f"{name}.zarr", lazy=False)
    records = own_records(SWEEPS[name], copy)
    for field in ("burden", "mass", "seed"):
        np.testing.assert_array_equal(dataset[field].values.ravel(), records[field].ravel())
    assert dataset.kinetic.plot_runs() is not None
