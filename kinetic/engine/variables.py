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

Variable = tuple[tuple[str, ...], np.ndarray, dict[str, str]]  # with the dimensions within one run
OBSERVABLE = "observable"  # the attribute that marks one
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
    """`records`, whose own dimensions are `dims`, as a dataset."""
    variables = {
        name: ((*dims, *inner), values, attributes)
        for name, (inner, values, attributes) in run_variables(model, records).items()
    }
    return xr.Dataset(variables, run_coordinates(model, settings))


def run_variables(model: Model, records: np.ndarray) -> dict[str, Variable]:
    fields = records.dtype.names or ()
    variables: dict[str, Variable] = {
        name: (inner, records[name], {"long_name": long_name})
        for name, (inner, long_name) in RUN_VARIABLES.items()
        if name in fields
    }
    for k, name in enumerate(model.observables if "observables" in fields else ()):
        attributes = {"long_name": name, OBSERVABLE: "true"}
        variables[name] = ("time",), records["observables"][..., k], attributes
    return variables


def run_coordinates(model: Model, settings: RunSettings) -> dict[str, Any]:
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
    """The attributes of a result: all that is needed to make it again."""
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
    libraries = {name: version(name) for name in ("numpy", "numba", "llvmlite", "xarray", "zarr")}
    return json.dumps({"kinetic": __version__, **libraries})
