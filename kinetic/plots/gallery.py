"""The figures that the workflow writes for every sweep."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import zip_longest
from operator import itemgetter
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from kinetic.dataset.design import point_axis, point_names
from kinetic.dataset.series import SUMMARIES, reported_series
from kinetic.dataset.verdicts import has_regimes, results_by_meaning
from kinetic.plots.figures import endemic_burden as levels
from kinetic.plots.figures import growth_rate as growth
from kinetic.plots.figures import phase_diagram as regimes
from kinetic.plots.figures import quantity as values
from kinetic.plots.figures import threshold as thresholds
from kinetic.plots.figures import trajectories as runs
from kinetic.plots.figures.sensitivity import sensitivity_figures
from kinetic.plots.panels.facet_grid import Panels
from kinetic.plots.panels.options import Canvas
from kinetic.plots.selection.channels import as_grid, assign_roles
from kinetic.plots.selection.pages import Page, pages
from kinetic.plots.selection.selection import View, long_name, varying
from kinetic.plots.style.colours import print_style, save_figure

SERIES_PAGES = 16  # shared among the observables, though each has at least one
LONGEST_NAME = 80  # bytes of an observable's name in that of a file
BESIDE_SERIES = (
    *("regime", "theory_growth_rate"),
    *("threshold", "threshold_low", "threshold_high", "threshold_status"),
)
MAP = dict.fromkeys(("x", "y", "col", "row"))
MAP_OR_CHART = dict.fromkeys(("x", "y", "hue", "col", "row"))
CURVES = dict.fromkeys(("x", "hue", "col", "row"))

Draw = Callable[[View, Canvas], Any]
Figures = Iterator[tuple[str, Figure]]  # each with the stem of its files


def save_figures(dataset: xr.Dataset, folder: Path) -> list[Path]:
    """Write the figures as PNG and PDF.

    A model with regimes has `regimes`, `endemic_burden`, `growth_rate` and any `threshold`. Each
    observable has `course_NAME` and `final_NAME`.
    What does not fit into one figure gives further pages, such as `regimes_gamma=0.3.png`.
    """
    with print_style():
        return [
            path
            for stem, figure in draw_figures(dataset)
            for path in save_figure(figure, Path(folder) / stem)
        ]


def draw_figures(dataset: xr.Dataset) -> Figures:
    """One figure at a time."""
    shown = as_grid(dataset, varying(dataset)) if point_names(dataset) is None else dataset
    if has_regimes(shown):
        yield from _regime_figures(shown)
        if "threshold" in shown:
            yield from _threshold_figures(shown)
    yield from _series_figures(shown)
    yield from sensitivity_figures(dataset)


def _regime_figures(dataset: xr.Dataset) -> Figures:
    names = list(results_by_meaning(dataset).values())
    for_regimes, for_values = assign_roles(dataset, **MAP), assign_roles(dataset, **MAP_OR_CHART)
    draw_regimes: Draw = regimes.regime_map
    draw_levels: Draw = partial(levels.draw_levels, strip=False)
    draw_growth = partial(growth.draw_growth, strip=False)
    if not for_regimes:  # a single point shows its runs
        names.append("burden")
        draw_regimes, draw_levels = regimes.point_regime, levels.point_level
    maps = list(pages(dataset, for_regimes, itemgetter(names)))
    others = (
        maps if for_values == for_regimes else list(pages(dataset, for_values, itemgetter(names)))
    )
    for page, other in zip_longest(maps, others):
        if page:
            yield _figure("regimes", "Regimes", draw_regimes, page)
        if other:
            yield _figure("endemic_burden", "Endemic burden", draw_levels, other)
            yield _figure("growth_rate", "Growth rate", draw_growth, other)


def _threshold_figures(dataset: xr.Dataset) -> Figures:
    scattered = point_names(dataset) is None and point_axis(dataset) and varying(dataset)
    asked = MAP if scattered else CURVES
    roles = assign_roles(dataset, **thresholds.searched_axis(dataset), **asked)
    for page in pages(dataset, roles, itemgetter(list(results_by_meaning(dataset).values()))):
        yield _figure("threshold", "Threshold", thresholds.draw_thresholds, page)


def _series_figures(dataset: xr.Dataset) -> Figures:
    """The prefixes keep an observable called `regimes` off the other figures' files."""
    reported = reported_series(dataset)
    at_end = assign_roles(dataset, **MAP_OR_CHART)
    # The points come first, and a pair of their parameters stands for them.
    axes = dict.fromkeys(str(dataset[axis].dims[0]) for axis in at_end.values())
    in_time = dict(zip(("hue", "col", "row"), axes, strict=False))
    most = max(SERIES_PAGES // max(len(reported), 1), 1)
    for k, (name, series) in enumerate(reported.items(), 1):
        stem, label = name if len(name.encode()) <= LONGEST_NAME else k, long_name(series)
        course, final = partial(runs.draw_runs, name), partial(values.draw_quantity, name)
        for page in pages(dataset, in_time, partial(_series, name), most):
            yield _figure(f"course_{stem}", f"Course of {label}", course, page)
        for page in pages(dataset, at_end, partial(_series, name, final=True), most):
            yield _figure(f"final_{stem}", f"Final {label}", final, page)


def _series(name: str, dataset: xr.Dataset, *, final: bool = False) -> xr.Dataset:
    series = reported_series(dataset)[name]
    beside = dataset[[other for other in BESIDE_SERIES if other in dataset]]
    return beside.assign({name: SUMMARIES["final"](series) if final else series})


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
    for ax in panels.axs[:, 1:].flat:
        ax.yaxis.set_visible(False)
