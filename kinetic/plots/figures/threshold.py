"""The measured thresholds: against another axis, by scenario, or in colour at scattered points."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from kinetic.plots.panels.cell_map import number_map, wants_map
from kinetic.plots.panels.curves import DOT, THEORY_LOOK, Curves, Hues
from kinetic.plots.panels.lines import THRESHOLD, draw_threshold, trusted_thresholds
from kinetic.plots.panels.options import Canvas
from kinetic.plots.panels.scenario_rows import Chart
from kinetic.plots.selection.selection import View
from kinetic.plots.selection.theory import THEORY, critical_values, draw_zero_curve, theory_rates
from kinetic.plots.style.scales import Scale, visible_range
from kinetic.plots.style.text import symbol

NOT_FOUND = "no threshold found"


def searched_axis(dataset: xr.Dataset) -> dict[str, str]:
    """The role `along`, if the dataset still has the axis along which the threshold was sought."""
    along = dataset["threshold"].attrs.get("along")
    return {"along": str(along)} if along in dataset.dims else {}


def draw_thresholds(view: View, canvas: Canvas) -> Any:
    found = trusted_thresholds(view)
    along = view.data["threshold"].attrs.get("along")
    label = f"threshold of {symbol(along)}" if along else "threshold"
    asked = canvas.yscale or (canvas.xscale if view.has_rows else None)
    scale = view.scale(view.along, asked) if view.along else Scale()
    if wants_map(view, strip=False):
        values = found["threshold"]
        limits = visible_range(values.to_numpy())
        canvas = replace(canvas, theory=False)  # whose sign changes along the searched axis
        return number_map(view, canvas, values, label, NOT_FOUND, scale=scale, limits=limits)
    if view.has_rows:
        return _chart(Chart(view, canvas), found, label, scale)
    return _curves(Curves(view, canvas), found, label, scale)


def _chart(sheet: Chart, found: xr.Dataset, label: str, scale: Scale) -> Any:
    along = sheet.view.along
    sheet.dots(found["threshold"])
    sheet.bars("95% interval", found["threshold_low"], found["threshold_high"])
    if sheet.canvas.theory and along:
        rates = theory_rates(sheet.view, {along: scale})
        if rates is not None:
            sheet.ticks(THEORY, critical_values(rates, along))
    sheet.flag(NOT_FOUND, found["threshold"].isnull())
    if along and found["threshold"].isnull().all():
        sheet.drawn.append(sheet.view.values(along))
    _note_outcomes(sheet, found)
    return sheet.complete(label, scale)


def _curves(sheet: Curves, found: xr.Dataset, label: str, scale: Scale) -> Any:
    x, along = sheet.view.x, sheet.view.along
    rates = None
    if sheet.canvas.theory and along:
        rates = theory_rates(sheet.view, {along: scale, **sheet.scales})
    for ax, place, style in sheet.curves(joined=False):
        if rates is not None:
            plane = rates.isel(place) if x else rates.isel(place).expand_dims({"": [-1, 1]})
            if draw_zero_curve(ax, plane, x or "", along, color=style["color"], **THEORY_LOOK):
                sheet.explain(THEORY, **THEORY_LOOK)
        if draw_threshold(ax, found.isel(place), sheet.xs, upright=True, **style):
            sheet.lines[ax].append(ax.lines[-1])
            sheet.explain(THRESHOLD, **DOT)
    for ax, _ in sheet:
        if not sheet.lines[ax]:
            sheet.say(ax, NOT_FOUND)
    if along and found["threshold"].isnull().all():
        searched = sheet.view.values(along)
        sheet.first.update_datalim(np.c_[searched, searched], updatex=False)
    if found["threshold"].size == 1 and np.isfinite(found["threshold"]):
        sheet.notes.append(f"The threshold is {found['threshold'].item():.4g}")
    _note_outcomes(sheet, found)
    return sheet.complete(label, scale)


def _note_outcomes(sheet: Hues, found: xr.Dataset) -> None:
    """How the searches ended, as in `Searches: found (40), no crossing (56)`."""
    if (status := found.get("threshold_status")) is None:
        return
    codes, names = status.attrs.get("flag_values", ()), status.attrs.get("flag_meanings", "")
    counts = zip(names.split(), (int((status == code).sum()) for code in codes), strict=True)
    if text := ", ".join(f"{name.replace('_', ' ')} ({n:,})" for name, n in counts if n):
        sheet.notes.append(f"Searches: {text}")
