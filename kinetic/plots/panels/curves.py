"""Panels with a parameter across, the values up, and a curve for each hue."""

from typing import Any

import numpy as np
import xarray as xr

from kinetic.plots.panels.facet_grid import write_over
from kinetic.plots.panels.lines import draw_theory_line, draw_zeros
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.panels.replicates import draw_range_of_replicates
from kinetic.plots.panels.values import Series, ValuePanels
from kinetic.plots.selection.selection import Selection
from kinetic.plots.selection.theory import theory_rates
from kinetic.plots.style.colours import DASHED_STYLE, MAX_FULL_SIZE_MARKERS
from kinetic.plots.style.names import THEORY
from kinetic.plots.style.regimes import REGIME_STYLES
from kinetic.plots.style.ticks import set_parameter_scale
from kinetic.regimes.verdict import Regime

# A single point has no parameter to go across. It stands at 0, between these limits.
LIMITS_OF_ONE_POINT = np.array([-1.0, 1.0])

# The band has a line of marks for each hue. These are shares of a panel's height.
BAND_LINE_HEIGHT = 0.06
MAX_BAND_HEIGHT = 0.3
BAND_PADDING = 0.01


class Curves(ValuePanels):
    """Points that lie on no grid are dots, which no line joins."""

    VALUE_AXIS = "y"

    def __init__(self, selection: Selection, options: FigureOptions) -> None:
        x = selection.x
        self.requested_scale = options.yscale
        self.position_scales = {x: selection.scale(x, options.xscale)} if x else {}
        self.xs = selection.values(x) if x else np.zeros(1)
        super().__init__(selection, options)
        if x:
            set_parameter_scale(self.first_ax.xaxis, self.position_scales[x], self.xs)
            # The axis reaches all points, even those that have no value.
            self.first_ax.update_datalim(np.column_stack([self.xs, self.xs]), updatey=False)
        else:
            self.first_ax.set(xticks=[], xlim=LIMITS_OF_ONE_POINT)

    def draw_replicate_range(self, by_replicate: xr.DataArray) -> None:
        replicates = by_replicate.sizes["replicate"]
        for series in self.series:
            runs = series.of(by_replicate.transpose("replicate", ...)).reshape(replicates, -1)
            draw_range_of_replicates(self, series.ax, self.xs, runs, series.colour)

    def draw_theory(self, predicted: xr.DataArray) -> None:
        x = self.selection.x
        xs = predicted[x].to_numpy() if x else LIMITS_OF_ONE_POINT
        for series in self.series:
            curve = xs, np.broadcast_to(series.of(predicted), xs.shape)
            if draw_theory_line(series.ax, curve, color=series.colour, **DASHED_STYLE):
                self._add_to_legend(THEORY, **DASHED_STYLE)

    def draw_theory_zeros(self, rates: xr.DataArray, along: str) -> None:
        x = self.selection.x
        if x is None:
            x = "across the panel"
            rates = rates.expand_dims({x: LIMITS_OF_ONE_POINT})
        self._draw_zeros(rates, x, along)

    def draw_critical_positions(self) -> None:
        if not self.options.theory or self.selection.x is None:
            return
        rates = theory_rates(self.selection, self.position_scales)
        if rates is not None:
            self._draw_zeros(rates, self.selection.x, None)

    def mark_missing(self, values: xr.DataArray, meaning: str) -> None:
        for ax, index in self.panels:
            if values.isel(index).isnull().all():
                write_over(ax, meaning)
        if values.isnull().any() and values.notnull().any():
            self.notes.append(f"Gaps: {meaning}")

    def mark_regimes(self, regimes: xr.DataArray, values: xr.DataArray) -> None:
        """Only the points with no value are marked, in the colour of their curve."""
        hues = len(self.hue_names)
        line_height = min(BAND_LINE_HEIGHT, MAX_BAND_HEIGHT / hues)
        for regime, regime_style in REGIME_STYLES.items():
            is_marked = (regimes == regime) & values.isnull()
            if not is_marked.any():
                continue
            name = "endemic, level unknown" if regime == Regime.ENDEMIC else regime_style.name
            style: dict[str, Any] = {
                "marker": regime_style.small_marker,
                "markersize": 3.5,
                "linestyle": "none",
            }
            for series in self.series:
                xs = self.xs[series.of(is_marked)]
                height = 1 - BAND_PADDING - line_height * (series.hue_number + 0.5)
                in_band = series.ax.get_xaxis_transform()
                ys = np.full(len(xs), height)
                series.ax.plot(xs, ys, color=series.colour, transform=in_band, gid=name, **style)
            self._add_to_legend(name, **style)
            self.band_share = hues * line_height + 2 * BAND_PADDING

    def _draw_zeros(self, rates: xr.DataArray, x: str, y: str | None) -> None:
        for series in self.series:
            own_rates = rates.isel(series.index)
            if draw_zeros(series.ax, own_rates, x, y, color=series.colour, **DASHED_STYLE):
                self._add_to_legend(THEORY, **DASHED_STYLE)

    def _positions(self, series: Series) -> np.ndarray:
        return self.xs

    def _dot_style(self, joined: bool) -> dict[str, Any]:
        is_crowded = len(self.xs) > MAX_FULL_SIZE_MARKERS
        if joined and not self.selection.is_scattered:
            return {"marker": "o", "markersize": 1 if is_crowded else 3}
        return {"marker": "o", "markersize": 1.8 if is_crowded else 3, "linestyle": "none"}
