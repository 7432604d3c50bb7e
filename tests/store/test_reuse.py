"""No run is paid for twice, and none is reused when it should not be."""

import numpy as np
import pytest
import xarray as xr

from kinetic.model.catalog import load_model
from kinetic.plan import runs
from tests.support import TINY, assert_same_values

GRID = TINY["grid"]
RUNS = 8


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, 0),
        ({"grid": GRID | {"alpha": [0.2, 0.5, 0.8]}}, 4),
        ({"grid": GRID | {"mu": [1, 2]}}, 8),
        ({"replicates": 3}, 4),
        ({"name": "another", "grid": {"alpha": [0.2, 0.3]}}, 2),
        ({"name": "renamed"}, 0),
        ({"grid": {"β": [0.4, 0.2], "alpha": {"start": 0.2, "stop": 0.8, "num": 2}}}, 0),
        ({"grid": {"alpha": 0.8}, "fixed": {"beta": 0.2}, "replicates": 1}, 0),
        ({"fixed": {"gamma": 0.3}, "ceiling": "1e12", "dt": 0.01}, 0),
        ({"cores": 2}, 0),
        ({"fixed": {"gamma": 0.4}}, RUNS),
        ({"seed": 2}, RUNS),
        ({"agents": 201}, RUNS),
        ({"t_end": 11}, RUNS),
        ({"samples": 6}, RUNS),
        ({"ceiling": 1e9}, RUNS),
        ({"bins": [0, 1]}, RUNS),
        ({"method": "nanbu", "dt": 0.5}, RUNS),
    ],
    ids=str,
)
def test_a_change_computes_exactly_the_new_runs(new_runs, changes, expected):
    assert new_runs() == RUNS
    assert new_runs(**changes) == expected


def test_only_the_meaning_of_a_model_file_counts(new_runs, tmp_path):
    text, path = load_model(TINY["model"]).text, tmp_path / "copy.yaml"
    new_runs()
    path.write_text("# mine\n" + text.replace("default: 0.8", "default: 0.1").replace(" * ", "*"))
    assert new_runs(model=path) == 0
    assert new_runs.dataset.attrs["model"].startswith("# mine")
    path.write_text(text.replace("high: 1", "high: 2"))
    assert new_runs(model=path) == RUNS


def test_another_engine_version_reuses_nothing(new_runs, monkeypatch):
    new_runs()
    monkeypatch.setattr(runs, "ENGINE_VERSION", -1)
    assert new_runs() == RUNS


def test_an_extended_sweep_equals_one_made_at_once(new_runs, tmp_path):
    new_runs()
    first = new_runs.dataset
    larger = {"grid": {"mu": [1, 2], "beta": [0.2, 0.4], "alpha": [0.1, 0.2, 0.8]}, "replicates": 3}
    new_runs(**larger)
    extended = new_runs.dataset
    old = extended.sel(mu=1, drop=True).sel(alpha=first.alpha, replicate=first.replicate)
    xr.testing.assert_equal(old.run_seconds.transpose(*first.run_seconds.dims), first.run_seconds)

    (tmp_path / "results").rename(tmp_path / "elsewhere")
    assert new_runs(cores=2, **larger) == 36
    assert_same_values(new_runs.dataset, extended)
    assert len(np.unique(extended.seed)) == 36


def test_threshold_runs_are_stored_like_any_others(new_runs):
    sweep = {"agents": 1000, "t_end": 100, "grid": {"alpha": [0.1, 0.4, 0.8], "beta": [0.4]}}
    assert new_runs(**sweep) == 6
    sweep["threshold"] = {"along": "alpha", "tolerance": 0.02}
    assert new_runs(**sweep) == new_runs.dataset.threshold_runs.sum() > 0
    first = new_runs.dataset.threshold.sel(beta=0.4)
    assert new_runs(name="again", **sweep) == 0
    sweep["grid"] = {"beta": [0.2, 0.4], "alpha": [0.1, 0.4, 0.8]}
    assert new_runs(**sweep) == 6 + new_runs.dataset.threshold_runs.sel(beta=0.2)
    assert new_runs.dataset.threshold.sel(beta=0.4) == first == pytest.approx(0.2761, abs=0.02)
