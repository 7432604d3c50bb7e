"""A sweep's results as CSV tables and as a few lines of text."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from kinetic.dataset import NO_REGIMES
from kinetic.dataset.design import point_axis, point_names, settings, varied
from kinetic.dataset.peaks import PEAK_NAMES
from kinetic.dataset.series import point_summaries, replicate_mean, reported_series
from kinetic.dataset.verdicts import has_regimes, results_by_meaning
from kinetic.regimes.verdict import Regime
from kinetic.store.files import draft_beside, publish
from kinetic.wording import counted

ROWS_AT_ONCE = 100_000
FORMULA_SIGNS = tuple("=+-@")  # a spreadsheet works out a cell that starts so, even in quotes


def write_table(dataset: xr.Dataset, path: Path) -> None:
    """One row a point: every parameter, the regime by name, and the summary numbers."""
    # Broadcasting copies nothing, so only the rows being written take memory.
    sizes = dict(dataset.regime.sizes)
    columns = {name: column.set_dims(sizes) for name, column in _columns(dataset).items()}
    with draft_beside(path) as draft:
        with draft.open("w", encoding="utf-8", newline="") as file:
            for first in range(0, dataset.regime.size, ROWS_AT_ONCE):
                rows = {
                    name: named(column.values.flat[first : first + ROWS_AT_ONCE], column.attrs)
                    for name, column in columns.items()
                }
                frame = pd.DataFrame(rows)
                frame.to_csv(file, header=first == 0, index=False, lineterminator="\n")
        publish(draft, path)


def _columns(dataset: xr.Dataset) -> dict[str, xr.Variable]:
    """The table's columns in order, each over only the dimensions along which it varies."""
    columns = _point_columns(dataset)
    for axis in dataset.regime.dims:
        if axis != point_axis(dataset):
            columns[str(axis)] = dataset[axis].variable
    for name, value in settings(dataset)["fixed"].items():
        columns[name] = xr.Variable((), value)
    if has_regimes(dataset):
        columns |= _regime_columns(dataset)
    for name, series in reported_series(dataset).items():
        for summary, values in point_summaries(series).items():
            columns[f"{summary}.{name}"] = values.variable  # no declared name has a dot
    return columns


def _point_columns(dataset: xr.Dataset) -> dict[str, xr.Variable]:
    """For listed or sampled points: their names or numbers, and the parameters that they vary."""
    if not (axis := point_axis(dataset)):
        return {}
    first = {axis: dataset[axis].variable}
    if (names := point_names(dataset)) is not None:
        texts = [f"'{name}" if name.startswith(FORMULA_SIGNS) else name for name in names.values]
        first = {str(names.name): xr.Variable(axis, np.array(texts, object))}
    return first | {name: dataset[name].variable for name in varied(dataset)}


def _regime_columns(dataset: xr.Dataset) -> dict[str, xr.Variable]:
    columns = {}
    for name in results_by_meaning(dataset).values():
        variable = dataset[name].variable.load()
        if "label" in variable.dims:
            for position, label in enumerate(dataset.label.values):
                columns[f"{name}_{label}"] = variable.isel(label=position)
        else:
            columns[name] = variable
    for meaning, name in results_by_meaning(dataset, PEAK_NAMES).items():
        columns[name] = replicate_mean(dataset[name]).variable
        if meaning == "extinction_time":  # its mean leaves out the other runs
            columns["runs.extinct"] = dataset[name].count("replicate").variable
    return columns


def named(values: np.ndarray, attributes: dict) -> np.ndarray:
    """Flags by their names; any other values as they are."""
    if "flag_values" not in attributes:
        return values
    names = np.array(attributes["flag_meanings"].split())
    return names[np.searchsorted(attributes["flag_values"], values)]


def findings(dataset: xr.Dataset) -> list[str]:
    """What a sweep found, in a few lines."""
    points = counted(dataset.regime.size, "point")
    if not has_regimes(dataset):
        missing = np.count_nonzero(dataset.regime == Regime.NOT_RUN)
        if missing:
            points += f" ({missing:,} not run)"
        return [f"{points}: {NO_REGIMES}"]
    lines = [f"{points}: {tally(dataset.regime)}"]
    undecided = dataset.regime.values == Regime.UNDECIDED
    if undecided.any() and (reason := results_by_meaning(dataset).get("regime_reason")):
        lines.append(f"undecided because: {tally_phrases(dataset[reason], undecided)}")
    if "threshold" in dataset:
        along = dataset.threshold.attrs["along"]
        line = f"thresholds along {along}: {tally_phrases(dataset.threshold_status)}"
        if found := span(dataset.threshold.values):
            line += f"; values: {found}"
        lines.append(line)
    return lines


def span(values: np.ndarray) -> str:
    """As in `0.2 to 0.5`; empty if there is no number."""
    values = values[np.isfinite(values)]
    if not values.size:
        return ""
    low, high = f"{values.min():.4g}", f"{values.max():.4g}"
    return low if low == high else f"{low} to {high}"


def tally(regimes: xr.DataArray, among: Any = ...) -> str:
    """As in `12 endemic, 3 undecided`. `among` is a mask of the points."""
    return ", ".join(f"{count:,} {words}" for count, words in _commonest_first(regimes, among))


def tally_phrases(flags: xr.DataArray, among: Any = ...) -> str:
    """As in `too few runs (2), not settled (1)`, where a number in front would mislead."""
    return ", ".join(f"{words} ({count:,})" for count, words in _commonest_first(flags, among))


def _commonest_first(flags: xr.DataArray, among: Any) -> list[tuple[int, str]]:
    names, counts = np.unique(named(flags.values[among].ravel(), flags.attrs), return_counts=True)
    words = (str(name).replace("blow_up", "blow-up").replace("_", " ") for name in names)
    return sorted(zip(counts, words, strict=True), reverse=True)
