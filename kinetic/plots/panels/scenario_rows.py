"""Panels with a row for each scenario, and the values across."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.typing import ColorType

from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.panels.values import Series, ValuePanels
from kinetic.plots.selection.selection import Selection
from kinetic.plots.selection.theory import critical_values
from kinetic.plots.style.names import REPLICATE_RANGE, THEORY
from kinetic.plots.style.regimes import REGIME_STYLES, SHAPE_OUTLINE
from kinetic.plots.style.text import POINTS_PER_INCH

BAND_WIDTH = 16 / POINTS_PER_INCH  # inches
MAX_BAND_SHARE = 0.3  # of a panel's width
THEORY_STYLE: dict[str, Any] = {"marker": "|", "markersize": 8, "linestyle": "none"}


class ScenarioRows(ValuePanels):
    """Within a row, each hue has its own height."""

    VALUE_AXIS = "x"

    def __init__(self, selection: Selection, options: FigureOptions) -> None:
        super().__init__(selection, options)
        # A call with `yscale` that was written for curves serves a sweep of scenarios too.
        self.requested_scale = options.xscale or options.yscale
        self.position_scales = {}
        self.rows = selection.values(str(selection.y))

    def draw_replicate_range(self, by_replicate: xr.DataArray) -> None:
        # Unlike `min` and `max`, these do not warn of a point at which no run has a value.
        low = by_replicate.reduce(np.fmin.reduce, "replicate")
        high = by_replicate.reduce(np.fmax.reduce, "replicate")
        self.draw_ranges(REPLICATE_RANGE, low, high)

    def draw_theory(self, predicted: xr.DataArray) -> None:
        if not np.isfinite(predicted).any():
            return
        for series in self.series:
            xs, ys = series.of(predicted), self._positions(series)
            series.ax.plot(xs, ys, color=series.colour, gid="theory", **THEORY_STYLE)
        self._add_to_legend(THEORY, **THEORY_STYLE)

    def draw_theory_zeros(self, rates: xr.DataArray, along: str) -> None:
        self.draw_theory(critical_values(rates, along))

    def draw_critical_positions(self) -> None:
        """Nothing lies between two scenarios, so there are none."""

    def mark_missing(self, values: xr.DataArray, meaning: str) -> None:
        self._mark_in_band(meaning, ~(abs(values) < np.inf), marker="x")

    def mark_regimes(self, regimes: xr.DataArray, values: xr.DataArray) -> None:
        """Every scenario is marked, in its regime's colour unless the hues need the colours."""
        for regime, regime_style in REGIME_STYLES.items():
            style = {"marker": regime_style.marker, **SHAPE_OUTLINE}
            if not self.selection.hue:
                style["color"] = regime_style.colour
            self._mark_in_band(regime_style.name, regimes == regime, **style)

    def _mark_in_band(self, name: str, is_marked: xr.DataArray, **style: Any) -> None:
        if not is_marked.any():
            return
        panel_width, _ = self.panel_size
        self.band_share = min(BAND_WIDTH / panel_width, MAX_BAND_SHARE)
        style = {"markersize": 4.5, "linestyle": "none", **style}
        for series in self.series:
            ys = self._positions(series)[series.of(is_marked)]
            xs = np.full(len(ys), 1 - self.band_share / 2)
            in_band = series.ax.get_yaxis_transform()
            series.ax.plot(xs, ys, transform=in_band, gid=name, **{"color": series.colour, **style})
        self._add_to_legend(name, **{"color": "0.4", **style})

    def _positions(self, series: Series) -> np.ndarray:
        share_of_row = (series.hue_number + 1) / (len(self.hue_names) + 1)
        return self.rows - 0.5 + share_of_row

    def _dot_style(self, joined: bool) -> dict[str, Any]:
        return {"marker": "o", "markersize": 4, "linestyle": "none", "zorder": 3}

    def _default_colour(self, hue_number: int) -> ColorType:
        # The first hue is blue, and a blue dot in the band stands for eradication.
        return super()._default_colour(hue_number) if self.selection.hue else "0.15"
