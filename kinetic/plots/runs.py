"""What the runs at one point did: their course in time, and the states that they reached."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from kinetic.engine.variables import OBSERVABLE
from kinetic.errors import InputError
from kinetic.plots.scales import axis_scale, is_level, observable_scale, result_scale, visible_range
from kinetic.plots.sheets import Sheet
from kinetic.plots.style import hue_colours, line_style
from kinetic.plots.text import number, plain
from kinetic.plots.views import long_name

BAND_OPACITY = 0.25
RANGE = "range of the replicates"


def time_courses(sheet: Sheet, variable: str, *, yscale: str | None = None, **look: Any) -> Any:
    """A line for each label, or for each value of the view's hue."""
    view = sheet.view
    values = view.load(variable)[variable]
    times, numbers = values["time"].to_numpy(), values.to_numpy()
    choose = observable_scale if OBSERVABLE in values.attrs else result_scale
    # Zero is the fate of every decaying run, and no reason to give up a log scale.
    scale = choose(numbers[numbers != 0], yscale or ("linear" if variable == "mass" else None))
    scale.apply(sheet.first.yaxis)
    axis_scale(times, "linear").apply(sheet.first.xaxis)
    curves = [(values, look)]
    if view.hue:
        captions, unlabelled = view.captions(view.hue), values.drop_vars("label", errors="ignore")
        own = normalize_kwargs(look, Line2D)
        curves = [
            (unlabelled.isel({view.hue: k}), {"color": colour, **own, "label": caption})
            for k, (caption, colour) in enumerate(
                zip(captions, hue_colours(len(captions)), strict=False)
            )
        ]
    lines = _draw_panels(sheet, times, "time", curves)
    hide_rounding(sheet, numbers)
    return sheet.finish(lines, "time", long_name(values))


def hide_rounding(sheet: Sheet, values: np.ndarray) -> None:
    if is_level(values) and np.nanmax(abs(values)) > 0:
        sheet.first.set_ylim(visible_range(values))


def histograms(
    sheet: Sheet, *, xscale: str | None = None, yscale: str | None = None, **look: Any
) -> Any:
    """The view holds one time. Heights are densities, so that uneven bins do not mislead."""
    shares = sheet.view.load("histogram")["histogram"]
    low, high = shares["bin_low"].to_numpy(), shares["bin_high"].to_numpy()
    density = shares / (shares["bin_high"] - shares["bin_low"])
    steps = density.isel(bin=np.repeat(np.arange(len(low)), 2))
    edges = np.c_[low, high].ravel()
    axis_scale(np.unique(edges), xscale).apply(sheet.first.xaxis)
    positive = density.to_numpy()[density.to_numpy() > 0]
    scale = result_scale(positive, yscale or "linear")
    scale.apply(sheet.first.yaxis)
    lines = _draw_panels(sheet, edges, "bin", [(steps, look)])
    if scale.name == "linear":
        for ax, _ in sheet:
            for line in ax.lines:
                line.sticky_edges.y.append(0)
            ax.update_datalim([(0, 0)], updatex=False)
    return sheet.finish(lines, "state", f"density at time {number(float(shares['time']))}")


def _draw_panels(
    sheet: Sheet, xs: np.ndarray, dim: str, curves: list[tuple[xr.DataArray, dict[str, Any]]]
) -> list[list[Line2D]]:
    """`curves` are values, each with its look. Returns the lines of each panel."""
    lines: list[list[Line2D]] = []
    for ax, place in sheet:
        drawn = (_draw_bands(sheet, ax, xs, runs.isel(place), dim, look) for runs, look in curves)
        lines.append([line for some in drawn for line in some])
        if not lines[-1]:
            sheet.say(ax, "no run has values here")
    if RANGE in sheet.legend:
        sheet.legend[RANGE] = sheet.legend.pop(RANGE)  # after the lines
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
        style = {**line_style(k), "label": plain(label), **normalize_kwargs(look, Line2D)}
        # The mean ends with the first run that stops: that of the survivors would seem to fall.
        lines += ax.plot(xs, runs.mean(axis=0), **style)
        if count > 1:
            draw_range(sheet, ax, xs, runs, style["color"])
        if name := label or look.get("label"):
            sheet.legend[name] = lines[-1]
    return lines


def draw_range(sheet: Sheet, ax: Axes, xs: np.ndarray, runs: np.ndarray, colour: Any) -> None:
    """A band from the lowest to the highest of `runs`, which is [replicate, x]."""
    low, high = np.fmin.reduce(runs), np.fmax.reduce(runs)
    if len(xs) > 1:
        ax.fill_between(xs, low, high, color=colour, alpha=BAND_OPACITY, linewidth=0)
    else:
        ax.vlines(xs, low, high, colors=[colour], alpha=BAND_OPACITY, linewidth=8)
    sheet.legend[RANGE] = Patch(color="0.3", alpha=BAND_OPACITY, linewidth=0)


def _by_label(values: xr.DataArray, dim: str) -> Iterator[tuple[str, np.ndarray]]:
    if "label" not in values.dims:
        name = str(values["label"].item()) if "label" in values.coords else ""
        yield name, values.transpose("replicate", dim).to_numpy()
        return
    runs = values.transpose("label", "replicate", dim).to_numpy()
    yield from zip(map(str, values["label"].to_numpy()), runs, strict=True)


def at_time(dataset: xr.Dataset, time: float | None) -> xr.Dataset:
    """The dataset at the sample nearest to `time`, by default the last."""
    times = np.atleast_1d(dataset["time"])
    if time is not None and not times.min() <= time <= times.max():
        raise InputError(f"time: {time:g} is not sampled; use {times.min():g} to {times.max():g}")
    nearest = times.argmax() if time is None else abs(times - time).argmin()
    return dataset.isel(time=nearest) if "time" in dataset.dims else dataset
