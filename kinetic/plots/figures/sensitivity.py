"""Sobol indices as bars, with their intervals and the simulation noise.

The panels are results, or places on a grid that the sample is crossed with. Their axes are not the
sweep's, so this figure uses no `Selection` and no `FacetGrid`, but only the layout.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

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
from kinetic.plots.panels.facet_grid import Panels, guess_panel_size, new_axes, size_in_inches
from kinetic.plots.panels.layout import LegendEntry, Surroundings, lay_out, lay_out_text
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.selection.pages import page_suffix
from kinetic.plots.selection.select import MAX_PANELS_IN_A_FIGURE
from kinetic.plots.style.colours import LINE_COLOURS
from kinetic.plots.style.notation import format_parameters, symbol
from kinetic.plots.style.text import em, font_size, safe_text, shorten_names
from kinetic.plots.style.ticks import use_small_ticks

XLABEL = "share of the variance"
NOISE = "simulation noise"
# Dark and light, so that they differ in grey too.
FIRST_ORDER_STYLE: dict[str, Any] = {"label": "first order", "facecolor": LINE_COLOURS[0]}
TOTAL_STYLE: dict[str, Any] = {"label": "total", "facecolor": LINE_COLOURS[4]}
NOISE_STYLE: dict[str, Any] = {
    "facecolor": "#DDDDDD",
    "edgecolor": "#555555",
    "hatch": "/////",
    "linewidth": 0,
}

BAR_HEIGHT = 0.38  # of a parameter's row
# Lengths in ems.
ROW_HEIGHT = 2.6
PANEL_WIDTH = 20
MIN_WIDTH_OF_ALL_PANELS = 38  # which leaves the long caption few lines

MAX_CHARACTERS_BESIDE_A_BAR = 28
MAX_CHARTS_IN_ONE_ROW = 3
MAX_COLUMNS_OF_A_GRID = 8
MAX_SHARED_SPAN = 2  # of the x axis; a wilder interval would squash the bars of the other panels
MAX_CAPTION_SHARE = 0.4  # of a user's `figsize`; the bars matter more


@dataclass(frozen=True)
class _Chart:
    """What one panel shows."""

    title: str
    analysis: Analysis
    cell: tuple[int, ...] = ()  # its place on the crossed grid


def draw_sensitivity(
    dataset: xr.Dataset,
    variable: str | xr.DataArray,
    options: FigureOptions,
    *,
    summary: str | None = None,
    time: float | None = None,
) -> Any:
    """Draw one result's indices, with a panel for each place on the other axes.

    One panel gives its two sets of bars, and several give `Panels`.
    """
    analysis = analyse(dataset, variable, summary, time)
    cells = analysis.noise_share  # it has the dimensions and coordinates of the other axes
    crossed = [str(dim) for dim in cells.dims if cells.sizes[dim] > 1]
    if cells.size > (MAX_PANELS_IN_A_FIGURE if options.ax is None else 1):
        room = f"a figure holds {MAX_PANELS_IN_A_FIGURE} panels"
        if options.ax is not None:
            room = "ax holds one panel"
        raise InputError(f"{room}, not {cells.size:,}; select with ds.isel({crossed[0]}=0) first")

    constants = {str(name): coord.item() for name, coord in cells.coords.items() if coord.size == 1}
    title = _join(analysis.label, format_parameters(constants))
    if options.ax is not None:
        only_cell = (0,) * cells.ndim
        return _draw_in_users_ax(options.ax, _Chart(title, analysis, only_cell), options.add_legend)

    charts = []
    for cell in np.ndindex(cells.shape):
        place = {dim: cells[cell][dim].item() for dim in crossed}
        charts.append(_Chart(format_parameters(place), analysis, cell))
    columns = _columns_for(len(charts))
    if len(crossed) > 1 and cells.sizes[crossed[-1]] <= MAX_COLUMNS_OF_A_GRID:
        columns = cells.sizes[crossed[-1]]
    notes = [f"{_explain_bars(dataset)} Its share: {analysis.noise_source}.", *analysis.cautions]
    panels = _draw_figure(charts, columns, options, f"Sensitivity of {title}", notes)
    return panels if crossed else panels.artists[0]


def sensitivity_figures(dataset: xr.Dataset) -> Iterator[tuple[str, Figure]]:
    """`sensitivity` for a Saltelli sweep, and for a crossed grid pages like `sensitivity_mu=3`."""
    for number, overview in enumerate(overviews(dataset), 1):
        stem = "sensitivity" + page_suffix(number, overview.place)
        yield stem, overview_figure(dataset, overview)


def overview_figure(dataset: xr.Dataset, overview: Overview) -> Figure:
    """A panel for each of the main results that has indices, and a note on each that has none."""
    about = _join(dataset.attrs.get("model_name", ""), format_parameters(overview.place))
    title = f"Sensitivity: {about}" if about else "Sensitivity"
    remarks = _overview_remarks(overview)
    if not overview.analyses:
        figure = Figure()
        notes = ["None of the main results has Sobol indices.", *remarks]
        lay_out_text(figure, em(MIN_WIDTH_OF_ALL_PANELS), Surroundings(title, caption=notes))
        return figure
    charts = [_Chart(analysis.label, analysis) for analysis in overview.analyses]
    notes = [_explain_bars(dataset), *remarks]
    return _draw_figure(charts, _columns_for(len(charts)), FigureOptions(), title, notes).fig


def _overview_remarks(overview: Overview) -> list[str]:
    """A remark that holds for several results is made once."""
    results_by_remark: dict[str, list[str]] = {}
    for analysis in overview.analyses:
        remarks = list(analysis.cautions)
        if analysis.noise_share.isnull():
            remarks.insert(0, f"Noise {analysis.noise_source}.")
        for remark in remarks:
            results_by_remark.setdefault(remark, []).append(analysis.label)
    lines = [f"• {', '.join(results)}: {remark}" for remark, results in results_by_remark.items()]
    lines += [f"• {refusal}" for refusal in overview.refusals]
    if overview.omissions:
        lines.append(" ".join(overview.omissions))
    return lines


def _draw_figure(
    charts: Sequence[_Chart], columns: int, options: FigureOptions, title: str, notes: Sequence[str]
) -> Panels:
    axs = new_axes(options, len(charts), columns, sharex=False)
    used_axs = list(axs.flat[: len(charts)])
    if options.figsize:
        width, height = guess_panel_size(options.figsize, axs)
    else:
        width = em(max(PANEL_WIDTH, MIN_WIDTH_OF_ALL_PANELS / columns))
        height = em(ROW_HEIGHT * (len(charts[0].analysis.parameters) + 1))

    bars = []
    for ax, chart in zip(used_axs, charts, strict=True):
        use_small_ticks(ax)
        bars.append(_draw_chart(ax, chart, width))
    for ax in used_axs[-columns:]:
        ax.set_xlabel(XLABEL)
    limits = [ax.get_xlim() for ax in used_axs]
    if np.ptp(limits) < MAX_SHARED_SPAN:
        for ax in used_axs:
            ax.set_xlim(np.min(limits), np.max(limits))

    legend: list[LegendEntry] = []
    if options.add_legend:
        legend = [(style["label"], Patch(**style)) for style in (FIRST_ORDER_STYLE, TOTAL_STYLE)]
        legend.append((NOISE, Patch(**NOISE_STYLE)))
    surroundings = Surroundings(
        title, legend=legend, caption=notes, max_caption_share=MAX_CAPTION_SHARE
    )
    lay_out(axs, (width, height), surroundings, options.figsize)
    return Panels(axs[0, 0].figure, axs, bars)


def _draw_in_users_ax(ax: Axes, chart: _Chart, add_legend: bool) -> list[BarContainer]:
    width, _ = size_in_inches(ax)
    bars = _draw_chart(ax, chart, width)
    ax.set_xlabel(XLABEL)
    if add_legend:
        ax.set_ylim(bottom=1.2 * len(chart.analysis.parameters) + 1)  # room below the bars
        ax.legend(
            handles=[Patch(**FIRST_ORDER_STYLE), Patch(**TOTAL_STYLE)],
            loc="lower right",
            ncols=2,
            fontsize="small",
            frameon=False,
            borderaxespad=0,
        )
    return bars


def _draw_chart(ax: Axes, chart: _Chart, width: float) -> list[BarContainer]:
    """A row with two bars for each parameter, and a last row for the noise."""
    analysis = chart.analysis
    _label_chart(ax, chart, width)
    indices = {name: values[chart.cell] for name, values in analysis.indices.items()}
    if np.isnan(indices["total_order"]).all():
        ax.text(0.5, 0.5, "does not vary", ha="center", va="center", transform=ax.transAxes)
        return []

    def draw_order(order: str, ys: np.ndarray, style: dict[str, Any]) -> BarContainer:
        bars = ax.barh(ys, indices[order], BAR_HEIGHT, **style)
        low, high = indices[f"{order}_low"], indices[f"{order}_high"]
        ax.hlines(ys, low, high, color="black", linewidth=1, zorder=3)
        return bars

    rows = np.arange(len(analysis.parameters))
    first_order = draw_order("first_order", rows - BAR_HEIGHT / 2, FIRST_ORDER_STYLE)
    total = draw_order("total_order", rows + BAR_HEIGHT / 2, TOTAL_STYLE)
    # The noise covers only the lower half of a total's bar, which so keeps its colour.
    noise_in_totals = np.nan_to_num(indices["total_order_noise"])
    ax.barh(rows + 0.75 * BAR_HEIGHT, noise_in_totals, BAR_HEIGHT / 2, **NOISE_STYLE)
    _draw_noise_row(ax, chart, row=len(rows))

    lowest = min(0, indices["first_order_low"].min())
    highest = max(1, indices["first_order_high"].max(), indices["total_order_high"].max())
    ax.set_xlim(1.05 * lowest, 1.02 * highest)
    ax.axvline(0, color="black", linewidth=0.6)
    ax.spines["left"].set_visible(False)
    return [first_order, total]


def _label_chart(ax: Axes, chart: _Chart, width: float) -> None:
    names = shorten_names(map(symbol, chart.analysis.parameters), MAX_CHARACTERS_BESIDE_A_BAR)
    row_labels = [*map(safe_text, names), NOISE]
    ax.set_yticks(range(len(row_labels)), row_labels)
    ax.set_ylim(len(row_labels) - 0.45, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right"]].set_visible(False)
    (title,) = shorten_names([chart.title])
    ax.set_title(safe_text(title, width), size=font_size())


def _draw_noise_row(ax: Axes, chart: _Chart, row: int) -> None:
    share = float(np.nan_to_num(chart.analysis.noise_share.to_numpy()[chart.cell]))
    ax.barh(row, share, BAR_HEIGHT, **NOISE_STYLE)
    after_bar = min(share + 0.03, 0.85)  # on a very long bar, the words stay inside the panel
    words = chart.analysis.noise_in_words(chart.cell)
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    ax.text(after_bar, row, words, size="small", va="center", bbox=box)


def _explain_bars(dataset: xr.Dataset) -> str:
    config = settings(dataset)
    effect = "which is part of every total"
    if config.get("common_random_numbers"):
        effect = "which common random numbers partly count as an effect of the parameters"
    return (
        "First order: the parameter alone. Total: with its interactions. Lines: 95% intervals, "
        f"from a base size of {config['sample']['size']:,}. Hatched: noise, {effect}."
    )


def _columns_for(panels: int) -> int:
    return panels if panels <= MAX_CHARTS_IN_ONE_ROW else math.ceil(math.sqrt(panels))


def _join(*parts: str) -> str:
    return ", ".join(part for part in parts if part)
