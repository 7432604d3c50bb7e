"""The sensitivity of a Saltelli sweep's main results, for the workflow's figures and its page."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from kinetic.dataset.design import settings
from kinetic.dataset.outcomes import MEANINGS, eradication_name
from kinetic.dataset.saltelli import is_saltelli
from kinetic.dataset.sensitivity import Analysis, analyse
from kinetic.dataset.series import reported_series
from kinetic.dataset.verdicts import has_regimes, results_by_meaning
from kinetic.errors import InputError
from kinetic.wording import counted

MOST_RESULTS, MOST_PLACES = 12, 8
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
                refusals.append(str(error).removesuffix(".") + ".")
        where = f"With ds = ds.sel({place!r}): " * bool(place)
        refusals = [where + line for line in dict.fromkeys(refusals)]
        yield Overview(place, analyses, refusals, omissions)


def sensitivity_table(dataset: xr.Dataset) -> tuple[pd.DataFrame, list[str]]:
    """A row for each main result and parameter, and lines of plain text: why a result is missing,
    cautions, and what was left out. Both are empty for another design."""
    rows, lines, omissions = [], [], []
    for overview in overviews(dataset):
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


def _main_results(dataset: xr.Dataset) -> list[str]:
    names, ours = [], results_by_meaning(dataset, MEANINGS)
    if has_regimes(dataset):
        levels = (ours[meaning] for meaning in ("endemic_burden", "peak_burden") if meaning in ours)
        names = [eradication_name(dataset), *levels, "burden"]
    return names + [f"final.{name}" for name in reported_series(dataset)]


def _with_interval(found: Analysis, order: str, k: int) -> str:
    value, low, high = (found.indices[order + end][k] for end in ("", "_low", "_high"))
    return f"{value:z.2f} ({low:z.2f} to {high:z.2f})"
