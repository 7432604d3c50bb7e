"""How a dataset tells of its design: listed or sampled points, and a population that varies.

The points are one dimension, `point`, whose index holds their names or else counts from 0. Each
varied parameter is a coordinate on it, and so is `name`. Both words give way to a declared name,
so they are found by their attributes, which outlast a selection.
"""

import json
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from kinetic.plan.definition import Sweep
from kinetic.plan.design import NAME

VARIED = "varied"  # on the points' index: the parameters that vary along it, between spaces
NAMES = "names_points"  # marks the coordinate `name`
POPULATION = "population"  # marks the coordinate `agents`, where it is N and no parameter


def coordinates(sweep: Sweep) -> dict[str, Any]:
    """Of the sweep's own dimensions."""
    coords: dict[str, Any] = {}
    if design := sweep.design:
        dim, names = sweep.point_dim, np.array(design.names, object)
        index = names if design.names else np.arange(design.count)
        coords[dim] = dim, index, {"long_name": "point", VARIED: " ".join(design.columns)}
        if design.names:
            coords[sweep.model.free_name(NAME)] = dim, names, {"long_name": "name", NAMES: "true"}
    for name, (dim, values) in sweep.varied.items():
        if parameter := sweep.model.parameters.get(name):
            coords[name] = dim, values, {"long_name": parameter.description or name}
        else:
            attributes = {"long_name": "number of agents", POPULATION: "true"}
            coords[name] = dim, values.astype(np.int64), attributes
    return coords


def settings(dataset: xr.Dataset) -> dict[str, Any]:
    """The sweep as a config would give it. It has no `agents` if they vary. Do not change it."""
    return _parsed(dataset.attrs.get("settings", "{}"))


def point_axis(dataset: xr.Dataset | xr.DataArray) -> str | None:
    """The dimension of the points; None for a grid, or once a single point is selected."""
    name = _marked(dataset, VARIED)
    return name if name in dataset.dims else None


def varied(dataset: xr.Dataset | xr.DataArray) -> list[str]:
    """The coordinates that the design sets, in the user's order; scalars at a single point."""
    index = _marked(dataset, VARIED)
    names = dataset[index].attrs[VARIED].split() if index else []
    return [name for name in names if name in dataset.coords]


def point_names(dataset: xr.Dataset | xr.DataArray) -> xr.DataArray | None:
    name = _marked(dataset, NAMES)
    return None if name is None else dataset[name]


def varied_population(dataset: xr.Dataset | xr.DataArray) -> xr.DataArray | None:
    """N as a coordinate: an axis, a column of the points, or what a selection left of either."""
    name = _marked(dataset, POPULATION)
    return None if name is None else dataset[name]


def _marked(dataset: xr.Dataset | xr.DataArray, mark: str) -> str | None:
    coords = dataset.coords.variables
    return next((str(name) for name, coord in coords.items() if mark in coord.attrs), None)


@lru_cache(maxsize=4)  # they may list 10⁵ points
def _parsed(text: str) -> dict[str, Any]:
    return json.loads(text)
