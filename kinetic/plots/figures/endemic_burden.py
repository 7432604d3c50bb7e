"""The level at which the burden settles. Along one parameter, this is a bifurcation diagram."""

import math
from typing import Any

import numpy as np
import xarray as xr

from kinetic.dataset.verdicts import LONG_NAMES, results_by_meaning
from kinetic.plots.figures.trajectories import draw_trajectories_into
from kinetic.plots.panels.colour_map import draw_colour_map
from kinetic.plots.panels.facet_grid import FacetGrid, write_over
from kinetic.plots.panels.kinds import needs_map, value_panels
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.selection.selection import Selection
from kinetic.plots.style.colours import DASHED_STYLE
from kinetic.plots.style.regimes import REGIME_STYLES
from kinetic.plots.style.results import style_of
from kinetic.regimes.verdict import Regime

LABEL = LONG_NAMES["endemic_burden"]
STYLE = style_of("endemic_burden")
NO_LEVEL = "no endemic level"


def draw_endemic_burden(
    selection: Selection, options: FigureOptions, *, prefer_strip: bool = False
) -> Any:
    """Draw a map, curves or rows. `prefer_strip` is as in `needs_map`."""
    levels = selection.load("endemic_burden")
    if_all_missing = why_no_level(selection) if levels.isnull().all() else ""
    if needs_map(selection, prefer_strip=prefer_strip):
        return draw_colour_map(
            selection,
            options,
            levels,
            STYLE.colour_scale(levels.to_numpy()),
            label=LABEL,
            if_missing=NO_LEVEL,
            if_all_missing=if_all_missing,
        )

    regimes = _load_verdict(selection, "regime")
    error = _load_verdict(selection, "endemic_burden_error")
    cycle_low = _load_verdict(selection, "cycle_low")
    cycle_high = _load_verdict(selection, "cycle_high")
    levels = levels.where(regimes != Regime.ERADICATION, 0)

    panels = value_panels(selection, options)
    panels.draw_values(levels, joined=True)
    panels.draw_error_bars("± standard error", levels - error, levels + error)
    panels.draw_ranges("range of a cycle", cycle_low, cycle_high)
    panels.draw_critical_positions()
    panels.mark_regimes(regimes, levels)
    if if_all_missing and not selection.has_scenario_rows:  # rows show each regime already
        for ax, _ in panels.panels:
            write_over(ax, if_all_missing)
    scale = STYLE.axis_scale(levels.to_numpy(), panels.requested_scale)
    return panels.finish(LABEL, scale, with_zero=True)


def draw_level_of_one_point(selection: Selection, options: FigureOptions) -> Any:
    """A single point has no map, so show its runs with the level at which they settle."""
    grid = FacetGrid(selection, options)
    level = float(selection.data["endemic_burden"])
    if math.isnan(level):
        regime = Regime(int(selection.data["regime"]))
        grid.notes.append(f"No endemic level: {REGIME_STYLES[regime].name}")
    else:
        line = grid.first_ax.axhline(level, color="black", **DASHED_STYLE)
        grid.legend[f"{LABEL}, {level:.3g}"] = line
    return draw_trajectories_into(grid, "burden")


def why_no_level(selection: Selection) -> str:
    """What to write over a figure in which no point has an endemic level."""
    regimes = selection.load_if_present("regime").get("regime")
    return "no level has settled" if np.any(regimes == Regime.ENDEMIC) else "no point is endemic"


def _load_verdict(selection: Selection, meaning: str) -> xr.DataArray:
    """It is NaN everywhere if the user has dropped it, or the dataset is from before it existed."""
    name = results_by_meaning(selection.data).get(meaning)
    if name is None:
        return xr.full_like(selection.data["endemic_burden"], np.nan).compute()
    return selection.load(name)
