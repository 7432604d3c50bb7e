"""Giving each axis of a dataset its role in a figure: as asked, or else by default."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from kinetic.dataset.design import point_axis, point_names, varied
from kinetic.errors import InputError
from kinetic.inputs.entries import unknown
from kinetic.inputs.scalars import canonical_name
from kinetic.plots.selection.selection import View, default_roles, is_listed, sweep_axes, varying

MOST_PANELS = 64
MOST_CURVES = 28
MOST_ROWS = 100  # of scenarios; more are thinned
MOST_IN_LINE = 5_000  # points along a single parameter; more are thinned
MOST_IN_ROW = 6  # dots beside one scenario's name


def arrange(dataset: xr.Dataset, **asked: str | None) -> View:
    """Give each role its axis: the one asked for, or a default where that is None."""
    for dim, size in dataset.sizes.items():
        if size == 0:
            raise InputError(f"the selection holds no value of {dim}; widen it")
    dataset = dataset.assign_coords({n: dataset[n].variable.compute() for n in varied(dataset)})
    roles = assign_roles(dataset, **asked)
    # Scenarios in a plane stay dots, which can carry their names.
    if point_names(dataset) is None or not (asked.get("x") and asked.get("y")):
        dataset = as_grid(dataset, roles.values())
    for role in "hue", "col", "row":
        if role in roles and roles[role] not in dataset.dims:
            raise InputError(
                f"{role}: {roles[role]} is not all that varies among the points; "
                f"use {role}={point_axis(dataset)!r}, or put it on x or y"
            )
    sizes = sweep_axes(dataset)
    placed = {dataset[axis].dims[0] for axis in roles.values()}
    spare = [axis for axis in sizes if axis not in placed]
    if extra := [axis for axis in spare if sizes[axis] > 1]:
        raise InputError(f"too many axes for one figure; {selection_hint(dataset, extra)}")
    dataset = _sorted(dataset.isel(dict.fromkeys(spare, 0)), roles)
    for what, most, kinds in ("panels", MOST_PANELS, "col row"), ("curves", MOST_CURVES, "hue"):
        axes = [roles[role] for role in kinds.split() if role in roles]
        if (count := math.prod(dataset.sizes[axis] for axis in axes)) > most:
            hint = selection_hint(dataset, axes)
            raise InputError(f"{count:,} {what} are too many (at most {most}); {hint}")
    return _thinned(dataset, roles)


def assign_roles(dataset: xr.Dataset, **asked: str | None) -> dict[str, str]:
    """The roles' axes. Some axes may be left over, and `hue` and `y` exclude each other.

    Scenarios always go down the side, never across. If `hue` is among the roles they may get `y`
    with no `x`, which leaves that direction to the values.
    """
    roles: dict[str, str] = {}
    for role, name in asked.items():
        if name is not None:
            roles[role] = _find_axis(dataset, role, name, roles)
    vacant = [role for role in asked if role not in roles and (role != "y" or "hue" not in roles)]
    free = {a: n for a, n in sweep_axes(dataset).items() if n > 1 and a not in roles.values()}
    plane = [role for role in vacant if role in ("x", "y")]
    parameters = dict.fromkeys((p for p in varying(dataset) if p not in roles.values()), 2)
    if (points := point_axis(dataset)) in free and (
        not set(roles.values()) <= set(dataset.dims)
        or (plane and parameters and point_names(dataset) is None)
    ):
        roles |= default_roles(parameters, plane)
        del free[str(points)]
    listed = [axis for axis in free if is_listed(dataset, axis)]
    free = {axis: size for axis, size in free.items() if axis not in listed}
    if "x" in roles and is_listed(dataset, roles["x"]):
        roles = {{"x": "y", "y": "x"}.get(role, role): axis for role, axis in roles.items()}
        vacant += ["x"] * ("y" in asked)
    dotted = "hue" in roles or (len(free) <= 3 and max(free.values(), default=0) <= MOST_IN_ROW)
    charted = "hue" in asked and "x" not in roles and dotted
    for axis in listed:
        choices = ["y"] * (charted and "x" in asked)
        choices += [role for role in ("y", "hue", "col", "row") if role in vacant]
        if role := next((role for role in choices if role not in roles), ""):
            roles[role] = axis
    if "y" in roles and is_listed(dataset, roles["y"]) and (charted or "y" not in asked):
        vacant = [role for role in vacant if role != "x"]
    elif "y" in roles and "hue" in roles:
        raise InputError("give y for a map or hue for curves, not both")
    elif "y" in roles or "y" in vacant:
        vacant = [role for role in vacant if role != "hue"]
    return roles | default_roles(free, [role for role in vacant if role not in roles])


def as_grid(dataset: xr.Dataset, placed: Iterable[str]) -> xr.Dataset:
    """Points that differ in one parameter alone are an axis, if that is the one placed."""
    points, parameters = point_axis(dataset), set(placed).intersection(varied(dataset))
    if points is None or len(parameters) != 1 or not parameters >= set(varying(dataset)):
        return dataset
    (axis,) = parameters
    first = np.unique(dataset[axis], return_index=True)[1]  # equal points share their runs
    return dataset.isel({points: first}).swap_dims({points: axis})


def spread(size: int, count: int) -> np.ndarray:
    """`count` positions, with both ends or else the middle."""
    if count == 1:
        return np.array([size // 2])
    return np.linspace(0, size - 1, count).round().astype(int)


def selection_hint(dataset: xr.Dataset, axes: Iterable[str]) -> str:
    listed = {axis: is_listed(dataset, axis) for axis in axes}
    values = ", ".join(f"{a}={dataset[a].to_numpy()[0]}" for a in listed if not listed[a])
    places = ", ".join(f"{axis}=0" for axis in listed if listed[axis])
    return f"select first, as in ds{values and f'.sel({values})'}{places and f'.isel({places})'}"


def _find_axis(dataset: xr.Dataset, role: str, name: str, taken: Mapping[str, str]) -> str:
    axes = {axis: axis for axis in sweep_axes(dataset)}
    if points := point_axis(dataset):
        axes |= {parameter: parameter for parameter in varied(dataset)}
        if (names := point_names(dataset)) is not None:
            axes[str(names.name)] = points
    spelling = name if name in axes else canonical_name(str(name))
    if spelling not in axes:
        if spelling in dataset.coords and dataset[spelling].ndim == 0:
            mend = f"the selection left one value of {spelling}; keep more of them"
        elif not axes:
            mend = "the dataset is a single point, with no axes; leave it out"
        else:
            mend = unknown("axis", spelling, axes)
        raise InputError(f"{role}: {mend}")
    axis, used = axes[spelling], set(taken.values())
    if axis in used:
        raise InputError(f"{role}: {axis} is used twice; give each of x, y, col and row its own")
    if points in {axis, *used} and {axis, *used}.intersection(varied(dataset)):
        raise InputError(f"{role}: place either {points} or the parameters that vary along it")
    return axis


def _sorted(dataset: xr.Dataset, roles: Mapping[str, str]) -> xr.Dataset:
    for axis in roles.values():
        if axis in dataset.dims and not is_listed(dataset, axis):
            index = dataset.get_index(axis)
            if not (index.is_monotonic_increasing and index.is_unique):
                dataset = dataset.isel({axis: np.unique(index, return_index=True)[1]})
    return dataset


def _thinned(dataset: xr.Dataset, roles: Mapping[str, str]) -> View:
    """Points in a plane are all kept, since only a drawing can tell which of them are hidden."""
    for role, axis in roles.items():
        dim = str(dataset[axis].dims[0])
        size, most = dataset.sizes[dim], math.inf
        if role == "y" and is_listed(dataset, axis):
            most = MOST_ROWS
        elif axis in varied(dataset) and (axis == dim or "y" not in roles):
            most = MOST_IN_LINE
        if size > most:
            omission = f"The figure shows {most:,} of {size:,} points"
            return View(dataset.isel({dim: spread(size, int(most))}), **roles, omission=omission)
    return View(dataset, **roles)
