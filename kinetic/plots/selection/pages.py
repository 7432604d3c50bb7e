"""Cutting a sweep that is too large for one of the workflow's figures into several pages.

Three things call for more pages, and get them in this order: scenarios that do not fit into one
list, further pairs of the parameters of a sample, and axes for which no channel is left.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import xarray as xr

from kinetic.dataset.design import point_axis, point_names
from kinetic.plots.selection.axes import sweep_dims, varying_columns
from kinetic.plots.selection.select import evenly_spaced, select
from kinetic.plots.selection.selection import Selection
from kinetic.plots.style.notation import symbol
from kinetic.plots.style.text import NO_BREAK_SPACE

# The most values that a channel shows on one page. Of more, it shows evenly spaced ones.
MAX_VALUES = {"x": 500, "y": 500, "along": 500, "hue": 6, "col": 5, "row": 5}
MAX_VALUES_WITH_SCENARIO_ROWS = {"y": 40, "col": 4, "row": 2}
MAX_WRAPPED_PANELS = 16  # where one axis alone makes the panels
# Limits on all the pages of one figure together, which keep the time for drawing short.
MAX_PANELS_ON_ALL_PAGES = 48
DEFAULT_MAX_PAGES = 10  # enough for every pair of a sample's five parameters
MAX_PAGES_OF_SCENARIOS_AND_AXES = 8  # only pairs of parameters may take more pages than this
MAX_SUFFIX_BYTES = 150  # a file's whole name may have 255


@dataclass(frozen=True)
class Page:
    selection: Selection
    suffix: str  # of the file's name, such as `_gamma=0.3`; the first page has none
    notes: list[str]  # sentences for the caption, on what the pages leave out


@dataclass(frozen=True)
class _PointsPart:
    """Some of the scenarios, or one pair of a sample's parameters."""

    channels: Mapping[str, str]
    indexer: Mapping[str, slice] = field(default_factory=dict)
    suffix: str = ""
    note: str = ""


def split_into_pages(
    dataset: xr.Dataset,
    channels: Mapping[str, str],
    pick_variables: Callable[[xr.Dataset], xr.Dataset],
    max_pages: int = DEFAULT_MAX_PAGES,
) -> Iterator[Page]:
    """The pages of one figure, which has these axes in its `channels`.

    `pick_variables` is given the points that are shown, and returns what the figure needs of them.
    That is read from the disk once, for all the pages. There are at most `max_pages`, and fewer if
    each has many panels. The captions say what is then left out.
    """
    sizes, points = sweep_dims(dataset), point_axis(dataset)
    shown = _values_on_one_page(channels, sizes, points)  # how many of each dimension
    panels = math.prod(shown[channels[c]] for c in ("col", "row") if c in channels)
    max_pages = max(min(max_pages, MAX_PANELS_ON_ALL_PAGES // panels), 1)
    omissions = []

    parts = [_PointsPart(channels)]
    if points and any(axis not in sizes for axis in channels.values()):  # x or y is a column
        parts = _pairs_of_columns(dataset, channels)
        if len(parts) > max_pages:
            omissions.append(f"{max_pages} of {len(parts):,} pairs of parameters")
            parts = parts[:max_pages]
        shown[points] = sizes[points]
    elif points in shown and point_names(dataset) is not None:
        pages_needed = math.ceil(sizes[points] / shown[points])
        count = min(pages_needed, max_pages, MAX_PAGES_OF_SCENARIOS_AND_AXES)
        shown[points] = min(sizes[points], count * shown[points])
        parts = _groups_of_scenarios(channels, points, shown[points], count)

    left_over = {dim: size for dim, size in sizes.items() if dim not in shown and size > 1}
    pages_for_each_part = max(min(max_pages, MAX_PAGES_OF_SCENARIOS_AND_AXES) // len(parts), 1)
    shown |= _share_pages(left_over, pages_for_each_part)

    for dim, count in shown.items():
        if count < sizes[dim]:
            dataset = dataset.isel({dim: evenly_spaced(sizes[dim], count)})
            things = "points" if dim == points else f"values of {symbol(dim)}"
            omissions.append(f"{count:,} of {sizes[dim]:,} {things}")
    note = f"Figures show {', '.join(omissions)}." if omissions else ""
    loaded = pick_variables(dataset).compute(scheduler="synchronous")
    return _pages(loaded, list(left_over), parts, note)


def page_suffix(number: int, parameters: Mapping[str, float], part_suffix: str = "") -> str:
    """What the page with this number, counted from 1, adds to the name of the figure's file.

    Only parameters and numbers make a file's name, since a scenario's name could be any text.
    """
    if number == 1:
        return ""
    values = (f"_{name}={value!r}".removesuffix(".0") for name, value in parameters.items())
    suffix = "".join(values) + part_suffix
    return suffix if len(suffix.encode()) <= MAX_SUFFIX_BYTES else f"_page={number}"


def _pages(
    dataset: xr.Dataset, left_over: Sequence[str], parts: Sequence[_PointsPart], note: str
) -> Iterator[Page]:
    """A page for each part, at each combination of the dimensions that are left over."""
    combinations = itertools.product(*(range(dataset.sizes[dim]) for dim in left_over))
    for number, (positions, part) in enumerate(itertools.product(combinations, parts), 1):
        page = dataset.isel({**dict(zip(left_over, positions, strict=True)), **part.indexer})
        parameters = {dim: float(page[dim]) for dim in left_over if dataset.sizes[dim] > 1}
        yield Page(
            select(page, part.channels),
            page_suffix(number, parameters, part.suffix),
            [sentence for sentence in (note, part.note) if sentence],
        )


def _values_on_one_page(
    channels: Mapping[str, str], sizes: Mapping[str, int], points: str | None
) -> dict[str, int]:
    limits = dict(MAX_VALUES)
    if "row" not in channels:
        limits["col"] = MAX_WRAPPED_PANELS
    if points and channels.get("y") == points:
        limits |= MAX_VALUES_WITH_SCENARIO_ROWS
    return {axis: min(sizes[axis], limits[c]) for c, axis in channels.items() if axis in sizes}


def _pairs_of_columns(dataset: xr.Dataset, channels: Mapping[str, str]) -> list[_PointsPart]:
    """Every pair as x and y, in an order that soon shows each column: 01, 23, 12, 02, 13, 03."""
    names = list(dict.fromkeys([channels["x"], channels["y"], *varying_columns(dataset)]))

    def order(pair: tuple[int, int]) -> tuple[int, int]:
        first, second = pair
        return second - first, first % 2

    pairs = sorted(itertools.combinations(range(len(names)), 2), key=order)
    return [
        _PointsPart({**channels, "x": names[x], "y": names[y]}, {}, f"_x={names[x]}_y={names[y]}")
        for x, y in pairs
    ]


def _groups_of_scenarios(
    channels: Mapping[str, str], points: str, scenarios: int, groups: int
) -> list[_PointsPart]:
    if groups == 1:
        return [_PointsPart(channels)]
    starts = [math.ceil(group * scenarios / groups) for group in range(groups + 1)]
    parts = []
    for number, (start, stop) in enumerate(itertools.pairwise(starts), 1):
        page_of = f"Page {number} of {groups}".replace(" ", NO_BREAK_SPACE)
        note = f"{page_of} of the scenarios."
        parts.append(_PointsPart(channels, {points: slice(start, stop)}, f"_page={number}", note))
    return parts


def _share_pages(sizes: Mapping[str, int], pages: int) -> dict[str, int]:
    """How many values of each dimension to show. They take turns while their product fits."""
    counts = dict.fromkeys(sizes, 1)
    for _ in range(pages):
        for dim, size in sizes.items():
            one_more = counts | {dim: counts[dim] + 1}
            if one_more[dim] <= size and math.prod(one_more.values()) <= pages:
                counts = one_more
    return counts
