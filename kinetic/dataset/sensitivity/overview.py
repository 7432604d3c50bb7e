"""The sensitivity of a Saltelli sweep's main results, for the workflow's figures and its page."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from kinetic.dataset.design import settings
from kinetic.dataset.sensitivity.analysis import Analysis, analyse
from kinetic.dataset.sensitivity.outcomes import MEANINGS, eradication_name
from kinetic.dataset.sensitivity.saltelli import is_saltelli
from kinetic.dataset.series import reported_series
from kinetic.dataset.verdicts import has_regimes, results_by_meaning
from kinetic.errors import InputError
from kinetic.regimes.verdict import Regime
from kinetic.wording import counted

MOST_RESULTS, MOST_PLACES = 12, 8
MOST_UNDECIDED = 0.05  # with more, indices would be of the evidence as much as of the model
MOST_SAMPLES = 2e9  # read from time series, for all places together; the first is always read


@dataclass(frozen=True)
class Overview:
    """Of one place on the crossed axes."""

    place: dict[str, Any]
    analyses: list[Analysis]
    refusals: list[str]
    omissions: list[str]  # what all overviews together leave out


def overviews(dataset: xr.Dataset) -> Iterator[Overview]:
    """Nothing for another design; else at least one."""
    if not is_saltelli(dataset):
        return
    results = _main_results(dataset)
    sizes = {a: dataset.sizes[a] for a in settings(dataset).get("grid", ()) if a in dataset.dims}
    # A block of the store holds many places, so each place may cost a reading of all.
    samples = dataset.get("burden", np.zeros(1)).size * len(results[:MOST_RESULTS])
    every = math.prod(sizes.values())
    count = max(min(every, MOST_PLACES, int(MOST_SAMPLES / max(samples, 1))), 1)
    omissions = []
    if count < every:
        omissions.append(f"Shown are {count} of the grid's {every:,} places.")
    if (more := len(results) - MOST_RESULTS) > 0:
        omissions.append(f"Not shown: {counted(more, 'more observable')}.")
    if omissions:
        omissions.append("ds.kinetic.plot_sensitivity draws any other.")
    for flat in np.linspace(0, every - 1, count).round().astype(int):
        here = dataset.isel(
            dict(zip(sizes, np.unravel_index(flat, [*sizes.values()]), strict=True))
        )
        place = {axis: here[axis].item() for axis, size in sizes.items() if size > 1}
        analyses, refusals = [], []
        for name in results[:MOST_RESULTS]:
            try:
                analyses.append(analyse(here, name))
            except InputError as error:
                if nearest := _nearest(here, name):
                    analyses.append(nearest)
                else:
                    refusals.append(str(error).removesuffix(".") + ".")
        where = f"With ds = ds.sel({place!r}): " * bool(place)
        refusals = [where + line for line in dict.fromkeys(refusals)]
        yield Overview(place, analyses, refusals, omissions)


def sensitivity_table(places: Iterable[Overview]) -> tuple[pd.DataFrame, list[str]]:
    """A row for each main result and parameter, and lines of plain text: why a result is missing,
    cautions, and what was left out."""
    rows, lines, omissions = [], [], []
    for overview in places:
        at = ", ".join(f"{axis} = {value:g}" for axis, value in overview.place.items())
        for found in overview.analyses:
            rows += [
                {
                    **({"at": at} if at else {}),
                    "result": found.label,
                    "parameter": name,
                    "first order": _with_interval(found, "first_order", k),
                    "total": _with_interval(found, "total_order", k),
                    "noise share": found.noise_in_words(),
                }
                for k, name in enumerate(found.parameters)
            ]
            lines += [f"{found.label}{at and f' ({at})'}: {text}" for text in found.cautions]
        lines, omissions = lines + overview.refusals, overview.omissions
    return pd.DataFrame(rows), lines + omissions


def _nearest(dataset: xr.Dataset, name: str) -> Analysis | None:
    """For the two results that lack values in most sweeps across a threshold: what keeps every
    point, under a label that says what it assumes."""
    if "regime" not in dataset or ((regime := dataset["regime"].compute()) == Regime.NOT_RUN).any():
        return None
    undecided, eradicated = regime == Regime.UNDECIDED, regime == Regime.ERADICATION
    with suppress(InputError):
        if name == results_by_meaning(dataset).get("endemic_burden") and eradicated.any():
            filled = analyse(dataset, dataset[name].where(~eradicated, 0))
            return replace(filled, label="endemic burden, 0 if eradicated")
        if name == eradication_name(dataset) and 0 < undecided.mean() <= MOST_UNDECIDED:
            choices = eradicated, eradicated | undecided
            surely, perhaps = (analyse(dataset, y.rename("regime")) for y in choices)
            widened = {
                key: widest(surely.indices[key], perhaps.indices[key])
                for end, widest in (("_low", np.minimum), ("_high", np.maximum))
                for key in surely.indices
                if key.endswith(end)
            }
            caution = (
                f"Undecided: {int(undecided.sum()):,} of {undecided.size:,} points. The indices "
                "count them as not eradicated, and the intervals also cover counting all as "
                "eradicated."
            )
            return replace(
                surely,
                label="known eradication",
                indices=surely.indices | widened,
                cautions=[caution, *surely.cautions],
            )
    return None


def _main_results(dataset: xr.Dataset) -> list[str]:
    names, ours = [], results_by_meaning(dataset, MEANINGS)
    if has_regimes(dataset):
        levels = (ours[meaning] for meaning in ("endemic_burden", "peak_burden") if meaning in ours)
        names = [eradication_name(dataset), *levels, "burden"]
    return names + [f"final.{name}" for name in reported_series(dataset)]


def _with_interval(found: Analysis, order: str, k: int) -> str:
    value, low, high = (found.indices[order + end][k] for end in ("", "_low", "_high"))
    return f"{value:z.2f} ({low:z.2f} to {high:z.2f})"
