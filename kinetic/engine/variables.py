"""Run records as labelled xarray variables."""

import json
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from kinetic.engine import ENGINE_VERSION
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.version import FORMAT_VERSION, __version__

# Its dimensions within one run, its values and its attributes: the form in which xarray takes it.
Variable = tuple[tuple[str, ...], np.ndarray, dict[str, str]]
OBSERVABLE = "observable"  # the attribute that tells an observable from the other variables
LIBRARIES = ("numpy", "numba", "llvmlite", "xarray", "zarr")  # whose versions a result notes
# name: (dimensions within one run, long name)
RUN_VARIABLES = {
    "mass": (("time", "label"), "share of the agents"),
    "state_mean": (("time", "label"), "mean state"),
    "state_variance": (("time", "label"), "variance of the state"),
    "burden": (("time",), "burden"),
    "histogram": (("time", "label", "bin"), "share of all agents in the bin"),
    "seed": ((), "seed of the run"),
    "run_seconds": ((), "seconds that the run took"),
}


def run_dataset(
    model: Model, settings: RunSettings, records: np.ndarray, dims: tuple[str, ...] = ()
) -> xr.Dataset:
    """Records of runs as a dataset.

    Parameters
    ----------
    model, settings
        Those of the runs.
    records
        An array of `settings.record_type(model)`. The dataset shares its memory.
    dims
        A name for each dimension of that array; none for a single run.
    """
    variables = {
        name: ((*dims, *dims_within_run), values, attributes)
        for name, (dims_within_run, values, attributes) in run_variables(model, records).items()
    }
    return xr.Dataset(variables, run_coordinates(model, settings))


def run_variables(model: Model, records: np.ndarray) -> dict[str, Variable]:
    """A variable for each field that the `records` have, and for each of their observables."""
    fields = records.dtype.names or ()
    variables: dict[str, Variable] = {}
    for name, (dims, long_name) in RUN_VARIABLES.items():
        if name in fields:
            variables[name] = dims, records[name], {"long_name": long_name}
    if "observables" in fields:
        for column, name in enumerate(model.observables):
            attributes = {"long_name": name, OBSERVABLE: "true"}
            variables[name] = ("time",), records["observables"][..., column], attributes
    return variables


def run_coordinates(model: Model, settings: RunSettings) -> dict[str, Any]:
    """The times, the labels and any bins: the coordinates within one run."""
    coords: dict[str, Any] = {
        "time": ("time", settings.times, {"long_name": "time"}),
        "label": ("label", np.array(model.labels, dtype=object), {"long_name": "label"}),
    }
    if settings.bins:
        low, high = np.array(settings.bins[:-1]), np.array(settings.bins[1:])
        coords["bin"] = ("bin", (low + high) / 2, {"long_name": "state"})
        coords["bin_low"] = ("bin", low, {"long_name": "lower edge of the bin"})
        coords["bin_high"] = ("bin", high, {"long_name": "upper edge of the bin"})
    return coords


def provenance(model: Model, settings: dict[str, Any]) -> dict[str, Any]:
    """The attributes of a result: all that is needed to make it again. The `settings` are as a
    config would give them."""
    return {
        "format_version": FORMAT_VERSION,
        "engine_version": ENGINE_VERSION,
        "model_name": model.name,
        "model": model.text,
        "settings": json.dumps(settings),
        "software_versions": _software_versions(),
    }


@cache
def _software_versions() -> str:
    libraries = {name: version(name) for name in LIBRARIES}
    return json.dumps({"kinetic": __version__, **libraries})
