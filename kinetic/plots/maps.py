"""Maps over one or two axes: the regimes, and numbers in colour."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.collections import QuadMesh
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from kinetic.plots.cells import Cells
from kinetic.plots.marks import LOOKS, marked_points
from kinetic.plots.scales import Scale, axis_scale, result_scale, scale_through_zero
from kinetic.plots.sheets import Canvas, ColourBar, Sheet
from kinetic.plots.style import NO_VALUE_COLOUR, REGIME_COLOURS, REGIME_NAMES
from kinetic.plots.theory import draw_zero_curve, theory_rates
from kinetic.plots.views import View
from kinetic.regimes.threshold.rootfinding import ThresholdStatus
from kinetic.regimes.verdict import Regime

THEORY = "linear stability"
THRESHOLD = "threshold, 95% interval"
GROWTH_RATE = "growth rate of the burden"
ENDEMIC_BURDEN = "endemic burden"
NOT_ENDEMIC = "no endemic level"
EXTENDS = ("neither", "min", "max", "both")
MAP_OPTIONS = ("xscale", "yscale", "theory", "threshold")
MOST_VECTOR_CELLS = 5_000  # in a figure; more are rasterised, or a PDF would crawl
MOST_MARKERS = 40  # in a panel; more would merge
LARGEST_MARK, MARKED_WIDTH = 6.0, 130.0  # points; marks shrink so that a row of them fits this
COLOUR_REACH = 100  # a log colour scale ends at this factor from the median


class Map(Sheet):
    """Panels with a cell around each point of the view's x and y."""

    def __init__(
        self,
        view: View,
        canvas: Canvas,
        *,
        xscale: str | None = None,
        yscale: str | None = None,
        theory: bool = True,
        threshold: bool = True,
    ) -> None:
        named = {view.y: yscale, view.x: xscale}
        self.scales = {a: axis_scale(view.values(a), name) for a, name in named.items() if a}
        super().__init__(view, canvas, strip=view.y is None)
        self.with_theory, self.with_threshold = theory, threshold
        self.x_edges, self.y_edges = (
            self.scales[axis].edges(view.values(axis)) if axis else np.array([0.0, 1.0])
            for axis in (view.x, view.y)
        )

    def fill(self, values: xr.DataArray, **look: Any) -> list[QuadMesh]:
        look = {"rasterized": values.size > MOST_VECTOR_CELLS, **normalize_kwargs(look, QuadMesh)}
        shape = len(self.y_edges) - 1, len(self.x_edges) - 1
        meshes: list[QuadMesh] = []
        for ax, place in self:
            cells = values.isel(place).transpose(*self.scales).to_numpy().reshape(shape)
            meshes.append(Cells(self.x_edges, self.y_edges, **look))
            meshes[-1].set_array(cells)
            ax.add_collection(meshes[-1], autolim=False)
        return meshes

    def mark(self) -> None:
        """Put the marks in the middle of their cells."""
        view = self.view
        xs, ys = (view.values(axis) if axis else np.array([0.5]) for axis in (view.x, view.y))
        room = (MARKED_WIDTH / 2 if self.facets else MARKED_WIDTH) / max(len(xs), len(ys))
        for kind, where in marked_points(view.data).items():
            if not where.any():
                continue
            look = {"linestyle": "none", "markersize": LARGEST_MARK, **LOOKS[kind]}
            behind = REGIME_COLOURS[Regime.BLOW_UP] if look["color"] == "white" else "none"
            self.legend[kind] = Patch(facecolor=behind), Line2D([], [], **look)
            look |= {
                "markersize": min(room, LARGEST_MARK),
                "rasterized": where.size > MOST_VECTOR_CELLS,
            }
            for ax, place in self:
                cells = where.isel(place).transpose(*self.scales).to_numpy().reshape(len(ys), -1)
                rows, columns = cells.nonzero()
                ax.plot(xs[columns], ys[rows], gid=kind, **look)

    def complete(self, meshes: list[QuadMesh]) -> Any:
        view = self.view
        if self.with_theory and view.x:
            self._draw_theory(view.x)
        if self.with_threshold and "threshold" in view.data:
            self._draw_threshold()
        for name, axis in (view.x, self.first.xaxis), (view.y, self.first.yaxis):
            if name is None:
                axis.set_ticks([])
                continue
            self.scales[name].apply_to_grid(axis, view.values(name))
        self.first.set(xlim=self.x_edges[[0, -1]], ylim=self.y_edges[[0, -1]])
        return self.finish(meshes, self.axis_label(view.x), self.axis_label(view.y))

    def _draw_theory(self, x: str) -> None:
        rates = theory_rates(self.view, self.scales, cells=True)
        if rates is None:
            return
        halo = [withStroke(linewidth=2.2, foreground="white", alpha=0.7)]
        look: dict[str, Any] = {"color": "black", "linewidth": 1.1, "path_effects": halo}
        for ax, place in self:
            if draw_zero_curve(ax, rates.isel(place), x, self.view.y, **look):
                self.legend[THEORY] = Line2D([], [], **look)

    def _draw_threshold(self) -> None:
        view = self.view
        along = view.data["threshold"].attrs.get("along")
        if along not in self.scales:
            return
        across = view.y if along == view.x else view.x
        found = trusted_thresholds(view)
        levels = view.values(across) if across else np.array([0.5])
        look: dict[str, Any] = {"color": "black", "markerfacecolor": "white", "linestyle": "none"}
        look |= {"marker": "o", "markeredgewidth": 0.6}
        look["markersize"] = 3.2 if len(levels) <= MOST_MARKERS else 1
        for ax, place in self:
            if draw_threshold(ax, found.isel(place), levels, upright=along == view.y, **look):
                self.legend[THRESHOLD] = Line2D([], [], **look)


def trusted_thresholds(view: View) -> xr.Dataset:
    """One that the regimes beside it contradict is not drawn as their edge."""
    found = view.load("threshold", "threshold_low", "threshold_high")
    status = view.load("threshold_status").get("threshold_status")
    if status is None:
        return found
    return found.map(
        lambda values: values.where(status != ThresholdStatus.CONTRADICTS_REGIMES), keep_attrs=True
    )


def draw_threshold(
    ax: Axes, found: xr.Dataset, levels: np.ndarray, *, upright: bool, **look: Any
) -> bool:
    """Mark a threshold and its interval at each of `levels`. Returns whether there is any."""
    middle, low, high = (
        np.atleast_1d(found.get(name, found["threshold"]))
        for name in ("threshold", "threshold_low", "threshold_high")
    )
    if not np.isfinite(middle).any():
        return False
    order = 1 if upright else -1
    bars = np.repeat(levels, 3), np.c_[low, high, np.full(len(low), np.nan)].ravel()
    ax.plot(*bars[::order], color=look["color"], linewidth=0.8, gid="threshold_interval")
    ax.plot(*(levels, middle)[::order], gid="threshold", **look)
    return True


def swatch(colour: str) -> Patch:
    return Patch(facecolor=colour, edgecolor="0.3", linewidth=0.5)


def regime_map(sheet: Map, **look: Any) -> Any:
    regimes = sheet.view.load("regime")["regime"].fillna(Regime.NOT_RUN)
    codes = sorted(Regime)
    colours = ListedColormap([REGIME_COLOURS[code] for code in codes])
    norm = BoundaryNorm(np.arange(codes[0], codes[-1] + 2) - 0.5, len(codes))
    meshes = sheet.fill(regimes, **{"cmap": colours, "norm": norm, **look})
    for regime, name in REGIME_NAMES.items():
        if regime > Regime.UNDECIDED or (regimes == regime).any():
            sheet.legend[name] = swatch(meshes[0].to_rgba(np.array(regime)))  # type: ignore[arg-type]
    sheet.mark()
    return sheet.complete(meshes)


def growth_map(sheet: Map, **look: Any) -> Any:
    rates = sheet.view.load("growth_rate")["growth_rate"]
    scale = scale_through_zero(rates.to_numpy())
    reach = _extremes(abs(rates))[1] or 1.0
    look = {"cmap": "RdBu_r", **look}
    return number_map(sheet, rates, GROWTH_RATE, "not measured", scale, (-reach, reach), look)


def endemic_map(sheet: Map, **look: Any) -> Any:
    levels = sheet.view.load("endemic_burden")["endemic_burden"]
    scale = result_scale(levels.to_numpy())
    low, high = _extremes(levels)
    limits = min(low, 0), high or 1.0
    if scale.name == "log":
        # Next to blow-up, plateaus lie so high that all others would get one colour.
        usual = float(levels.median())
        limits = max(low, usual / COLOUR_REACH), min(high, usual * COLOUR_REACH)
    return number_map(sheet, levels, ENDEMIC_BURDEN, NOT_ENDEMIC, scale, limits, look)


def share_map(sheet: Map, shares: xr.DataArray, label: str, missing: str, **look: Any) -> Any:
    shares = shares.compute()
    return number_map(sheet, shares, label, missing, Scale(), (0, _extremes(shares)[1] or 1), look)


def why_no_level(view: View) -> str:
    endemic = view.load("regime").get("regime") == Regime.ENDEMIC
    return "no level has settled" if np.any(endemic) else "no point is endemic"


def _extremes(values: xr.DataArray) -> tuple[float, float]:
    finite = values.to_numpy()[np.isfinite(values.to_numpy())]
    return (finite.min(), finite.max()) if finite.size else (0.0, 0.0)


def number_map(
    sheet: Map,
    values: xr.DataArray,
    label: str,
    missing: str,
    scale: Scale,
    limits: tuple[float, float],
    look: dict[str, Any],
) -> Any:
    """`missing` says what a cell with no number means."""
    low, high = look.pop("vmin", limits[0]), look.pop("vmax", limits[1])
    scale = Scale() if scale.name == "log" and low <= 0 else scale
    known = np.isfinite(values.to_numpy())
    own_norm = look.get("norm") is None
    if own_norm:
        look["norm"] = scale.norm(low, high)
    elif isinstance(look["norm"], Normalize) and known.any():
        # A norm without limits would take those of the first panel alone.
        look["norm"].autoscale_None(values.to_numpy()[known])
    colours = mpl.colormaps.get_cmap(look.pop("cmap", "viridis")).with_extremes(bad=NO_VALUE_COLOUR)
    meshes = sheet.fill(values, cmap=colours, **look)
    if known.any():
        (lowest, highest), norm = _extremes(values), meshes[0].norm
        extend = EXTENDS[bool(lowest < norm.vmin) + 2 * bool(highest > norm.vmax)]  # type: ignore[operator]
        sheet.colour_bar = ColourBar(meshes[0], label, scale if own_norm else None, extend)
    else:
        for ax, _ in sheet:
            sheet.say(ax, why_no_level(sheet.view) if missing == NOT_ENDEMIC else missing)
    if not known.all():
        sheet.legend[missing] = swatch(NO_VALUE_COLOUR)
    return sheet.complete(meshes)
