"""The results with one number a point, under the names of the CSV table's columns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import xarray as xr

from kinetic.dataset.peaks import PEAK_NAMES
from kinetic.dataset.series import replicate_mean
from kinetic.dataset.verdicts import LONG_NAMES, has_regimes, results_by_meaning
from kinetic.explorer.packing import EXACT, SIX_DIGITS, pack
from kinetic.explorer.style import describe_result_style
from kinetic.explorer.thinning import Kept
from kinetic.plots.selection.variables import flag_words
from kinetic.plots.style.results import ResultStyle, style_of

IN_HOVER = ("growth_rate", "endemic_burden", "theory_growth_rate")
OBSERVED_IN_HOVER = 4
# These have places of their own on the page.
NO_QUANTITIES = ("regime", "regime_reason", *(n for n in LONG_NAMES if n.startswith("threshold")))

Summaries = dict[str, dict[str, xr.DataArray]]  # observable: summary: its value at every point


@dataclass(frozen=True)
class _Quantity:
    name: str
    description: str
    values: xr.DataArray
    style: ResultStyle = field(default_factory=ResultStyle)
    in_hover: bool = False


def quantities(
    dataset: xr.Dataset, summaries: Summaries, among: Kept, room: float
) -> tuple[list[dict[str, Any]], Kept]:
    """Each of them at the same points: as many as fit into `room` bytes."""
    one_point = among.within(0, 1)
    count = len([*_results(dataset, one_point), *_observed(summaries, one_point)])
    width = EXACT if among.count * count * EXACT <= room / 4 else SIX_DIGITS
    kept = among.within(room, count * width)
    found = chain(_results(dataset, kept), _observed(summaries, kept))
    return [_describe(quantity, kept, width) for quantity in found], kept


def _describe(quantity: _Quantity, kept: Kept, width: int) -> dict[str, Any]:
    numbers = quantity.values.transpose(*kept.positions).to_numpy().astype(float)
    return {
        "name": quantity.name,
        "description": quantity.description,
        "inHover": quantity.in_hover,
        "flags": flag_words(quantity.values) or None,
        "digits": 6 if width == EXACT else 5,
        "counts": kept.counts,
        "values": pack(numbers, width),
        **describe_result_style(quantity.style, numbers),
    }


def _results(dataset: xr.Dataset, kept: Kept) -> Iterator[_Quantity]:
    """The verdicts' numbers and the peaks. One is read at a time."""
    if not has_regimes(dataset):
        return
    meanings = {m: words for m, words in LONG_NAMES.items() if m not in NO_QUANTITIES} | PEAK_NAMES
    for meaning, name in results_by_meaning(dataset, meanings).items():
        values, style = kept.take(dataset[name]), style_of(meaning)
        if "label" in values.dims:
            for position, label in enumerate(dataset["label"].values):
                share = values.isel(label=position)
                yield _Quantity(f"{name}_{label}", f"endemic share of {label}", share, style)
        else:
            means = replicate_mean(values)
            yield _Quantity(name, meanings[meaning], means, style, in_hover=meaning in IN_HOVER)
        if meaning == "extinction_time":
            extinct = values.count("replicate")
            yield _Quantity("runs.extinct", "number of runs that die out", extinct)


def _observed(summaries: Summaries, kept: Kept) -> Iterator[_Quantity]:
    for place, (name, by_summary) in enumerate(summaries.items()):
        for summary, values in by_summary.items():
            in_hover = summary == "final" and place < OBSERVED_IN_HOVER
            words = f"{summary} value of {name}"
            yield _Quantity(f"{summary}.{name}", words, kept.take(values), in_hover=in_hover)
