"""Which axis of a sweep goes where in a figure."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from kinetic.errors import InputError
from kinetic.inputs.entries import unknown
from kinetic.inputs.scalars import canonical_name
from kinetic.plots.text import number, numbers, symbol

RUN_DIMS = ("replicate", "time", "label", "bin")
PLANE_AXES = ("alpha", "beta")  # the customary x and y
PANEL_AXES = ("mu", "nu1")  # the customary columns and rows
MOST_PANELS = 64
MOST_CURVES = 28


@dataclass(frozen=True)
class View:
    """A dataset, still lazy, whose axes are sorted and each have one role."""

    data: xr.Dataset
    x: str | None = None
    y: str | None = None
    hue: str | None = None
    col: str | None = None
    row: str | None = None

    def values(self, axis: str) -> np.ndarray:
        return self.data[axis].to_numpy().astype(float)

    def load(self, *names: str) -> xr.Dataset:
        """Those of the named variables that exist, in memory."""
        return self.data[[name for name in names if name in self.data]].compute()

    def captions(self, axis: str) -> list[str]:
        """`μ = 1` and so on, for each value of the axis."""
        return [f"{symbol(axis)} = {text}" for text in numbers(self.values(axis))]

    def description(self, axis: str) -> str:
        text = str(self.data[axis].attrs.get("long_name", "")) if axis in self.data else ""
        return "" if text == axis else text

    @property
    def selected(self) -> dict[str, float]:
        """The parameters that a selection, or an axis with one value, holds fixed."""
        grid = settings(self.data).get("grid")
        return {
            str(name): float(coord)
            for name, coord in self.data.coords.items()
            if coord.ndim == 0 and coord.dtype.kind in "fiu"
            if (name in grid if grid else name not in (*RUN_DIMS, "bin_low", "bin_high"))
        }


def settings(dataset: xr.Dataset) -> dict[str, Any]:
    return json.loads(dataset.attrs.get("settings", "{}"))


def equations(values: Mapping[str, float]) -> str:
    """`μ = 1, ν₁ = 0`, with spaces at which no line breaks."""
    return ", ".join(f"{symbol(n)}\u00a0=\u00a0{number(value)}" for n, value in values.items())


def long_name(values: xr.DataArray) -> str:
    return symbol(str(values.attrs.get("long_name", values.name)))


def require(dataset: xr.Dataset, name: str, mend: str) -> None:
    if name not in dataset:
        raise InputError(f"the dataset has no `{name}`; {mend}")


def sweep_axes(dataset: xr.Dataset) -> list[str]:
    """The dimensions that are parameters, in the order of `regime`."""
    first = dataset["regime"].dims if "regime" in dataset else ()
    return [str(dim) for dim in dict.fromkeys([*first, *dataset.dims]) if dim not in RUN_DIMS]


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


def arrange(dataset: xr.Dataset, **asked: str | None) -> View:
    """Give each role its axis: the one asked for, or a default where that is None."""
    sizes = {axis: dataset.sizes[axis] for axis in sweep_axes(dataset)}
    for dim, size in dataset.sizes.items():
        if size == 0:
            raise InputError(f"the selection holds no value of {dim}; widen it")
    roles: dict[str, str] = {}
    for role, name in asked.items():
        if name is not None:
            roles[role] = _find_axis(dataset, role, name, sizes, roles)
    free = {axis: size for axis, size in sizes.items() if axis not in roles.values()}
    roles |= default_roles(free, [role for role in asked if role not in roles])
    spare = [axis for axis in sizes if axis not in roles.values()]
    if extra := [axis for axis in spare if sizes[axis] > 1]:
        raise InputError(f"too many axes for one figure; {selection_hint(dataset, extra)}")
    for what, most, kinds in ("panels", MOST_PANELS, "col row"), ("curves", MOST_CURVES, "hue"):
        axes = [roles[role] for role in kinds.split() if role in roles]
        if (count := math.prod(sizes[axis] for axis in axes)) > most:
            hint = selection_hint(dataset, axes)
            raise InputError(f"{count:,} {what} are too many (at most {most}); {hint}")
    dataset = dataset.isel(dict.fromkeys(spare, 0))
    for axis in roles.values():
        index = dataset.get_index(axis)
        if not (index.is_monotonic_increasing and index.is_unique):
            dataset = dataset.isel({axis: np.unique(index, return_index=True)[1]})
    return View(dataset, **roles)


def _find_axis(
    dataset: xr.Dataset, role: str, name: str, axes: Mapping[str, int], taken: Mapping[str, str]
) -> str:
    axis = name if name in axes else canonical_name(str(name))
    if axis in taken.values():
        raise InputError(f"{role}: {axis} is used twice; give each of x, y, col and row its own")
    if axis in axes:
        return axis
    if axis in dataset.coords and dataset[axis].ndim == 0:
        raise InputError(f"{role}: the selection left one value of {axis}; keep more of them")
    if not axes:
        raise InputError(f"{role}: the dataset is a single point, with no axes; leave it out")
    raise InputError(f"{role}: {unknown('axis', axis, axes)}")


def selection_hint(dataset: xr.Dataset, axes: Iterable[str]) -> str:
    example = ", ".join(f"{axis}={dataset[axis].to_numpy()[0]}" for axis in axes)
    return f"select first, as in ds.sel({example})"
