"""Figures from tables: particles in colour, and theory in black over them."""

from collections.abc import Sequence
from string import ascii_lowercase
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure, SubFigure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MultipleLocator

from kinetic.paper.cases import Case
from kinetic.paper.tables import PARTICLES
from kinetic.plots.style.colours import LINE_COLOURS

PAGE_WIDTH, COLUMN_WIDTH = 7.0, 4.2  # inches
TITLE_SIZE = 9.5
MARKERS, MARKER_EVERY = "os^", 8  # shapes tell the labels apart in grey too
HATCHES = ("", "//////")
NOTE_STYLE: dict[str, Any] = {"fontsize": "x-small", "ha": "right", "va": "top"}
AXIS_NAMES = {"mass": "mass ρ", "state_mean": "mean viral load m"}
THEORY_STYLES: dict[str, dict[str, Any]] = {
    "moments": {"label": "moment equations", "linestyle": (0, (4, 2))},
    "hydrodynamic_limit": {"label": "hydrodynamic limit, μ → ∞", "linestyle": (0, (4, 2))},
    "fokker_planck": {"label": "Fokker–Planck"},
    "explicit": {
        "label": "explicit solution",
        "linestyle": "none",
        "marker": "o",
        "markersize": 2.8,
        "markerfacecolor": "white",
        "markeredgewidth": 0.6,
        "markevery": 3,
    },
}


def curve_figure(case: Case, agents: int, table: pd.DataFrame, variables: Sequence[str]) -> Figure:
    """A panel for each variable, over time."""
    width = PAGE_WIDTH if len(variables) > 1 else COLUMN_WIDTH
    figure = Figure((width, 3.3), layout="constrained")
    _add_title(figure, case, agents)
    panels = figure.subplots(1, len(variables), squeeze=False, gridspec_kw={"wspace": 0.06})[0]
    for letter, ax, variable in zip(ascii_lowercase, panels, variables, strict=False):
        _draw_curves(ax, case, table, variable)
        if len(panels) > 1:
            ax.set_title(f"({letter})", loc="left", fontsize="medium")
    _add_legend(figure, panels[0], columns=4 if len(panels) > 1 else 2)
    return _laid_out(figure)


def histogram_figure(cases: Sequence[Case], agents: int, table: pd.DataFrame) -> Figure:
    """A row for each case, with a panel for each time."""
    figure = Figure((PAGE_WIDTH, 0.3 + 2.4 * len(cases)), layout="constrained")
    for row, case in zip(figure.subfigures(len(cases), squeeze=False).flat, cases, strict=True):
        _add_title(row, case, agents)
        times = table[table["case"] == case.name].groupby("time")
        panels = row.subplots(1, times.ngroups, sharey=True)
        for ax, (time, rows) in zip(panels, times, strict=True):
            _draw_histograms(ax, case, rows)
            ax.set_title(f"t = {time:g}", fontsize="medium", x=0.95, y=0.85, ha="right", pad=0)
            ax.text(0.95, 0.8, _beyond(rows), transform=ax.transAxes, **NOTE_STYLE)
        panels[0].set(ylabel="density f(v, t)", ylim=(0, None))
    _add_legend(figure, figure.axes[0], columns=4)
    return _laid_out(figure)


def _draw_curves(ax: Axes, case: Case, table: pd.DataFrame, variable: str) -> None:
    for number, (label, rows) in enumerate(table.groupby("label", sort=False)):
        ax.plot(
            rows["time"],
            rows[f"{PARTICLES}_{variable}"],
            label=f"{label}, particles",
            color=LINE_COLOURS[number],
            marker=MARKERS[number],
            markevery=MARKER_EVERY,
            markersize=4.5,
            markerfacecolor="white",
            clip_on=False,
        )
        _draw_theories(ax, case, rows["time"], rows, variable)
    ax.set(xlabel="time t", ylabel=AXIS_NAMES[variable], xlim=(0, case.t_end))
    ax.set_ylim(0, 1 if variable == "mass" else None)
    ax.spines[["top", "right"]].set_visible(False)


def _draw_histograms(ax: Axes, case: Case, table: pd.DataFrame) -> None:
    for number, (label, rows) in enumerate(table.groupby("label", sort=False)):
        low, high = rows["bin_low"].to_numpy(), rows["bin_high"].to_numpy()
        ax.stairs(
            rows[f"{PARTICLES}_density"],
            [*low, high[-1]],
            label=f"{label}, particles",
            fill=True,
            facecolor="none" if HATCHES[number] else to_rgba(LINE_COLOURS[number], 0.4),
            edgecolor=LINE_COLOURS[number],
            hatch=HATCHES[number],
            hatch_linewidth=0.7,
            linewidth=0.5,
        )
        if rows.filter(like="_density").to_numpy().any():  # an empty label would clutter the axis
            _draw_theories(ax, case, (low + high) / 2, rows, "density")
    ax.set(xlabel="state v", xlim=(low[0], high[-1]))
    ax.xaxis.set_major_locator(MultipleLocator(1))
    ax.yaxis.set_major_locator(MultipleLocator(0.5))
    ax.spines[["top", "right"]].set_visible(False)


def _beyond(table: pd.DataFrame) -> str:
    """The share of the particles that the bins of one time leave out."""
    shown = table[f"{PARTICLES}_density"] @ (table["bin_high"] - table["bin_low"])
    return f"{max(1 - shown, 0):.1%} at\nv > {table['bin_high'].max():g}"


def _draw_theories(ax: Axes, case: Case, x: Any, rows: pd.DataFrame, variable: str) -> None:
    for name in case.theories:
        y = rows[f"{name}_{variable}"]
        ax.plot(x, y, color="black", linewidth=0.9, zorder=3, clip_on=False, **THEORY_STYLES[name])


def _laid_out(figure: Figure) -> Figure:
    """Fix the layout now, or else each file that is saved would work it out again."""
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    return figure


def _add_title(figure: Figure | SubFigure, case: Case, agents: int) -> None:
    figure.suptitle(f"{case.heading}, N = {agents:,}", fontsize=TITLE_SIZE)


def _add_legend(figure: Figure, ax: Axes, columns: int) -> None:
    handles, names = ax.get_legend_handles_labels()
    entries: dict[str, Artist] = dict(zip(names, handles, strict=True))  # a theory stands once
    order = sorted(entries, key=lambda name: not name.endswith(PARTICLES))
    figure.legend(
        [entries[name] for name in order],
        order,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
    )
