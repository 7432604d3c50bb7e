"""Panels with a value on one axis. A figure draws the same way into curves and scenarios' rows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from kinetic.plots.panels.facet_grid import FacetGrid, Index
from kinetic.plots.panels.lines import ERROR_BAR_WIDTH, upright_bars
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.selection.selection import Selection
from kinetic.plots.style.colours import hue_colours
from kinetic.plots.style.results import visible_range
from kinetic.plots.style.scales import Scale
from kinetic.plots.style.text import safe_text
from kinetic.plots.style.ticks import round_ticks, set_scale

RANGE_STYLE: dict[str, Any] = {"linewidth": 3, "alpha": 0.3, "solid_capstyle": "butt"}
ZERO_LINE_STYLE: dict[str, Any] = {"color": "0.7", "linewidth": 0.6, "zorder": 1}
BAND_COLOUR = "0.93"
LEGEND_GREY = "0.2"  # for a mark that any of the series may have


@dataclass(frozen=True)
class Series:
    """The values of one hue in one panel: a curve, or a dot in each scenario's row."""

    ax: Axes
    index: Index
    hue_number: int
    colour: ColorType

    def of(self, values: xr.DataArray) -> np.ndarray:
        return np.atleast_1d(values.isel(self.index))


class ValuePanels(FacetGrid, ABC):
    """Call `draw_values`, then whichever other methods the figure needs, and last `finish`.

    A point has a *position* along one of a panel's axes, and its *value* along the other. Marks
    that stand for no value go into a grey *band*, beyond the highest values.
    """

    VALUE_AXIS: ClassVar[Literal["x", "y"]]
    # These are set by the subclass.
    requested_scale: str | None  # the user's `xscale` or `yscale`, for the values
    position_scales: dict[str, Scale]  # of the parameter along the positions, if there is one

    def __init__(self, selection: Selection, options: FigureOptions) -> None:
        super().__init__(selection, options)
        self.hue_names = selection.titles(selection.hue) if selection.hue else [""]
        self.series = []
        for number in range(len(self.hue_names)):
            colour = self.user_style.get("color", self._default_colour(number))
            for ax, index in self.panels:
                own_index = {**index, selection.hue: number} if selection.hue else index
                self.series.append(Series(ax, own_index, number, colour))
        self.lines: dict[Axes, list[Line2D]] = {ax: [] for ax, _ in self.panels}
        self.band_share = 0.0  # of the value axis

    def draw_values(self, values: xr.DataArray, *, joined: bool) -> None:
        """A dot for each value. `joined` asks for a line through them, where that makes sense."""
        for series in self.series:
            style = {"color": series.colour, **self._dot_style(joined), **self.user_style}
            line = self._plot(series.ax, self._positions(series), series.of(values), **style)
            self.lines[series.ax].append(line)
            if self.selection.hue:
                name = self.hue_names[series.hue_number]
                self.series_legend[name] = Line2D([], [], **style)
                line.set_label(safe_text(name))  # for a legend that the user makes

    def draw_error_bars(self, name: str, low: xr.DataArray, high: xr.DataArray) -> None:
        """A thin bar for the uncertainty of each value. `name` is for the legend."""
        if self._draw_bars(name, low, high, linewidth=ERROR_BAR_WIDTH):
            dot = Line2D([], [], color=LEGEND_GREY, linestyle="none", marker="o", markersize=3)
            marker = "|" if self.VALUE_AXIS == "y" else "_"
            bar = Line2D([], [], color=LEGEND_GREY, linestyle="none", marker=marker, markersize=9)
            self.legend[name] = (bar, dot)

    def draw_ranges(self, name: str, low: xr.DataArray, high: xr.DataArray) -> None:
        """A broad, pale bar for a range that the runs cover. `name` is for the legend."""
        if self._draw_bars(name, low, high, **RANGE_STYLE):
            self._add_to_legend(name, **RANGE_STYLE)

    @abstractmethod
    def draw_replicate_range(self, by_replicate: xr.DataArray) -> None:
        """From the lowest of the replicates to the highest."""

    @abstractmethod
    def draw_theory(self, predicted: xr.DataArray) -> None:
        """What the theory expects the values to be. Along a curve it may be on a finer mesh."""

    @abstractmethod
    def draw_theory_zeros(self, rates: xr.DataArray, along: str) -> None:
        """Where the theory's rates change their sign. The values are the parameter `along`."""

    @abstractmethod
    def draw_critical_positions(self) -> None:
        """Where the theory's growth rate changes its sign, if a parameter gives the positions."""

    @abstractmethod
    def mark_missing(self, values: xr.DataArray, meaning: str) -> None:
        """Show where there are no values, and say what that means."""

    @abstractmethod
    def mark_regimes(self, regimes: xr.DataArray, values: xr.DataArray) -> None:
        """Show the regimes in the band, at least where `values` has none."""

    def include_values(self, values: ArrayLike) -> None:
        """Make the value axis reach these values, though nothing is drawn there."""
        is_y = self.VALUE_AXIS == "y"
        points = np.column_stack([values, values])
        self.first_ax.update_datalim(points, updatex=not is_y, updatey=is_y)

    def finish(self, label: str, scale: Scale, *, with_zero: bool = False) -> Any:
        """Give the value axis its label, its scale and its limits. `with_zero` marks zero on it."""
        if with_zero and scale.name != "log":
            self.include_values([0])
            for ax, _ in self.panels:
                draw_line = ax.axhline if self.VALUE_AXIS == "y" else ax.axvline
                draw_line(0, **ZERO_LINE_STYLE)
        self._fit_values(scale)
        if self.band_share:
            self._add_band(scale)
        artists = list(self.lines.values())
        if self.VALUE_AXIS == "x":
            return self.finish_grid(artists, label, "")
        return self.finish_grid(artists, self.parameter_label(self.selection.x), label)

    @abstractmethod
    def _positions(self, series: Series) -> np.ndarray: ...

    @abstractmethod
    def _dot_style(self, joined: bool) -> dict[str, Any]: ...

    def _default_colour(self, hue_number: int) -> ColorType:
        return hue_colours(len(self.hue_names))[hue_number]

    def _plot(self, ax: Axes, positions: ArrayLike, values: ArrayLike, **style: Any) -> Line2D:
        x, y = (positions, values) if self.VALUE_AXIS == "y" else (values, positions)
        (line,) = ax.plot(x, y, **style)
        return line

    def _draw_bars(self, name: str, low: xr.DataArray, high: xr.DataArray, **style: Any) -> bool:
        if not (low < high).any():
            return False
        for series in self.series:
            bars = upright_bars(self._positions(series), series.of(low), series.of(high))
            self._plot(series.ax, *bars, color=series.colour, gid=name, **style)
        return True

    def _add_to_legend(self, name: str, **style: Any) -> None:
        self.legend[name] = Line2D([], [], **{"color": LEGEND_GREY, **style})

    @property
    def _value_axis(self) -> Axis:
        return self.first_ax.yaxis if self.VALUE_AXIS == "y" else self.first_ax.xaxis

    def _fit_values(self, scale: Scale) -> None:
        """Matplotlib fits the limits, but it would magnify a constant's rounding errors."""
        is_y = self.VALUE_AXIS == "y"
        drawn = [ax.dataLim.intervaly if is_y else ax.dataLim.intervalx for ax, _ in self.panels]
        self.include_values(visible_range(np.array(drawn)))
        set_scale(self._value_axis, scale)
        if self.band_share:  # it must lie beyond all values, whatever limits the user's `ax` had
            self.first_ax.autoscale(axis=self.VALUE_AXIS)
        self.first_ax.autoscale_view()

    def _add_band(self, scale: Scale) -> None:
        """Lengthen the value axis, and make the new part grey and free of ticks."""
        low, high = self._value_axis.get_view_interval()
        start, stop = scale.to_positions(np.array([low, high]))
        longer = start + (stop - start) / (1 - self.band_share)
        limits = (low, scale.to_values(np.array([longer]))[0])
        self._value_axis.set_ticks(round_ticks(scale, low, high))
        if self.VALUE_AXIS == "y":
            self.first_ax.set_ylim(limits)
            width, height = 1.0, self.band_share
        else:
            self.first_ax.set_xlim(limits)
            width, height = self.band_share, 1.0
        for ax, _ in self.panels:
            band = Rectangle((1, 1), -width, -height, facecolor=BAND_COLOUR, zorder=0)
            band.set_transform(ax.transAxes)
            ax.add_artist(band)
