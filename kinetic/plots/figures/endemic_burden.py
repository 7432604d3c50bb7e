"""The endemic burden: as a map, as a bifurcation diagram, by scenario, and at a single point."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.patches import Rectangle

from kinetic.dataset.verdicts import results_by_meaning
from kinetic.plots.figures.trajectories import time_courses
from kinetic.plots.panels.cell_map import number_map, wants_map
from kinetic.plots.panels.curves import THEORY_LOOK, Curves
from kinetic.plots.panels.facet_grid import Sheet
from kinetic.plots.panels.options import Canvas
from kinetic.plots.panels.scenario_rows import Chart
from kinetic.plots.selection.selection import View
from kinetic.plots.style.colours import REGIME_COLOURS, REGIME_MARKERS, REGIME_NAMES
from kinetic.plots.style.scales import Scale, extremes, result_scale, scale_through_zero
from kinetic.regimes.verdict import Regime

ENDEMIC_BURDEN, NOT_ENDEMIC, CYCLE = "endemic burden", "no endemic level", "range of a cycle"
COLOUR_REACH = 100  # a log colour scale ends at this factor from the median
# Points with no level are marked along the top of the panel.
NO_LEVEL_MARKERS = {
    Regime.ENDEMIC: "s",
    Regime.BLOW_UP: "^",
    Regime.UNDECIDED: "x",
    Regime.NOT_RUN: "|",
}
MARKER_ROWS = 0.3  # the most of a panel's height that they may take
CYCLE_LOOK: dict[str, Any] = {"linewidth": 3, "alpha": 0.3}


def draw_levels(view: View, canvas: Canvas, *, strip: bool = True) -> Any:
    if wants_map(view, strip=strip):
        return _map(view, canvas)
    return _chart(Chart(view, canvas)) if view.has_rows else _curves(Curves(view, canvas))


def why_no_level(view: View) -> str:
    endemic = view.load("regime").get("regime") == Regime.ENDEMIC
    return "no level has settled" if np.any(endemic) else "no point is endemic"


def point_level(view: View, canvas: Canvas) -> None:
    """A single point's runs, with the level at which they settle."""
    level = float(view.data["endemic_burden"])
    sheet = Sheet(view, canvas)
    if math.isnan(level):
        sheet.notes.append(f"No endemic level: {REGIME_NAMES[Regime(int(view.data['regime']))]}")
    else:
        line = sheet.first.axhline(level, color="black", **THEORY_LOOK)
        sheet.legend[f"{ENDEMIC_BURDEN}, {level:.3g}"] = line
    time_courses(sheet, "burden")


def _map(view: View, canvas: Canvas) -> Any:
    levels = view.load("endemic_burden")["endemic_burden"]
    scale = result_scale(levels.to_numpy())
    low, high = extremes(levels.to_numpy())
    limits = min(low, 0), high or 1.0
    if scale.name == "log":
        # Next to blow-up, plateaus lie so high that all others would get one colour.
        usual = float(levels.median())
        limits = max(low, usual / COLOUR_REACH), min(high, usual * COLOUR_REACH)
    why = "" if np.isfinite(levels).any() else why_no_level(view)
    words = ENDEMIC_BURDEN, NOT_ENDEMIC
    return number_map(view, canvas, levels, *words, scale=scale, limits=limits, why_empty=why)


def _levels(view: View) -> tuple[xr.DataArray, xr.DataArray, list[xr.DataArray]]:
    """The regimes; the levels, which eradication puts at zero; and the ends of any cycles."""
    names = results_by_meaning(view.data)
    ends = [names[end] for end in ("cycle_low", "cycle_high") if end in names]
    data = view.load("regime", "endemic_burden", *ends)
    regimes = data.get("regime", xr.full_like(data["endemic_burden"], np.nan))
    levels = data["endemic_burden"].where(regimes != Regime.ERADICATION, 0)
    return regimes, levels, [data[end] for end in ends] if len(ends) == 2 else []


def _scale(levels: xr.DataArray, name: str | None) -> Scale:
    """One tiny level beside the threshold is no reason for a log scale, but a few huge ones are."""
    alike = scale_through_zero(levels.to_numpy()).name == "linear"
    return result_scale(levels.to_numpy(), name or ("linear" if alike else None))


def _chart(sheet: Chart) -> Any:
    regimes, levels, cycles = _levels(sheet.view)
    sheet.dots(levels)
    for regime, name in REGIME_NAMES.items():
        sheet.flag(name, regimes == regime, REGIME_MARKERS[regime], REGIME_COLOURS[regime])
    if name := results_by_meaning(sheet.view.data).get("endemic_burden_error", ""):
        error = sheet.view.load(name)[name]
        sheet.bars("± one standard error", levels - error, levels + error)
    if cycles:
        sheet.bars(CYCLE, *cycles, **CYCLE_LOOK)
    return sheet.complete(ENDEMIC_BURDEN, _scale(levels, sheet.scale_name), with_zero=True)


def _curves(sheet: Curves) -> Any:
    """The bifurcation diagram."""
    regimes, levels, cycles = _levels(sheet.view)
    row_height = min(0.06, MARKER_ROWS / len(sheet.hues))
    marked, unlevelled = False, regimes.where(levels.isnull())
    for ax, place, style in sheet.curves():
        sheet.lines[ax] += ax.plot(sheet.xs, np.atleast_1d(levels.isel(place)), **style)
        ends = [np.atleast_1d(end.isel(place)) for end in cycles]
        if np.isfinite(ends).any():
            ax.vlines(
                sheet.xs, ends[0], ends[1], colors=[style["color"]], gid="cycle", **CYCLE_LOOK
            )
            sheet.explain(CYCLE, **CYCLE_LOOK)
        top = 0.99 - row_height * (place.get(sheet.view.hue or "", 0) + 0.5)
        for regime, marker in NO_LEVEL_MARKERS.items():
            if (xs := sheet.xs[np.atleast_1d(unlevelled.isel(place)) == regime]).size:
                name = REGIME_NAMES[regime] + ", level unknown" * (regime == Regime.ENDEMIC)
                mark: dict[str, Any] = {"marker": marker, "markersize": 3.5, "linestyle": "none"}
                own = {"color": style["color"], "transform": ax.get_xaxis_transform(), **mark}
                ax.plot(xs, np.full(len(xs), top), gid=name, **own)
                sheet.explain(name, **mark)
                marked = True
        sheet.draw_critical_values(ax, place, style["color"])
    scale = _scale(levels, sheet.canvas.yscale)
    scale.apply(sheet.first.yaxis)
    top = _fit_levels(sheet, scale, marked * (row_height * len(sheet.hues) + 0.02))
    if not np.isfinite(levels.where(regimes != Regime.ERADICATION)).any():
        for ax, _ in sheet:
            sheet.say(ax, why_no_level(sheet.view))
    return sheet.complete(ENDEMIC_BURDEN, scale, top if marked else None)


def _fit_levels(sheet: Sheet, scale: Scale, headroom: float) -> float:
    """Show all levels, under a band for the points with none. Returns where the band begins."""
    levels = np.concatenate([ax.dataLim.intervaly for ax, _ in sheet])
    levels = levels[np.isfinite(levels)]
    if scale.name == "log":
        levels = levels[levels > 0]  # a cycle may reach down to zero
    ends = [levels.min() if scale.name == "log" else levels.min(initial=0), levels.max(initial=0)]
    low, high = scale.forward(np.array(ends))
    span = (high - low or 1) / (0.88 - headroom)
    sheet.first.set_ylim(*scale.inverse(low + span * np.array([-0.06, 0.94])))
    if headroom:
        for ax, _ in sheet:
            ax.add_artist(Rectangle((0, 1), 1, -headroom, transform=ax.transAxes, color="0.92"))
    return scale.inverse(low + span * np.array([0.94 - headroom]))[0]
