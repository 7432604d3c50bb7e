"""Maps over one or two axes, with a cell for each point, and numbers in colour on any map."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.collections import Collection, QuadMesh
from matplotlib.colors import Normalize

from kinetic.plots.panels.facet_grid import ColourBar
from kinetic.plots.panels.map_panels import LARGEST_MARK, MOST_VECTOR_SHAPES, Plane
from kinetic.plots.panels.options import Canvas
from kinetic.plots.panels.scatter_map import Scatter
from kinetic.plots.panels.seamless_mesh import Cells
from kinetic.plots.selection.selection import View
from kinetic.plots.style.colours import NO_VALUE_COLOUR, swatch
from kinetic.plots.style.scales import Scale, extremes

EXTENDS = ("neither", "min", "max", "both")
MARKED_WIDTH = 130.0  # points; marks shrink so that a row of them fits this


class Map(Plane):
    """Panels with a cell around each point of the view's x and y."""

    artist, extra_look = QuadMesh, ("vmin", "vmax", "shading")

    def __init__(self, view: View, canvas: Canvas) -> None:
        super().__init__(view, canvas)
        self.xs, self.ys = (view.values(a) if a else np.array([0.5]) for a in (view.x, view.y))
        longest = len(self.xs) if view.has_rows else max(len(self.xs), len(self.ys))
        self.mark_size = min(MARKED_WIDTH / (2 if self.facets else 1) / longest, LARGEST_MARK)

    def fill(self, values: xr.DataArray, **look: Any) -> list[Collection]:
        look = {"rasterized": values.size > MOST_VECTOR_SHAPES, **look}
        meshes: list[Collection] = []
        for ax, place in self:
            meshes.append(Cells(self._edges(self.view.x), self._edges(self.view.y), **look))
            meshes[-1].set_array(self._cells(values.isel(place)))
            ax.add_collection(meshes[-1], autolim=False)
        return meshes

    def spots(self, where: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = self._cells(where).nonzero()
        return self.xs[columns], self.ys[rows]

    def limits(self, axis: str | None) -> np.ndarray:
        return self._edges(axis)[[0, -1]]

    def _edges(self, axis: str | None) -> np.ndarray:
        return self.scales[axis].edges(self.view.values(axis)) if axis else np.array([0.0, 1.0])

    def _cells(self, values: xr.DataArray) -> np.ndarray:
        return values.transpose(*self.scales).to_numpy().reshape(len(self.ys), len(self.xs))


def new_plane(view: View, canvas: Canvas) -> Plane:
    return Scatter(view, canvas) if view.is_scattered else Map(view, canvas)


def wants_map(view: View, *, strip: bool) -> bool:
    """`strip` says whether a single axis is better shown in colour than as a curve."""
    if view.has_rows:
        return view.x is not None
    return view.y is not None or (strip and not view.hue and not view.is_scattered)


def number_map(
    view: View,
    canvas: Canvas,
    values: xr.DataArray,
    label: str,
    missing: str,
    *,
    scale: Scale,
    limits: tuple[float, float],
    cmap: str = "viridis",
    why_empty: str = "",
) -> Any:
    """`missing` says what a point with no number means, and `why_empty` a figure with none."""
    sheet = new_plane(view, canvas)
    look = dict(sheet.look)
    given = look.pop("vmin", None), look.pop("vmax", None)
    low, high = (limit if end is None else end for end, limit in zip(given, limits, strict=True))
    scale = Scale() if scale.name == "log" and low <= 0 else scale
    known = np.isfinite(values.to_numpy())
    own_norm = look.get("norm") is None
    if own_norm:
        look["norm"] = scale.norm(low, high)
    elif isinstance(look["norm"], Normalize) and known.any():
        # A norm without limits would take those of the first panel alone.
        look["norm"].autoscale_None(values.to_numpy()[known])
    colours = mpl.colormaps.get_cmap(look.pop("cmap", cmap)).with_extremes(bad=NO_VALUE_COLOUR)
    artists = sheet.fill(values, cmap=colours, **look)
    if known.any():
        (lowest, highest), norm = extremes(values.to_numpy()), artists[0].norm
        extend = EXTENDS[bool(lowest < norm.vmin) + 2 * bool(highest > norm.vmax)]  # type: ignore[operator]
        if own_norm and scale and scale.name == "symlog":
            sheet.notes.append("Colours are logarithmic away from 0")
        sheet.colour_bar = ColourBar(artists[0], label, scale if own_norm else None, extend)
    else:
        for ax, _ in sheet:
            sheet.say(ax, why_empty or missing)
    if not known.all():
        sheet.legend[missing] = swatch(NO_VALUE_COLOUR)
    return sheet.complete(artists)
