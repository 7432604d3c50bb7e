"""A sweep's verdicts as CSV tables and as a few lines of text."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from kinetic.dataset.verdicts import results_by_meaning
from kinetic.regimes.verdict import Regime
from kinetic.store.files import draft_beside, publish
from kinetic.wording import counted

ROWS_AT_ONCE = 100_000


def write_table(dataset: xr.Dataset, path: Path) -> None:
    """One row a point: every parameter, the regime by name, and the summary numbers."""
    axes, shape = dataset.regime.dims, dataset.regime.shape
    columns = {str(axis): dataset[axis].variable for axis in axes}
    for name, value in json.loads(dataset.attrs["settings"])["fixed"].items():
        columns[name] = xr.Variable((), value)
    for name in results_by_meaning(dataset).values():
        variable = dataset[name].variable.load()
        if "label" in variable.dims:
            for position, label in enumerate(dataset.label.values):
                columns[f"{name}_{label}"] = variable.isel(label=position)
        else:
            columns[name] = variable
    spread = {
        name: column.set_dims(dict(zip(axes, shape, strict=True)))
        for name, column in columns.items()
    }

    with draft_beside(path) as draft:
        with draft.open("w", encoding="utf-8", newline="") as file:
            for first in range(0, dataset.regime.size, ROWS_AT_ONCE):
                rows = {
                    name: named(column.values.flat[first : first + ROWS_AT_ONCE], column.attrs)
                    for name, column in spread.items()
                }
                pd.DataFrame(rows).to_csv(file, header=not first, index=False, lineterminator="\n")
        publish(draft, path)


def named(values: np.ndarray, attributes: dict) -> np.ndarray:
    """Flags by their names; any other values as they are."""
    if "flag_values" not in attributes:
        return values
    names = np.array(attributes["flag_meanings"].split())
    return names[np.searchsorted(attributes["flag_values"], values)]


def findings(dataset: xr.Dataset) -> list[str]:
    """What a sweep found, in a few lines."""
    lines = [f"{counted(dataset.regime.size, 'point')}: {tally(dataset.regime)}"]
    undecided = dataset.regime.values == Regime.UNDECIDED
    if undecided.any() and (reason := results_by_meaning(dataset).get("regime_reason")):
        lines.append(f"undecided because: {tally(dataset[reason], undecided)}")
    if "threshold" in dataset:
        along = dataset.threshold.attrs["along"]
        line = f"thresholds along {along}: {tally(dataset.threshold_status)}"
        values = dataset.threshold.values[np.isfinite(dataset.threshold.values)]
        if len(values):
            span = dict.fromkeys(f"{value:.4g}" for value in (values.min(), values.max()))
            line += f" (at {' to '.join(span)})"
        lines.append(line)
    return lines


def tally(flags: xr.DataArray, among: Any = ...) -> str:
    names, counts = np.unique(named(flags.values[among].ravel(), flags.attrs), return_counts=True)
    words = (str(name).replace("blow_up", "blow-up").replace("_", " ") for name in names)
    ranked = sorted(zip(counts, words, strict=True), reverse=True)
    return ", ".join(f"{count:,} {word}" for count, word in ranked)
