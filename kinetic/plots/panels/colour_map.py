"""A whole map of a number: its colours, its colour bar, and the points that have no value."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.colors import Normalize

from kinetic.plots.panels.facet_grid import write_over
from kinetic.plots.panels.kinds import map_panels
from kinetic.plots.panels.layout import ColourBar
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.selection.selection import Selection
from kinetic.plots.style.colours import NO_VALUE_COLOUR, swatch
from kinetic.plots.style.results import ColourScale
from kinetic.plots.style.scales import LINEAR


def draw_colour_map(
    selection: Selection,
    options: FigureOptions,
    values: xr.DataArray,
    colours: ColourScale,
    *,
    label: str,
    if_missing: str,
    if_all_missing: str = "",
) -> Any:
    """Map `values`, which has one number for each point, in `colours` or in the user's own.

    `if_missing` says what it means that a point has no number. If none has one, that or else
    `if_all_missing` is written over the panels.
    """
    panels = map_panels(selection, options)
    known = values.to_numpy()[np.isfinite(values.to_numpy())]

    style = dict(panels.user_style)
    vmin, vmax = style.pop("vmin", None), style.pop("vmax", None)
    scale = None  # of a user's norm, which then has matplotlib's ticks
    if style.get("norm") is None:
        low = colours.low if vmin is None else vmin
        high = colours.high if vmax is None else vmax
        scale = LINEAR if colours.scale.name == "log" and low <= 0 else colours.scale
        style["norm"] = scale.norm(low, high)
    elif isinstance(style["norm"], Normalize) and known.size:
        # A norm without limits would take those of the first panel alone.
        style["norm"].autoscale_None(known)
    colormap = mpl.colormaps.get_cmap(style.get("cmap", colours.colormap))
    style["cmap"] = colormap.with_extremes(bad=NO_VALUE_COLOUR)
    artists = panels.fill(values, **style)

    if known.size:
        extend = _exceeded_ends(artists[0].norm, known)
        panels.colour_bar = ColourBar(artists[0], label, scale, extend)
        if scale and scale.name == "symlog":
            panels.notes.append("Colours are logarithmic away from 0")
    else:
        for ax, _ in panels.panels:
            write_over(ax, if_all_missing or if_missing)
    if known.size < values.size:
        panels.legend[if_missing] = swatch(NO_VALUE_COLOUR)
    return panels.finish(artists)


def _exceeded_ends(norm: Any, values: np.ndarray) -> str:
    """The colour bar's `extend`: at which of its ends there are values beyond it."""
    is_below, is_above = values.min() < norm.vmin, values.max() > norm.vmax
    if is_below:
        return "both" if is_above else "min"
    return "max" if is_above else "neither"
