"""Datasets in a user's hands: open while the sweep runs again, and saved elsewhere."""

import shutil

import pytest
import xarray as xr

import kinetic
from kinetic import api
from tests.support import TINY, open_result

OTHER = TINY | {"grid": {"alpha": [0.1, 0.9], "beta": [0.2, 0.4]}}
REQUIRED_ARGUMENTS = {
    "plot_share": ["quarantined"],
    "plot_map": ["burden"],
    "sensitivity": ["burden"],
    "plot_sensitivity": ["burden"],
}


def test_the_accessor_refuses_a_lazy_dataset_whose_store_has_changed(tmp_path):
    store = tmp_path / "results" / "demo.zarr"
    loaded = kinetic.run_sweep(TINY, tmp_path, name="demo", cores=1)
    ds = xr.open_zarr(store)
    part_in_memory = xr.open_zarr(store, chunks=None).sel(beta=[0.2]).load()
    lazy = [ds, ds.sel(beta=[0.2]), ds.where(ds.alpha > 0), xr.open_zarr(store, chunks=None)]
    lazy.append(xr.open_dataset(store, engine="zarr", chunks={}, inline_array=True))
    lazy.append(xr.open_dataset(store, engine="zarr").drop_attrs().isel(alpha=[0]))
    kinetic.run_sweep(TINY, tmp_path, name="demo")  # the same values again do no harm
    assert ds.kinetic.disagreements().equals(loaded.kinetic.disagreements())

    kinetic.run_sweep(OTHER, tmp_path, name="demo", cores=1)
    for stale in lazy:
        for method in (name for name in dir(stale.kinetic) if not name.startswith("_")):
            arguments = REQUIRED_ARGUMENTS.get(method, [])
            with pytest.raises(
                kinetic.KineticError, match=r"demo.zarr: was replaced .* open it again"
            ):
                getattr(stale.kinetic, method)(*arguments)
    reopened = xr.open_zarr(store)
    for good in (loaded, part_in_memory, reopened):
        assert "regime" in good.kinetic.disagreements()

    (store / "regime" / "0.0").unlink()
    with pytest.raises(kinetic.KineticError, match=r"is damaged: regime/0\.0 is lost"):
        reopened.kinetic.disagreements()
    shutil.rmtree(store)
    with pytest.raises(kinetic.KineticError, match="replaced or removed"):
        reopened.kinetic.disagreements()


# Zarr's own remark on every store of format 3 that xarray writes.
@pytest.mark.filterwarnings("ignore:Consolidated metadata is currently not part")
@pytest.mark.parametrize("source", ["loaded", "lazy", "one run"])
def test_a_result_can_be_saved_in_every_format_with_exact_seeds(tmp_path, monkeypatch, source):
    monkeypatch.setattr(api, "LARGEST_LOADED", 0 if source == "lazy" else 1e9)
    if source == "one run":
        ds = expected = kinetic.simulate(TINY["model"], agents=200, t_end=1, seed=2**63 - 1)
    else:
        ds = kinetic.run_sweep(TINY | {"bins": [0, 1, 2]}, tmp_path, name="demo", cores=1)
        expected = open_result(tmp_path, "demo")
    ds.to_netcdf(tmp_path / "copy.nc")
    ds.to_zarr(tmp_path / "2.zarr", zarr_format=2)
    ds.to_zarr(tmp_path / "3.zarr", zarr_format=3)
    for name in ("copy.nc", "2.zarr", "3.zarr"):
        copy = xr.load_dataset(tmp_path / name)
        xr.testing.assert_identical(copy, expected)
        assert copy.seed.dtype == "int64"
