"""How a dataset tells of its design: listed or sampled points, and a population that varies.

The points are one dimension, `point`, whose index holds their names or else counts from 0. Each
varied parameter is a coordinate on it, and so is `name`. Both words give way to a declared name.
All is read from the attribute `settings`, since xarray's functions strip those of coordinates.
"""

import json
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from kinetic.plan.definition import Sweep
from kinetic.plan.design import AGENTS, NAME, POINT


def coordinates(sweep: Sweep) -> dict[str, Any]:
    """Of the sweep's own dimensions."""
    coords: dict[str, Any] = {}
    if design := sweep.design:
        dim, names = sweep.point_dim, np.array(design.names, object)
        index = names if design.names else np.arange(design.count)
        coords[dim] = dim, index, {"long_name": "point"}
        if design.names:
            coords[sweep.model.free_name(NAME)] = dim, names, {"long_name": "name"}
    for name, (dim, values) in sweep.varied.items():
        if parameter := sweep.model.parameters.get(name):
            coords[name] = dim, values, {"long_name": parameter.description or name}
        else:
            coords[name] = dim, values.astype(np.int64), {"long_name": "number of agents"}
    return coords


def settings(dataset: xr.Dataset) -> dict[str, Any]:
    """The sweep as a config would give it. It has no `agents` if they vary. Do not change it."""
    return _parsed(dataset.attrs.get("settings", "{}"))


def point_axis(dataset: xr.Dataset) -> str | None:
    """The dimension of the points; None for a grid, or once a single point is selected."""
    name = _own_coordinate(dataset, POINT)
    return name if name in dataset.dims else None


def varied(dataset: xr.Dataset) -> list[str]:
    """The coordinates that the design sets, in the user's order; scalars at a single point."""
    return [name for name in _columns(settings(dataset)) if name in dataset.coords]


def point_names(dataset: xr.Dataset) -> xr.DataArray | None:
    name = _own_coordinate(dataset, NAME)
    return None if name is None else dataset[name]


def varied_population(dataset: xr.Dataset) -> xr.DataArray | None:
    """N as a coordinate: an axis, a column of the points, or what a selection left of either."""
    varies = settings(dataset) and AGENTS not in settings(dataset)
    return dataset[AGENTS] if varies and AGENTS in dataset.coords else None


def _own_coordinate(dataset: xr.Dataset, word: str) -> str | None:
    given = settings(dataset)
    if not given.keys() & {"points", "sample"}:
        return None
    names = set(map(str, dataset.coords)) - {*given["grid"], *_columns(given)}
    return min((name for name in names if name.rstrip("_") == word), default=None)


def _columns(given: dict[str, Any]) -> list[str]:
    first = given["points"][0] if "points" in given else given.get("sample", {}).get("ranges", {})
    return [key for key, value in first.items() if not isinstance(value, str)]


@lru_cache(maxsize=4)  # they may list 10⁵ points
def _parsed(text: str) -> dict[str, Any]:
    return json.loads(text)
