"""What maps of cells and of dots share: a plane of parameters, with theory and thresholds on it."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axis import Axis
from matplotlib.collections import Collection
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from kinetic.plots.panels.facet_grid import FacetGrid
from kinetic.plots.panels.lines import (
    ERROR_BAR_WIDTH,
    draw_theory_line,
    draw_zeros,
    upright_bars,
    zeros_in_rows,
)
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.selection.selection import Selection
from kinetic.plots.selection.theory import theory_rates
from kinetic.plots.selection.thresholds import load_thresholds, searched_axis
from kinetic.plots.style.colours import MAX_FULL_SIZE_MARKERS
from kinetic.plots.style.names import THEORY, THRESHOLD
from kinetic.plots.style.ticks import set_parameter_scale

MAX_VECTOR_SHAPES = 5_000  # in a figure; more are rasterised, or a PDF would be slow to open
MAX_MARK_SIZE = 6.0  # points
MIDDLE_OF_STRIP = np.array([0.5])  # a direction with no axis goes from 0 to 1

THEORY_STYLE: dict[str, Any] = {
    "color": "black",
    "linewidth": 1.1,
    "path_effects": [withStroke(linewidth=2.2, foreground="white", alpha=0.7)],  # for dark colours
}
THRESHOLD_STYLE: dict[str, Any] = {
    "color": "black",
    "linestyle": "none",
    "marker": "o",
    "markersize": 3.2,
    "markerfacecolor": "white",
    "markeredgewidth": 0.6,
}


class MapPanels(FacetGrid, ABC):
    """Panels with the selection's x across and its y up. Call `fill`, and then `finish`."""

    mark_size: float  # in points: how large a mark on a point may be

    def __init__(self, selection: Selection, options: FigureOptions) -> None:
        # Scales come first: a wrong one is refused before there is an empty figure to show.
        requested = {selection.y: options.yscale, selection.x: options.xscale}
        self.scales = {
            axis: selection.scale(axis, name) for axis, name in requested.items() if axis
        }
        super().__init__(selection, options, is_strip=selection.y is None)

    @abstractmethod
    def fill(self, values: xr.DataArray, **style: Any) -> list[Collection]:
        """Colour each point by its value, and return each panel's artist."""

    @abstractmethod
    def coordinates_of(self, chosen: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
        """The x and the y of those points of one panel at which `chosen` is true."""

    @abstractmethod
    def limits(self, axis: str | None) -> np.ndarray:
        """Where the panels begin and end along the selection's x or y."""

    def positions(self, axis: str | None) -> np.ndarray:
        """Where the points lie along the selection's x or y."""
        return self.selection.values(axis) if axis else MIDDLE_OF_STRIP

    def finish(self, artists: list[Collection]) -> Any:
        """Draw theory and thresholds over the `artists` that `fill` gave, and label the panels."""
        x, y = self.selection.x, self.selection.y
        if self.options.theory and x:
            self._draw_theory(x)
        if self.options.threshold and "threshold" in self.selection.data:
            self._draw_thresholds()
        self._set_scale(self.first_ax.xaxis, x)
        if not self.selection.has_scenario_rows:
            self._set_scale(self.first_ax.yaxis, y)
        self.first_ax.set(xlim=self.limits(x), ylim=self.limits(y))
        return self.finish_grid(artists, self.parameter_label(x), self.parameter_label(y))

    def _set_scale(self, direction: Axis, axis: str | None) -> None:
        if axis is None:
            direction.set_ticks([])
        else:
            set_parameter_scale(direction, self.scales[axis], self.positions(axis))

    def _draw_theory(self, x: str) -> None:
        limits = {axis: self.limits(axis) for axis in self.scales}
        rates = theory_rates(self.selection, self.scales, limits)
        if rates is None:
            return
        y = self.selection.y
        for ax, index in self.panels:
            if self.selection.has_scenario_rows:
                strokes = zeros_in_rows(rates.isel(index), x, str(y))
                is_drawn = draw_theory_line(ax, strokes, **THEORY_STYLE)
            else:
                is_drawn = draw_zeros(ax, rates.isel(index), x, y, **THEORY_STYLE)
            if is_drawn:
                self.legend[THEORY] = Line2D([], [], **THEORY_STYLE)

    def _draw_thresholds(self) -> None:
        """A circle on each line of points along the searched axis, if that is x or y."""
        selection = self.selection
        along = searched_axis(selection.data)
        if along not in self.scales:
            return
        is_upright = along == selection.y
        lines = self.positions(selection.x if is_upright else selection.y)
        if selection.is_scattered and len(lines) > MAX_VECTOR_SHAPES:
            return  # they would cover the dots
        style = dict(THRESHOLD_STYLE)
        if len(lines) > MAX_FULL_SIZE_MARKERS and not selection.has_scenario_rows:
            style["markersize"] = 1

        thresholds = load_thresholds(selection)
        for ax, index in self.panels:
            values = np.atleast_1d(thresholds.value.isel(index))
            if not np.isfinite(values).any():
                continue
            bars = upright_bars(lines, thresholds.low.isel(index), thresholds.high.isel(index))
            circles = lines, values
            if not is_upright:
                bars, circles = bars[::-1], circles[::-1]
            ax.plot(*bars, color="black", linewidth=ERROR_BAR_WIDTH, gid="threshold_interval")
            ax.plot(*circles, gid="threshold", **style)
            self.legend[THRESHOLD] = Line2D([], [], **style)
