"""The measured thresholds that may be drawn."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from kinetic.plots.selection.selection import Selection
from kinetic.regimes.threshold.result import ThresholdStatus

THRESHOLD_RESULTS = ("threshold", "threshold_low", "threshold_high", "threshold_status")
# Neither the figures nor the explorer draw these, since they are not the edge that the map shows.
HIDDEN_STATUSES = (ThresholdStatus.CONTRADICTS_REGIMES,)


@dataclass(frozen=True)
class Thresholds:
    """One for each line of points along the searched axis, with its 95% interval. NaN is none."""

    value: xr.DataArray
    low: xr.DataArray
    high: xr.DataArray
    status: xr.DataArray | None  # a user may have dropped it


def searched_axis(dataset: xr.Dataset) -> str | None:
    """The axis along which the thresholds were sought."""
    return dataset["threshold"].attrs.get("along")


def searched_channel(dataset: xr.Dataset) -> dict[str, str]:
    """For `select`: sets the searched axis aside, as thresholds do not vary along it."""
    along = searched_axis(dataset)
    return {"along": str(along)} if along in dataset.dims else {}


def load_thresholds(selection: Selection) -> Thresholds:
    """Only `threshold` itself must exist. A missing end of the interval takes its value."""
    found = selection.load_if_present(*THRESHOLD_RESULTS)
    along = searched_axis(found)
    if along in found.dims:
        # `Dataset.where` has copied them along their own axis, and masked some of the copies.
        found = found.reduce(np.fmax.reduce, along, keep_attrs=True)
    status = found.get("threshold_status")

    def shown(name: str) -> xr.DataArray:
        values = found.get(name, found["threshold"])
        return values if status is None else values.where(~status.isin(HIDDEN_STATUSES))

    return Thresholds(shown("threshold"), shown("threshold_low"), shown("threshold_high"), status)
