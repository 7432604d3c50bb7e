"""A design's points give what each gives alone, from the same stored runs."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import kinetic
from kinetic.dataset import design
from kinetic.dataset.pruning import plan_pruning, sweep_of_dataset
from kinetic.store.runfile import RunFile
from kinetic.store.study import Study
from tests.support import SIS, TINY, assert_same_values, open_result, run_files, stored_runs

RANGES = {"alpha": {"low": 0.05, "high": 0.8}, "mu": {"low": 1, "high": 3, "scale": "log"}}
ROWS = [
    {"name": "=1+1", "alpha": 0.2, "agents": 300},
    {"name": '<script>, "α"', "alpha": 0.8, "agents": 200},
    {"name": "-5% contacts", "alpha": 0.5, "agents": 300},
]


def test_adding_reordering_or_renaming_rows_computes_only_new_runs(new_runs):
    assert new_runs(grid={}, points=ROWS[:2]) == 4
    first = new_runs.dataset
    assert new_runs(grid={}, points=ROWS[::-1]) == 2
    assert list(new_runs.dataset.point) == [row["name"] for row in ROWS[::-1]]
    kept = new_runs.dataset.sel(point=first.point)
    assert_same_values(kept, first)
    assert new_runs(grid={}, points=pd.DataFrame(ROWS).drop(columns="name")) == 0
    assert new_runs(grid={"alpha": [0.2, 0.5]}, agents=300) == 0


def test_equal_rows_share_their_runs(new_runs):
    assert new_runs(grid={}, points=[{"name": "a", "mu": 2}, {"name": "b", "mu": 2}]) == 2
    assert np.array_equal(*new_runs.dataset.burden)


@pytest.mark.parametrize(("kind", "points"), [("sobol", 4), ("saltelli", 16)])
def test_doubling_a_sample_computes_only_the_new_half(new_runs, kind, points):
    sample = {"design": kind, "size": 4, "ranges": RANGES}
    assert new_runs(grid={}, sample=sample) == 2 * points
    first = new_runs.dataset
    assert new_runs(grid={}, sample=sample | {"size": 8}) == 2 * points
    assert_same_values(new_runs.dataset.isel(point=slice(points)), first)


def test_names_stay_text_in_the_table_and_whole_in_the_dataset(new_runs, tmp_path):
    new_runs(grid={"beta": [0.2, 0.4]}, points=ROWS)
    table, ds = pd.read_csv(tmp_path / "results" / "demo.csv"), new_runs.dataset
    assert list(table)[:4] == ["name", "alpha", "agents", "beta"]
    assert table.name[::2].tolist() == ["'=1+1", ROWS[1]["name"], "'-5% contacts"]
    assert table.agents.tolist() == [300, 300, 200, 200, 300, 300]
    assert table.peak_burden.tolist() == pytest.approx(
        ds.peak_burden.mean("replicate").values.ravel()
    )
    assert ds.burden.dims == ("point", "beta", "replicate", "time")
    assert ds.name.values.tolist() == [row["name"] for row in ROWS]
    assert open_result(tmp_path, "demo").sel(point="=1+1").alpha == 0.2
    ds.to_netcdf(tmp_path / "copy.nc")
    ds.to_zarr(tmp_path / "copy.zarr", consolidated=False)
    assert xr.load_dataset(tmp_path / "copy.nc").identical(ds)


@pytest.mark.parametrize(
    "where",
    [
        {"grid": {"beta": [0.5, 3], "agents": [100, 400]}},
        {"grid": {"beta": [0.5, 3]}, "points": [{"agents": n} for n in (400, 100, 400)]},
    ],
    ids=["axis", "column"],
)
def test_each_population_is_the_sweep_that_it_would_be_alone(tmp_path, where):
    (tmp_path / "sis.yaml").write_text(SIS)
    common = {"model": tmp_path / "sis.yaml", "method": "counts", "t_end": 20, "samples": 21}
    common["threshold"] = {"along": "beta", "tolerance": 0.05}
    ds = kinetic.run_sweep(common | where, tmp_path, name="all", cores=1)
    stored = len(stored_runs(tmp_path))
    (dim,) = ds.agents.dims
    for k, agents in enumerate(ds.agents.values):
        one = common | {"grid": {"beta": [0.5, 3]}, "agents": agents}
        alone = kinetic.run_sweep(one, tmp_path, name="one", cores=1)
        assert_same_values(ds.isel({dim: k}, drop=True), alone)
        assert (alone.burden.isel(time=0) == 20 / agents).all()
        assert alone.regime.values.tolist() == [1, 2]
    assert len(stored_runs(tmp_path)) == stored

    study = Study(tmp_path)
    assert plan_pruning(study, [sweep_of_dataset(study, "all")], []).runs == 0
    assert plan_pruning(study, [sweep_of_dataset(study, "one")], []).runs > 0

    # With its own runs lost, the sweep cannot ask for its extra ones, and still keeps them.
    for path in run_files(tmp_path):
        if "extra" not in RunFile.open(path).header()["settings"]:
            path.unlink()
    pruning = plan_pruning(study, [sweep_of_dataset(study, "all")], [])
    assert pruning.runs == 0 < pruning.kept


@pytest.mark.parametrize(
    "where",
    [
        {"points": ROWS},
        {"sample": {"design": "latin_hypercube", "size": 3, "ranges": RANGES}, "seed": 7},
    ],
    ids=["points", "sample"],
)
def test_a_dataset_s_settings_make_it_again(new_runs, tmp_path, where):
    new_runs(grid={"beta": [0.2, 0.4]}, **where)
    settings = json.loads(new_runs.dataset.attrs["settings"]) | {"model": TINY["model"]}
    again = kinetic.run_sweep(settings, tmp_path, cores=1)
    assert again.attrs["fingerprint"] == new_runs.dataset.attrs["fingerprint"]


def test_declared_names_win(tmp_path):
    model = SIS.replace("gamma: 1", "gamma: 1, point: 1, name: 1, agents: 20")
    model = model.replace("rate: gamma", "rate: gamma * point * name").replace(
        "nt: 20", "nt: agents"
    )
    (tmp_path / "m.yaml").write_text(model)
    settings = TINY | {"model": tmp_path / "m.yaml", "method": "counts", "grid": {"point": [1, 2]}}
    points = [{"name_": "a", "name": 2, "agents": 10}, {"name_": "b", "name": 3, "agents": 40}]
    with pytest.warns(UserWarning, match="does not set the population, which stays at 200"):
        ds = kinetic.run_sweep(settings | {"points": points}, tmp_path, cores=1)
    assert ds.regime.dims == ("point_", "point")
    assert ds.name.values.tolist() == [2, 3]
    assert ds.name_.values.tolist() == ["a", "b"]
    assert ds.burden.isel(time=0, replicate=0, point=0).values.tolist() == [0.05, 0.2]


def test_a_design_outlasts_functions_that_strip_attributes(new_runs):
    new_runs(grid={}, points=ROWS)
    ds = new_runs.dataset
    for data in ds, ds.assign(up=xr.where(ds.growth_rate > 0, 1.0, 0.0)).where(ds.regime >= 0):
        assert (design.point_axis(data), design.varied(data)) == ("point", ["alpha", "agents"])
        assert design.point_names(data).name == "name"
        assert design.varied_population(data).values.tolist() == [300, 200, 300]
    assert design.point_axis(ds.isel(point=0)) is None
