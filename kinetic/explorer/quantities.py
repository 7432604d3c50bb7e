"""The results with one number a point, under the names of the CSV table's columns."""

from collections.abc import Iterator
from typing import Any

import xarray as xr

from kinetic.dataset.peaks import PEAK_NAMES
from kinetic.dataset.series import replicate_mean
from kinetic.dataset.verdicts import LONG_NAMES, has_regimes, results_by_meaning
from kinetic.explorer.packing import EXACT, SIX_DIGITS, pack
from kinetic.explorer.thinning import Kept

IN_HOVER = ("growth_rate", "endemic_burden", "theory_growth_rate")
OBSERVED_IN_HOVER = 4
# These have places of their own on the page.
NO_QUANTITIES = ("regime", "regime_reason", *(n for n in LONG_NAMES if n.startswith("threshold")))

Summaries = dict[str, dict[str, xr.DataArray]]  # observable: summary: its value at every point


def quantities(
    dataset: xr.Dataset, summaries: Summaries, among: Kept, room: float
) -> tuple[list[dict[str, Any]], Kept]:
    """Each of them at the same points: as many as fit into `room` bytes."""
    count = sum(map(len, summaries.values()))
    count += sum(1 for _ in _results(dataset, among.within(0, 1)))
    width = EXACT if among.count * count * EXACT <= room / 4 else SIX_DIGITS
    kept = among.within(room, count * width)

    def described(name: str, words: str, values: xr.DataArray, hover: bool) -> dict[str, Any]:
        numbers = values.transpose(*kept.positions).to_numpy()
        return {
            "name": name,
            "description": words,
            "inHover": hover,
            "flags": flag_words(values),
            "digits": 6 if width == EXACT else 5,
            "counts": kept.counts,
            "values": pack(numbers, width),
        }

    found = [described(*result) for result in _results(dataset, kept)]
    for place, (name, by_summary) in enumerate(summaries.items()):
        for summary, values in by_summary.items():
            hover = summary == "final" and place < OBSERVED_IN_HOVER
            words = f"{summary} value of {name}"
            found.append(described(f"{summary}.{name}", words, kept.take(values), hover))
    return found, kept


def flag_words(flags: xr.DataArray) -> dict[int, str] | None:
    if "flag_values" not in flags.attrs:
        return None
    words = (meaning.replace("_", " ") for meaning in flags.attrs["flag_meanings"].split())
    return dict(zip(map(int, flags.attrs["flag_values"]), words, strict=True))


def _results(dataset: xr.Dataset, kept: Kept) -> Iterator[tuple[str, str, xr.DataArray, bool]]:
    """Each one's name, words, values, and whether hovering shows it. One is read at a time."""
    if not has_regimes(dataset):
        return
    meanings = {m: words for m, words in LONG_NAMES.items() if m not in NO_QUANTITIES} | PEAK_NAMES
    for meaning, name in results_by_meaning(dataset, meanings).items():
        values, words = kept.take(dataset[name]), meanings[meaning]
        if "label" in values.dims:
            for position, label in enumerate(dataset["label"].values):
                share = values.isel(label=position)
                yield f"{name}_{label}", f"endemic share of {label}", share, False
        else:
            yield name, words, replicate_mean(values), meaning in IN_HOVER
        if meaning == "extinction_time":
            yield "runs.extinct", "number of runs that die out", values.count("replicate"), False
