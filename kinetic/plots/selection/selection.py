"""A dataset as one figure sees it: which axis goes where, and what each part is called."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from kinetic.dataset.design import point_names, settings, varied
from kinetic.plots.selection.axes import (
    DIMS_WITHIN_A_POINT,
    axis_scale,
    dim_of,
    is_categorical,
    varying_columns,
)
from kinetic.plots.style.notation import format_numbers, format_parameters, symbol
from kinetic.plots.style.scales import Scale
from kinetic.plots.style.text import shorten_names

# How many parameters are named before the text would get too long.
MAX_PARAMETERS_IN_A_TITLE = 3
MAX_PARAMETERS_IN_THE_SUBTITLE = 8


@dataclass(frozen=True)
class Selection:
    """A dataset, still lazy, with the name of the axis in each channel. `select` makes one.

    The axes of a grid are sorted. `x` and `y` may also be columns of the points.
    """

    data: xr.Dataset
    x: str | None = None
    y: str | None = None
    hue: str | None = None
    col: str | None = None
    row: str | None = None
    along: str | None = None  # in a figure of thresholds, the axis along which they were sought
    omission: str = ""  # for the caption: what was left out to make the rest fit

    @property
    def is_scattered(self) -> bool:
        """Whether x or y is a column of the points, so that they lie on no grid."""
        return any(axis and axis not in self.data.dims for axis in (self.x, self.y))

    @property
    def has_scenario_rows(self) -> bool:
        """Whether y lists the points, each in a row beside its name."""
        return self.y is not None and is_categorical(self.data, self.y)

    def load(self, name: str) -> xr.DataArray:
        """A variable that the figure cannot do without, in memory. If it is missing, KeyError."""
        return self.data[name].compute()

    def load_if_present(self, *names: str) -> xr.Dataset:
        """Those of the named variables that exist, in memory. A user may have dropped others."""
        return self.data[[name for name in names if name in self.data]].compute()

    def values(self, axis: str) -> np.ndarray:
        """Where each value of the axis is drawn. Categories are at 0, 1, 2 and so on."""
        if is_categorical(self.data, axis):
            return np.arange(self.data.sizes[axis], dtype=float)
        return self.data[axis].to_numpy().astype(float)

    def scale(self, axis: str, requested: str | None = None) -> Scale:
        return axis_scale(self.data, axis, requested)

    def titles(self, axis: str) -> list[str]:
        """A title for each value of the axis, such as `μ = 1` or a scenario's name."""
        if not is_categorical(self.data, axis):
            return [f"{symbol(axis)} = {text}" for text in format_numbers(self.values(axis))]
        points = self.data[axis].to_numpy()
        if not np.issubdtype(points.dtype, np.integer):
            return shorten_names(map(str, points))
        columns = varying_columns(self.data)
        if not 0 < len(columns) <= MAX_PARAMETERS_IN_A_TITLE:
            return [f"point {point}" for point in points]
        rows = zip(*(self.titles(column) for column in columns), strict=True)
        return [f"point {k} ({', '.join(row)})" for k, row in zip(points, rows, strict=True)]

    @cached_property
    def constant_parameters(self) -> dict[str, float]:
        """The parameters that the sweep varies, but that have one value in this figure."""
        coords, columns = self.data.coords, varied(self.data)
        swept, still_varying = self._swept_parameters(), varying_columns(self.data)
        constants = {}
        for name in dict.fromkeys([*columns, *map(str, coords)]):
            if name not in swept or coords[name].dtype.kind not in "fiu":
                continue
            if coords[name].ndim == 0 or (name in columns and name not in still_varying):
                constants[name] = float(coords[name].to_numpy().flat[0])
        return constants

    @cached_property
    def hidden_parameters(self) -> list[str]:
        """The columns that vary within a panel, though no axis, row or curve shows how."""
        placed = [axis for axis in (self.x, self.y, self.hue, self.col, self.row) if axis]
        listed = {axis for axis in placed if is_categorical(self.data, axis)}
        return [
            column
            for column in varying_columns(self.data)
            if column not in placed and dim_of(self.data, column) not in listed
        ]

    @property
    def subtitle(self) -> str:
        """Such as `lockdown; μ = 1; β varies too`."""
        parts = []
        names = point_names(self.data)
        if names is not None and names.ndim == 0:
            parts += shorten_names([str(names.to_numpy())])
        parts.append(format_parameters(self.constant_parameters))
        if hidden := self.hidden_parameters:
            symbols = [symbol(name) for name in hidden[:MAX_PARAMETERS_IN_THE_SUBTITLE]]
            if len(hidden) > len(symbols):
                symbols.append("…")
            verb = "varies" if len(hidden) == 1 else "vary"
            parts.append(f"{', '.join(symbols)} {verb} too")
        return "; ".join(part for part in parts if part)

    def _swept_parameters(self) -> set[str]:
        config, columns = settings(self.data), varied(self.data)
        grid = config.get("grid") or ()
        if grid or columns or "points" in config:
            return {*grid, *columns}
        # These are single runs, which the user may have joined along axes of their own.
        return set(map(str, self.data.coords)) - {*DIMS_WITHIN_A_POINT, "bin_low", "bin_high"}
