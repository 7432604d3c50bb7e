"""The keywords that the accessor's plots share: their manual, and their reading."""

from collections.abc import Iterable
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from kinetic.errors import InputError
from kinetic.plots.panels.options import Canvas
from kinetic.plots.selection.channels import arrange
from kinetic.plots.selection.selection import View

MANUAL = """
x, y, hue, col, row
    The axes that go across, up, into curves, and into columns and rows of panels. Those left
    out are filled in: `alpha` and `beta` or else the longest axes first, then `mu` and `nu1`.
    Remove further axes with `.sel` or `.isel`. With `points` or `sample`, x and y may be
    varied parameters, which gives a dot for each point; "point" or "name" stands for the points.
ax
    Axes to draw a single panel in. Without it the method makes a new figure.
figsize, add_legend, add_colorbar
    As in xarray.
xscale, yscale
    "linear" or "log". By default the values decide.
theory, threshold
    False leaves out linear stability, or the measured threshold.
other keywords
    Go to the artist: `cmap`, `vmin` or `norm` for a map, `color` or `linewidth` for a line.

One panel gives its artist: a QuadMesh for cells, a PathCollection for dots in a plane, or else a
list of Line2D. Several panels give an object with the figure `fig`, the two-dimensional array
`axs`, and each panel's `artists`.
"""
ROLES = ("x", "y", "hue", "col", "row")


def read_keywords(
    dataset: xr.Dataset, keywords: dict[str, Any], roles: Iterable[str], **placed: str | None
) -> tuple[View, Canvas]:
    """What to draw, and where. The plot has the `placed` roles, and `roles` from its keywords."""
    asked = placed | {role: keywords.get(role) for role in roles}
    for role in ROLES:
        if role not in asked and keywords.get(role) is not None:
            choices = ", ".join(name for name in ROLES if name in asked)
            raise InputError(f"{role}: this plot has no such place for an axis; use {choices}")
    rest = {name: value for name, value in keywords.items() if name not in ROLES}
    return arrange(dataset, **asked), read_canvas(rest)


def read_canvas(keywords: dict[str, Any]) -> Canvas:
    """Keywords that are not the canvas's own become its `look`."""
    if keywords.get("ax") is not None and keywords.get("figsize") is not None:
        raise InputError("figsize is for a new figure; give either ax or figsize")
    own = {name: value for name, value in keywords.items() if name in Canvas.KEYWORDS}
    look = {name: value for name, value in keywords.items() if name not in own}
    return Canvas(new_figure=_pyplot_figure, look=look, **own)


def _pyplot_figure() -> Figure:
    """A figure that notebooks and `plt.show` know of. Only this needs pyplot."""
    import matplotlib.pyplot as plt

    return plt.figure()
