"""A figure's panels, with their labels, legend, colour bar and caption."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Transform, offset_copy

from kinetic.errors import InputError
from kinetic.plots.panels.layout import SMALL, STRIP_EMS, Layout, panel_ems
from kinetic.plots.panels.options import Canvas
from kinetic.plots.selection.channels import selection_hint
from kinetic.plots.selection.selection import View, population_axis
from kinetic.plots.style.scales import Scale
from kinetic.plots.style.text import plain, symbol

__all__ = ["Canvas", "ColourBar", "Panels", "Sheet"]

MOST_IN_ONE_ROW = 4  # the panels of a single axis wrap beyond this
LONGEST_DESCRIPTION = 100
NAME_EMS = 20  # the width at which a scenario's name wraps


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

    # What the canvas's look is for, and the keywords that it takes beside that artist's own.
    artist: ClassVar[type[Artist]] = Line2D
    extra_look: ClassVar[tuple[str, ...]] = ("scalex", "scaley")

    def __init__(self, view: View, canvas: Canvas, *, strip: bool = False) -> None:
        self.view, self.canvas = view, canvas
        self.look = canvas.look_for(self.artist, self.extra_look)
        # The user's names are apart from ours, since a scenario may well be called "blow-up".
        self.series: dict[str, Any] = {}
        self.legend: dict[str, Any] = {}
        self.colour_bar: ColourBar | None = None
        self.notes: list[str] = [view.omission]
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
        self.row_names = self._row_names() if view.has_rows else []
        width, height = panel_ems(rows, columns)
        self.panel_ems = width, STRIP_EMS if strip else self._rows_ems() or height

    def __iter__(self) -> Iterator[tuple[Axes, dict[str, int]]]:
        """Each panel, with its positions on the axes of the columns and rows."""
        return zip(self.axs.flat, self.places, strict=False)

    @property
    def panel_points(self) -> np.ndarray:
        """A panel's width and height; an estimate if the caller has set the figure's size."""
        if self.canvas.ax is not None:
            return np.array(self.first.bbox.size) * 72 / self.figure.dpi
        if self.canvas.figsize:
            return np.multiply(self.canvas.figsize, [0.7, 0.5]) * 72 / self.axs.shape[::-1]
        return np.multiply(self.panel_ems, mpl.rcParams["font.size"])

    def shifted(self, ax: Axes, points: float) -> Transform:
        """The data's coordinates, moved to the right."""
        return offset_copy(ax.transData, self.figure, x=points, units="points")

    def axis_label(self, axis: str | None) -> str:
        """Small panels have room for the symbol alone; the caption then explains it."""
        if axis is None or (axis == self.view.y and self.view.has_rows):
            return ""
        if axis == population_axis(self.view.data):
            return "number of agents"
        description = "" if self.facets else self._description(axis)
        return f"{description}, {symbol(axis)}" if description else symbol(axis)

    def say(self, ax: Axes, message: str, at: Any = (0.5, 0.5), **look: Any) -> None:
        """Write over a panel, by default across its middle."""
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 2}
        look = {"ha": "center", "va": "center", "size": "small", **look}
        ax.text(at[0], at[1], message, transform=ax.transAxes, bbox=box, zorder=5, **look)

    def finish(self, artists: list[Any], xlabel: str, ylabel: str) -> Any:
        """Label the panels. Returns the artist of a single panel, or else `Panels`."""
        handles = [*self.series.items(), *self.legend.items()] * self.canvas.add_legend
        self._list_rows()
        bar = self.colour_bar if self.canvas.add_colorbar else None
        if self.canvas.ax is not None:
            self._finish_in_callers_axes(xlabel, ylabel, handles, bar)
            return artists[0]
        layout = Layout(
            self.figure, self.axs, len(self.places), self.canvas.figsize, self.panel_ems
        )
        view = self.view
        layout.label_panels(xlabel, ylabel)
        layout.title_panels(*(view.captions(axis) if axis else [] for axis in (view.col, view.row)))
        layout.fit_width()
        layout.add_title(self.canvas.title, view.subtitle)
        if bar:
            self._add_colour_bar(bar, cax=layout.add_bar(bar.label), orientation="horizontal")
        layout.add_legend([handle for _, handle in handles], [name for name, _ in handles])
        layout.add_caption(self._caption())
        layout.place()
        return Panels(self.figure, self.axs, artists) if self.facets else artists[0]

    def _finish_in_callers_axes(
        self, xlabel: str, ylabel: str, handles: list[tuple[str, Any]], bar: ColourBar | None
    ) -> None:
        ax = self.first
        width, height = np.divide(ax.bbox.size, self.figure.dpi)
        ax.set_xlabel(plain(xlabel, width))
        ax.set_ylabel(plain(ylabel, height))
        if title := self.view.subtitle:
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
            labels = [plain(label, 0.7 * width) for label, _ in handles]
            ax.legend(
                [handle for _, handle in handles],
                labels,
                fontsize="small",
                **(place if outside else {"framealpha": 0.95}),
            )

    def _row_names(self) -> list[str]:
        size = mpl.rcParams["font.size"]
        names = self.view.captions(str(self.view.y))
        return [plain(name, NAME_EMS * size / 72, SMALL * size) for name in names]

    def _rows_ems(self) -> float:
        """The height of all rows, which have room for their names and for a dot of each hue."""
        lines = max((name.count("\n") + 1 for name in self.row_names), default=0)
        hues = self.view.data.sizes[self.view.hue] if self.view.hue else 1
        return len(self.row_names) * max(0.4 + 1.15 * lines, 0.5 * (hues + 1))

    def _list_rows(self) -> None:
        if count := len(self.row_names):
            self.first.set_yticks(range(count), self.row_names)
            self.first.set_ylim(count - 0.5, -0.5)
            for ax, _ in self:
                look: dict[str, Any] = {"colors": "0.85", "linewidth": 0.5, "zorder": 1.5}
                across = ax.get_yaxis_transform()
                ax.hlines(np.arange(1, count) - 0.5, 0, 1, transform=across, **look)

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
            unexplained = (view.x, view.y, view.along, *unexplained)
        key = "; ".join(
            f"{symbol(axis)}:\u00a0{self._description(axis)}"
            for axis in unexplained
            if axis and view.description(axis) and axis != population_axis(view.data)
        )
        parts = (key, *self.notes, self.canvas.caption)
        return [part.removesuffix(".") + "." for part in parts if part]
