"""Any number that each run or each point has: an observable, a peak, or the share of a label."""

from typing import Any

import numpy as np
import xarray as xr

from kinetic.dataset.series import SUMMARIES, check_summary, is_extinction_time, replicate_mean
from kinetic.engine.variables import OBSERVABLE
from kinetic.errors import InputError
from kinetic.inputs.entries import unknown
from kinetic.plots.figures.endemic_burden import NO_LEVEL, why_no_level
from kinetic.plots.panels.colour_map import draw_colour_map
from kinetic.plots.panels.kinds import needs_map, value_panels
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.selection.axes import sweep_dims
from kinetic.plots.selection.selection import Selection
from kinetic.plots.selection.variables import (
    at_only_label_and_bin,
    at_time,
    drop_unrelated_coords,
    find_variable,
    name_with_label,
    require_result,
    with_time,
)
from kinetic.plots.style.notation import format_rounded
from kinetic.plots.style.results import ResultStyle, ShareStyle, style_of


def pick_quantity(
    dataset: xr.Dataset, name: str, summary: str | None, time: float | None
) -> tuple[xr.Dataset, str]:
    """Check the arguments of `plot_map`. Returns the data to draw, and the variable's name."""
    if name == "regime":
        raise InputError("a regime is no number; use plot_phase")
    numbers = [str(key) for key, values in dataset.items() if values.dtype.kind == "f"]
    variable = find_variable(name, numbers)
    require_result(dataset, variable)
    dataset = drop_unrelated_coords(dataset, variable)
    check_summary(variable, dataset[variable], summary, time)
    if absent := set(sweep_dims(dataset)).difference(dataset[variable].dims):
        raise InputError(f"{variable} does not vary with {min(absent)}; select one value of it")
    if time is not None:
        dataset = at_time(dataset, time)
    return at_only_label_and_bin(dataset, variable), variable


def pick_share(dataset: xr.Dataset, label: str, time: float | None) -> tuple[xr.Dataset, str]:
    """Check the arguments of `plot_share`. Returns the data to draw, and the variable's name."""
    variable = "endemic_mass" if time is None else "mass"
    require_result(dataset, variable)
    labels = [str(name) for name in np.atleast_1d(dataset["label"])]
    if label not in labels:
        raise InputError(unknown("label", str(label), labels))
    if "label" in dataset.dims:
        dataset = dataset.sel(label=label)
    if time is not None:
        dataset = at_time(dataset, time)
    return drop_unrelated_coords(dataset, variable), variable


def draw_quantity(
    selection: Selection, options: FigureOptions, variable: str, summary: str | None = None
) -> Any:
    """Draw the variable. Of a time series, take each run's `summary`, by default its last value."""
    values = selection.data[variable]
    label = name_with_label(values)
    style = ResultStyle() if OBSERVABLE in values.attrs else style_of(variable)
    if "time" in values.dims:
        values = SUMMARIES[summary or "final"](values)
    values = values.compute(scheduler="synchronous")

    label = f"peak of {label}" if summary == "peak" else with_time(label, values)
    if_missing = "stopped, undefined or not run"
    if is_extinction_time(values):
        label += " of the runs that die out"
        if_missing = "no run dies out"
        if selection.data.attrs.get("points_not_run"):
            if_missing += ", or not run"

    if not needs_map(selection):
        return _draw_along_axis(selection, options, values, style, label, if_missing)
    means = replicate_mean(values)
    colours = style.colour_scale(means.to_numpy())
    return draw_colour_map(selection, options, means, colours, label=label, if_missing=if_missing)


def draw_share(selection: Selection, options: FigureOptions, variable: str) -> Any:
    """Draw one label's `mass` at one time, or its `endemic_mass`."""
    shares = selection.data[variable].compute(scheduler="synchronous")
    label = with_time(f"share of {shares['label'].item()}", shares)
    if_missing, if_all_missing = "stopped or not run", ""
    if variable == "endemic_mass":
        label, if_missing = f"endemic {label}", NO_LEVEL
        if shares.isnull().all():
            if_all_missing = why_no_level(selection)

    if not needs_map(selection, prefer_strip=True):
        return _draw_along_axis(selection, options, shares, ShareStyle(), label, if_missing)
    means = replicate_mean(shares)
    return draw_colour_map(
        selection,
        options,
        means,
        ShareStyle().colour_scale(means.to_numpy()),
        label=label,
        if_missing=if_missing,
        if_all_missing=if_all_missing,
    )


def _draw_along_axis(
    selection: Selection,
    options: FigureOptions,
    values: xr.DataArray,
    style: ResultStyle,
    label: str,
    if_missing: str,
) -> Any:
    means = replicate_mean(values)
    panels = value_panels(selection, options)
    panels.draw_values(means, joined=True)
    if "replicate" in values.dims:
        panels.draw_replicate_range(values)
    panels.draw_critical_positions()
    panels.mark_missing(means, if_missing)
    if means.size == 1 and means.notnull():
        panels.notes.append(f"The mean is {format_rounded(means.item(), 4)}")
    return panels.finish(label, style.axis_scale(values.to_numpy(), panels.requested_scale))
