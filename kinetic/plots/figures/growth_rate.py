"""The growth rate of the burden, beside the theory's: as a map, along an axis, or by scenario."""

from typing import Any

import numpy as np
import xarray as xr

from kinetic.plots.panels.cell_map import number_map, wants_map
from kinetic.plots.panels.curves import DOT, THEORY_LOOK, Curves
from kinetic.plots.panels.lines import draw_bars
from kinetic.plots.panels.options import Canvas
from kinetic.plots.panels.scenario_rows import Chart
from kinetic.plots.selection.selection import View
from kinetic.plots.selection.theory import THEORY
from kinetic.plots.style.scales import extremes, result_scale, scale_through_zero
from kinetic.regimes.verdict import Regime

GROWTH_RATE, NOT_MEASURED = "growth rate of the burden", "not measured"


def draw_growth(view: View, canvas: Canvas, *, strip: bool = True) -> Any:
    rates = view.load("growth_rate")["growth_rate"]
    if wants_map(view, strip=strip):
        scale = scale_through_zero(rates.to_numpy())
        reach = extremes(abs(rates.to_numpy()))[1] or 1.0
        colours: dict[str, Any] = {"scale": scale, "limits": (-reach, reach), "cmap": "RdBu_r"}
        return number_map(view, canvas, rates, GROWTH_RATE, NOT_MEASURED, **colours)
    errors = view.load("growth_rate_error").get("growth_rate_error", np.nan * rates)
    if view.has_rows:
        return _chart(Chart(view, canvas), rates, errors)
    return _curves(Curves(view, canvas), rates, errors)


def _explain_levels(sheet: Chart | Curves) -> None:
    """Otherwise an endemic point would look like a failed comparison."""
    regimes = sheet.view.load("regime").get("regime")
    if THEORY in sheet.legend and regimes is not None and (regimes == Regime.ENDEMIC).any():
        sheet.notes.append("Theory is for a very small burden; a settled one has the rate 0")


def _chart(sheet: Chart, rates: xr.DataArray, errors: xr.DataArray) -> Any:
    sheet.dots(rates)
    sheet.bars("± one standard error", rates - errors, rates + errors)
    if sheet.canvas.theory and "theory_growth_rate" in sheet.view.data:
        sheet.ticks(THEORY, sheet.view.load("theory_growth_rate")["theory_growth_rate"])
        _explain_levels(sheet)
    sheet.flag(NOT_MEASURED, rates.isnull())
    scale = result_scale(rates.to_numpy(), sheet.scale_name or "linear")
    return sheet.complete(GROWTH_RATE, scale, with_zero=True)


def _curves(sheet: Curves, rates: xr.DataArray, errors: xr.DataArray) -> Any:
    x = sheet.view.x
    for ax, _ in sheet:
        ax.axhline(0, color="0.7", linewidth=0.6, zorder=1)
    for ax, place, style in sheet.curves(joined=False):
        measured, error = (np.atleast_1d(values.isel(place)) for values in (rates, errors))
        draw_bars(ax, sheet.xs, measured - error, measured + error, c=style["color"], gid="error")
        sheet.lines[ax] += ax.plot(sheet.xs, measured, **style)
        if sheet.rates is not None and np.isfinite(expected := sheet.rates.isel(place)).any():
            curve = (expected[x], expected) if x else ([-1, 1], [float(expected)] * 2)
            ax.plot(*curve, color=style["color"], gid="theory", **THEORY_LOOK)
            sheet.explain(THEORY, **THEORY_LOOK)
    _explain_levels(sheet)
    if np.isfinite(rates).any():
        sheet.explain("runs, ± one standard error", **DOT)
    else:
        for ax, _ in sheet:
            sheet.say(ax, NOT_MEASURED)
    scale = result_scale(rates.to_numpy(), sheet.canvas.yscale or "linear")
    return sheet.complete(GROWTH_RATE, scale)
