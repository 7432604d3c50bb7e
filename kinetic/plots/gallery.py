"""The figures that the workflow writes for every sweep."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from kinetic.dataset.series import SUMMARIES, observables, reported_series
from kinetic.dataset.verdicts import has_regimes, results_by_meaning
from kinetic.plots import curves, maps, runs, values
from kinetic.plots.sheets import Canvas, Panels, Sheet
from kinetic.plots.style import REGIME_COLOURS, REGIME_NAMES, print_style, save_figure
from kinetic.plots.text import number, symbol
from kinetic.plots.theory import stored_model
from kinetic.plots.views import (
    View,
    arrange,
    default_roles,
    equations,
    long_name,
    settings,
    sweep_axes,
)
from kinetic.regimes.verdict import Reason, Regime

# Past these limits the figures show evenly spread values of an axis, and their captions say so.
MOST_VALUES = {"x": 500, "y": 500, "hue": 6, "col": 5, "row": 5}
MOST_WRAPPED_PANELS = 16  # when one axis alone makes the panels
MOST_PANELS = 48  # on all pages of one kind
MOST_PAGES = 8
MOST_FIXED_SHOWN = 6
SERIES_PAGES = 16  # shared among the observables, though each has at least one
LONGEST_STEM, LONGEST_NAME = 150, 80  # bytes in a file's name, for a page and for an observable
BESIDE_SERIES = (
    *("regime", "theory_growth_rate"),
    *("threshold", "threshold_low", "threshold_high", "threshold_status"),
)

TITLES = {
    "regimes": "Regimes",
    "endemic_burden": "Endemic burden",
    "growth_rate": "Growth rate",
    "threshold": "Threshold",
}
Draw = Callable[[View, Canvas], Any]


@dataclass(frozen=True)
class Page:
    view: View
    suffix: str  # of the file's name; the first page has none
    caption: str


def save_figures(dataset: xr.Dataset, folder: Path) -> list[Path]:
    """Write the figures as PNG and PDF.

    A model with regimes has `regimes`, `endemic_burden`, `growth_rate` and any `threshold`. Each
    observable has `course_NAME` and `final_NAME`.
    Axes that do not fit into one figure give further pages, such as `regimes_gamma=0.3.png`.
    """
    with print_style():
        return [
            path
            for stem, figure in draw_figures(dataset)
            for path in save_figure(figure, Path(folder) / stem, truetype=False)
        ]


def draw_figures(dataset: xr.Dataset) -> Iterator[tuple[str, Figure]]:
    """Each figure with the stem of its files, one at a time."""
    sizes = {axis: dataset.sizes[axis] for axis in sweep_axes(dataset)}
    roles = default_roles(sizes, ("x", "y", "col", "row"))
    if has_regimes(dataset):
        yield from _regime_figures(dataset, sizes, roles)
    yield from _series_figures(dataset, roles)


def _regime_figures(
    dataset: xr.Dataset, sizes: Mapping[str, int], roles: Mapping[str, str]
) -> Iterator[tuple[str, Figure]]:
    drawings = _DRAWINGS[min(len(roles), 2)]
    names = list(results_by_meaning(dataset).values())
    for page in _pages(dataset[names if roles else [*names, "burden"]], roles):
        for kind, draw in drawings.items():
            yield _figure(kind, TITLES[kind], draw, page)
    if "threshold" in dataset:
        along = dataset["threshold"].attrs.get("along", "")
        others = {axis: size for axis, size in sizes.items() if axis != along}
        roles = default_roles(others, ("x", "hue", "col", "row"))
        for page in _pages(dataset[names], {**roles, "y": along} if along in sizes else roles):
            yield _figure("threshold", TITLES["threshold"], _curves(curves.threshold_curves), page)


def _series_figures(dataset: xr.Dataset, roles: Mapping[str, str]) -> Iterator[tuple[str, Figure]]:
    """The prefixes keep an observable called `regimes` off the other figures' files."""
    reported = reported_series(dataset)
    beside = dataset[[name for name in BESIDE_SERIES if name in dataset]]
    in_time = dict(zip(("hue", "col", "row"), roles.values(), strict=False))
    most = max(SERIES_PAGES // max(len(reported), 1), 1)
    for k, (name, series) in enumerate(reported.items(), 1):
        stem, label = name if len(name.encode()) <= LONGEST_NAME else k, long_name(series)
        for page in _pages(beside.assign({name: series}), in_time, most):
            yield _figure(f"course_{stem}", f"Course of {label}", partial(_course, name), page)
        for page in _pages(beside.assign({name: SUMMARIES["final"](series)}), roles, most):
            yield _figure(f"final_{stem}", f"Final {label}", partial(_final, name), page)


def _course(name: str, view: View, canvas: Canvas) -> Any:
    return runs.time_courses(Sheet(view, canvas), name)


def _final(name: str, view: View, canvas: Canvas) -> Any:
    return values.over_grid(view, canvas, view.data[name], long_name(view.data[name]))


def _figure(kind: str, title: str, draw: Draw, page: Page) -> tuple[str, Figure]:
    figure = Figure()
    name = page.view.data.attrs.get("model_name")
    title = f"{title}: {name}" if name else title
    drawn = draw(page.view, Canvas(title=title, caption=page.caption, new_figure=lambda: figure))
    if isinstance(drawn, Panels):
        _drop_inner_ticks(drawn)
    return kind + page.suffix, figure


def _drop_inner_ticks(panels: Panels) -> None:
    """They have no labels, and yet take a fifth of the time."""
    for ax in panels.axs.flat:
        ax.xaxis.set_visible(bool(ax.get_xlabel()))
        ax.yaxis.set_visible(bool(ax.get_ylabel()))


def _pages(
    dataset: xr.Dataset, roles: Mapping[str, str], pages: int = MOST_PAGES
) -> Iterator[Page]:
    sizes = {axis: dataset.sizes[axis] for axis in sweep_axes(dataset)}
    most = MOST_VALUES if "row" in roles else {**MOST_VALUES, "col": MOST_WRAPPED_PANELS}
    shown = {axis: min(sizes[axis], most[role]) for role, axis in roles.items()}
    panels = math.prod(shown[roles[role]] for role in ("col", "row") if role in roles)
    paged = {axis: size for axis, size in sizes.items() if axis not in shown and size > 1}
    shown |= _share_out(paged, min(pages, MOST_PAGES, MOST_PANELS // panels))
    thinned = {axis: count for axis, count in shown.items() if count < sizes[axis]}
    dataset = dataset.isel({axis: _spread(sizes[axis], count) for axis, count in thinned.items()})
    dataset = dataset.compute(scheduler="synchronous")  # one block at a time
    caption = _conditions(dataset)
    if thinned:
        parts = (f"{count:,} of {sizes[a]:,} values of {symbol(a)}" for a, count in thinned.items())
        caption += f" Figures show {', '.join(parts)}."
    for k, place in enumerate(itertools.product(*(range(shown[axis]) for axis in paged))):
        page = dataset.isel(dict(zip(paged, place, strict=True)))
        at = {axis: float(page[axis]) for axis in paged if shown[axis] > 1}
        suffix = "".join(f"_{a}={value!r}".removesuffix(".0") for a, value in at.items())
        if len(suffix.encode()) > LONGEST_STEM:
            suffix = f"_page={k + 1}"
        yield Page(arrange(page, **roles), suffix if k else "", caption)


def _share_out(sizes: Mapping[str, int], pages: int) -> dict[str, int]:
    """How many values of each axis to show, as evenly as `pages` allow."""
    counts = dict.fromkeys(sizes, 1)
    for _, axis in itertools.product(range(pages), sizes):
        if counts[axis] < sizes[axis]:
            more = {**counts, axis: counts[axis] + 1}
            counts = more if math.prod(more.values()) <= pages else counts
    return counts


def _spread(size: int, count: int) -> np.ndarray:
    """`count` positions, with both ends or else the middle."""
    return (
        np.linspace(0, size - 1, count).round().astype(int) if count > 1 else np.array([size // 2])
    )


def _conditions(dataset: xr.Dataset) -> str:
    """What else a reader needs: the size of the runs, and the parameters not at their defaults."""
    config, model = settings(dataset), stored_model(dataset)
    defaults = model.defaults if model else {}
    changed = [item for item in config.get("fixed", {}).items() if item[1] != defaults.get(item[0])]
    parts = [equations(dict(changed[:MOST_FIXED_SHOWN])), "…" * (len(changed) > MOST_FIXED_SHOWN)]
    if {"agents", "t_end", "replicates"} <= config.keys():
        count = config["replicates"]
        parts.append(
            f"{count}\u00a0run{'s' * (count != 1)} of {config['agents']:,}\u00a0agents "
            f"to time\u00a0{number(config['t_end'])}"
            + ", and longer ones where needed"
            * bool(config.get("follow_up") and not observables(dataset))  # verdicts alone use them
        )
    text = "; ".join(filter(None, parts))
    return text and f"{text}."


def _map(draw: Callable[[maps.Map], Any]) -> Draw:
    return lambda view, canvas: draw(maps.Map(view, canvas))


def _curves(draw: Callable[[curves.Curves], Any]) -> Draw:
    return lambda view, canvas: draw(curves.Curves(view, canvas))


def _point_regime(view: View, canvas: Canvas) -> None:
    """A single point has no map, so show its runs on the colour of their verdict."""
    regime = Regime(int(view.data["regime"]))
    sheet = Sheet(view, canvas)
    sheet.first.set_facecolor(REGIME_COLOURS[regime] + "80")
    if reason := results_by_meaning(view.data).get("regime_reason"):
        sheet.notes.append(
            f"Reason: {Reason(int(view.data[reason])).name.lower().replace('_', ' ')}"
        )
    sheet.legend[REGIME_NAMES[regime]] = maps.swatch(REGIME_COLOURS[regime] + "80")
    runs.time_courses(sheet, "burden", color="black")


def _point_level(view: View, canvas: Canvas) -> None:
    level = float(view.data["endemic_burden"])
    sheet = Sheet(view, canvas)
    if math.isnan(level):
        sheet.notes.append(f"No endemic level: {REGIME_NAMES[Regime(int(view.data['regime']))]}")
    else:
        line = sheet.first.axhline(level, color="black", **curves.THEORY_LOOK)
        sheet.legend[f"endemic burden, {level:.3g}"] = line
    runs.time_courses(sheet, "burden")


# By the number of axes that have several values: none, one, and two or more.
_DRAWINGS: list[dict[str, Draw]] = [
    {
        "regimes": _point_regime,
        "endemic_burden": _point_level,
        "growth_rate": _curves(curves.growth_curves),
    },
    {
        "regimes": _map(maps.regime_map),
        "endemic_burden": _curves(curves.level_curves),
        "growth_rate": _curves(curves.growth_curves),
    },
    {
        "regimes": _map(maps.regime_map),
        "endemic_burden": _map(maps.endemic_map),
        "growth_rate": _map(maps.growth_map),
    },
]
