"""What the runs at one point did: their course in time, and the states that they reached."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from kinetic.errors import InputError
from kinetic.plots.scales import axis_scale, result_scale
from kinetic.plots.sheets import Sheet
from kinetic.plots.style import line_style
from kinetic.plots.text import number, plain

BAND_OPACITY = 0.25


def time_courses(sheet: Sheet, variable: str, *, yscale: str | None = None, **look: Any) -> Any:
    values = sheet.view.load(variable)[variable]
    times = values["time"].to_numpy()
    # Zero is the fate of every decaying run, and no reason to give up a log scale.
    positive = values.to_numpy()[values.to_numpy() != 0]
    scale = result_scale(positive, yscale or ("linear" if variable == "mass" else None))
    scale.apply(sheet.first.yaxis)
    axis_scale(times, "linear").apply(sheet.first.xaxis)
    lines = [_draw_bands(sheet, ax, times, values.isel(place), "time", look) for ax, place in sheet]
    return sheet.finish(lines, "time", str(values.attrs.get("long_name", variable)))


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
    lines = [_draw_bands(sheet, ax, edges, steps.isel(place), "bin", look) for ax, place in sheet]
    if scale.name == "linear":
        for ax, _ in sheet:
            for line in ax.lines:
                line.sticky_edges.y.append(0)
            ax.update_datalim([(0, 0)], updatex=False)
    return sheet.finish(lines, "state", f"density at time {number(float(shares['time']))}")


def _draw_bands(
    sheet: Sheet, ax: Axes, xs: np.ndarray, values: xr.DataArray, dim: str, look: dict[str, Any]
) -> list[Line2D]:
    """For each label, the mean of the replicates, in a band from the lowest to the highest."""
    if "replicate" not in values.dims:
        values = values.expand_dims("replicate")
    values = values.dropna("replicate", how="all")  # those that have not been run
    count = values.sizes["replicate"]
    if count == 0:
        sheet.say(ax, "no run has values here")
        return []
    ax.margins(x=0)
    lines = []
    for k, (label, runs) in enumerate(_by_label(values, dim)):
        style = {**line_style(k), "label": plain(label), **normalize_kwargs(look, Line2D)}
        # The mean ends with the first run that stops: that of the survivors would seem to fall.
        lines += ax.plot(xs, runs.mean(axis=0), **style)
        if count > 1:
            band = np.fmin.reduce(runs), np.fmax.reduce(runs)
            ax.fill_between(xs, *band, color=style["color"], alpha=BAND_OPACITY, linewidth=0)
        if name := label or look.get("label"):
            sheet.legend[name] = lines[-1]
    if count > 1:
        sheet.legend["range of the replicates"] = Patch(
            color="0.3", alpha=BAND_OPACITY, linewidth=0
        )
    return lines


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
