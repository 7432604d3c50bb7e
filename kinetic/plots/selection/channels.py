"""Which axis goes into which channel of a figure: as the user asks, or else by default."""

from collections.abc import Mapping, Sequence

import xarray as xr

from kinetic.dataset.design import point_axis, point_names, varied
from kinetic.errors import InputError
from kinetic.inputs.entries import unknown
from kinetic.inputs.scalars import canonical_name
from kinetic.plots.selection.axes import is_categorical, sweep_dims, varying_columns

CHANNELS = ("x", "y", "hue", "col", "row")
# The parameters of the contagion models in Loy and Tosin, "Boltzmann-type equations for multi-agent
# systems with label switching". Any model's parameters of these names get the same places.
CUSTOMARY_X_AND_Y = ("alpha", "beta")
CUSTOMARY_COL_AND_ROW = ("mu", "nu1")
MAX_DOTS_IN_A_ROW = 6  # beside one scenario's name; a longer axis makes columns of cells


def assign_channels(dataset: xr.Dataset, requested: Mapping[str, str | None]) -> dict[str, str]:
    """The axis in each channel. Channels may stay empty, and axes may be left over.

    `requested` has a key for each channel that the figure offers, with the axis that the user has
    named for it, or with None to have one picked.

    A request is kept, with one exception. A categorical axis that is asked for on x changes places
    with y, since names fit down the side of a panel but not along its foot.

    The other channels are filled by the same rules for every model:

    1. Points without names become dots over the parameters that vary among them. Named points go
       on y if they can, and else on hue, col or row.
    2. Of a grid's axes, the longest go on x and y, where there is most room. `alpha` and `beta`,
       the probabilities in Loy and Tosin's contagion models, go there whatever their length.
    3. The rest go on hue, col and row in the sweep's order, with those models' `mu` and `nu1`
       first. If hue is vacant and two or more are left, it takes the second of them, and the first
       makes panels. The first is taken to change the results most, and curves that share a panel
       are easiest to compare when they are alike. That is only a guess, which `hue=` overrides.
    """
    assignment = _Assignment(dataset, offered=list(requested))
    for channel, name in requested.items():
        if name is not None:
            assignment.place_requested(channel, name)
    assignment.place_columns_of_points()
    assignment.place_categorical_axes()
    assignment.place_grid_axes()
    return assignment.axes


class _Assignment:
    """The channels while they are being filled. Each method is one step of `assign_channels`."""

    def __init__(self, dataset: xr.Dataset, offered: list[str]) -> None:
        self.dataset = dataset
        self.offered = offered
        self.axes: dict[str, str] = {}  # by channel
        self.unplaced = {dim: size for dim, size in sweep_dims(dataset).items() if size > 1}
        self.closed: set[str] = set()  # channels that must stay empty

    def vacant(self, *channels: str) -> list[str]:
        """Those of the channels that the figure offers, and that can still take an axis."""
        taken = {*self.axes, *self.closed}
        return [c for c in self.offered if c in (channels or self.offered) and c not in taken]

    def place_requested(self, channel: str, name: str) -> None:
        axis = _find_axis(self.dataset, channel, name)
        used = set(self.axes.values())
        if axis in used:
            raise InputError(
                f"{channel}: {axis} is used twice; give each of x, y, col and row its own"
            )
        points, together = point_axis(self.dataset), {axis, *used}
        if points in together and not together.isdisjoint(varied(self.dataset)):
            raise InputError(
                f"{channel}: place either {points} or the parameters that vary along it"
            )
        self._place(channel, axis)
        if channel == "hue":
            self.closed.add("y")  # curves need that direction for their values

    def place_columns_of_points(self) -> None:
        """Points become dots over their columns, if they have no names or a column is asked for."""
        points = point_axis(self.dataset)
        if points is None or points not in self.unplaced:
            return
        columns = [c for c in varying_columns(self.dataset) if c not in self.axes.values()]
        plane = self.vacant("x", "y")
        is_requested = any(axis not in self.dataset.dims for axis in self.axes.values())
        is_default = plane and columns and point_names(self.dataset) is None
        if is_requested or is_default:
            equal_sizes = dict.fromkeys(columns, self.unplaced.pop(points))
            self.axes |= default_channels(equal_sizes, plane)

    def place_categorical_axes(self) -> None:
        """Names go down the side if they can, and never across, where they would not fit."""
        if "x" in self.axes and is_categorical(self.dataset, self.axes["x"]):
            swapped = {"x": "y", "y": "x"}
            self.axes = {swapped.get(c, c): axis for c, axis in self.axes.items()}

        categorical = [axis for axis in self.unplaced if is_categorical(self.dataset, axis)]
        values_go_across = self._values_fit_in_rows(categorical)
        for axis in categorical:
            del self.unplaced[axis]
            if values_go_across and "x" in self.offered and "y" not in self.axes:
                self.axes["y"] = axis
            elif channels := [c for c in ("y", "hue", "col", "row") if self.vacant(c)]:
                self.axes[channels[0]] = axis

        has_rows = "y" in self.axes and is_categorical(self.dataset, self.axes["y"])
        if has_rows and (values_go_across or "y" not in self.offered):
            self.closed.add("x")
        elif "y" in self.axes and "hue" in self.axes:
            raise InputError("give y for a map or hue for curves, not both")
        elif "y" in self.axes or self.vacant("y"):
            self.closed.add("hue")  # the figure is a map

    def place_grid_axes(self) -> None:
        self.axes |= default_channels(self.unplaced, self.vacant())

    def _values_fit_in_rows(self, categorical: Sequence[str]) -> bool:
        """Whether each name can have a row of dots, with the grid's axes in hue, col and row."""
        if "hue" not in self.offered or "x" in self.axes:
            return False
        sizes = [size for axis, size in self.unplaced.items() if axis not in categorical]
        is_small_grid = len(sizes) <= 3 and max(sizes, default=0) <= MAX_DOTS_IN_A_ROW
        return "hue" in self.axes or is_small_grid

    def _place(self, channel: str, axis: str) -> None:
        self.axes[channel] = axis
        self.unplaced.pop(axis, None)


def default_channels(sizes: Mapping[str, int], channels: Sequence[str]) -> dict[str, str]:
    """Fill the channels, as far as the axes of these sizes go.

    These are rules 2 and 3 of `assign_channels`.
    """
    axes = [axis for axis, size in sizes.items() if size > 1]
    plane = [channel for channel in channels if channel in ("x", "y")]
    others = [channel for channel in channels if channel not in plane]

    by_priority = sorted(axes, key=lambda axis: (_rank(axis, CUSTOMARY_X_AND_Y), -sizes[axis]))
    in_plane = [axis for axis in axes if axis in by_priority[: len(plane)]]
    in_plane.sort(key=lambda axis: _rank(axis, CUSTOMARY_X_AND_Y))

    rest = [axis for axis in axes if axis not in in_plane]
    rest.sort(key=lambda axis: _rank(axis, CUSTOMARY_COL_AND_ROW))
    if "hue" in others and len(rest) > 1:
        # Hue comes before col and row, but the first axis is to make the panels.
        rest[0], rest[1] = rest[1], rest[0]
    return dict(zip(plane, in_plane, strict=False)) | dict(zip(others, rest, strict=False))


def _rank(axis: str, customary: Sequence[str]) -> int:
    return customary.index(axis) if axis in customary else len(customary)


def _find_axis(dataset: xr.Dataset, channel: str, name: str) -> str:
    """The axis that a user means by `name`, which may be "α" for `alpha` or "name" for `point`."""
    axes = {dim: dim for dim in sweep_dims(dataset)}
    if points := point_axis(dataset):
        axes |= {column: column for column in varied(dataset)}
        if (names := point_names(dataset)) is not None:
            axes[str(names.name)] = points
    spelling = name if name in axes else canonical_name(str(name))
    if spelling in axes:
        return axes[spelling]
    if spelling in dataset.coords and dataset[spelling].ndim == 0:
        hint = f"the selection left one value of {spelling}; keep more of them"
    elif not axes:
        hint = "the dataset is a single point, with no axes; leave it out"
    else:
        hint = unknown("axis", spelling, axes)
    raise InputError(f"{channel}: {hint}")
