"""Cutting a dataset into the pages of one kind of figure."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from kinetic.dataset.design import point_axis, point_names, settings, varied_population
from kinetic.dataset.series import observables
from kinetic.plots.selection.channels import arrange, spread
from kinetic.plots.selection.selection import View, sweep_axes, varying
from kinetic.plots.selection.theory import stored_model
from kinetic.plots.style.text import equations, number, symbol

# Past these limits the figures show evenly spread values of an axis, and their captions say so.
MOST_VALUES = {"x": 500, "y": 500, "along": 500, "hue": 6, "col": 5, "row": 5}
MOST_ROWS = 40  # of scenarios on a page
MOST_WRAPPED_PANELS = 16  # when one axis alone makes the panels
MOST_PANELS = 48  # on all pages of one kind
MOST_PAGES = 8
MOST_PAIRS = 10  # of scattered parameters; they may take more than MOST_PAGES
MOST_FIXED_SHOWN = 6
LONGEST_SUFFIX = 150  # bytes


@dataclass(frozen=True)
class Page:
    view: View
    suffix: str  # of the file's name; the first page has none
    caption: str


@dataclass(frozen=True)
class Part:
    """A share of the points, or a pair of their parameters, that has pages of its own."""

    roles: Mapping[str, str]
    selection: Mapping[str, slice]
    suffix: str = ""


def pages(
    dataset: xr.Dataset,
    roles: Mapping[str, str],
    pick: Callable[[xr.Dataset], xr.Dataset],
    most: int = MOST_PAIRS,
) -> Iterator[Page]:
    """Up to `most` pages. Scenarios and pairs of parameters get them first, then spare axes.

    `pick` takes the values to load from the points that are shown.
    """
    sizes, points = sweep_axes(dataset), point_axis(dataset)
    limits = {**MOST_VALUES, **({} if "row" in roles else {"col": MOST_WRAPPED_PANELS})}
    if points and roles.get("y") == points:
        limits |= {"y": MOST_ROWS, "col": 4, "row": 2}
    shown = {axis: min(sizes[axis], limits[role]) for role, axis in roles.items() if axis in sizes}
    panels = math.prod(shown[roles[role]] for role in ("col", "row") if role in roles)
    most = max(min(most, MOST_PANELS // panels), 1)
    parts, omissions = [Part(roles, {})], []
    if points and not set(roles.values()) <= sizes.keys():
        pairs = _pairs(varying(dataset), roles["x"], roles["y"])
        parts = [Part({**roles, "x": x, "y": y}, {}, f"_x={x}_y={y}") for x, y in pairs[:most]]
        shown[points] = sizes[points]
        omissions += [f"{most} of {len(pairs):,} pairs of parameters"] * (len(pairs) > most)
    elif points in shown and point_names(dataset) is not None:
        count = min(math.ceil(sizes[points] / shown[points]), most, MOST_PAGES)
        shown[points] = min(sizes[points], count * shown[points])
        cuts = itertools.pairwise(math.ceil(k * shown[points] / count) for k in range(count + 1))
        parts = [
            Part(roles, {points: slice(*cut)}, f"_page={k}" * (count > 1))
            for k, cut in enumerate(cuts, 1)
        ]
    paged = {axis: size for axis, size in sizes.items() if axis not in shown and size > 1}
    shown |= _share_out(paged, max(min(most, MOST_PAGES) // len(parts), 1))
    thinned = {axis: count for axis, count in shown.items() if count < sizes[axis]}
    for axis, count in thinned.items():
        what = "points" if axis == points else f"values of {symbol(axis)}"
        omissions.append(f"{count:,} of {sizes[axis]:,} {what}")
    dataset = pick(dataset.isel({axis: spread(sizes[axis], n) for axis, n in thinned.items()}))
    omitted = f" Figures show {', '.join(omissions)}." * bool(omissions)
    yield from _cut(dataset.compute(scheduler="synchronous"), parts, list(paged), omitted)


def _cut(
    dataset: xr.Dataset, parts: Sequence[Part], paged: Sequence[str], omitted: str
) -> Iterator[Page]:
    places = itertools.product(*(range(dataset.sizes[axis]) for axis in paged))
    for k, (place, (j, part)) in enumerate(itertools.product(places, enumerate(parts, 1))):
        page = dataset.isel({**dict(zip(paged, place, strict=True)), **part.selection})
        # Only parameters and numbers make a file's name; a scenario's name could be any text.
        at = {axis: float(page[axis]) for axis in paged if dataset.sizes[axis] > 1}
        among = f" Page\u00a0{j}\u00a0of\u00a0{len(parts)} of the scenarios." * bool(
            part.selection and len(parts) > 1
        )
        yield Page(
            arrange(page, **part.roles),
            page_suffix(k, at, part.suffix),
            conditions(page) + omitted + among,
        )


def page_suffix(k: int, at: Mapping[str, float], more: str = "") -> str:
    """For the file of the k-th page. The first has none."""
    suffix = "".join(f"_{a}={value!r}".removesuffix(".0") for a, value in at.items()) + more
    return (suffix if len(suffix.encode()) <= LONGEST_SUFFIX else f"_page={k + 1}") * bool(k)


def _pairs(parameters: Sequence[str], x: str, y: str) -> list[tuple[str, str]]:
    """All pairs from x and y on, in an order that soon shows every parameter."""
    names = [x, y, *(name for name in parameters if name not in (x, y))]
    places = itertools.combinations(range(len(names)), 2)
    ranked = sorted(places, key=lambda pair: (pair[1] - pair[0], pair[0] % 2))
    return [(names[first], names[second]) for first, second in ranked]


def _share_out(sizes: Mapping[str, int], pages: int) -> dict[str, int]:
    """How many values of each axis to show, as evenly as `pages` allow."""
    counts = dict.fromkeys(sizes, 1)
    for _, axis in itertools.product(range(pages), sizes):
        if counts[axis] < sizes[axis]:
            more = {**counts, axis: counts[axis] + 1}
            counts = more if math.prod(more.values()) <= pages else counts
    return counts


def conditions(dataset: xr.Dataset) -> str:
    """What else a reader needs: the size of the runs, and the parameters not at their defaults."""
    config, model = settings(dataset), stored_model(dataset)
    defaults = model.defaults if model else {}
    changed = [item for item in config.get("fixed", {}).items() if item[1] != defaults.get(item[0])]
    parts = [equations(dict(changed[:MOST_FIXED_SHOWN])), "…" * (len(changed) > MOST_FIXED_SHOWN)]
    population = varied_population(dataset)
    sizes = np.unique(config.get("agents", []) if population is None else population)
    if {"t_end", "replicates"} <= config.keys() and sizes.size:
        count = config["replicates"]
        agents = " to ".join(dict.fromkeys(f"{int(size):,}" for size in sizes[[0, -1]]))
        parts.append(
            f"{count}\u00a0run{'s' * (count != 1)} of {agents}\u00a0agents "
            f"to time\u00a0{number(config['t_end'])}"
            + ", and longer ones where needed"
            * bool(config.get("follow_up") and not observables(dataset))  # verdicts alone use them
        )
    text = "; ".join(filter(None, parts))
    return text and f"{text}."
