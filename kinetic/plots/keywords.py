"""The keywords that the accessor's plots share: their documentation, and their reading."""

from collections.abc import Collection, Mapping
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from kinetic.errors import InputError
from kinetic.plots.panels.options import OPTION_KEYWORDS, FigureOptions
from kinetic.plots.selection.channels import CHANNELS
from kinetic.plots.selection.select import select
from kinetic.plots.selection.selection import Selection

HUE_DOCUMENTATION = """\
hue
    An axis with a curve for each value.
"""
# `{hue}` stands for the entry above, in the plots that take it.
SHARED_DOCUMENTATION = """\
**keywords
    Any of the following. One that does not apply to this figure, such as `cmap` for a curve, is
    ignored, so that one call serves any sweep.

Other Parameters
----------------
col, row
    The axes that make columns and rows of panels.
{hue}\
ax
    Matplotlib axes to draw a single panel in. By default the method makes a new figure.
figsize
    The width and height of a new figure, in inches. By default it grows to fit its panels.
add_legend, add_colorbar
    False leaves out the legend, or the colour bar.
xscale, yscale
    "linear" or "log". By default the values decide.
theory, threshold
    False leaves out linear stability, or the measured threshold.
**others
    They go to matplotlib: `cmap`, `vmin` or `norm` for a map, `color` or `linewidth` for a line.

Returns
-------
object
    For one panel its artist: a QuadMesh for cells, a PathCollection for dots in a plane, or else a
    list of Line2D. For several, an object with the figure `fig`, the two-dimensional array `axs`,
    and each panel's `artists`.

Notes
-----
Axes that you do not place are placed for you. The map gets `alpha` and `beta`, or else the longest
axes, and the next two make panels. Remove any that are left with `.sel` or `.isel`.

In a sweep with `points` or `sample`, x and y may be any varied parameters, which gives a dot for
each point. Write "point" or "name" for the points themselves, as in `hue="name"`. Names always go
down the side, because they do not fit across.
"""


def shared_documentation(keyword_channels: Collection[str]) -> str:
    """The end of a plot's docstring. It carries on the method's own list of parameters."""
    return SHARED_DOCUMENTATION.format(hue=HUE_DOCUMENTATION if "hue" in keyword_channels else "")


def read_keywords(
    dataset: xr.Dataset,
    keywords: Mapping[str, Any],
    keyword_channels: Collection[str],
    **argument_channels: str | None,
) -> tuple[Selection, FigureOptions]:
    """What to draw, and how.

    A plot offers two kinds of channels, and any other is refused. `keyword_channels`, such as
    `col`, are looked up among the user's `keywords`. `argument_channels`, such as `x`, are the
    method's own arguments, each with the axis that the user has named or with None.
    """
    requested = argument_channels | {channel: keywords.get(channel) for channel in keyword_channels}
    for channel in CHANNELS:
        if channel not in requested and keywords.get(channel) is not None:
            offered = ", ".join(name for name in CHANNELS if name in requested)
            raise InputError(f"{channel}: this plot has no such place for an axis; use {offered}")
    others = {name: value for name, value in keywords.items() if name not in CHANNELS}
    return select(dataset, requested), read_options(others)


def read_options(keywords: Mapping[str, Any]) -> FigureOptions:
    """How to draw. Keywords other than the `OPTION_KEYWORDS` are kept for matplotlib's artist."""
    if keywords.get("ax") is not None and keywords.get("figsize") is not None:
        raise InputError("figsize is for a new figure; give either ax or figsize")
    ours = {name: value for name, value in keywords.items() if name in OPTION_KEYWORDS}
    artists = {name: value for name, value in keywords.items() if name not in OPTION_KEYWORDS}
    return FigureOptions(**ours, artist_keywords=artists, new_figure=_pyplot_figure)


def _pyplot_figure() -> Figure:
    """A figure that notebooks and `plt.show` know of. Only this needs pyplot."""
    import matplotlib.pyplot as plt

    return plt.figure()
