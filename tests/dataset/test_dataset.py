import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import kinetic
from kinetic.cli import main
from kinetic.dataset import assembly
from kinetic.plan.config import load_config
from kinetic.plots.gallery import save_figures
from kinetic.store.store import RunStore
from tests.support import DATA, TINY, assert_same_values, open_result, run

SETTINGS = TINY | {
    "grid": {"alpha": {"start": 0.05, "stop": 0.8, "step": 0.05}, "mu": [2]},
    "t_end": 60,
    "samples": 31,
    "follow_up": True,
    "ceiling": 1e3,
    "bins": [0, 1, 2],
    "threshold": {"along": "alpha", "tolerance": 0.05},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    kinetic.run_sweep(SETTINGS, folder, name="demo", cores=1)
    return folder


def test_variables_have_the_documented_dimensions(study):
    ds, axes = open_result(study, "demo"), ("alpha", "mu")
    runs = (*axes, "replicate")
    expected = {
        **dict.fromkeys(("mass", "state_mean", "state_variance"), (*runs, "time", "label")),
        "burden": (*runs, "time"),
        "histogram": (*runs, "time", "label", "bin"),
        **dict.fromkeys(("seed", "run_seconds"), runs),
        **dict.fromkeys(("peak_burden", "peak_time", "extinction_time"), runs),
        **dict.fromkeys(("regime", "p_eradication", "endemic_burden", "theory_growth_rate"), axes),
        **dict.fromkeys(("growth_rate", "growth_rate_error", "growth_rate_status"), axes),
        **dict.fromkeys(("regime_reason", "time_reached", "cycle_low", "cycle_high"), axes),
        **dict.fromkeys(("invasion_rate", "invasion_rate_error", "endemic_burden_error"), axes),
        "endemic_mass": (*axes, "label"),
        **{f"threshold{end}": ("mu",) for end in ("", "_low", "_high", "_status", "_runs")},
    }
    assert {name: variable.dims for name, variable in ds.items()} == expected
    assert all(variable.attrs["long_name"] for variable in ds.variables.values())
    assert (ds.regime.dtype.kind, ds.seed.dtype.kind) == ("i", "i")
    flags = zip(ds.regime.flag_values, ds.regime.flag_meanings.split(), strict=True)
    assert dict(flags) == {
        -1: "not_run",
        0: "undecided",
        1: "eradication",
        2: "endemic",
        3: "blow_up",
    }
    assert ds.mass.sel(alpha=0.15, label="quarantined", time=0).max() == 0
    assert not any(np.isinf(variable).any() for variable in ds.values())


def test_a_stored_seed_repeats_its_run(study):
    ds = open_result(study, "demo")
    settings = json.loads(ds.attrs["settings"])
    keywords = {key: settings[key] for key in ("agents", "t_end", "samples", "ceiling", "bins")}
    for alpha in (0.05, 0.8):  # the first stops at the ceiling
        stored = ds.sel(alpha=alpha, mu=2, replicate=1, drop=True)
        again = kinetic.simulate(
            TINY["model"], {"alpha": alpha, "mu": 2}, seed=stored.seed, **keywords
        )
        assert_same_values(again, stored[list(again)])
        assert again.burden[-1].isnull() == (alpha == 0.05)


def test_plain_xarray_opens_it_without_a_warning(study):
    code = (
        "import sys, xarray; ds = xarray.open_zarr(sys.argv[1]).load(); "
        "assert 'kinetic' not in sys.modules; print(ds.attrs['format_version'], *ds.label.values)"
    )
    result = run([sys.executable, "-W", "error", "-c", code, study / "results" / "demo.zarr"])
    assert result.stdout == "1 undiagnosed quarantined\n"


def test_the_table_has_a_row_for_each_point(study):
    ds = open_result(study, "demo").squeeze("mu")
    table = pd.read_csv(study / "results" / "demo.csv")
    assert table.alpha.tolist() == ds.alpha.values.tolist()
    assert (table.regime.iloc[0], table.regime.iloc[-1]) == ("blow_up", "eradication")
    assert set(table.gamma) == {0.3}
    np.testing.assert_allclose(table.growth_rate, ds.growth_rate, rtol=1e-12)


@pytest.mark.parametrize("block_runs", [1, 4, 13, 24])
def test_the_size_of_blocks_changes_nothing(tmp_path, monkeypatch, block_runs):
    settings = TINY | {"grid": {"alpha": [0.1, 0.5, 0.9], "beta": [0.2, 0.4], "mu": [1, 2, 3]}}
    settings["follow_up"] = {"longest": 16}
    whole = kinetic.run_sweep(settings, tmp_path, cores=1)
    monkeypatch.setattr(assembly, "BLOCK_RUNS", block_runs)
    xr.testing.assert_identical(kinetic.run_sweep(settings, tmp_path), whole)


def test_a_sweep_needs_neither_axes_nor_parameters(tmp_path):
    (tmp_path / "still.yaml").write_text("labels: [a]\ninitial: {a: {mass: 1, state: 2}}")
    ds = kinetic.run_sweep({"model": tmp_path / "still.yaml", "agents": 10}, tmp_path, name="one")
    assert (ds.regime.dims, float(ds.endemic_burden)) == ((), 2)
    assert len(pd.read_csv(tmp_path / "results" / "one.csv")) == 1


def test_format_1_opens_whole(tmp_path, capsys):
    study = shutil.copytree(DATA / "format_1", tmp_path / "study")
    stored = open_result(study, "kept")
    assert stored.attrs["format_version"] == 1
    assert float(stored.burden.sum()) == pytest.approx(11.759467407581884, rel=1e-12)
    assert not stored.kinetic.disagreements(margin=1).size
    assert len(save_figures(stored, tmp_path / "figures")) == 6

    sweep = load_config([study / "config" / "config.yaml"]).sweeps["kept"]
    records = RunStore(study / "results" / "runs").read(sweep.runs(range(sweep.run_count)))
    for name in records.dtype.names:
        np.testing.assert_array_equal(records[name].ravel(), stored[name].values.ravel())
    assert main(["status", "--directory", str(study)]) == 0
    assert "4 done, 0 failed, 0 left" in capsys.readouterr().out


def test_a_parameter_as_exponent_gives_the_same_bits_in_any_batch(tmp_path):
    path = tmp_path / "power.yaml"
    path.write_text("{labels: a, parameters: {k: 1, n: 2}, initial: {a: {mass: 1, state: k**n}}}")
    run = {"agents": 2, "samples": 2}
    grid = {"k": {"start": 0.01, "stop": 0.2, "step": 0.01}}
    ds = kinetic.run_sweep({"model": path, "grid": grid, "replicates": 1, **run}, tmp_path, cores=1)
    alone = [kinetic.simulate(path, {"k": k}, **run).burden[0] for k in ds.k.values]
    np.testing.assert_array_equal(alone, ds.burden[:, 0, 0])


def test_figures_of_a_stale_dataset_go_with_it(new_runs, tmp_path):
    figures = tmp_path / "results" / "figures" / "demo"
    new_runs()
    figures.mkdir(parents=True)
    new_runs()
    assert figures.exists()
    new_runs(seed=2)
    assert not figures.exists()
