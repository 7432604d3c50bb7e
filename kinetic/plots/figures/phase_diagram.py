"""The regimes: on a grid, at scattered points, by scenario, and at a single point."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import Collection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle

from kinetic.dataset.verdicts import results_by_meaning
from kinetic.plots.figures.trajectories import time_courses
from kinetic.plots.panels.cell_map import Map, new_plane
from kinetic.plots.panels.facet_grid import Sheet
from kinetic.plots.panels.options import Canvas
from kinetic.plots.panels.scatter_map import Scatter
from kinetic.plots.selection.selection import View
from kinetic.plots.style.colours import REGIME_COLOURS, REGIME_MARKERS, REGIME_NAMES, swatch
from kinetic.plots.style.text import rounded
from kinetic.regimes.verdict import Reason, Regime

MOST_SHAPED_CELLS = 10  # across all the panels in a row; narrower cells have no room for a shape
EQUAL_AREAS = {"s": 0.89, "^": 1.25}  # as a circle, or a crowd would favour the largest shape
SHAPE: dict[str, Any] = {"linestyle": "none", "markeredgecolor": "0.15", "markeredgewidth": 0.4}


def regime_map(view: View, canvas: Canvas) -> Any:
    sheet = new_plane(view, canvas)
    regimes, codes = view.load("regime")["regime"], sorted(Regime)
    colours = ListedColormap([REGIME_COLOURS[code] for code in codes])
    look = {
        "cmap": colours.with_extremes(bad="white"),  # what `Dataset.where` has masked
        "norm": BoundaryNorm(np.arange(codes[0], codes[-1] + 2) - 0.5, len(codes)),
        **{name: value for name, value in sheet.look.items() if name not in ("vmin", "vmax")},
    }
    artists = sheet.fill(regimes, **look)
    shown = {
        regime: artists[0].to_rgba(np.array(regime))
        for regime in REGIME_NAMES
        if regime > Regime.UNDECIDED or (regimes == regime).any()
    }
    sheet.legend |= {REGIME_NAMES[regime]: swatch(colour) for regime, colour in shown.items()}
    shift = 0.0
    if isinstance(sheet, Scatter) and "marker" not in look:
        _shape_dots(sheet, artists, regimes)
        sheet.legend |= {REGIME_NAMES[r]: _shape(r, colour) for r, colour in shown.items()}
    elif isinstance(sheet, Map) and view.has_rows and view.x is None:
        _write_in_rows(sheet, regimes)
        shift = sheet.panel_points[0] / 2 - 7
    elif isinstance(sheet, Map) and view.has_rows:
        shift = _shape_cells(sheet, regimes, shown)
    sheet.mark(shift)
    return sheet.complete(artists)


def _shape(regime: Regime, colour: Any) -> Line2D:
    return Line2D([], [], marker=REGIME_MARKERS[regime], markerfacecolor=colour, **SHAPE)


def _shape_dots(sheet: Scatter, artists: list[Collection], regimes: xr.DataArray) -> None:
    """A shape for each regime, so that colour is not all that tells them apart."""
    paths = {}
    for regime, name in REGIME_MARKERS.items():
        marker = MarkerStyle(name).scaled(EQUAL_AREAS.get(name, 1))
        paths[regime] = marker.get_path().transformed(marker.get_transform())
    for dots, (_, place) in zip(artists, sheet, strict=True):
        codes = sheet.at_dots(regimes.isel(place)).tolist()
        dots.set_paths([paths.get(code, paths[Regime.ERADICATION]) for code in codes])


def _shape_cells(sheet: Map, regimes: xr.DataArray, shown: dict[Regime, Any]) -> float:
    """Put each regime's shape into its cells. Returns how far the marks must move aside."""
    circled = sheet.canvas.threshold and "threshold" in sheet.view.data  # as eradication would be
    if circled or len(sheet.xs) * sheet.axs.shape[1] > MOST_SHAPED_CELLS:
        return 0
    for regime, colour in shown.items():
        look: dict[str, Any] = {
            "marker": REGIME_MARKERS[regime],
            "markerfacecolor": "white",
            "markersize": 4,
        }
        sheet.legend[REGIME_NAMES[regime]] = swatch(colour), Line2D([], [], **look, **SHAPE)
        for ax, place in sheet:
            spots = sheet.spots(regimes.isel(place) == regime)
            ax.plot(*spots, gid=REGIME_NAMES[regime], **look, **SHAPE)
    return 6


def _write_in_rows(sheet: Map, regimes: xr.DataArray) -> None:
    """Each scenario's regime in words, with any level if the panels are wide enough."""
    data = sheet.view.load(*["endemic_burden", "endemic_burden_error"] * (not sheet.facets))
    nothing = xr.full_like(regimes, np.nan, float)
    levels, errors = (data.get(n, nothing) for n in ("endemic_burden", "endemic_burden_error"))
    for ax, place in sheet:
        columns = (values.isel(place).to_numpy() for values in (regimes, levels, errors))
        for row, (code, level, error) in enumerate(zip(*columns, strict=True)):
            words = REGIME_NAMES.get(code, "")
            if code == Regime.ENDEMIC and np.isfinite(level):
                words += f" at {rounded(level, 3)}" + f" ± {rounded(error, 1)}" * bool(error > 0)
            colour = "white" if code == Regime.BLOW_UP else "black"
            ax.text(0.04, row, words, size="small", va="center", color=colour)
    if (errors > 0).any():
        sheet.notes.append("Numbers: the endemic burden, ± one standard error")


def point_regime(view: View, canvas: Canvas) -> None:
    """A single point has no map, so show its runs on the colour of their verdict."""
    regime = Regime(int(view.data["regime"]))
    sheet = Sheet(view, replace(canvas, look={"color": "black"}))
    sheet.first.set_facecolor(REGIME_COLOURS[regime] + "80")
    if name := results_by_meaning(view.data).get("regime_reason"):
        reason = Reason(int(view.data[name]))
        sheet.notes.append(f"Reason: {reason.name.lower().replace('_', ' ')}")
    sheet.legend[REGIME_NAMES[regime]] = swatch(REGIME_COLOURS[regime] + "80")
    time_courses(sheet, "burden")
