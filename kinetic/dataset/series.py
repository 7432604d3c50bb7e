"""A dataset's time series, and the one number that stands for a run or a point."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from kinetic.dataset.verdicts import has_regimes
from kinetic.engine.variables import OBSERVABLE
from kinetic.errors import InputError
from kinetic.inputs.entries import unknown

# Of each run. They stay lazy, and a peak skips the samples that have no value.
SUMMARIES: dict[str, Callable[[xr.DataArray], xr.DataArray]] = {
    "final": lambda series: series.isel(time=int(series["time"].to_numpy().argmax())),
    "peak": lambda series: _peak(_in_blocks(series)),
}


def observables(dataset: xr.Dataset) -> list[str]:
    return sorted(str(name) for name, values in dataset.items() if OBSERVABLE in values.attrs)


def reported_series(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    """The observables, still lazy. With neither them nor regimes, the moments of all states."""
    if (names := observables(dataset)) or has_regimes(dataset):
        return {name: dataset[name] for name in names}
    mass, means, variances = (
        _in_blocks(dataset[name]) for name in ("mass", "state_mean", "state_variance")
    )

    def over_labels(values: xr.DataArray) -> xr.DataArray:
        return (mass * values.where(mass != 0, 0)).sum("label", skipna=False).drop_attrs(deep=False)

    mean = over_labels(means)
    variance = over_labels(variances + (means - mean) ** 2)
    return {
        "state_mean": mean.assign_attrs({OBSERVABLE: "true"}, long_name="mean state"),
        "state_variance": variance.assign_attrs(
            {OBSERVABLE: "true"}, long_name="variance of the state"
        ),
    }


def is_extinction_time(values: xr.DataArray) -> bool:
    return str(values.name).rstrip("_") == "extinction_time" and OBSERVABLE not in values.attrs


def replicate_mean(values: xr.DataArray) -> xr.DataArray:
    """NaN if a run has no value, but an extinction time is that of the runs which die out."""
    # A Dask client of the user's may not see this disk, and threads would each hold a block.
    values = values.compute(scheduler="synchronous")
    if "replicate" not in values.dims:
        return values
    return values.mean("replicate", skipna=is_extinction_time(values))


def replicate_error(values: xr.DataArray) -> xr.DataArray:
    """The standard error of `replicate_mean`, for values in memory. It is NaN for a single run."""
    count = values.count("replicate")
    squares = ((values - replicate_mean(values)) ** 2).sum("replicate", skipna=True)
    return (squares / (count * (count - 1)).where(count > 1)) ** 0.5


def point_summaries(series: xr.DataArray) -> dict[str, xr.DataArray]:
    """Each of SUMMARIES at every point."""
    return {name: replicate_mean(summary(series)) for name, summary in SUMMARIES.items()}


def check_summary(name: str, values: xr.DataArray, summary: str | None, time: float | None) -> None:
    """Refuse a choice that does not give one number for each run."""
    if summary is not None and summary not in SUMMARIES:
        raise InputError(unknown("summary", str(summary), SUMMARIES))
    if summary is not None and time is not None:
        raise InputError("give either summary or time")
    if "time" not in values.dims and (summary, time) != (None, None):
        raise InputError(f"{name} is no time series here; leave out summary and time")


def nearest_sample(times: np.ndarray, time: float) -> int:
    if not times.min() <= time <= times.max():
        raise InputError(f"time: {time:g} is not sampled; use {times.min():g} to {times.max():g}")
    return int(abs(times - time).argmin())


def _peak(series: xr.DataArray) -> xr.DataArray:
    peak = series.fillna(-np.inf).max("time", skipna=False)
    return peak.where(peak > -np.inf).assign_attrs(series.attrs)


def _in_blocks(values: xr.DataArray) -> xr.DataArray:
    """Arithmetic on a stored array would read it whole, unless Dask holds it."""
    stored = values.encoding.get("preferred_chunks")
    if values.chunks or not stored:
        return values
    return values.chunk({dim: stored.get(dim, -1) for dim in values.dims})
