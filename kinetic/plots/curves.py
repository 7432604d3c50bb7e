"""Curves along one axis: the endemic level, the growth rate and the threshold."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from kinetic.dataset.verdicts import results_by_meaning
from kinetic.plots.maps import (
    ENDEMIC_BURDEN,
    GROWTH_RATE,
    MOST_MARKERS,
    THEORY,
    THRESHOLD,
    draw_threshold,
    trusted_thresholds,
    why_no_level,
)
from kinetic.plots.scales import Scale, axis_scale, result_scale, scale_through_zero
from kinetic.plots.sheets import Canvas, Sheet
from kinetic.plots.style import REGIME_NAMES, hue_colours
from kinetic.plots.text import symbol
from kinetic.plots.theory import draw_zero_curve, theory_rates
from kinetic.plots.views import View
from kinetic.regimes.verdict import Regime

# Points with no level are marked along the top of the panel.
NO_LEVEL_MARKERS = {
    Regime.ENDEMIC: "s",
    Regime.BLOW_UP: "^",
    Regime.UNDECIDED: "x",
    Regime.NOT_RUN: "|",
}
MARKER_ROWS = 0.3  # the most of a panel's height that they may take
CYCLE_LOOK: dict[str, Any] = {"linewidth": 3, "alpha": 0.3}
THEORY_LOOK: dict[str, Any] = {"linestyle": "--", "linewidth": 0.9}


class Curves(Sheet):
    """Panels with the view's x across, and a curve for each value of its hue."""

    def __init__(self, view: View, canvas: Canvas, xscale: str | None = None) -> None:
        self.xs = view.values(view.x) if view.x else np.zeros(1)
        self.scales = {view.x: axis_scale(self.xs, xscale)} if view.x else {}
        super().__init__(view, canvas)
        self.lines: dict[Axes, list[Line2D]] = {ax: [] for ax, _ in self}
        self.hues = view.captions(view.hue) if view.hue else [""]

    def curves(self, look: dict[str, Any]) -> Iterator[tuple[Axes, dict[str, int], dict[str, Any]]]:
        """Each curve's panel, its positions on the other axes, and its look."""
        colours = hue_colours(len(self.hues))
        marker = {"marker": "o", "markersize": 3 if len(self.xs) <= MOST_MARKERS else 1}
        for k, caption in enumerate(self.hues):
            style = {"color": colours[k], **marker, **normalize_kwargs(look, Line2D)}
            if caption:
                self.legend[caption] = Line2D([], [], **style)
            for ax, place in self:
                yield ax, {**place, self.view.hue: k} if self.view.hue else place, style

    def explain(self, name: str, **look: Any) -> None:
        """Add to the legend, after the hues, a mark that any of the curves may have."""
        self.legend[name] = Line2D([], [], **{"color": "0.2", **look})

    def complete(self, ylabel: str, yscale: Scale, top_tick: float | None = None) -> Any:
        if self.view.x:
            self.scales[self.view.x].apply_to_grid(self.first.xaxis, self.xs)
        else:
            self.first.set_xticks([])
        yscale.apply(self.first.yaxis)
        if top_tick is not None:
            self.first.set_yticks(yscale.ticks(self.first.get_ylim()[0], top_tick))
        hues = {name: self.legend.pop(name) for name in self.hues if name}
        self.legend = hues | self.legend
        return self.finish(list(self.lines.values()), self.axis_label(self.view.x), ylabel)


def level_curves(
    sheet: Curves, *, yscale: str | None = None, theory: bool = True, **look: Any
) -> Any:
    """The bifurcation diagram: zero where the infection is eradicated, else its plateau."""
    view = sheet.view
    data = view.load("regime", "endemic_burden")
    levels = data["endemic_burden"].where(data["regime"] != Regime.ERADICATION, 0)
    rates = theory_rates(view, sheet.scales, cells=False) if theory and view.x else None
    row_height = min(0.06, MARKER_ROWS / len(sheet.hues))
    marked, unlevelled = False, data["regime"].where(levels.isnull())
    names = results_by_meaning(view.data)
    cycles = [
        view.data[names[end]].compute() for end in ("cycle_low", "cycle_high") if end in names
    ]
    for ax, place, style in sheet.curves(look):
        sheet.lines[ax] += ax.plot(sheet.xs, np.atleast_1d(levels.isel(place)), **style)
        ends = [np.atleast_1d(end.isel(place)) for end in cycles]
        if len(ends) == 2 and np.isfinite(ends).any():
            ax.vlines(
                sheet.xs, ends[0], ends[1], colors=[style["color"]], gid="cycle", **CYCLE_LOOK
            )
            sheet.explain("range of a cycle", **CYCLE_LOOK)
        top = 0.99 - row_height * (place.get(view.hue or "", 0) + 0.5)
        for regime, marker in NO_LEVEL_MARKERS.items():
            if (xs := sheet.xs[np.atleast_1d(unlevelled.isel(place)) == regime]).size:
                name = REGIME_NAMES[regime] + ", level unknown" * (regime == Regime.ENDEMIC)
                mark: dict[str, Any] = {"marker": marker, "markersize": 3.5, "linestyle": "none"}
                own = {"color": style["color"], "transform": ax.get_xaxis_transform(), **mark}
                ax.plot(xs, np.full(len(xs), top), gid=name, **own)
                sheet.explain(name, **mark)
                marked = True
        if rates is not None and view.x:
            dashes = {"color": style["color"], **THEORY_LOOK}
            if draw_zero_curve(ax, rates.isel(place), view.x, None, **dashes):
                sheet.explain(THEORY, **THEORY_LOOK)
    values = levels.to_numpy()
    # One tiny level beside the threshold is no reason for a log scale, but a few huge ones are.
    alike = scale_through_zero(values).name == "linear"
    scale = result_scale(values, yscale or ("linear" if alike else None))
    scale.apply(sheet.first.yaxis)
    top = _fit_levels(sheet, scale, marked * (row_height * len(sheet.hues) + 0.02))
    if not np.isfinite(data["endemic_burden"]).any():
        for ax, _ in sheet:
            sheet.say(ax, why_no_level(view))
    return sheet.complete(ENDEMIC_BURDEN, scale, top if marked else None)


def _fit_levels(sheet: Sheet, scale: Scale, headroom: float) -> float:
    """Show all levels, under a band for the points with none. Returns where the band begins."""
    levels = np.concatenate([ax.dataLim.intervaly for ax, _ in sheet])
    levels = levels[np.isfinite(levels)]
    ends = [levels.min() if scale.name == "log" else levels.min(initial=0), levels.max(initial=0)]
    low, high = scale.forward(np.array(ends))
    span = (high - low or 1) / (0.88 - headroom)
    sheet.first.set_ylim(*scale.inverse(low + span * np.array([-0.06, 0.94])))
    if headroom:
        for ax, _ in sheet:
            ax.add_artist(Rectangle((0, 1), 1, -headroom, transform=ax.transAxes, color="0.92"))
    return scale.inverse(low + span * np.array([0.94 - headroom]))[0]


def growth_curves(
    sheet: Curves, *, yscale: str | None = None, theory: bool = True, **look: Any
) -> Any:
    view = sheet.view
    data = view.load("growth_rate", "growth_rate_error")
    rates = theory_rates(view, sheet.scales, cells=False) if theory else None
    for ax, _ in sheet:
        ax.axhline(0, color="0.7", linewidth=0.6, zorder=1)
    for ax, place, style in sheet.curves({"linestyle": "none", **normalize_kwargs(look, Line2D)}):
        here = data.isel(place)
        measured = np.atleast_1d(here["growth_rate"])
        error = np.atleast_1d(here.get("growth_rate_error", np.nan))
        bars = np.c_[measured - error, measured + error, np.full(len(measured), np.nan)].ravel()
        ax.plot(np.repeat(sheet.xs, 3), bars, color=style["color"], linewidth=0.8, gid="error")
        sheet.lines[ax] += ax.plot(sheet.xs, measured, **style)
        if rates is not None and np.isfinite(expected := rates.isel(place)).any():
            curve = (expected[view.x], expected) if view.x else ([-1, 1], [float(expected)] * 2)
            ax.plot(*curve, color=style["color"], gid="theory", **THEORY_LOOK)
            sheet.explain(THEORY, **THEORY_LOOK)
    if np.isfinite(data["growth_rate"]).any():
        sheet.explain("runs, ± one standard error", marker="o", markersize=3, linestyle="none")
    else:
        for ax, _ in sheet:
            sheet.say(ax, "not measured")
    scale = result_scale(data["growth_rate"].to_numpy(), yscale or "linear")
    return sheet.complete(GROWTH_RATE, scale)


def threshold_curves(
    sheet: Curves, *, yscale: str | None = None, theory: bool = True, **look: Any
) -> Any:
    """The view's y is the axis along which the threshold was sought, if the dataset has it."""
    view = sheet.view
    found = trusted_thresholds(view).assign(view.load("threshold_status").data_vars)
    searched = view.values(view.y) if view.y else None
    scale = Scale() if searched is None else axis_scale(searched, yscale)
    rates = None
    if theory and view.y:
        rates = theory_rates(view, {view.y: scale, **sheet.scales}, cells=False)
    for ax, place, style in sheet.curves({"linestyle": "none", **normalize_kwargs(look, Line2D)}):
        if rates is not None and view.y:
            plane = rates.isel(place) if view.x else rates.isel(place).expand_dims({"": [-1, 1]})
            dashes = {"color": style["color"], **THEORY_LOOK}
            if draw_zero_curve(ax, plane, view.x or "", view.y, **dashes):
                sheet.explain(THEORY, **THEORY_LOOK)
        if draw_threshold(ax, found.isel(place), sheet.xs, upright=True, **style):
            sheet.lines[ax].append(ax.lines[-1])
            sheet.explain(THRESHOLD, marker="o", markersize=3, linestyle="none")
    for ax, _ in sheet:
        ax.update_datalim(np.c_[sheet.xs, sheet.xs], updatey=False)
        if not sheet.lines[ax]:
            sheet.say(ax, "no threshold found")
    if searched is not None and not np.isfinite(found["threshold"]).any():
        sheet.first.update_datalim(np.c_[searched, searched], updatex=False)
    sheet.first.autoscale_view()
    if found["threshold"].size == 1 and np.isfinite(found["threshold"]):
        sheet.notes.append(f"The threshold is {found['threshold'].item():.4g}")
    if "threshold_status" in found:
        sheet.notes.append(
            _outcomes(found["threshold_status"].to_numpy(), found["threshold_status"].attrs)
        )
    along = found["threshold"].attrs.get("along")
    return sheet.complete(f"threshold of {symbol(along)}" if along else "threshold", scale)


def _outcomes(statuses: np.ndarray, flags: dict[Any, Any]) -> str:
    """How the searches ended, as in `Searches: 40 found, 56 no crossing`."""
    meanings = zip(
        flags.get("flag_values", ()), flags.get("flag_meanings", "").split(), strict=True
    )
    counts = {name.replace("_", " "): np.count_nonzero(statuses == code) for code, name in meanings}
    text = ", ".join(f"{name} ({count:,})" for name, count in counts.items() if count)
    return text and f"Searches: {text}"
