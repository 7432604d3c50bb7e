"""A dataset as one figure sees it: which axis goes where, and what each is called."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from kinetic.dataset.design import point_axis, point_names, settings, varied, varied_population
from kinetic.plots.style.scales import Scale, axis_scale, scattered_scale
from kinetic.plots.style.text import equations, numbers, short_names, symbol

RUN_DIMS = ("replicate", "time", "label", "bin")
PLANE_AXES = ("alpha", "beta")  # the customary x and y
PANEL_AXES = ("mu", "nu1")  # the customary columns and rows
MOST_SPELT_OUT = 3  # parameters, in the caption of a point with no name
MOST_IN_SUBTITLE = 8


@dataclass(frozen=True)
class View:
    """A dataset, still lazy, whose axes each have one role. Those of numbers are sorted.

    `x` and `y` may also be parameters that vary along the points, which then have no role.
    """

    data: xr.Dataset
    x: str | None = None
    y: str | None = None
    hue: str | None = None
    col: str | None = None
    row: str | None = None
    along: str | None = None  # the axis of the threshold's search, in a figure of thresholds
    omission: str = ""  # says what was left out to make the rest fit

    @property
    def is_scattered(self) -> bool:
        return any(axis and axis not in self.data.dims for axis in (self.x, self.y))

    @property
    def has_rows(self) -> bool:
        """Whether scenarios are listed down the side."""
        return self.y is not None and is_listed(self.data, self.y)

    def values(self, axis: str) -> np.ndarray:
        if is_listed(self.data, axis):
            return np.arange(self.data.sizes[axis], dtype=float)
        return self.data[axis].to_numpy().astype(float)

    def scale(self, axis: str, name: str | None = None) -> Scale:
        """The scale called `name`, or else the one on which the axis was laid out."""
        if is_listed(self.data, axis):
            return Scale()
        values = np.unique(self.values(axis))
        sampled = (settings(self.data).get("sample") or {}).get("ranges", {})
        name = name or sampled.get(axis, {}).get("scale")
        name = name or ("log" if axis == population_axis(self.data) else None)
        choose = scattered_scale if axis in varied(self.data) else axis_scale
        return choose(values, name)

    def load(self, *names: str) -> xr.Dataset:
        """Those of the named variables that exist, in memory."""
        return self.data[[name for name in names if name in self.data]].compute()

    def captions(self, axis: str) -> list[str]:
        """For each place on the axis: `μ = 1` and so on, or a scenario's name."""
        if not is_listed(self.data, axis):
            return [f"{symbol(axis)} = {text}" for text in numbers(self.values(axis))]
        places = self.data[axis].to_numpy()
        if places.dtype.kind not in "iu":
            return short_names(map(str, places))
        if not 0 < len(names := varying(self.data)) <= MOST_SPELT_OUT:
            return [f"point {place}" for place in places]
        columns = zip(*map(self.captions, names), strict=True)
        return [f"point {k} ({', '.join(row)})" for k, row in zip(places, columns, strict=True)]

    def description(self, axis: str) -> str:
        if axis not in self.data or is_listed(self.data, axis):
            return ""
        text = str(self.data[axis].attrs.get("long_name", ""))
        return "" if text == axis else text

    @cached_property
    def selected(self) -> dict[str, float]:
        """The parameters that a selection, an axis with one value or a constant column holds."""
        coords, grid = self.data.coords, settings(self.data).get("grid")
        moving, columns = varying(self.data), varied(self.data)
        if grid or columns or "points" in settings(self.data):
            known = {*(grid or ()), *columns}
        else:  # single runs, which the user may have joined along axes of their own
            known = set(map(str, coords)) - {*RUN_DIMS, "bin_low", "bin_high"}
        return {
            name: float(coords[name].to_numpy().flat[0])
            for name in dict.fromkeys([*columns, *map(str, coords)])
            if name in known and coords[name].dtype.kind in "fiu"
            if coords[name].ndim == 0 or (name in columns and name not in moving)
        }

    @cached_property
    def unplaced(self) -> list[str]:
        """The parameters that vary within a panel, though no axis, row or curve shows how."""
        placed = self.x, self.y, self.hue, self.col, self.row
        listed = {axis for axis in placed if axis and is_listed(self.data, axis)}
        return [
            name
            for name in varying(self.data)
            if name not in placed and listed.isdisjoint(self.data[name].dims)
        ]

    @property
    def subtitle(self) -> str:
        names = point_names(self.data)
        scenario = [] if names is None or names.ndim else short_names([str(names.to_numpy())])
        others = ", ".join(map(symbol, self.unplaced[:MOST_IN_SUBTITLE]))
        others += ", …" * (len(self.unplaced) > MOST_IN_SUBTITLE)
        others = others and f"{others} {'varies' if len(self.unplaced) == 1 else 'vary'} too"
        return "; ".join(filter(None, [*scenario, equations(self.selected), others]))


def is_listed(dataset: xr.Dataset, axis: str) -> bool:
    """Whether the axis is a list of points or names, which has an order but no scale."""
    return axis == point_axis(dataset) or dataset[axis].dtype.kind in "OTUS"


def varying(dataset: xr.Dataset) -> list[str]:
    """The parameters that differ among the selected points."""
    return [name for name in varied(dataset) if np.ptp(dataset[name].to_numpy()) > 0]


def population_axis(dataset: xr.Dataset) -> str | None:
    population = varied_population(dataset)
    return None if population is None else str(population.name)


def long_name(values: xr.DataArray) -> str:
    return symbol(str(values.attrs.get("long_name", values.name)))


def sweep_axes(dataset: xr.Dataset) -> dict[str, int]:
    """The sizes of the dimensions that are not within a run, in the order of `regime`."""
    first = dataset["regime"].dims if "regime" in dataset else ()
    dims = dict.fromkeys([*first, *dataset.dims])
    return {str(dim): dataset.sizes[dim] for dim in dims if dim not in RUN_DIMS}


def default_roles(sizes: Mapping[str, int], roles: Sequence[str]) -> dict[str, str]:
    """Axes for `roles`, as far as they go: α and β or the longest in the plane, then μ and ν₁."""
    free = [axis for axis, size in sizes.items() if size > 1]
    plane = [role for role in roles if role in ("x", "y")]
    ranked = sorted(free, key=lambda axis: (_rank(axis, PLANE_AXES), -sizes[axis]))[: len(plane)]
    ranked.sort(key=lambda axis: (_rank(axis, PLANE_AXES), free.index(axis)))
    rest = sorted((a for a in free if a not in ranked), key=lambda axis: _rank(axis, PANEL_AXES))
    others = [role for role in roles if role not in plane]
    if "hue" in others and len(rest) > 1:
        # Neighbouring curves should be alike, and μ changes them most.
        rest[:2] = rest[1::-1]
    return dict([*zip(plane, ranked, strict=False), *zip(others, rest, strict=False)])


def _rank(axis: str, customary: Sequence[str]) -> int:
    return customary.index(axis) if axis in customary else len(customary)
