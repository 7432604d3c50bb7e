"""The mean of the replicates as a line, in a band from the lowest of them to the highest."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from kinetic.plots.panels.facet_grid import FacetGrid, write_over
from kinetic.plots.style.colours import hue_colours, line_style
from kinetic.plots.style.names import REPLICATE_RANGE
from kinetic.plots.style.text import safe_text

BAND_OPACITY = 0.25


def draw_replicate_means(
    grid: FacetGrid, values: xr.DataArray, dim: str, xs: np.ndarray
) -> list[list[Line2D]]:
    """Draw a line along `dim`, at `xs`, for each hue or else each label. Returns them by panel."""
    if "replicate" not in values.dims:
        values = values.expand_dims("replicate")
    lines_by_panel = []
    for ax, index in grid.panels:
        lines = []
        for name, series, default_style in _named_series(grid, values.isel(index)):
            runs = series.transpose("replicate", dim).to_numpy()
            if not len(runs):
                continue
            style = {**default_style, "label": safe_text(name), **grid.user_style}
            if grid.selection.hue:
                style["label"] = safe_text(name)  # one label of the user's cannot name them all
            # The mean ends with the first run that stops: that of the survivors would seem to fall.
            (line,) = ax.plot(xs, runs.mean(axis=0), **style)
            lines.append(line)
            draw_range_of_replicates(grid, ax, xs, runs, style["color"])
            if legend_name := name or grid.user_style.get("label"):
                grid.series_legend[legend_name] = line
        if lines:
            ax.margins(x=0)
        else:
            write_over(ax, "no run has values here")
        lines_by_panel.append(lines)
    return lines_by_panel


def draw_range_of_replicates(
    grid: FacetGrid, ax: Axes, xs: np.ndarray, runs: np.ndarray, colour: ColorType
) -> None:
    """`runs` is [replicate, x]. Points that no line joins get a bar each, in place of a band."""
    if len(runs) < 2:
        return
    low, high = np.fmin.reduce(runs), np.fmax.reduce(runs)  # these skip NaN, and do not warn
    if len(xs) > 1 and not grid.selection.is_scattered:
        ax.fill_between(xs, low, high, color=colour, alpha=BAND_OPACITY, linewidth=0)
    else:
        width = 8 if len(xs) == 1 else 1.5
        ax.vlines(xs, low, high, colors=[colour], alpha=BAND_OPACITY, linewidth=width)
    grid.legend[REPLICATE_RANGE] = Patch(color="0.3", alpha=BAND_OPACITY, linewidth=0)


def _named_series(
    grid: FacetGrid, values: xr.DataArray
) -> Iterator[tuple[str, xr.DataArray, dict[str, Any]]]:
    """For each line of one panel: its name, the replicates that have been run, and its style."""
    if hue := grid.selection.hue:
        names = grid.selection.titles(hue)
        colours = hue_colours(len(names))
        for number, name in enumerate(names):
            series = values.isel({hue: number}).dropna("replicate", how="all")
            yield name, series, {"color": colours[number], "linestyle": "solid"}
        return
    values = values.dropna("replicate", how="all")
    if "label" in values.dims:
        for number, label in enumerate(values["label"].to_numpy()):
            yield str(label), values.isel(label=number), line_style(number)
    else:
        name = str(values["label"].item()) if "label" in values.coords else ""
        yield name, values, line_style(0)
