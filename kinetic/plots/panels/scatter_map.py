"""Maps with a dot for each point, for points that lie on no grid."""

from itertools import product
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PathCollection
from matplotlib.transforms import Bbox

from kinetic.dataset.design import point_names
from kinetic.plots.panels.map_panels import LARGEST_MARK, Plane
from kinetic.plots.panels.options import Canvas
from kinetic.plots.selection.selection import View
from kinetic.plots.style.text import plain, short_names, width_of

MARGIN = 0.04  # of the points' range, on each side
SMALLEST_DOT, DOT_SPACING = 3.0, 1.4  # points; dots this far apart cover a panel
MOST_DOTS = 5_000  # in a panel; of more, those that others would hide are left out
MOST_VECTOR_DOTS = 1_500  # in a figure
MOST_NAMED, LONGEST_NAME = 100, 28  # dots in a panel, and characters


class Scatter(Plane):
    """Panels with a dot for each point, and for each value of a grid axis that is x or y."""

    artist, extra_look = PathCollection, ("s", "marker", "vmin", "vmax")

    def __init__(self, view: View, canvas: Canvas) -> None:
        super().__init__(view, canvas)
        self.x, self.y = str(view.x), str(view.y)
        self.dims = {dim: view.data.sizes[dim] for a in self.scales for dim in view.data[a].dims}
        xs, ys = (self._flat(view.data[axis]).astype(float) for axis in (self.x, self.y))
        places = np.c_[self._share(self.x, xs), self._share(self.y, ys)] * self.panel_points
        self.shown = _uncovered(places) if len(xs) > MOST_DOTS else np.arange(len(xs))
        if len(self.shown) < len(xs):
            self.notes.append(f"Dots overlap: {len(self.shown):,} of {len(xs):,} are drawn")
        self.xs, self.ys, self.on_panel = xs[self.shown], ys[self.shown], places[self.shown]
        room = np.sqrt(self.panel_points.prod() / len(self.xs))
        self.mark_size = float(np.clip(0.75 * room, SMALLEST_DOT, LARGEST_MARK))

    def at_dots(self, values: xr.DataArray) -> np.ndarray:
        """One panel's values, in the order of its dots."""
        return self._flat(values)[self.shown]

    def fill(self, values: xr.DataArray, **look: Any) -> list[Collection]:
        look = {
            "s": self.mark_size**2,
            "edgecolor": "0.25",
            "linewidth": 0.3 * (self.mark_size > SMALLEST_DOT),
            "rasterized": len(self.xs) * len(self.places) > MOST_VECTOR_DOTS,
            **look,
        }
        self._write_names()
        return [
            ax.scatter(
                self.xs, self.ys, c=self.at_dots(values.isel(at)), plotnonfinite=True, **look
            )
            for ax, at in self
        ]

    def spots(self, where: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
        chosen = self.at_dots(where)
        return self.xs[chosen], self.ys[chosen]

    def limits(self, axis: str | None) -> np.ndarray:
        values, scale = self.view.values(str(axis)), self.scales[str(axis)]
        ends = np.array([values.min(), values.max()])
        if axis in self.view.data.dims or ends[0] == ends[1]:
            return scale.edges(np.unique(values))[[0, -1]]
        low, high = scale.forward(ends)
        margin = MARGIN if point_names(self.view.data) is None else 3 * MARGIN
        return scale.inverse(np.array([low, high]) + margin * (high - low) * np.array([-1, 1]))

    def _flat(self, values: xr.DataArray) -> np.ndarray:
        return values.variable.set_dims(self.dims).to_numpy().ravel()

    def _share(self, axis: str, values: np.ndarray) -> np.ndarray:
        """How far along the panel the values lie, from 0 to 1."""
        low, high = self.scales[axis].forward(self.limits(axis))
        return (self.scales[axis].forward(values) - low) / (high - low)

    def _write_names(self) -> None:
        names = point_names(self.view.data)
        if names is None:
            return
        if len(self.xs) > MOST_NAMED:
            self.notes.append("The points are too many to name")
            return
        texts = short_names(map(str, names.to_numpy()), LONGEST_NAME)
        labels = [plain(texts[k]) for k in self.at_dots(names.copy(data=np.arange(len(texts))))]
        size = 0.8 * mpl.rcParams["font.size"]
        offsets = _free_offsets(self.on_panel, labels, size, self.panel_points)
        for (ax, _), (k, offset) in product(self, offsets.items()):
            _write(ax, labels[k], (self.xs[k], self.ys[k]), offset, size)
        if left_out := len(labels) - len(offsets):
            self.notes.append(f"Names with no room are left out: {left_out} of {len(labels)}")


def _uncovered(places: np.ndarray) -> np.ndarray:
    """One point from each small square. It is drawn by lot, as a table may be sorted."""
    order = np.random.default_rng(0).permutation(len(places))
    column, row = (places[order] // DOT_SPACING).astype(np.int64).T
    return order[np.sort(np.unique(column << 32 | row, return_index=True)[1])]


def _free_offsets(
    places: np.ndarray, labels: list[str], size: float, panel: np.ndarray
) -> dict[int, np.ndarray]:
    """For each label that has room beside its dot, where its middle goes. All is in points."""
    radius = LARGEST_MARK / 2
    taken = [Bbox([place - radius, place + radius]) for place in places]
    offsets = {}
    for k, (place, label) in enumerate(zip(places, labels, strict=True)):
        half = np.array([1.08 * width_of(label, size), 1.15 * size]) / 2
        sides = [(0, 1), (1, 0), (-1, 0), (0, -1), *product((0.8, -0.8), (1, -1, 2, -2))]
        for offset in np.array(sides) * (half + radius + 3):
            box = Bbox([place + offset - half, place + offset + half])
            inside = (half <= place + offset).all() and (place + offset + half <= panel).all()
            if inside and not box.count_overlaps(taken):
                offsets[k] = offset
                taken.append(box)
                break
    return offsets


def _write(ax: Axes, label: str, at: tuple[float, float], offset: np.ndarray, size: float) -> None:
    look: dict[str, Any] = {"ha": "center", "va": "center", "size": size, "zorder": 4}
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0}
    look["arrowprops"] = {"arrowstyle": "-", "linewidth": 0.4, "shrinkA": 0, "shrinkB": 3}
    ax.annotate(label, at, tuple(offset), textcoords="offset points", bbox=box, **look)
