"""Any number that the runs have, over the grid: as a map, or along one axis as a curve."""

from typing import Any

import numpy as np
import xarray as xr

from kinetic.dataset.series import is_extinction_time, replicate_mean
from kinetic.plots import curves, maps, runs
from kinetic.plots.scales import observable_scale, visible_range
from kinetic.plots.sheets import Canvas
from kinetic.plots.text import number
from kinetic.plots.theory import draw_zero_curve, theory_rates
from kinetic.plots.views import View, long_name

COLOUR_OPTIONS = ("cmap", "norm", "vmin", "vmax")


def over_grid(view: View, canvas: Canvas, values: xr.DataArray, label: str, **options: Any) -> Any:
    """`values` lie over the view's axes, and perhaps over replicates."""
    values = values.compute(scheduler="synchronous")
    if "time" in values.coords:
        label += f" at time\u00a0{number(float(values['time']))}"
    missing = "stopped, undefined or not run"
    if is_extinction_time(values):
        label, missing = f"{label} of the runs that die out", "no run dies out"
        missing += ", or not run" * bool(view.data.attrs.get("points_not_run"))
    if view.y:
        given = {name: options.pop(name) for name in maps.MAP_OPTIONS if name in options}
        return _map(maps.Map(view, canvas, **given), values, label, missing, options)
    # The same call should serve any sweep, so what only a map can use is no error.
    options = {k: v for k, v in options.items() if k not in (*COLOUR_OPTIONS, "threshold")}
    sheet = curves.Curves(view, canvas, options.pop("xscale", None))
    return _curves(sheet, values, label, missing, **options)


def label_of(values: xr.DataArray, summary: str | None = None) -> str:
    name = long_name(values)
    if "label" in values.coords:
        name += f" ({values['label'].item()})"
    return f"peak of {name}" if summary == "peak" else name


def _map(
    sheet: maps.Map, values: xr.DataArray, label: str, missing: str, look: dict[str, Any]
) -> Any:
    means = replicate_mean(values)
    low, high = visible_range(means.to_numpy())
    if low < 0 < high:  # the sign is what the eye should see first
        low, high, look = min(low, -high), max(high, -low), {"cmap": "RdBu_r", **look}
    scale = observable_scale(means.to_numpy())
    return maps.number_map(sheet, means, label, missing, scale, (low, high), look)


def _curves(
    sheet: curves.Curves,
    values: xr.DataArray,
    label: str,
    missing: str,
    *,
    yscale: str | None = None,
    theory: bool = True,
    **look: Any,
) -> Any:
    view, means = sheet.view, replicate_mean(values)
    rates = theory_rates(view, sheet.scales, cells=False) if theory and view.x else None
    count = values.sizes.get("replicate", 1)
    for ax, place, style in sheet.curves(look):
        sheet.lines[ax] += ax.plot(sheet.xs, np.atleast_1d(means.isel(place)), **style)
        if count > 1:
            each = values.isel(place).transpose("replicate", ...).to_numpy().reshape(count, -1)
            runs.draw_range(sheet, ax, sheet.xs, each, style["color"])
        dashes = {"color": style["color"], **curves.THEORY_LOOK}
        if rates is not None and draw_zero_curve(
            ax, rates.isel(place), str(view.x), None, **dashes
        ):
            sheet.explain(maps.THEORY, **curves.THEORY_LOOK)
    for ax, place in sheet:
        ax.update_datalim(np.c_[sheet.xs, sheet.xs], updatey=False)  # points with no value too
        if means.isel(place).isnull().all():
            sheet.say(ax, missing)
    if means.isnull().any() and means.notnull().any():
        sheet.notes.append(f"Gaps: {missing}")
    if not view.x:
        sheet.first.set_xlim(-1, 1)
        if means.size == 1 and means.notnull():
            sheet.notes.append(f"The mean is {number(float(f'{means.item():.4g}'))}")
    runs.hide_rounding(sheet, values.to_numpy())
    return sheet.complete(label, observable_scale(values.to_numpy(), yscale))
