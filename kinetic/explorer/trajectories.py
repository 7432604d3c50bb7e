"""The runs over time, as far as there is room for them."""

from collections.abc import Iterator
from typing import Any

import xarray as xr

from kinetic.dataset.series import reported_series
from kinetic.dataset.verdicts import has_regimes
from kinetic.explorer.packing import FOUR_DIGITS, SIX_DIGITS, pack, size_of
from kinetic.explorer.thinning import Kept, some_of, spread
from kinetic.plots.selection.variables import long_name
from kinetic.plots.style.results import needs_log_over_time

# The most replicates and samples. Each step is tried in turn, and points go only after the last.
DETAIL = (
    (100, 100_000),
    (100, 2001),
    (16, 2001),
    (16, 501),
    (4, 501),
    (4, 201),
    (2, 101),
    (1, 101),
)
MOST_DRAWN = 200_000  # values in one point's chart


def trajectories(
    dataset: xr.Dataset, among: Kept, room: float
) -> Iterator[tuple[dict[str, Any], list[str]]]:
    """Each time series with what it lost. Together they fit into `room` bytes."""
    series = {"burden": dataset["burden"]} if has_regimes(dataset) and "burden" in dataset else {}
    series |= reported_series(dataset)
    if "mass" in dataset and dataset.sizes["label"] > 1:
        series["mass"] = dataset["mass"]
    needs = [among.take(values).size * _width(values) for values in series.values()]
    for place, (name, values) in enumerate(series.items()):
        sharing = len(series) - place if place else min(len(series), 2)  # the first gets half
        share = max(room / sharing, room - sum(needs[place + 1 :]))
        trajectory, losses = _trajectory(name, values, among, share)
        room -= size_of(trajectory)
        yield trajectory, losses


def _width(values: xr.DataArray) -> int:
    return FOUR_DIGITS if "label" in values.dims else SIX_DIGITS


def _trajectory(
    name: str, values: xr.DataArray, among: Kept, room: float
) -> tuple[dict[str, Any], list[str]]:
    all_runs, all_samples, width = values.sizes["replicate"], values.sizes["time"], _width(values)
    labels = [str(label) for label in values["label"].values] if "label" in values.dims else [name]
    for most_runs, most_samples in DETAIL:
        runs, samples = min(all_runs, most_runs), min(all_samples, most_samples)
        drawn = runs * samples * len(labels)
        if drawn <= MOST_DRAWN and drawn * width * among.count <= room:
            break
    kept = among.within(room, drawn * width)
    losses = kept.losses()
    if runs < all_runs:
        values = values.isel(replicate=slice(runs))
        losses.append(some_of(runs, all_runs, "replicates", first=True))
    if samples < all_samples:
        values = values.isel(time=spread(all_samples, samples))
        losses.append(some_of(samples, all_samples, "times", first=False))
    numbers = kept.read(values)  # by point, replicate, time and label
    is_log = needs_log_over_time(values, numbers.reshape(kept.count, -1))
    trajectory = {
        "name": name,
        "description": long_name(values.rename(name)),
        "labels": labels,
        "replicates": runs,
        "times": pack(values["time"]),
        "counts": kept.counts,
        "values": pack(numbers, width),
        "isLog": pack(is_log, FOUR_DIGITS),  # by point
    }
    return trajectory, losses
