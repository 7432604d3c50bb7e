"""What can go along a side of the map: a grid's axes, a design's points, and their parameters."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr

from kinetic.dataset.design import point_names, varied
from kinetic.explorer.packing import EXACT, pack, pack_texts
from kinetic.explorer.style import describe_scale
from kinetic.explorer.thinning import Kept
from kinetic.plots.selection.axes import axis_description, axis_scale, dim_of, population_axis
from kinetic.plots.selection.channels import assign_channels
from kinetic.plots.style.notation import symbol
from kinetic.plots.style.scales import LINEAR, Scale


@dataclass(frozen=True)
class Coordinate:
    name: str
    kind: Literal["grid", "rows", "column"]  # the last two lie on the axis of a design's points
    axis: str
    values: np.ndarray  # at the kept positions; of rows, their numbers
    scale: Scale = LINEAR

    @property
    def varies(self) -> bool:
        return bool(self.values.min() < self.values.max())


def coordinates_of(dataset: xr.Dataset, kept: Kept) -> list[Coordinate]:
    """One for each axis, in their order, and then the design's columns."""

    def parameter(name: str, kind: Literal["grid", "column"]) -> Coordinate:
        values = kept.read(dataset[name]).astype(float)
        return Coordinate(name, kind, dim_of(dataset, name), values, axis_scale(dataset, name))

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
    name, names = coordinate.name, point_names(dataset)
    described = {
        "name": name,
        "quoted": repr(name),
        "label": symbol(name),
        "description": axis_description(dataset, name),
        "kind": coordinate.kind,
        "axis": list(kept.positions).index(coordinate.axis),
        "values": pack(coordinate.values),
        "scale": describe_scale(coordinate.scale),
        "varies": coordinate.varies,
        "keepsStart": kept.keeps_start(coordinate.axis),
        "isPopulation": name == population_axis(dataset),
    }
    if coordinate.kind == "rows":
        described["label"] = "point" if names is None else "scenario"
        if names is not None:
            described["names"] = pack_texts([str(text) for text in kept.read(names)])
    return described


def first_view(dataset: xr.Dataset, coordinates: list[Coordinate]) -> dict[str, str | None]:
    """The names of what goes across and up when the page opens: as in the phase diagram."""
    channels = assign_channels(dataset, {"x": None, "y": None})
    varying = [coordinate.name for coordinate in coordinates if coordinate.varies]
    return {side: channels.get(side) if channels.get(side) in varying else None for side in "xy"}
