"""What can go along a side of the map: a grid's axes, a design's points, and their parameters."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr

from kinetic.dataset.design import point_names, settings, varied, varied_population
from kinetic.explorer.packing import EXACT, pack, pack_texts
from kinetic.explorer.thinning import Kept
from kinetic.plots.selection.selection import default_roles
from kinetic.plots.style.text import symbol

LOG_RANGE = 8  # values that span a smaller factor stay on a linear scale


@dataclass(frozen=True)
class Coordinate:
    name: str
    kind: Literal["grid", "rows", "column"]  # the last two lie on the axis of a design's points
    axis: str
    values: np.ndarray  # at the kept positions; of rows, their numbers
    log: bool = False

    @property
    def varies(self) -> bool:
        return bool(self.values.min() < self.values.max())


def coordinates_of(dataset: xr.Dataset, kept: Kept) -> list[Coordinate]:
    """One for each axis, in their order, and then the design's columns."""
    ranges = settings(dataset).get("sample", {}).get("ranges", {})

    def parameter(name: str, kind: Literal["grid", "column"]) -> Coordinate:
        values = kept.read(dataset[name]).astype(float)
        log = ranges[name].get("scale") == "log" if name in ranges else _suits_log(values)
        return Coordinate(name, kind, str(dataset[name].dims[0]), values, log)

    axes = [
        Coordinate(axis, "rows", axis, positions) if axis == kept.rows else parameter(axis, "grid")
        for axis, positions in kept.positions.items()
    ]
    return axes + [parameter(name, "column") for name in varied(dataset)]


def bytes_per_row(dataset: xr.Dataset) -> float:
    names = point_names(dataset)
    text = 0 if names is None else np.mean([len(str(name).encode()) for name in names.values])
    return EXACT * len(varied(dataset)) + float(text)


def describe(dataset: xr.Dataset, coordinate: Coordinate, kept: Kept) -> dict[str, Any]:
    name, population, names = coordinate.name, varied_population(dataset), point_names(dataset)
    description = str(dataset[name].attrs.get("long_name", name))
    described = {
        "name": name,
        "quoted": repr(name),
        "label": symbol(name),
        "description": "" if description == name else description,
        "kind": coordinate.kind,
        "axis": list(kept.positions).index(coordinate.axis),
        "values": pack(coordinate.values),
        "log": coordinate.log,
        "varies": coordinate.varies,
        "keepsStart": kept.keeps_start(coordinate.axis),
        "isPopulation": population is not None and name == population.name,
    }
    if coordinate.kind == "rows":
        described |= {"label": "point" if names is None else "scenario", "description": ""}
        if names is not None:
            described["names"] = pack_texts([str(text) for text in kept.read(names)])
    return described


def first_view(dataset: xr.Dataset, coordinates: list[Coordinate]) -> dict[str, str | None]:
    """The names of what goes across and up when the page opens."""
    free = [coordinate for coordinate in coordinates if coordinate.varies]
    grid = {c.name: len(c.values) for c in free if c.kind == "grid"}
    columns = [c.name for c in free if c.kind == "column"]
    rows = next((c.name for c in free if c.kind == "rows"), None)
    if rows and (point_names(dataset) is not None or not columns):
        return {"x": default_roles(grid, ["x"]).get("x"), "y": rows}
    plane = default_roles(dict.fromkeys(columns, 2), ["x", "y"])
    plane |= default_roles(grid, [role for role in ("x", "y") if role not in plane])
    return {"x": plane.get("x"), "y": plane.get("y")}


def _suits_log(values: np.ndarray) -> bool:
    """Whether the values lie more evenly on a logarithmic scale."""
    values = np.unique(values)
    if len(values) < 3 or values[0] <= 0 or values[-1] / LOG_RANGE < values[0]:
        return False

    def unevenness(positions: np.ndarray) -> float:
        shares = (positions - positions[0]) / np.ptp(positions)
        return abs(shares - np.linspace(0, 1, len(shares))).max()

    return bool(unevenness(np.log(values)) < unevenness(values))
