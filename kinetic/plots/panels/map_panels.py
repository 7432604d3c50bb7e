"""What maps of cells and of dots share: a plane of parameters, with theory and thresholds on it."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import Collection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from kinetic.plots.panels.facet_grid import Sheet
from kinetic.plots.panels.lines import THRESHOLD, draw_threshold, trusted_thresholds
from kinetic.plots.panels.options import Canvas
from kinetic.plots.selection.marks import LOOKS, marked_points
from kinetic.plots.selection.selection import View
from kinetic.plots.selection.theory import THEORY, draw_row_zeros, draw_zero_curve, theory_rates
from kinetic.plots.style.colours import MOST_MARKERS, REGIME_COLOURS
from kinetic.regimes.verdict import Regime

MOST_VECTOR_SHAPES = 5_000  # in a figure; more are rasterised, or a PDF would crawl
LARGEST_MARK = 6.0  # points


class Plane(Sheet, ABC):
    """Panels with the view's x across and its y up. Call `fill`, perhaps `mark`, and `complete`."""

    def __init__(self, view: View, canvas: Canvas) -> None:
        named = {view.y: canvas.yscale, view.x: canvas.xscale}
        self.scales = {axis: view.scale(axis, name) for axis, name in named.items() if axis}
        super().__init__(view, canvas, strip=view.y is None)
        self.mark_size = LARGEST_MARK

    @abstractmethod
    def fill(self, values: xr.DataArray, **look: Any) -> list[Collection]:
        """Colour each point by its value. Returns each panel's artist."""

    @abstractmethod
    def spots(self, where: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
        """The x and the y at which to mark those points of one panel."""

    @abstractmethod
    def limits(self, axis: str | None) -> np.ndarray:
        """Where the panels begin and end along the view's x or y."""

    def mark(self, shift: float = 0) -> None:
        """Put marks on the points, `shift` points to their right."""
        for kind, where in marked_points(self.view.data).items():
            if not where.any():
                continue
            look = {"linestyle": "none", "markersize": LARGEST_MARK, **LOOKS[kind]}
            behind = REGIME_COLOURS[Regime.BLOW_UP] if look["color"] == "white" else "none"
            self.legend[kind] = Patch(facecolor=behind), Line2D([], [], **look)
            look |= {"markersize": self.mark_size, "rasterized": where.size > MOST_VECTOR_SHAPES}
            for ax, place in self:
                spots = self.spots(where.isel(place))
                ax.plot(*spots, gid=kind, transform=self.shifted(ax, shift), **look)

    def complete(self, artists: list[Collection]) -> Any:
        view = self.view
        if self.canvas.theory and view.x:
            self._draw_theory(view.x)
        if self.canvas.threshold and "threshold" in view.data:
            self._draw_threshold()
        for name, axis in (view.x, self.first.xaxis), (view.y, self.first.yaxis):
            if name is None:
                axis.set_ticks([])
            elif not (name == view.y and view.has_rows):
                self.scales[name].apply_to_grid(axis, view.values(name))
        self.first.set(xlim=self.limits(view.x), ylim=self.limits(view.y))
        return self.finish(artists, self.axis_label(view.x), self.axis_label(view.y))

    def _draw_theory(self, x: str) -> None:
        y = self.view.y
        reach = {axis: self.limits(axis) for axis in self.scales}
        rates = theory_rates(self.view, self.scales, reach)
        if rates is None:
            return
        halo = [withStroke(linewidth=2.2, foreground="white", alpha=0.7)]
        look: dict[str, Any] = {"color": "black", "linewidth": 1.1, "path_effects": halo}
        draw = draw_row_zeros if self.view.has_rows else draw_zero_curve
        for ax, place in self:
            if draw(ax, rates.isel(place), x, y, **look):
                self.legend[THEORY] = Line2D([], [], **look)

    def _draw_threshold(self) -> None:
        view = self.view
        along = view.data["threshold"].attrs.get("along")
        if along not in self.scales:
            return
        across = view.y if along == view.x else view.x
        levels = view.values(across) if across else np.array([0.5])
        if view.is_scattered and len(levels) > MOST_VECTOR_SHAPES:
            return  # they would cover the dots
        found = trusted_thresholds(view)
        look: dict[str, Any] = {"color": "black", "markerfacecolor": "white", "linestyle": "none"}
        look |= {"marker": "o", "markeredgewidth": 0.6}
        look["markersize"] = 3.2 if len(levels) <= MOST_MARKERS or view.has_rows else 1
        for ax, place in self:
            if draw_threshold(ax, found.isel(place), levels, upright=along == view.y, **look):
                self.legend[THRESHOLD] = Line2D([], [], **look)
