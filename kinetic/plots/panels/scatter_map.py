"""Maps with a dot for each point, for points that lie on no grid."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import Collection, PathCollection

from kinetic.dataset.design import point_names
from kinetic.plots.panels.maps import MAX_MARK_SIZE, MapPanels
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.panels.point_names import find_room_for_names, write_name
from kinetic.plots.selection.selection import Selection
from kinetic.plots.style.text import POINTS_PER_INCH, safe_text, shorten_names

# Shares of the points' range that are left free on each side.
PADDING_FOR_DOTS = 0.04
PADDING_FOR_NAMES = 0.12

# Lengths in typographic points.
MIN_DOT_SIZE = 3.0
COVERING_DISTANCE = 1.4  # the smallest dots cover a panel if they are this far apart

MAX_DOTS_IN_A_PANEL = 5_000  # of more, those that others would hide are left out
MAX_VECTOR_DOTS = 1_500  # in a figure; more are rasterised
MAX_NAMED_DOTS = 100
MAX_CHARACTERS_BESIDE_A_DOT = 28


class ScatterMap(MapPanels):
    """If x or y is an axis of the grid, each point has a dot for each value of that axis."""

    ARTIST = PathCollection
    DRAWING_KEYWORDS = ("s", "marker", "vmin", "vmax")

    def __init__(self, selection: Selection, options: FigureOptions) -> None:
        super().__init__(selection, options)
        data, x, y = selection.data, str(selection.x), str(selection.y)
        self.sizes = {dim: data.sizes[dim] for axis in (y, x) for dim in data[axis].dims}
        xs = self._flatten(data[x]).astype(float)
        ys = self._flatten(data[y]).astype(float)

        # Where the dots are on the page, in typographic points from the panel's corner.
        self.panel_points = np.multiply(self.panel_size, POINTS_PER_INCH)
        shares = np.column_stack([self._share_of_axis(x, xs), self._share_of_axis(y, ys)])
        on_page = shares * self.panel_points

        self.shown = np.arange(len(xs))
        if len(xs) > MAX_DOTS_IN_A_PANEL:
            self.shown = _one_dot_for_each_spot(on_page)
        if len(self.shown) < len(xs):
            self.notes.append(f"Dots overlap: {len(self.shown):,} of {len(xs):,} are drawn")
        self.xs, self.ys, self.on_page = xs[self.shown], ys[self.shown], on_page[self.shown]

        mean_distance = np.sqrt(self.panel_points.prod() / len(self.shown))
        self.mark_size = float(np.clip(0.75 * mean_distance, MIN_DOT_SIZE, MAX_MARK_SIZE))

    def at_dots(self, values: xr.DataArray) -> np.ndarray:
        """One panel's values, in the order of its dots."""
        return self._flatten(values)[self.shown]

    def fill(self, values: xr.DataArray, **style: Any) -> list[Collection]:
        style = {
            "s": self.mark_size**2,
            "edgecolor": "0.25",
            "linewidth": 0.3 if self.mark_size > MIN_DOT_SIZE else 0,
            "rasterized": len(self.shown) * len(self.panels) > MAX_VECTOR_DOTS,
            **style,
        }
        if (names := point_names(self.selection.data)) is not None:
            self._write_names(names)
        artists: list[Collection] = []
        for ax, index in self.panels:
            colours = self.at_dots(values.isel(index))
            artists.append(ax.scatter(self.xs, self.ys, c=colours, plotnonfinite=True, **style))
        return artists

    def coordinates_of(self, chosen: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
        is_chosen = self.at_dots(chosen)
        return self.xs[is_chosen], self.ys[is_chosen]

    def limits(self, axis: str | None) -> np.ndarray:
        values, scale = self.positions(axis), self.scales[str(axis)]
        low, high = values.min(), values.max()
        if axis in self.selection.data.dims or low == high:
            return scale.cell_edges(np.unique(values))[[0, -1]]
        has_names = point_names(self.selection.data) is not None
        return scale.padded(low, high, PADDING_FOR_NAMES if has_names else PADDING_FOR_DOTS)

    def _flatten(self, values: xr.DataArray) -> np.ndarray:
        return values.variable.set_dims(self.sizes).to_numpy().ravel()

    def _share_of_axis(self, axis: str, values: np.ndarray) -> np.ndarray:
        """How far along the panel the values lie, from 0 to 1."""
        scale = self.scales[axis]
        start, stop = scale.to_positions(self.limits(axis))
        return (scale.to_positions(values) - start) / (stop - start)

    def _write_names(self, names: xr.DataArray) -> None:
        if len(self.shown) > MAX_NAMED_DOTS:
            self.notes.append("The points are too many to name")
            return
        short = shorten_names(map(str, names.to_numpy()), MAX_CHARACTERS_BESIDE_A_DOT)
        texts = [safe_text(name) for name in self.at_dots(names.copy(data=short))]
        offsets = find_room_for_names(texts, self.on_page, self.panel_points)
        for ax, _ in self.panels:
            for dot, offset in offsets.items():
                write_name(ax, texts[dot], (self.xs[dot], self.ys[dot]), offset)
        if left_out := len(texts) - len(offsets):
            self.notes.append(f"Names with no room are left out: {left_out} of {len(texts)}")


def _one_dot_for_each_spot(on_page: np.ndarray) -> np.ndarray:
    """Which dots to draw: one from each small square, at random since a table may be sorted."""
    order = np.random.default_rng(0).permutation(len(on_page))
    column, row = (on_page[order] // COVERING_DISTANCE).astype(np.int64).T
    square = column * (row.max() + 1) + row
    _, first_in_square = np.unique(square, return_index=True)
    return order[np.sort(first_in_square)]
