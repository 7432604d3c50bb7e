"""A facet grid: a panel for each value of `col` and `row`, with labels, a legend and a caption."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kinetic.errors import InputError
from kinetic.plots.panels.layout import ColourBar, LegendEntry, Surroundings, lay_out
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.selection.axes import axis_description, population_axis
from kinetic.plots.selection.select import selection_hint
from kinetic.plots.selection.selection import Selection
from kinetic.plots.style.names import NUMBER_OF_AGENTS
from kinetic.plots.style.notation import symbol
from kinetic.plots.style.text import NO_BREAK_SPACE, SMALL, em, font_size, safe_text
from kinetic.plots.style.ticks import use_small_ticks

MAX_PANELS_IN_ONE_ROW = 4  # beyond this, the panels of a single axis wrap
MAX_DESCRIPTION_CHARACTERS = 100

# Lengths in ems. Panels get smaller as there are more of them.
PANEL_SIZE_BY_COLUMNS = {1: (22.0, 15.0), 2: (12.5, 9.5)}
SMALLEST_PANEL_SIZE = (9.5, 7.5)
MAX_HEIGHT_IN_SEVERAL_ROWS = 9.5
MIN_HEIGHT_IN_ONE_ROW = 11.0
STRIP_HEIGHT = 5.0  # of a map with nothing on y
SCENARIO_NAME_WIDTH = 20.0
SCENARIO_NAME_LINE = 1.15
SCENARIO_ROW_PADDING = 0.4
DOT_SPACING_IN_A_ROW = 0.5
# About the shares of a user's `figsize` that are left for the panels, across and up.
PANELS_SHARE_OF_FIGSIZE = (0.7, 0.5)

Index = dict[str, int]  # for `isel`: which part of the data a panel, or a curve in it, shows


@dataclass(frozen=True)
class Panels:
    """What a user gets for several panels. `axs[row, column]` is as in xarray's FacetGrid."""

    fig: Figure
    axs: np.ndarray
    artists: list[Any] = field(repr=False)  # what each panel alone would return, row by row


class FacetGrid:
    """The empty panels for a selection. Draw into each of `panels`, and then call `finish_grid`.

    While drawing, add to `legend` and `notes`. The panels share their scales and limits, so it is
    enough to set those of `first_ax`.
    """

    # What the user's other keywords are for, and those that are taken beside its properties.
    ARTIST: ClassVar[type[Artist]] = Line2D
    DRAWING_KEYWORDS: ClassVar[tuple[str, ...]] = ("scalex", "scaley")

    def __init__(
        self, selection: Selection, options: FigureOptions, *, is_strip: bool = False
    ) -> None:
        self.selection = selection
        self.options = options
        self.user_style = options.style_for(self.ARTIST, self.DRAWING_KEYWORDS)

        # Handles by name. Users' names are apart from ours, as a scenario may be called "blow-up".
        self.series_legend: dict[str, Any] = {}
        self.legend: dict[str, Any] = {}
        self.colour_bar: ColourBar | None = None
        self.notes: list[str] = [selection.omission]  # sentences for the caption

        self.facet_axes = [axis for axis in (selection.row, selection.col) if axis]
        sizes = [selection.data.sizes[axis] for axis in self.facet_axes]
        indices = [dict(zip(self.facet_axes, place, strict=True)) for place in np.ndindex(*sizes)]
        self.axs = self._make_axes(len(indices))
        self.first_ax: Axes = self.axs[0, 0]
        self.panels: list[tuple[Axes, Index]] = list(zip(self.axs.flat, indices, strict=False))
        self.scenario_names = self._wrapped_scenario_names()
        self.panel_size = self._panel_size(is_strip)  # the width and the height, in inches

    def parameter_label(self, axis: str | None) -> str:
        """Small panels have room for the symbol alone, which the caption then explains."""
        if axis is None or (axis == self.selection.y and self.selection.has_scenario_rows):
            return ""
        if axis == population_axis(self.selection.data):
            return NUMBER_OF_AGENTS
        description = self._description(axis)
        if description and not self.facet_axes:
            return f"{description}, {symbol(axis)}"
        return symbol(axis)

    def finish_grid(self, artists: list[Any], xlabel: str, ylabel: str) -> Any:
        """Label and lay out the panels, which have these `artists`, one entry each.

        Returns what the user gets: the entry of a single panel, or else `Panels`.
        """
        legend = [*self.series_legend.items(), *self.legend.items()]
        if not self.options.add_legend:
            legend = []
        colour_bar = self.colour_bar if self.options.add_colorbar else None
        if self.scenario_names:
            self._label_scenario_rows()

        if self.options.ax is not None:
            self._finish_users_ax(xlabel, ylabel, legend, colour_bar)
            return artists[0]

        self._label_outer_panels(xlabel, ylabel)
        self._title_columns_and_rows()
        surroundings = Surroundings(
            self.options.title, self.selection.subtitle, colour_bar, legend, self._caption()
        )
        lay_out(self.axs, self.panel_size, surroundings, self.options.figsize)
        if not self.facet_axes:
            return artists[0]
        return Panels(self.axs[0, 0].figure, self.axs, artists)

    def _make_axes(self, count: int) -> np.ndarray:
        selection = self.selection
        if self.options.ax is not None:
            if self.facet_axes:
                hint = selection_hint(selection.data, self.facet_axes)
                raise InputError(f"ax holds one panel, not several; leave it out, or {hint}")
            return np.array([[self.options.ax]], dtype=object)
        if selection.row:
            columns = count // selection.data.sizes[selection.row]
        elif count > MAX_PANELS_IN_ONE_ROW:
            columns = math.ceil(math.sqrt(count))
        else:
            columns = count
        return new_axes(self.options, count, columns, sharex=True)

    def _panel_size(self, is_strip: bool) -> tuple[float, float]:
        if self.options.ax is not None:
            return size_in_inches(self.options.ax)
        if self.options.figsize:
            return guess_panel_size(self.options.figsize, self.axs)
        rows, columns = self.axs.shape
        width, height = PANEL_SIZE_BY_COLUMNS.get(columns, SMALLEST_PANEL_SIZE)
        if is_strip:
            height = STRIP_HEIGHT
        elif self.scenario_names:
            height = len(self.scenario_names) * self._scenario_row_height()
        elif rows > 1:
            height = min(height, MAX_HEIGHT_IN_SEVERAL_ROWS)
        else:
            height = max(height, MIN_HEIGHT_IN_ONE_ROW)
        return em(width), em(height)

    def _wrapped_scenario_names(self) -> list[str]:
        if not self.selection.has_scenario_rows:
            return []
        names = self.selection.titles(str(self.selection.y))
        return [safe_text(name, em(SCENARIO_NAME_WIDTH), font_size(SMALL)) for name in names]

    def _scenario_row_height(self) -> float:
        """In ems. A row has room for the longest name, and for a dot of each hue."""
        lines = max(name.count("\n") + 1 for name in self.scenario_names)
        hue = self.selection.hue
        dots = self.selection.data.sizes[hue] if hue else 1
        for_name = SCENARIO_ROW_PADDING + lines * SCENARIO_NAME_LINE
        return max(for_name, (dots + 1) * DOT_SPACING_IN_A_ROW)

    def _label_scenario_rows(self) -> None:
        count = len(self.scenario_names)
        self.first_ax.set_yticks(range(count), self.scenario_names)
        self.first_ax.set_ylim(count - 0.5, -0.5)  # the first is on top, as in a table
        borders = np.arange(1, count) - 0.5
        for ax, _ in self.panels:
            across = ax.get_yaxis_transform()
            ax.hlines(borders, 0, 1, transform=across, colors="0.85", linewidth=0.5, zorder=1.5)

    def _label_outer_panels(self, xlabel: str, ylabel: str) -> None:
        width, height = self.panel_size
        columns = self.axs.shape[1]
        for number, (ax, _) in enumerate(self.panels):
            is_lowest = number + columns >= len(self.panels)
            is_leftmost = number % columns == 0
            use_small_ticks(ax)
            ax.tick_params(labelbottom=is_lowest)
            if is_lowest:
                ax.set_xlabel(safe_text(xlabel, width), labelpad=2)
            if is_leftmost:
                ax.set_ylabel(safe_text(ylabel, height), labelpad=3)
            if not self.options.inner_ticks:
                ax.xaxis.set_visible(is_lowest)
                ax.yaxis.set_visible(is_leftmost)

    def _title_columns_and_rows(self) -> None:
        selection = self.selection
        width, height = self.panel_size
        if selection.col:
            for ax, title in zip(self.axs.flat, selection.titles(selection.col), strict=False):
                ax.set_title(safe_text(title, width), size=font_size(), y=1, pad=4)
        if selection.row:
            for ax, title in zip(self.axs[:, -1], selection.titles(selection.row), strict=True):
                ax.annotate(
                    safe_text(title, height),
                    xy=(1, 0.5),
                    xycoords="axes fraction",
                    xytext=(4, 0),
                    textcoords="offset points",
                    rotation=270,
                    ha="left",
                    va="center",
                )

    def _finish_users_ax(
        self, xlabel: str, ylabel: str, legend: list[LegendEntry], colour_bar: ColourBar | None
    ) -> None:
        """The figure is the user's, so its layout is left alone and it gets no caption."""
        ax = self.first_ax
        width, height = self.panel_size
        ax.set_xlabel(safe_text(xlabel, width))
        ax.set_ylabel(safe_text(ylabel, height))
        if subtitle := self.selection.subtitle:
            ax.set_title(safe_text(subtitle, width), size=font_size())
        if colour_bar:
            colour_bar.draw(ax.figure, ax=ax, label=safe_text(colour_bar.label, height))
        if not legend:
            return
        # Only a layout engine makes room for a legend outside, and a colour bar would stand there.
        figure: Any = ax.get_figure(root=True)
        placement: dict[str, Any] = {"framealpha": 0.95}
        if figure.get_layout_engine() is not None and not colour_bar:
            placement = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        names = [safe_text(name, 0.7 * width) for name, _ in legend]
        handles = [handle for _, handle in legend]
        ax.legend(handles, names, fontsize="small", **placement)

    def _description(self, axis: str) -> str:
        text = axis_description(self.selection.data, axis)
        if len(text) > MAX_DESCRIPTION_CHARACTERS:
            return text[:MAX_DESCRIPTION_CHARACTERS] + "…"
        return text

    def _caption(self) -> list[str]:
        """What the symbols mean that no label explains, and then the notes."""
        selection = self.selection
        bare_symbols = [selection.hue, selection.col, selection.row]
        if self.facet_axes:
            bare_symbols = [selection.x, selection.y, selection.along, *bare_symbols]
        meanings = [
            f"{symbol(axis)}:{NO_BREAK_SPACE}{self._description(axis)}"
            for axis in bare_symbols
            if axis and self._description(axis) and axis != population_axis(selection.data)
        ]
        paragraphs = ["; ".join(meanings), *self.notes, self.options.caption]
        return [text.removesuffix(".") + "." for text in paragraphs if text]


def new_axes(options: FigureOptions, count: int, columns: int, *, sharex: bool) -> np.ndarray:
    """`count` panels in a new figure, as `axs[row, column]`. Places left over are invisible."""
    figure = options.new_figure()
    figure.set_layout_engine("none")  # a user's matplotlibrc may ask for one
    rows = math.ceil(count / columns)
    axs = figure.subplots(rows, columns, sharex=sharex, sharey=True, squeeze=False)
    for ax in axs.flat[count:]:
        ax.set_visible(False)
    return axs


def size_in_inches(ax: Axes) -> tuple[float, float]:
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def guess_panel_size(figsize: tuple[float, float], axs: np.ndarray) -> tuple[float, float]:
    """The true size is known only once the labels are, but those must first be wrapped to it."""
    rows, columns = axs.shape
    width, height = np.multiply(figsize, PANELS_SHARE_OF_FIGSIZE)
    return width / columns, height / rows


def write_over(ax: Axes, message: str, x: float = 0.5, y: float = 0.5, **style: Any) -> None:
    """Write on a white box over a panel. `x` and `y` are shares of its width and height."""
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 2}
    style = {"ha": "center", "va": "center", "size": "small", **style}
    ax.text(x, y, message, transform=ax.transAxes, bbox=box, zorder=5, **style)
