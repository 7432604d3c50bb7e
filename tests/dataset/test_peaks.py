"""Peaks, extinction times and observables, from the samples to the table."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kinetic
from kinetic.cli import main
from kinetic.dataset import NO_REGIMES
from kinetic.dataset.peaks import peak_variables
from kinetic.dataset.tables import findings, write_table
from kinetic.dataset.verdicts import results_by_meaning
from kinetic.model.catalog import load_model
from kinetic.model.syntax.reader import parse_model
from kinetic.plan.config import load_config
from kinetic.store import names
from kinetic.store.study import Study
from tests.support import TINY, write_config

NAN = np.nan
# Observables leave the kernel as it is, so this compiles nothing new.
AWKWARD = (
    load_model(TINY["model"]).text.replace("parameters:", "parameters:\n  peak_time: 1")
    + """
observables:
  cycle_low: peak_time * t * (8 - t) - 100
  extinction_time: 1 / (10 - t)
  size: mass(quarantined)
  threshold_gap: alpha
burden: mean()
"""
)


def test_peak_and_extinction_are_read_from_the_samples():
    model = parse_model("{labels: [a, b], initial: {a: {mass: 1}}, burden: 1 - mass(a)}")
    cases = [  # the burden at times 0, 2, 4, 6; its peak, the peak's time, the extinction time
        ([0.1, 0.5, 0.5, 0.2], [0.5, 2, NAN]),
        ([0.3, 0, 0.1, 0], [0.3, 0, 6]),
        ([0.1, 0.4, 1e-16, -1e-16], [0.4, 2, 4]),
        ([0, 0, 0, 0], [0, 0, 0]),
        ([0, 9, NAN, NAN], [9, 2, NAN]),
        ([-3, -1, -2, -2], [-1, 2, NAN]),
        ([NAN] * 4, [NAN] * 3),
    ]
    records = np.array([(burden,) for burden, _ in cases], [("burden", float, 4)])
    found = peak_variables(model, np.arange(0.0, 8, 2), records)
    assert list(found) == ["peak_burden", "peak_time", "extinction_time"]
    assert_array_equal(np.transpose([v for _, v, _ in found.values()]), [e for _, e in cases])


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    (folder / "awkward.yaml").write_text(AWKWARD)
    settings = {
        "model": folder / "awkward.yaml",
        "grid": {"peak_time": [1, 2], "alpha": [0.2, 0.8]},
    }
    ds = kinetic.run_sweep(TINY | settings, folder, name="demo", cores=1)
    return ds, pd.read_csv(folder / "results" / "demo.csv")


def test_declared_names_win_over_results(awkward):
    ds, table = awkward
    assert table["peak_time"].tolist() == [1, 1, 2, 2]
    assert_array_equal(ds["peak_time_"], ds.burden.idxmax("time"))
    assert_allclose(table["peak_time_"], ds["peak_time_"].mean("replicate").values.ravel())
    assert_allclose(table["peak_burden"], ds.burden.max("time").mean("replicate").values.ravel())
    assert table["final.cycle_low"].tolist() == [-120, -120, -140, -140]
    assert table["peak.cycle_low"].tolist() == [-84, -84, -68, -68]
    assert table["final.extinction_time"].isna().all()
    assert table["peak.extinction_time"].tolist() == [1] * 4
    assert table[["cycle_low_", "extinction_time_"]].isna().all(axis=None)
    for selection in ds, ds[["cycle_low_"]]:
        assert results_by_meaning(selection)["cycle_low"] == "cycle_low_"


def test_the_mean_extinction_time_is_of_the_runs_that_die_out(awkward, tmp_path):
    ds = awkward[0].copy(deep=True)
    for name in "extinction_time_", "peak_burden":
        ds[name][:] = [[[2, 4], [NAN, 6]], [[NAN, NAN], [1, 1]]]
    write_table(ds, tmp_path / "t.csv")
    table = pd.read_csv(tmp_path / "t.csv")
    assert_array_equal(table["extinction_time_"], [3, 6, NAN, 1])
    assert_array_equal(table["runs.extinct"], [2, 1, 0, 2])
    assert_array_equal(table["peak_burden"], [3, NAN, NAN, 1])


def test_a_model_without_regimes_reports_its_states_and_no_verdicts(tmp_path, capsys):
    (tmp_path / "m.yaml").write_text(load_model(TINY["model"]).text + "burden: none\n")
    settings = TINY | {"model": str(tmp_path / "m.yaml")}
    ds = kinetic.run_sweep(settings, tmp_path, name="demo", cores=1)
    table = pd.read_csv(tmp_path / "results" / "demo.csv")
    moments = [f"{s}.state_{m}" for m in ("mean", "variance") for s in ("final", "peak")]
    assert set(table) == {*load_model(TINY["model"]).parameters, *moments}
    end = ds.isel(time=-1)
    variance = (end.mass * (end.state_variance + end.state_mean**2)).sum("label") - end.burden**2
    assert_allclose(table["final.state_variance"], variance.mean("replicate").values.ravel())
    assert_allclose(table["peak.state_mean"], ds.peak_burden.mean("replicate").values.ravel())

    assert findings(ds) == [f"4 points: {NO_REGIMES}"]
    ds["regime"][0, 0] = -1
    assert findings(ds) == [f"4 points (1 not run): {NO_REGIMES}"]
    assert main(["check", str(write_config(tmp_path, {"a": settings, "b": TINY}))]) == 0
    assert capsys.readouterr().out.count(NO_REGIMES) == 1


@pytest.mark.parametrize(
    ("observable", "message"),
    [("Mass", "observable Mass would overwrite mass"), ("K", "axis k in `grid` would overwrite K")],
)
def test_an_observable_may_not_share_a_folder(tmp_path, monkeypatch, observable, message):
    model = "{labels: a, parameters: {k: 1}, initial: {a: {mass: 1}}, observables: {%s: k}}"
    (tmp_path / "m.yaml").write_text(model % observable)
    config = write_config(tmp_path, {"a": {"model": str(tmp_path / "m.yaml"), "grid": {"k": [1]}}})
    monkeypatch.setattr(names, "_are_one_folder", lambda *_: True)
    with pytest.raises(kinetic.InputError, match=message):
        names.check_names_fit_disk(load_config([config]).sweeps["a"], Study(tmp_path))
