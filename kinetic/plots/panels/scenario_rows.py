"""Charts with a row for each scenario, and its values across."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from kinetic.plots.panels.curves import Hues
from kinetic.plots.panels.lines import draw_bars
from kinetic.plots.panels.options import Canvas
from kinetic.plots.selection.selection import View
from kinetic.plots.style.scales import Scale, visible_range

BAND = 16.0  # points at a panel's right, for what is no number
MARGIN = 0.05


class Chart(Hues):
    """The view's y lists the scenarios. Within a row, each value of the hue has its own height."""

    def __init__(self, view: View, canvas: Canvas) -> None:
        super().__init__(view, canvas)
        self.rows = view.values(str(view.y))
        self.scale_name = canvas.xscale or canvas.yscale  # one call should serve any sweep
        self.drawn: list[np.ndarray] = []
        self.band = 0.0  # as a share of the panel's width

    def each(self, **usual: Any) -> Iterator[tuple[Axes, dict[str, int], dict[str, Any]]]:
        # The first hue is blue, and a blue dot in the band stands for eradication.
        return super().each(**usual, **({} if self.view.hue else {"color": "0.15"}))

    def dots(self, values: xr.DataArray) -> None:
        self.drawn.append(values.to_numpy().ravel())
        for ax, place, style in self.each(marker="o", markersize=4, linestyle="none", zorder=3):
            self.lines[ax] += ax.plot(values.isel(place), self._heights(place), **style)

    def bars(self, name: str, low: xr.DataArray, high: xr.DataArray, **look: Any) -> None:
        if not (low < high).any():
            return
        self.drawn += [low.to_numpy().ravel(), high.to_numpy().ravel()]
        for ax, place, colour in self._colours():
            ends = low.isel(place), high.isel(place)
            draw_bars(
                ax, self._heights(place), *ends, upright=False, color=colour, gid=name, **look
            )
        self.explain(name, **{"linewidth": 0.8, **look})

    def ticks(self, name: str, values: xr.DataArray) -> None:
        """A stroke in each row, for a value to compare the dot with."""
        if not np.isfinite(values).any():
            return
        self.drawn.append(values.to_numpy().ravel())
        look: dict[str, Any] = {"marker": "|", "markersize": 8, "linestyle": "none"}
        for ax, place, colour in self._colours():
            ax.plot(values.isel(place), self._heights(place), color=colour, gid=name, **look)
        self.explain(name, **look)

    def flag(self, name: str, where: xr.DataArray, marker: str = "x", colour: Any = None) -> None:
        """Mark those rows in the band. Hues keep their own colours."""
        if not where.any():
            return
        self.band = min(BAND / self.panel_points[0], 0.3)
        look: dict[str, Any] = {"marker": marker, "markersize": 4.5, "linestyle": "none"}
        if colour is not None:
            look |= {"markeredgecolor": "0.15", "markeredgewidth": 0.4}
        fill = None if self.view.hue else colour
        for ax, place, hue in self._colours():
            heights = self._heights(place)[where.isel(place).to_numpy()]
            own = {"color": hue if fill is None else fill, "transform": ax.get_yaxis_transform()}
            ax.plot(np.full(len(heights), 1 - self.band / 2), heights, gid=name, **own, **look)
        self.explain(name, color=fill or "0.4", **look)

    def complete(self, xlabel: str, scale: Scale, *, with_zero: bool = False) -> Any:
        values = np.concatenate([*self.drawn, np.zeros(int(with_zero))])
        values = values[values > 0] if scale.name == "log" else values
        empty = scale.name == "log" and not np.isfinite(values).any()
        low, high = scale.forward(np.array((0.1, 1.0) if empty else visible_range(values)))
        band = self.band
        span = (high - low) / (1 - 2 * MARGIN - band)
        start, last, stop = scale.inverse(low + span * (np.array([0, 1 - band, 1]) - MARGIN))
        scale.apply(self.first.xaxis)
        self.first.set(xticks=scale.ticks(start, last), xlim=(start, stop))
        for ax, _ in self:
            if with_zero and scale.name != "log":
                ax.axvline(0, color="0.7", linewidth=0.6, zorder=1)
            if band:
                ax.add_artist(
                    Rectangle((1, 0), -band, 1, transform=ax.transAxes, fc="0.94", zorder=0)
                )
        return self.finish(list(self.lines.values()), xlabel, "")

    def _colours(self) -> list[tuple[Any, dict[str, int], Any]]:
        lines = self.each(marker="o", markersize=4, linestyle="none")
        return [(ax, place, style["color"]) for ax, place, style in lines]

    def _heights(self, place: dict[str, int]) -> np.ndarray:
        hue = place.get(self.view.hue or "", 0)
        return self.rows + (hue + 1) / (len(self.hues) + 1) - 0.5
