"""Panels of curves along one axis."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from kinetic.plots.panels.facet_grid import Sheet
from kinetic.plots.panels.options import Canvas
from kinetic.plots.selection.selection import View
from kinetic.plots.selection.theory import THEORY, draw_zero_curve, theory_rates
from kinetic.plots.style.colours import MOST_MARKERS, hue_colours
from kinetic.plots.style.scales import Scale

THEORY_LOOK: dict[str, Any] = {"linestyle": "--", "linewidth": 0.9}
DOT: dict[str, Any] = {"marker": "o", "markersize": 3, "linestyle": "none"}


class Hues(Sheet):
    """Panels with a line, or a set of dots, for each value of the view's hue."""

    def __init__(self, view: View, canvas: Canvas) -> None:
        super().__init__(view, canvas)
        self.lines: dict[Axes, list[Line2D]] = {ax: [] for ax, _ in self}
        self.hues = view.captions(view.hue) if view.hue else [""]

    def each(self, **usual: Any) -> Iterator[tuple[Axes, dict[str, int], dict[str, Any]]]:
        """Each line's panel, its positions on the other axes, and its look."""
        colours = hue_colours(len(self.hues))
        for k, caption in enumerate(self.hues):
            style = {"color": colours[k], **usual, **self.look}
            if caption:
                self.series[caption] = Line2D([], [], **style)
            for ax, place in self:
                yield ax, {**place, self.view.hue: k} if self.view.hue else place, style

    def explain(self, name: str, **look: Any) -> None:
        """Add to the legend a mark that any of the lines may have."""
        self.legend[name] = Line2D([], [], **{"color": "0.2", **look})


class Curves(Hues):
    """The view's x goes across. Scattered points are dots, which no line joins."""

    def __init__(self, view: View, canvas: Canvas) -> None:
        self.xs = view.values(view.x) if view.x else np.zeros(1)
        self.scales = {view.x: view.scale(view.x, canvas.xscale)} if view.x else {}
        super().__init__(view, canvas)

    def curves(self, *, joined: bool = True) -> Iterator[tuple[Axes, dict[str, int], Any]]:
        joined = joined and not self.view.is_scattered
        small = 1 if joined else 1.8
        size = 3 if len(self.xs) <= MOST_MARKERS else small
        return self.each(marker="o", markersize=size, **({} if joined else {"linestyle": "none"}))

    @cached_property
    def rates(self) -> xr.DataArray | None:
        """The theory's growth rate along x, unless it is unknown or unwanted."""
        return theory_rates(self.view, self.scales) if self.canvas.theory else None

    def draw_critical_values(self, ax: Axes, place: dict[str, int], colour: Any) -> None:
        if self.view.x and self.rates is not None:
            rates = self.rates.isel(place)
            if draw_zero_curve(ax, rates, self.view.x, None, color=colour, **THEORY_LOOK):
                self.explain(THEORY, **THEORY_LOOK)

    def complete(self, ylabel: str, yscale: Scale, top_tick: float | None = None) -> Any:
        if self.view.x:
            self.scales[self.view.x].apply_to_grid(self.first.xaxis, self.xs)
            for ax, _ in self:
                ax.update_datalim(np.c_[self.xs, self.xs], updatey=False)  # with no value, too
        else:
            self.first.set(xticks=[], xlim=(-1, 1))
        yscale.apply(self.first.yaxis)
        self.first.autoscale_view()
        if top_tick is not None:
            self.first.set_yticks(yscale.ticks(self.first.get_ylim()[0], top_tick))
        return self.finish(list(self.lines.values()), self.axis_label(self.view.x), ylabel)
