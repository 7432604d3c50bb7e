"""Sobol indices as bars, with their intervals and the simulation noise."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from kinetic.dataset.design import settings
from kinetic.dataset.sensitivity.analysis import Analysis, analyse
from kinetic.dataset.sensitivity.overview import Overview, overviews
from kinetic.errors import InputError
from kinetic.plots.panels.facet_grid import Panels
from kinetic.plots.panels.options import Canvas
from kinetic.plots.selection.pages import page_suffix
from kinetic.plots.style.colours import LINE_COLOURS
from kinetic.plots.style.text import equations, plain, short_names, symbol

# Dark and light, so that they differ in grey too.
ORDERS = {
    "first_order": ("first order", LINE_COLOURS[0]),
    "total_order": ("total", LINE_COLOURS[4]),
}
NOISE = "simulation noise"
NOISE_LOOK: dict[str, Any] = {
    "facecolor": "#DDDDDD",
    "edgecolor": "#555555",
    "hatch": "/////",
    "lw": 0,
}
XLABEL = "share of the variance"
BAR, MOST_PANELS, LONGEST_NAME = 0.38, 64, 28
PANEL_WIDTH, LEAST_WIDTH, MARGIN = 2.7, 6.0, 0.1  # inches


@dataclass(frozen=True)
class Panel:
    title: str
    found: Analysis
    cell: tuple[int, ...] = ()


def sensitivity_chart(
    dataset: xr.Dataset,
    variable: str | xr.DataArray,
    canvas: Canvas,
    *,
    summary: str | None = None,
    time: float | None = None,
) -> Any:
    """Draw `sensitivity`, with a panel for each place on the other axes.

    One panel gives its two sets of bars. Several give an object with `fig`, `axs` and `artists`.
    """
    found = analyse(dataset, variable, summary, time)
    cells = found.noise_share
    crossed = [str(dim) for dim in cells.dims if cells.sizes[dim] > 1]
    if cells.size > (MOST_PANELS if canvas.ax is None else 1):
        room = f"a figure holds {MOST_PANELS} panels" if canvas.ax is None else "ax holds one panel"
        raise InputError(f"{room}, not {cells.size:,}; select with ds.isel({crossed[0]}=0) first")
    selected = {str(name): coord.item() for name, coord in cells.coords.items() if coord.size == 1}
    title = ", ".join(filter(None, [found.label, equations(selected)]))
    panels = [
        Panel(equations({dim: cells[cell][dim].item() for dim in crossed}), found, cell)
        for cell in np.ndindex(cells.shape)
    ]
    if canvas.ax is not None:
        width = canvas.ax.bbox.width / canvas.ax.figure.dpi
        bars = _draw(canvas.ax, Panel(title, found, panels[0].cell), width)
        canvas.ax.set_xlabel(XLABEL)
        if canvas.add_legend:
            canvas.ax.set_ylim(bottom=1.2 * len(found.parameters) + 1)  # room below the bars
            look: dict[str, Any] = {"fontsize": "small", "frameon": False, "borderaxespad": 0}
            canvas.ax.legend(handles=_legend()[:2], loc="lower right", ncols=2, **look)
        return bars
    last = cells.sizes[crossed[-1]] if crossed else 1
    columns = last if len(crossed) > 1 and last <= 8 else _columns(len(panels))
    notes = [f"{_explanation(dataset)} Its share: {found.noise_source}.", *found.cautions]
    drawn = _sheet(canvas, f"Sensitivity of {title}", panels, columns, notes)
    return drawn if crossed else drawn.artists[0]


def sensitivity_figures(dataset: xr.Dataset) -> Iterator[tuple[str, Figure]]:
    """`sensitivity` for a Saltelli sweep, and for a crossed grid pages like `sensitivity_mu=3`."""
    for k, overview in enumerate(overviews(dataset)):
        yield "sensitivity" + page_suffix(k, overview.place), overview_figure(dataset, overview)


def overview_figure(dataset: xr.Dataset, overview: Overview) -> Figure:
    panels = [Panel(found.label, found) for found in overview.analyses]
    remarks: dict[str, list[str]] = {}
    for found in overview.analyses:
        unknown = [f"Noise {found.noise_source}."] * bool(found.noise_share.isnull())
        for remark in unknown + found.cautions:
            remarks.setdefault(remark, []).append(found.label)
    notes = [_explanation(dataset) if panels else "None of the main results has Sobol indices."]
    notes += [f"• {', '.join(labels)}: {remark}" for remark, labels in remarks.items()]
    notes += [*(f"• {line}" for line in overview.refusals), " ".join(overview.omissions)]
    about = ", ".join(filter(None, [dataset.attrs.get("model_name"), equations(overview.place)]))
    title = f"Sensitivity: {about}" if about else "Sensitivity"
    return _sheet(Canvas(), title, panels, _columns(len(panels)), notes).fig


def _sheet(
    canvas: Canvas, title: str, panels: Sequence[Panel], columns: int, notes: Sequence[str]
) -> Panels:
    """From the top: the title, the panels, the legend and the notes."""
    rows, em = math.ceil(len(panels) / columns), mpl.rcParams["font.size"] / 72
    width = canvas.figsize[0] if canvas.figsize else max(1.4 + PANEL_WIDTH * columns, LEAST_WIDTH)
    small, large = (scale * mpl.rcParams["font.size"] for scale in (0.85, 1.2))
    title = plain(canvas.title or title, width - 2 * MARGIN, large)
    notes = [note for note in (*notes, canvas.caption) if note]
    caption = "\n".join(plain(note, width - 2 * MARGIN, small) for note in notes)
    above = 1.5 * MARGIN + 1.5 * em * (title.count("\n") + 1)
    text = 1.5 * MARGIN + 1.15 * em * (caption.count("\n") + 1)
    below = text + 2.2 * em * bool(panels and canvas.add_legend)
    each = em * (6 + 2.4 * (len(panels[0].found.parameters) + 1)) if panels else 0
    height = canvas.figsize[1] if canvas.figsize else above + rows * each + below
    if above + below > 0.7 * height and canvas.figsize:  # the bars come before the notes
        caption, below, text = "", below - text, 0

    figure = canvas.new_figure()
    figure.set_size_inches(width, height)
    figure.text(0.5, 1 - MARGIN / height, title, size=large, ha="center", va="top")
    figure.text(MARGIN / width, MARGIN / height, caption, size=small, va="bottom", linespacing=1.3)
    if not panels:
        return Panels(figure, np.empty((0, 0)), [])
    figure.set_layout_engine(
        "constrained", rect=(0, below / height, 1, 1 - (above + below) / height)
    )
    axs = figure.subplots(rows, columns, sharey=True, squeeze=False)
    room = max(width - 1.4, 1) / columns - 0.2
    artists = [_draw(ax, panel, room) for ax, panel in zip(axs.flat, panels, strict=False)]
    for ax in axs.flat[max(len(panels) - columns, 0) : len(panels)]:
        ax.set_xlabel(XLABEL)
    ends = [ax.get_xlim() for ax in axs.flat[: len(panels)]]
    if np.ptp(ends) < 2:  # one scale, unless a wild interval would squash the other panels
        for ax in axs.flat:
            ax.set_xlim(np.min(ends), np.max(ends))
    for ax in axs.flat[len(panels) :]:
        ax.set_visible(False)
    if canvas.add_legend:
        place: dict[str, Any] = {
            "loc": "lower center",
            "bbox_to_anchor": (0.5, text / height),
            "borderaxespad": 0,
        }
        figure.legend(handles=_legend(), ncols=3, frameon=False, fontsize=small, **place)
    return Panels(figure, axs, artists)


def _draw(ax: Axes, panel: Panel, width: float) -> list[BarContainer]:
    found, count = panel.found, len(panel.found.parameters)
    at = {name: values[panel.cell] for name, values in found.indices.items()}
    names = list(map(plain, short_names(map(symbol, found.parameters), LONGEST_NAME)))
    ax.set_yticks(range(count + 1), [*names, NOISE])
    ax.set_ylim(count + 0.55, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right"]].set_visible(False)
    size = mpl.rcParams["font.size"]
    ax.set_title(plain(short_names([panel.title])[0], width, size), size=size)
    if np.isnan(at["total_order"]).all():
        ax.text(0.5, 0.5, "does not vary", ha="center", va="center", transform=ax.transAxes)
        return []
    bars = []
    for shift, (order, (label, colour)) in zip((-BAR / 2, BAR / 2), ORDERS.items(), strict=True):
        ys = np.arange(count) + shift
        bars.append(ax.barh(ys, at[order], BAR, color=colour, label=label))
        ax.hlines(ys, at[f"{order}_low"], at[f"{order}_high"], color="black", lw=1, zorder=3)
    # The noise covers the lower half of a total's bar, which so keeps its colour.
    ax.barh(ys + BAR / 4, np.nan_to_num(at["total_order_noise"]), BAR / 2, **NOISE_LOOK)
    share = float(np.nan_to_num(found.noise_share.to_numpy()[panel.cell]))
    ax.barh(count, share, BAR, **NOISE_LOOK)
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    words = found.noise_in_words(panel.cell)
    ax.text(min(share, 0.82) + 0.03, count, words, size="small", va="center", bbox=box)
    low = min(at["first_order_low"].min(), 0)
    ax.set_xlim(1.05 * low, 1.02 * max(1, *(at[f"{order}_high"].max() for order in ORDERS)))
    ax.axvline(0, color="black", lw=0.6)
    ax.spines["left"].set_visible(False)
    return bars


def _legend() -> list[Patch]:
    orders = [Patch(facecolor=colour, label=label) for label, colour in ORDERS.values()]
    return [*orders, Patch(label=NOISE, **NOISE_LOOK)]


def _explanation(dataset: xr.Dataset) -> str:
    config = settings(dataset)
    effect = "which is part of every total"
    if config.get("common_random_numbers"):
        effect = "which common random numbers partly count as an effect of the parameters"
    return (
        "First order: the parameter alone. Total: with its interactions. Lines: 95% intervals, "
        f"from a base size of {config['sample']['size']:,}. Hatched: noise, {effect}."
    )


def _columns(panels: int) -> int:
    return max(panels, 1) if panels <= 3 else math.ceil(math.sqrt(panels))
