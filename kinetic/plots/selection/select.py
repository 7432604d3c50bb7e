"""From a dataset to a `Selection` that fits into one figure, or to the reason why none does."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from kinetic.dataset.design import point_axis, point_names, varied
from kinetic.errors import InputError
from kinetic.plots.selection.axes import dim_of, is_categorical, sweep_dims, varying_columns
from kinetic.plots.selection.channels import assign_channels
from kinetic.plots.selection.selection import Selection

# A figure with more panels or curves than this cannot be read, and is refused.
MAX_PANELS_IN_A_FIGURE = 64
MAX_CURVES = 28
# Of more points than this, a figure shows evenly spaced ones, and its caption says so.
MAX_SCENARIO_ROWS = 100
MAX_POINTS_ALONG_A_COLUMN = 5_000


def select(dataset: xr.Dataset, requested: Mapping[str, str | None]) -> Selection:
    """Put every axis of the dataset into a channel. `requested` is as in `assign_channels`.

    An axis with several values for which no channel is left is refused: points are never pooled.
    """
    for dim, size in dataset.sizes.items():
        if size == 0:
            raise InputError(f"the selection holds no value of {dim}; widen it")
    # Columns are lazy in a stored dataset, and every later step reads them.
    dataset = dataset.assign_coords({c: dataset[c].variable.compute() for c in varied(dataset)})
    channels = assign_channels(dataset, requested)

    # Scenarios over two parameters stay dots, which can carry their names.
    has_named_dots = point_names(dataset) is not None and requested.get("x") and requested.get("y")
    if not has_named_dots:
        dataset = points_as_grid_axis(dataset, channels.values())
    _refuse_columns_outside_the_plane(dataset, channels)
    dataset = _drop_unplaced_dims(dataset, channels)
    dataset = _sort_axes(dataset, channels.values())
    _refuse_too_many(
        dataset, "panels", MAX_PANELS_IN_A_FIGURE, [channels.get("col"), channels.get("row")]
    )
    _refuse_too_many(dataset, "curves", MAX_CURVES, [channels.get("hue")])
    return _thin_points(dataset, channels)


def points_as_grid_axis(dataset: xr.Dataset, placed: Iterable[str]) -> xr.Dataset:
    """Points that differ in one column alone become a grid's axis, if that column is `placed`."""
    points = point_axis(dataset)
    columns = set(placed).intersection(varied(dataset))
    if points is None or len(columns) != 1 or not columns.issuperset(varying_columns(dataset)):
        return dataset
    (column,) = columns
    _, first_of_each = np.unique(dataset[column], return_index=True)  # equal points share runs
    return dataset.isel({points: first_of_each}).swap_dims({points: column})


def evenly_spaced(size: int, count: int) -> np.ndarray:
    """`count` of the positions below `size`: both ends and some between, or else the middle."""
    if count == 1:
        return np.array([size // 2])
    return np.linspace(0, size - 1, count).round().astype(int)


def selection_hint(dataset: xr.Dataset, axes: Iterable[str]) -> str:
    """For an error: a call that removes these axes, such as `ds.sel(mu=1.0).isel(point=0)`."""
    by_value, by_position = [], []
    for axis in axes:
        if is_categorical(dataset, axis):
            by_position.append(f"{axis}=0")
        else:
            by_value.append(f"{axis}={dataset[axis].to_numpy()[0]}")
    call = "ds"
    if by_value:
        call += f".sel({', '.join(by_value)})"
    if by_position:
        call += f".isel({', '.join(by_position)})"
    return f"select first, as in {call}"


def _refuse_columns_outside_the_plane(dataset: xr.Dataset, channels: Mapping[str, str]) -> None:
    for channel in "hue", "col", "row":
        if channel in channels and channels[channel] not in dataset.dims:
            raise InputError(
                f"{channel}: {channels[channel]} is not all that varies among the points; "
                f"use {channel}={point_axis(dataset)!r}, or put it on x or y"
            )


def _drop_unplaced_dims(dataset: xr.Dataset, channels: Mapping[str, str]) -> xr.Dataset:
    """A dimension that has no channel must have a single value."""
    placed = {dim_of(dataset, axis) for axis in channels.values()}
    unplaced = [dim for dim in sweep_dims(dataset) if dim not in placed]
    if too_long := [dim for dim in unplaced if dataset.sizes[dim] > 1]:
        raise InputError(f"too many axes for one figure; {selection_hint(dataset, too_long)}")
    return dataset.isel(dict.fromkeys(unplaced, 0))


def _sort_axes(dataset: xr.Dataset, axes: Iterable[str]) -> xr.Dataset:
    """A user's selection may have reversed a grid's axis, or repeated its values."""
    for axis in axes:
        if axis not in dataset.dims or is_categorical(dataset, axis):
            continue
        index = dataset.get_index(axis)
        if not (index.is_monotonic_increasing and index.is_unique):
            _, rising = np.unique(index, return_index=True)
            dataset = dataset.isel({axis: rising})
    return dataset


def _refuse_too_many(
    dataset: xr.Dataset, things: str, limit: int, axes: Iterable[str | None]
) -> None:
    used = [axis for axis in axes if axis]
    count = math.prod(dataset.sizes[axis] for axis in used)
    if count > limit:
        hint = selection_hint(dataset, used)
        raise InputError(f"{count:,} {things} are too many (at most {limit}); {hint}")


def _thin_points(dataset: xr.Dataset, channels: Mapping[str, str]) -> Selection:
    """Dots in a plane are all kept here, since only a drawing can tell which of them are hidden."""
    for channel, axis in channels.items():
        dim = dim_of(dataset, axis)
        if channel == "y" and is_categorical(dataset, axis):
            limit = MAX_SCENARIO_ROWS
        elif axis in varied(dataset) and (axis == dim or "y" not in channels):
            limit = MAX_POINTS_ALONG_A_COLUMN
        else:
            continue
        size = dataset.sizes[dim]
        if size > limit:
            thinned = dataset.isel({dim: evenly_spaced(size, limit)})
            omission = f"The figure shows {limit:,} of {size:,} points"
            return Selection(thinned, **channels, omission=omission)
    return Selection(dataset, **channels)
