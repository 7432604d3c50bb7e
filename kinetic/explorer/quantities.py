"""The results with one number a point. The page calls each by its description.

Their names are those of the CSV table's columns.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from kinetic.dataset.peaks import PEAK_NAMES
from kinetic.dataset.series import SUMMARIES, replicate_error, replicate_mean, reported_series
from kinetic.dataset.verdicts import LONG_NAMES, has_regimes, results_by_meaning
from kinetic.explorer.packing import EXACT, FOUR_DIGITS, SIX_DIGITS, pack
from kinetic.explorer.style import describe_result_style
from kinetic.explorer.thinning import Kept
from kinetic.plots.selection.variables import flag_words
from kinetic.plots.style.results import ResultStyle, style_of

IN_HOVER = ("growth_rate", "endemic_burden", "theory_growth_rate")
OBSERVED_IN_HOVER = 4
# These have places of their own on the page.
NO_QUANTITIES = ("regime", "regime_reason", *(n for n in LONG_NAMES if n.startswith("threshold")))

# Significant digits. A number with a standard error is rounded to that, and has at most the last.
NOISY_DIGITS = 3
DIGITS = {"theory_growth_rate": 4, "time_reached": None}  # the results that have no noise
MOST_DIGITS = {EXACT: 6, SIX_DIGITS: 5}  # by the width with which it is packed


class Estimate(NamedTuple):
    """The replicates' mean at every point, and its standard error."""

    mean: xr.DataArray
    error: xr.DataArray

    @classmethod
    def of_runs(cls, values: xr.DataArray) -> "Estimate":
        values = values.compute(scheduler="synchronous")  # once, for both
        with np.errstate(invalid="ignore", over="ignore"):  # infinite values have no error
            return cls(replicate_mean(values), replicate_error(values))


Summaries = dict[str, dict[str, Estimate]]  # by observable, and then by "final" or "peak"


@dataclass(frozen=True)
class _Quantity:
    name: str
    description: str
    values: xr.DataArray
    style: ResultStyle = field(default_factory=ResultStyle)
    in_hover: bool = False
    errors: xr.DataArray | None = None  # the standard errors
    digits: int | None = NOISY_DIGITS  # where there is no standard error; None if it is exact
    is_an_error: bool = False  # so the page lists it only beside its value


def summarise_observables(dataset: xr.Dataset) -> Summaries:
    return {
        name: {kind: Estimate.of_runs(summary(series)) for kind, summary in SUMMARIES.items()}
        for name, series in reported_series(dataset).items()
    }


def quantities(
    dataset: xr.Dataset, summaries: Summaries, among: Kept, room: float
) -> tuple[list[dict[str, Any]], Kept]:
    """Each of them at the same points: as many as fit into `room` bytes."""
    one_point = among.within(0, 1)
    listed = [*_results(dataset, one_point), *_observed(summaries, one_point)]
    count = len(listed)
    bytes_of_errors = FOUR_DIGITS * sum(quantity.errors is not None for quantity in listed)
    width = EXACT if among.count * count * EXACT <= room / 4 else SIX_DIGITS
    kept = among.within(room, count * width + bytes_of_errors)
    found = chain(_results(dataset, kept), _observed(summaries, kept))
    return [_describe(quantity, kept, width) for quantity in found], kept


def _describe(quantity: _Quantity, kept: Kept, width: int) -> dict[str, Any]:
    def in_order(values: xr.DataArray) -> np.ndarray:
        return values.transpose(*kept.positions).to_numpy().astype(float)

    numbers = in_order(quantity.values)
    errors = quantity.errors
    return {
        "name": quantity.name,
        "description": quantity.description,
        "inHover": quantity.in_hover,
        "flags": flag_words(quantity.values) or None,
        "isAnError": quantity.is_an_error,
        "digits": quantity.digits or MOST_DIGITS[width],
        "mostDigits": MOST_DIGITS[width],
        "errors": None if errors is None else pack(in_order(errors), FOUR_DIGITS),
        "counts": kept.counts,
        "values": pack(numbers, width),
        **describe_result_style(quantity.style, numbers),
    }


def _results(dataset: xr.Dataset, kept: Kept) -> Iterator[_Quantity]:
    """The verdicts' numbers and the peaks. One is read at a time."""
    if not has_regimes(dataset):
        return
    meanings = {m: words for m, words in LONG_NAMES.items() if m not in NO_QUANTITIES} | PEAK_NAMES
    names = results_by_meaning(dataset, meanings)
    for meaning, name in names.items():
        values, style, words = kept.take(dataset[name]), style_of(meaning), meanings[meaning]
        if "label" in values.dims:
            for position, label in enumerate(dataset["label"].values):
                share = values.isel(label=position)
                yield _Quantity(f"{name}_{label}", f"endemic share of {label}", share, style)
        elif "replicate" in values.dims:
            mean, error = Estimate.of_runs(values)
            yield _Quantity(name, words, mean, style, errors=error)
        else:
            error_name = names.get(f"{meaning}_error")
            yield _Quantity(
                name,
                words,
                values,
                style,
                in_hover=meaning in IN_HOVER,
                errors=kept.take(dataset[error_name]) if error_name else None,
                digits=DIGITS.get(meaning, NOISY_DIGITS),
                is_an_error=meaning.endswith("_error"),
            )
        if meaning == "extinction_time":
            extinct = values.count("replicate")
            yield _Quantity(
                "runs.extinct", "replicates that died out by their end", extinct, digits=None
            )


def _observed(summaries: Summaries, kept: Kept) -> Iterator[_Quantity]:
    for place, (name, by_summary) in enumerate(summaries.items()):
        for summary, (mean, error) in by_summary.items():
            yield _Quantity(
                f"{summary}.{name}",
                f"{summary} value of {name}",
                kept.take(mean),
                in_hover=summary == "final" and place < OBSERVED_IN_HOVER,
                errors=kept.take(error),
            )
