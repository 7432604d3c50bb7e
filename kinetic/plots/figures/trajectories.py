"""The runs at one point, as the mean of the replicates in a band: their course in time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from kinetic.engine.variables import OBSERVABLE
from kinetic.plots.panels.facet_grid import Sheet
from kinetic.plots.panels.options import Canvas
from kinetic.plots.selection.selection import View, long_name
from kinetic.plots.style.colours import hue_colours, line_style
from kinetic.plots.style.scales import (
    axis_scale,
    is_level,
    observable_scale,
    result_scale,
    visible_range,
)
from kinetic.plots.style.text import plain

BAND_OPACITY = 0.25
RANGE = "range of the replicates"


def draw_runs(variable: str, view: View, canvas: Canvas) -> Any:
    return time_courses(Sheet(view, canvas), variable)


def time_courses(sheet: Sheet, variable: str) -> Any:
    """A line for each label, or for each value of the view's hue."""
    view, canvas = sheet.view, sheet.canvas
    values = view.load(variable)[variable]
    times, numbers = values["time"].to_numpy(), values.to_numpy()
    choose = observable_scale if OBSERVABLE in values.attrs else result_scale
    # Zero is the fate of every decaying run, and no reason to give up a log scale.
    usual = "linear" if variable == "mass" else None
    choose(numbers[numbers != 0], canvas.yscale or usual).apply(sheet.first.yaxis)
    axis_scale(np.sort(times), canvas.xscale or "linear").apply(sheet.first.xaxis)
    label, curves = long_name(values), [(values, sheet.look)]
    if view.hue:
        if "label" in values.coords:
            label += f" ({values['label'].item()})"
        captions, unlabelled = view.captions(view.hue), values.drop_vars("label", errors="ignore")
        colours = hue_colours(len(captions))
        curves = [
            (unlabelled.isel({view.hue: k}), {"color": colours[k], **sheet.look, "label": caption})
            for k, caption in enumerate(captions)
        ]
    lines = draw_panels(sheet, times, "time", curves)
    hide_rounding(sheet, numbers)
    return sheet.finish(lines, "time", label)


def hide_rounding(sheet: Sheet, values: np.ndarray) -> None:
    if is_level(values) and np.nanmax(abs(values)) > 0:
        sheet.first.set_ylim(visible_range(values))


def draw_panels(
    sheet: Sheet, xs: np.ndarray, dim: str, curves: list[tuple[xr.DataArray, dict[str, Any]]]
) -> list[list[Line2D]]:
    """`curves` are values, each with its look. Returns the lines of each panel."""
    lines: list[list[Line2D]] = []
    for ax, place in sheet:
        drawn = (_draw_bands(sheet, ax, xs, runs.isel(place), dim, look) for runs, look in curves)
        lines.append([line for some in drawn for line in some])
        if not lines[-1]:
            sheet.say(ax, "no run has values here")
    return lines


def _draw_bands(
    sheet: Sheet, ax: Axes, xs: np.ndarray, values: xr.DataArray, dim: str, look: dict[str, Any]
) -> list[Line2D]:
    """For each label, the mean of the replicates, in a band from the lowest to the highest."""
    if "replicate" not in values.dims:
        values = values.expand_dims("replicate")
    values = values.dropna("replicate", how="all")  # those that have not been run
    count = values.sizes["replicate"]
    if count == 0:
        return []
    ax.margins(x=0)
    lines = []
    for k, (label, runs) in enumerate(_by_label(values, dim)):
        name = label or look.get("label")
        style = {**line_style(k), "label": plain(label), **look}
        if sheet.view.hue:  # a scenario's name, which the user's own legend would read as maths
            style["label"] = plain(style["label"])
        # The mean ends with the first run that stops: that of the survivors would seem to fall.
        lines += ax.plot(xs, runs.mean(axis=0), **style)
        if count > 1:
            draw_range(sheet, ax, xs, runs, style["color"])
        if name:
            sheet.series[name] = lines[-1]
    return lines


def draw_range(sheet: Sheet, ax: Axes, xs: np.ndarray, runs: np.ndarray, colour: Any) -> None:
    """A band from the lowest to the highest of `runs`, which is [replicate, x]."""
    low, high = np.fmin.reduce(runs), np.fmax.reduce(runs)
    if len(xs) > 1 and not sheet.view.is_scattered:
        ax.fill_between(xs, low, high, color=colour, alpha=BAND_OPACITY, linewidth=0)
    else:
        width = 8 if len(xs) == 1 else 1.5
        ax.vlines(xs, low, high, colors=[colour], alpha=BAND_OPACITY, linewidth=width)
    sheet.legend[RANGE] = Patch(color="0.3", alpha=BAND_OPACITY, linewidth=0)


def _by_label(values: xr.DataArray, dim: str) -> Iterator[tuple[str, np.ndarray]]:
    if "label" not in values.dims:
        name = str(values["label"].item()) if "label" in values.coords else ""
        yield name, values.transpose("replicate", dim).to_numpy()
        return
    runs = values.transpose("label", "replicate", dim).to_numpy()
    yield from zip(map(str, values["label"].to_numpy()), runs, strict=True)
