"""The figures that the workflow writes for every sweep."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from kinetic.dataset.design import point_axis, point_names
from kinetic.dataset.series import SUMMARIES, reported_series
from kinetic.dataset.verdicts import has_regimes, results_by_meaning
from kinetic.plots.figures.endemic_burden import draw_endemic_burden, draw_level_of_one_point
from kinetic.plots.figures.growth_rate import draw_growth_rate
from kinetic.plots.figures.phase_diagram import draw_phase_diagram, draw_regime_of_one_point
from kinetic.plots.figures.quantity import draw_quantity
from kinetic.plots.figures.sensitivity import sensitivity_figures
from kinetic.plots.figures.threshold import draw_threshold
from kinetic.plots.figures.trajectories import draw_trajectories
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.selection.axes import dim_of, varying_columns
from kinetic.plots.selection.channels import assign_channels
from kinetic.plots.selection.conditions import describe_conditions
from kinetic.plots.selection.pages import Page, split_into_pages
from kinetic.plots.selection.select import points_as_grid_axis
from kinetic.plots.selection.selection import Selection
from kinetic.plots.selection.thresholds import THRESHOLD_RESULTS, searched_channel
from kinetic.plots.selection.variables import long_name
from kinetic.plots.style.saving import print_style, save_figure

# The channels that each kind of figure offers, in the form that `assign_channels` takes. Every
# value is None, which means that `assign_channels` picks the axis for that channel.
MAP = dict.fromkeys(("x", "y", "col", "row"))
CURVES = dict.fromkeys(("x", "hue", "col", "row"))
MAP_OR_CURVES = dict.fromkeys(("x", "y", "hue", "col", "row"))

# The observables share this many pages of `course_` figures equally, and as many again of `final_`
# figures. However many observables there are, each gets at least one page of both.
PAGES_FOR_ALL_OBSERVABLES = 16
MAX_NAME_BYTES = 80  # in a file's name; an observable with a longer name goes by its number
# Read with each observable, so that its figure can show the theory and the measured threshold.
DRAWN_OVER_OBSERVABLES = ("regime", "theory_growth_rate", *THRESHOLD_RESULTS)

Draw = Callable[[Selection, FigureOptions], Any]
Figures = Iterator[tuple[str, Figure]]  # each with the stem of its files


def save_figures(dataset: xr.Dataset, folder: Path) -> list[Path]:
    """Write the figures of `dataset` into `folder`, as PNG and PDF, and return their paths.

    A model with regimes has `regimes`, `endemic_burden`, `growth_rate` and any `threshold`. Each
    observable has `course_NAME` and `final_NAME`, and a Saltelli sweep has `sensitivity`.
    What does not fit into one figure gives further pages, such as `regimes_gamma=0.3.png`.
    """
    paths = []
    with print_style():
        for stem, figure in draw_figures(dataset):
            paths += save_figure(figure, Path(folder) / stem)
    return paths


def draw_figures(dataset: xr.Dataset) -> Figures:
    """Every figure of the sweep, one at a time, so that they need not all be in memory."""
    shown = dataset
    if point_names(dataset) is None:
        shown = points_as_grid_axis(dataset, varying_columns(dataset))
    if has_regimes(shown):
        yield from _verdict_figures(shown)
        if "threshold" in shown:
            yield from _threshold_figures(shown)
    yield from _observable_figures(shown)
    yield from sensitivity_figures(dataset)


def _verdict_figures(dataset: xr.Dataset) -> Figures:
    """The pages of `regimes`, `endemic_burden` and `growth_rate`."""
    # Regimes are always in colour, but numbers may go along an axis.
    regime_channels = assign_channels(dataset, MAP)
    number_channels = assign_channels(dataset, MAP_OR_CURVES)
    is_one_point = not regime_channels
    draw_regimes: Draw = draw_regime_of_one_point if is_one_point else draw_phase_diagram
    draw_levels: Draw = draw_level_of_one_point if is_one_point else draw_endemic_burden
    pick = partial(_pick_verdicts, with_burden=is_one_point)

    regime_pages = number_pages = list(split_into_pages(dataset, regime_channels, pick))
    if number_channels != regime_channels:
        number_pages = list(split_into_pages(dataset, number_channels, pick))
    for regime_page, number_page in zip_longest(regime_pages, number_pages):
        if regime_page:
            yield _draw_page("regimes", "Regimes", draw_regimes, regime_page)
        if number_page:
            yield _draw_page("endemic_burden", "Endemic burden", draw_levels, number_page)
            yield _draw_page("growth_rate", "Growth rate", draw_growth_rate, number_page)


def _threshold_figures(dataset: xr.Dataset) -> Figures:
    """The pages of `threshold`: a map over points that have no names, and otherwise curves."""
    is_scattered = point_axis(dataset) and point_names(dataset) is None and varying_columns(dataset)
    offered = MAP if is_scattered else CURVES
    channels = assign_channels(dataset, {**searched_channel(dataset), **offered})
    for page in split_into_pages(dataset, channels, _pick_verdicts):
        yield _draw_page("threshold", "Threshold", draw_threshold, page)


def _observable_figures(dataset: xr.Dataset) -> Figures:
    """Each observable's trajectories, as `course_NAME`, and its last value, as `final_NAME`.

    Without the prefixes, an observable called `regimes` would overwrite the figure of that name.
    """
    observables = reported_series(dataset)
    final_channels = assign_channels(dataset, MAP_OR_CURVES)
    # Trajectories have time on x, so the sweep's dimensions go to hue, col and row, in that order.
    dims = dict.fromkeys(dim_of(dataset, axis) for axis in final_channels.values())
    trajectory_channels = dict(zip(("hue", "col", "row"), dims, strict=False))
    max_pages = max(PAGES_FOR_ALL_OBSERVABLES // max(len(observables), 1), 1)

    for number, (name, series) in enumerate(observables.items(), 1):
        stem = name if len(name.encode()) <= MAX_NAME_BYTES else number
        label = long_name(series)

        draw: Draw = partial(draw_trajectories, variable=name)
        pick = partial(_pick_observable, name=name)
        for page in split_into_pages(dataset, trajectory_channels, pick, max_pages):
            yield _draw_page(f"course_{stem}", f"Trajectory of {label}", draw, page)

        draw = partial(draw_quantity, variable=name)
        pick = partial(_pick_observable, name=name, only_final=True)
        for page in split_into_pages(dataset, final_channels, pick, max_pages):
            yield _draw_page(f"final_{stem}", f"Final {label}", draw, page)


def _pick_verdicts(dataset: xr.Dataset, *, with_burden: bool = False) -> xr.Dataset:
    names = list(results_by_meaning(dataset).values())
    if with_burden:
        names.append("burden")
    return dataset[names]


def _pick_observable(dataset: xr.Dataset, name: str, *, only_final: bool = False) -> xr.Dataset:
    series = reported_series(dataset)[name]
    if only_final:
        series = SUMMARIES["final"](series)
    beside = dataset[[other for other in DRAWN_OVER_OBSERVABLES if other in dataset]]
    return beside.assign({name: series})


def _draw_page(stem: str, title: str, draw: Draw, page: Page) -> tuple[str, Figure]:
    """Draw the page into a new figure, with a title and a caption. Returns its stem with it."""
    data = page.selection.data
    if model_name := data.attrs.get("model_name"):
        title = f"{title}: {model_name}"
    figure = Figure()
    options = FigureOptions(
        new_figure=lambda: figure,
        title=title,
        caption=" ".join([describe_conditions(data), *page.notes]).strip(),
        inner_ticks=False,  # ticks between the panels take a fifth of the time to draw
    )
    draw(page.selection, options)
    return stem + page.suffix, figure
