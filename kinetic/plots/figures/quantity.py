"""Any number that the runs have: as a map, along one axis as a curve, or by scenario."""

from typing import Any

import numpy as np
import xarray as xr

from kinetic.dataset.series import SUMMARIES, is_extinction_time, replicate_mean
from kinetic.plots.figures import trajectories as runs
from kinetic.plots.figures.endemic_burden import NOT_ENDEMIC, why_no_level
from kinetic.plots.panels.cell_map import number_map, wants_map
from kinetic.plots.panels.curves import Curves
from kinetic.plots.panels.options import Canvas
from kinetic.plots.panels.scenario_rows import Chart
from kinetic.plots.selection.selection import View, long_name
from kinetic.plots.style.scales import Scale, extremes, observable_scale, visible_range
from kinetic.plots.style.text import number, rounded


def draw_quantity(variable: str, view: View, canvas: Canvas, summary: str | None = None) -> Any:
    """The variable lies over the view's axes, and perhaps over replicates and time."""
    values = view.data[variable]
    label = long_name(values)
    if "label" in values.coords:
        label += f" ({values['label'].item()})"
    if "time" in values.dims:
        values = SUMMARIES[summary or "final"](values)
    values = values.compute(scheduler="synchronous")
    label = "peak of " * (summary == "peak") + label + _when(values)
    missing = "stopped, undefined or not run"
    if is_extinction_time(values):
        label, missing = f"{label} of the runs that die out", "no run dies out"
        missing += ", or not run" * bool(view.data.attrs.get("points_not_run"))
    if not wants_map(view, strip=False):
        return _against_axis(view, canvas, values, label, missing)
    means = replicate_mean(values)
    low, high = visible_range(means.to_numpy())
    colours: dict[str, Any] = {"scale": observable_scale(means.to_numpy()), "limits": (low, high)}
    if low < 0 < high:  # the sign is what the eye should see first
        colours |= {"limits": (min(low, -high), max(high, -low)), "cmap": "RdBu_r"}
    return number_map(view, canvas, means, label, missing, **colours)


def draw_share(variable: str, view: View, canvas: Canvas) -> Any:
    """`mass` at one time or `endemic_mass`, of one label."""
    shares = view.data[variable].compute(scheduler="synchronous")
    endemic = variable == "endemic_mass"
    label = "endemic " * endemic + f"share of {shares['label'].item()}{_when(shares)}"
    missing = NOT_ENDEMIC if endemic else "stopped or not run"
    if not wants_map(view, strip=True):
        return _against_axis(view, canvas, shares, label, missing)
    means = replicate_mean(shares)
    limits = 0, extremes(means.to_numpy())[1] or 1
    why = why_no_level(view) if endemic and means.isnull().all() else ""
    return number_map(
        view, canvas, means, label, missing, scale=Scale(), limits=limits, why_empty=why
    )


def _when(values: xr.DataArray) -> str:
    return f" at time\u00a0{number(float(values['time']))}" if "time" in values.coords else ""


def _against_axis(
    view: View, canvas: Canvas, values: xr.DataArray, label: str, missing: str
) -> Any:
    if view.has_rows:
        return _chart(Chart(view, canvas), values, label, missing)
    return _curves(Curves(view, canvas), values, label, missing)


def _chart(sheet: Chart, values: xr.DataArray, label: str, missing: str) -> Any:
    means = replicate_mean(values)
    sheet.dots(means)
    if "replicate" in values.dims:
        low, high = (values.reduce(end.reduce, "replicate") for end in (np.fmin, np.fmax))
        sheet.bars(runs.RANGE, low, high, linewidth=3, alpha=0.3, solid_capstyle="butt")
    sheet.flag(missing, ~(abs(means) < np.inf))
    return sheet.complete(label, observable_scale(values.to_numpy(), sheet.scale_name))


def _curves(sheet: Curves, values: xr.DataArray, label: str, missing: str) -> Any:
    means, count = replicate_mean(values), values.sizes.get("replicate", 1)
    for ax, place, style in sheet.curves():
        sheet.lines[ax] += ax.plot(sheet.xs, np.atleast_1d(means.isel(place)), **style)
        if count > 1:
            each = values.isel(place).transpose("replicate", ...).to_numpy().reshape(count, -1)
            runs.draw_range(sheet, ax, sheet.xs, each, style["color"])
        sheet.draw_critical_values(ax, place, style["color"])
    for ax, place in sheet:
        if means.isel(place).isnull().all():
            sheet.say(ax, missing)
    if means.isnull().any() and means.notnull().any():
        sheet.notes.append(f"Gaps: {missing}")
    if not sheet.view.x and means.size == 1 and means.notnull():
        sheet.notes.append(f"The mean is {rounded(means.item(), 4)}")
    runs.hide_rounding(sheet, values.to_numpy())
    return sheet.complete(label, observable_scale(values.to_numpy(), sheet.canvas.yscale))
