"""The regimes in colour, with marks on the points that cycle, are bistable, and so on."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import Collection
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgba
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from kinetic.dataset.verdicts import results_by_meaning
from kinetic.plots.figures.trajectories import draw_trajectories_into
from kinetic.plots.panels.facet_grid import FacetGrid
from kinetic.plots.panels.kinds import map_panels
from kinetic.plots.panels.maps import MAX_MARK_SIZE, MAX_VECTOR_SHAPES, MapPanels
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.panels.scatter_map import ScatterMap
from kinetic.plots.selection.marks import marked_points
from kinetic.plots.selection.selection import Selection
from kinetic.plots.style.colours import swatch
from kinetic.plots.style.regimes import REGIME_STYLES, SHAPE_OUTLINE, reason_name
from kinetic.plots.style.text import POINTS_PER_INCH
from kinetic.regimes.verdict import Reason, Regime
from kinetic.wording import with_error

ALWAYS_IN_LEGEND = (Regime.ERADICATION, Regime.ENDEMIC, Regime.BLOW_UP)
MAX_CELLS_WITH_SHAPES = 10  # across all the panels in a row; narrower cells have no room for one
# These give each shape the area of the circle, or a crowd of dots would favour the largest shape.
SIZE_FOR_EQUAL_AREA = {"s": 0.89, "^": 1.25}
# In points: how far marks stand from a cell's shape, and from the right end of a row of words.
MARKS_FROM_SHAPE = 6
MARKS_FROM_END = 7


def draw_phase_diagram(selection: Selection, options: FigureOptions) -> Any:
    """Draw a map of the regimes. Dots and scenarios tell theirs by shape or in words as well."""
    panels = map_panels(selection, options)
    regimes = selection.load("regime")
    artists = panels.fill(regimes, **_regime_colours(panels.user_style))

    # The legend takes its colours from the map, because a user may have given a `cmap`.
    colours: dict[Regime, Any] = {
        regime: artists[0].to_rgba(np.array(regime))
        for regime in REGIME_STYLES
        if regime in ALWAYS_IN_LEGEND or (regimes == regime).any()
    }
    for regime, colour in colours.items():
        panels.legend[REGIME_STYLES[regime].name] = swatch(colour)

    marks_offset = 0.0
    if isinstance(panels, ScatterMap):
        if "marker" not in panels.user_style:
            _give_dots_shapes(panels, artists, regimes, colours)
    elif selection.has_scenario_rows and selection.x is None:
        _write_regimes_in_rows(panels, regimes)
        panel_width, _ = panels.panel_size
        marks_offset = panel_width * POINTS_PER_INCH / 2 - MARKS_FROM_END
    elif selection.has_scenario_rows and _cells_have_room_for_shapes(panels):
        _put_shapes_in_cells(panels, regimes, colours)
        marks_offset = MARKS_FROM_SHAPE
    _draw_marks(panels, marks_offset)
    return panels.finish(artists)


def draw_regime_of_one_point(selection: Selection, options: FigureOptions) -> Any:
    """A single point has no map, so show its runs on the colour of their verdict."""
    data = selection.data
    style = REGIME_STYLES[Regime(int(data["regime"]))]
    background = to_rgba(style.colour, alpha=0.5)
    grid = FacetGrid(selection, replace(options, artist_keywords={"color": "black"}))
    grid.first_ax.set_facecolor(background)
    grid.legend[style.name] = swatch(background)
    if name := results_by_meaning(data).get("regime_reason"):
        grid.notes.append(f"Reason: {reason_name(Reason(int(data[name])))}")
    return draw_trajectories_into(grid, "burden")


def _regime_colours(user_style: dict[str, Any]) -> dict[str, Any]:
    """The keywords that give each regime's code its colour, whichever regimes there are."""
    codes = sorted(Regime)
    colormap = ListedColormap([REGIME_STYLES[code].colour for code in codes])
    between_codes = np.arange(codes[0] - 0.5, codes[-1] + 1)
    return {
        "cmap": colormap.with_extremes(bad="white"),  # for what `Dataset.where` has masked
        "norm": BoundaryNorm(between_codes, len(codes)),
        **{name: value for name, value in user_style.items() if name not in ("vmin", "vmax")},
    }


def _draw_marks(panels: MapPanels, offset: float) -> None:
    """The marks stand `offset` typographic points to the right of their points."""
    for mark, is_marked in marked_points(panels.selection.data):
        style = {"color": mark.colour, "linestyle": "none", **mark.marker_style}
        background = "none" if mark.regime is None else REGIME_STYLES[mark.regime].colour
        handle = Line2D([], [], markersize=MAX_MARK_SIZE, **style)
        panels.legend[mark.name] = (Patch(facecolor=background), handle)
        style["markersize"] = panels.mark_size
        style["rasterized"] = is_marked.size > MAX_VECTOR_SHAPES
        for ax, index in panels.panels:
            xs, ys = panels.coordinates_of(is_marked.isel(index))
            shifted = offset_copy(ax.transData, ax.get_figure(root=True), offset, units="points")
            ax.plot(xs, ys, transform=shifted, gid=mark.name, **style)


def _shape_style(regime: Regime, **style: Any) -> dict[str, Any]:
    return {"marker": REGIME_STYLES[regime].marker, "linestyle": "none", **SHAPE_OUTLINE, **style}


def _give_dots_shapes(
    panels: ScatterMap, artists: list[Collection], regimes: xr.DataArray, colours: dict[Regime, Any]
) -> None:
    outlines = {}
    for regime, style in REGIME_STYLES.items():
        marker = MarkerStyle(style.marker).scaled(SIZE_FOR_EQUAL_AREA.get(style.marker, 1))
        outlines[regime] = marker.get_path().transformed(marker.get_transform())
    if_masked = outlines[Regime.ERADICATION]
    for dots, (_, index) in zip(artists, panels.panels, strict=True):
        codes = panels.at_dots(regimes.isel(index)).tolist()
        dots.set_paths([outlines.get(code, if_masked) for code in codes])
    for regime, colour in colours.items():
        handle = Line2D([], [], **_shape_style(regime, markerfacecolor=colour))
        panels.legend[REGIME_STYLES[regime].name] = handle


def _cells_have_room_for_shapes(panels: MapPanels) -> bool:
    if panels.options.threshold and "threshold" in panels.selection.data:
        return False  # a threshold's circle would look like the shape of eradication
    _, columns = panels.axs.shape
    return columns * len(panels.positions(panels.selection.x)) <= MAX_CELLS_WITH_SHAPES


def _put_shapes_in_cells(
    panels: MapPanels, regimes: xr.DataArray, colours: dict[Regime, Any]
) -> None:
    for regime, colour in colours.items():
        name = REGIME_STYLES[regime].name
        style = _shape_style(regime, markerfacecolor="white", markersize=4)
        panels.legend[name] = (swatch(colour), Line2D([], [], **style))
        for ax, index in panels.panels:
            xs, ys = panels.coordinates_of(regimes.isel(index) == regime)
            ax.plot(xs, ys, gid=name, **style)


def _write_regimes_in_rows(panels: MapPanels, regimes: xr.DataArray) -> None:
    """Each scenario's regime in words. A single panel is wide enough for the endemic level too."""
    levels = errors = np.full(len(panels.scenario_names), np.nan)
    if not panels.facet_axes:
        error_name = results_by_meaning(panels.selection.data).get("endemic_burden_error", "")
        endemic = panels.selection.load_if_present("endemic_burden", error_name)
        levels = np.asarray(endemic.get("endemic_burden", levels))
        errors = np.asarray(endemic.get(error_name, errors))
    for ax, index in panels.panels:
        for row, code in enumerate(regimes.isel(index).to_numpy()):
            if code not in REGIME_STYLES:  # `Dataset.where` has masked it
                continue
            style = REGIME_STYLES[code]
            words = style.name
            if code == Regime.ENDEMIC and np.isfinite(levels[row]):
                words += f" at {with_error(levels[row], errors[row])}"
            ax.text(0.04, row, words, size="small", va="center", color=style.text_colour)
    if (errors > 0).any():
        panels.notes.append("Numbers: the endemic burden, ± one standard error")
