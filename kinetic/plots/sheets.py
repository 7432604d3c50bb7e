"""A figure's panels, with their labels, legend, colour bar and caption."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from kinetic.errors import InputError
from kinetic.plots.layout import Layout
from kinetic.plots.scales import Scale
from kinetic.plots.text import plain, symbol
from kinetic.plots.views import View, equations, selection_hint

MOST_IN_ONE_ROW = 4  # the panels of a single axis wrap beyond this
LONGEST_DESCRIPTION = 100


@dataclass(frozen=True)
class Canvas:
    """Where to draw: in the caller's `ax`, or else in a new figure."""

    ax: Axes | None = None
    figsize: tuple[float, float] | None = None
    add_legend: bool = True
    add_colorbar: bool = True
    title: str = ""
    caption: str = ""
    new_figure: Callable[[], Figure] = Figure


@dataclass(frozen=True)
class Panels:
    """A figure of several panels. `axs[row, column]` are its axes, as in xarray's FacetGrid."""

    fig: Figure
    axs: np.ndarray
    artists: list[Any] = field(repr=False)  # what each panel alone would return, row by row


@dataclass(frozen=True)
class ColourBar:
    colours: ScalarMappable
    label: str
    scale: Scale | None  # None leaves the ticks to matplotlib
    extend: str  # the ends that stand for more extreme values too


class Sheet:
    """The empty panels for a view. Draw in each of them, then call `finish`."""

    def __init__(self, view: View, canvas: Canvas, *, strip: bool = False) -> None:
        self.view, self.canvas, self.strip = view, canvas, strip
        self.legend: dict[str, Any] = {}
        self.colour_bar: ColourBar | None = None
        self.notes: list[str] = []
        self.facets = [axis for axis in (view.row, view.col) if axis]
        rows, columns = (view.data.sizes[axis] if axis else 1 for axis in (view.row, view.col))
        self.places = [
            {axis: k for axis, k in zip((view.row, view.col), place, strict=True) if axis}
            for place in np.ndindex(rows, columns)
        ]
        if view.row is None and columns > MOST_IN_ONE_ROW:
            count, columns = columns, math.ceil(math.sqrt(columns))
            rows = math.ceil(count / columns)
        if canvas.ax is None:
            self.figure = canvas.new_figure()
            self.figure.set_layout_engine("none")
            self.axs = self.figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
        elif self.facets:
            hint = selection_hint(view.data, self.facets)
            raise InputError(f"ax holds one panel, not several; leave it out, or {hint}")
        else:
            self.figure = canvas.ax.get_figure(root=True)  # type: ignore[assignment]
            self.axs = np.array([[canvas.ax]], dtype=object)
        self.first: Axes = self.axs[0, 0]

    def __iter__(self) -> Iterator[tuple[Axes, dict[str, int]]]:
        """Each panel, with its positions on the axes of the columns and rows."""
        return zip(self.axs.flat, self.places, strict=False)

    def axis_label(self, axis: str | None) -> str:
        """Small panels have room for the symbol alone; the caption then explains it."""
        if axis is None:
            return ""
        description = "" if self.facets else self._description(axis)
        return f"{description}, {symbol(axis)}" if description else symbol(axis)

    def say(self, ax: Axes, message: str) -> None:
        """Write across a panel why it is empty."""
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 2}
        place: dict[str, Any] = {"ha": "center", "va": "center", "transform": ax.transAxes}
        ax.text(0.5, 0.5, message, size="small", bbox=box, zorder=5, **place)

    def finish(self, artists: list[Any], xlabel: str, ylabel: str) -> Any:
        """Label the panels. Returns the artist of a single panel, or else `Panels`."""
        handles = self.legend if self.canvas.add_legend else {}
        bar = self.colour_bar if self.canvas.add_colorbar else None
        if self.canvas.ax is not None:
            self._finish_in_callers_axes(xlabel, ylabel, handles, bar)
            return artists[0]
        layout = Layout(self.figure, self.axs, len(self.places), self.canvas.figsize, self.strip)
        view = self.view
        layout.label_panels(xlabel, ylabel)
        layout.title_panels(*(view.captions(axis) if axis else [] for axis in (view.col, view.row)))
        layout.fit_width()
        layout.add_title(self.canvas.title, equations(view.selected))
        if bar:
            self._add_colour_bar(bar, cax=layout.add_bar(bar.label), orientation="horizontal")
        layout.add_legend(list(handles.values()), list(handles))
        layout.add_caption(self._caption())
        layout.place()
        return Panels(self.figure, self.axs, artists) if self.facets else artists[0]

    def _finish_in_callers_axes(
        self, xlabel: str, ylabel: str, handles: dict[str, Artist], bar: ColourBar | None
    ) -> None:
        ax = self.first
        width, height = np.divide(ax.bbox.size, self.figure.dpi)
        ax.set_xlabel(plain(xlabel, width))
        ax.set_ylabel(plain(ylabel, height))
        if title := equations(self.view.selected):
            ax.set_title(plain(title, width), size=mpl.rcParams["font.size"])
        if bar:
            self._add_colour_bar(bar, ax=ax, label=plain(bar.label, height))
        if handles:
            # Only a layout engine makes room for a legend outside, and a colour bar stands there.
            outside = self.figure.get_layout_engine() is not None and not bar
            place: dict[str, Any] = {
                "loc": "upper left",
                "bbox_to_anchor": (1, 1),
                "frameon": False,
            }
            labels = [plain(label, 0.7 * width) for label in handles]
            ax.legend(
                handles.values(),
                labels,
                fontsize="small",
                **(place if outside else {"framealpha": 0.95}),
            )

    def _add_colour_bar(self, bar: ColourBar, **options: Any) -> None:
        drawn = self.first.figure.colorbar(bar.colours, extend=bar.extend, **options)
        if bar.scale:
            bar.scale.put_ticks(drawn.long_axis)

    def _description(self, axis: str) -> str:
        text = self.view.description(axis)
        return text if len(text) <= LONGEST_DESCRIPTION else text[:LONGEST_DESCRIPTION] + "…"

    def _caption(self) -> list[str]:
        view = self.view
        unexplained: Sequence[str | None] = (view.hue, view.col, view.row)
        if self.facets:
            unexplained = (view.x, view.y, *unexplained)
        key = "; ".join(
            f"{symbol(axis)}:\u00a0{self._description(axis)}"
            for axis in unexplained
            if axis and view.description(axis)
        )
        parts = (key, *self.notes, self.canvas.caption)
        return [part.removesuffix(".") + "." for part in parts if part]
