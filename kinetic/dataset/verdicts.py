"""The part of a sweep's dataset that is not run by run: coordinates, verdicts and attributes."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any

import numpy as np
import xarray as xr

from kinetic.dataset.design import coordinates
from kinetic.engine.variables import OBSERVABLE, provenance, run_coordinates
from kinetic.plan.definition import Sweep
from kinetic.regimes.growth import GrowthRateStatus
from kinetic.regimes.threshold.consistency import checked_against
from kinetic.regimes.threshold.result import Threshold, ThresholdStatus
from kinetic.regimes.verdict import Reason, Regime, is_bistable
from kinetic.store.store import RunStore
from kinetic.sweep.thresholds import find_thresholds

LONG_NAMES = {
    "regime": "regime",
    "regime_reason": "evidence for the regime, or why there is none",
    "time_reached": "end of the longest run made for the point",
    "p_eradication": "share of runs that die out",
    "growth_rate": "growth rate of the burden",
    "growth_rate_error": "standard error of the growth rate",
    "growth_rate_status": "fit of the growth rate",
    "invasion_rate": "invasion rate",
    "invasion_rate_error": "standard error of the invasion rate",
    "endemic_burden": "endemic burden",
    "endemic_burden_error": "standard error of the endemic burden",
    "cycle_low": "lowest burden of a lasting oscillation",
    "cycle_high": "highest burden of a lasting oscillation",
    "endemic_mass": "endemic share of the agents",
    "theory_growth_rate": "growth rate from linear stability",
    "threshold": "edge of eradication",
    "threshold_low": "lower end of the threshold's 95% interval",
    "threshold_high": "upper end of the threshold's 95% interval",
    "threshold_status": "outcome of the threshold search",
    "threshold_runs": "probes spent on the threshold",
}
FLAGS: dict[str, type[IntEnum]] = {
    "regime": Regime,
    "regime_reason": Reason,
    "growth_rate_status": GrowthRateStatus,
    "threshold_status": ThresholdStatus,
}
NOT_SEARCHED = Threshold(ThresholdStatus.NOT_RUN)


def verdict_dataset(sweep: Sweep, verdicts: dict[str, np.ndarray], store: RunStore) -> xr.Dataset:
    """`verdicts` has a row for each point. Thresholds are replayed from the `store`."""
    variables, unfinished = {}, verdicts.pop("unfinished")
    for name, values in verdicts.items():
        dims = (*sweep.dims, *["label"] * (values.ndim - 1))
        variables[sweep.model.free_name(name)] = (
            dims,
            values.reshape(sweep.shape + values.shape[1:]),
            _attributes(name),
        )
    if sweep.threshold:
        shape = tuple(sweep.line_dims.values())
        for name, values in _thresholds(sweep, verdicts, store).items():
            attributes = _attributes(name) | {"along": sweep.threshold.along}
            variables[name] = tuple(sweep.line_dims), values.reshape(shape), attributes

    coords = coordinates(sweep)
    coords["replicate"] = ("replicate", np.arange(sweep.replicates), {"long_name": "replicate"})
    dataset = xr.Dataset(variables, coords | run_coordinates(sweep.model, sweep.settings))
    unsearched = dataset.get("threshold_status", np.zeros(0)) == ThresholdStatus.NOT_RUN
    return dataset.assign_attrs(
        provenance(sweep.model, sweep.describe()),
        fingerprint=sweep.fingerprint,
        has_regimes=int(sweep.model.has_regimes),  # netCDF has no booleans
        points_not_run=int(unfinished.sum()),
        thresholds_not_run=int(unsearched.sum()),
    )


def has_regimes(dataset: xr.Dataset) -> bool:
    return bool(dataset.attrs.get("has_regimes", True))


def results_by_meaning(dataset: xr.Dataset, meanings: Iterable[str] = LONG_NAMES) -> dict[str, str]:
    """For each verdict that the dataset has, the name that it goes by there.

    A result gives way to a declared name by adding `_`. A selection may have dropped the latter.
    """
    results = (str(name) for name, values in dataset.items() if OBSERVABLE not in values.attrs)
    names = {name.rstrip("_"): name for name in sorted(results, reverse=True)}
    return {meaning: names[meaning] for meaning in meanings if meaning in names}


def _attributes(name: str) -> dict[str, Any]:
    attributes: dict[str, Any] = {"long_name": LONG_NAMES[name]}
    if flags := sorted(FLAGS.get(name, ())):
        attributes["flag_values"] = [flag.value for flag in flags]
        attributes["flag_meanings"] = " ".join(flag.name.lower() for flag in flags)
    return attributes


def _thresholds(
    sweep: Sweep, verdicts: dict[str, np.ndarray], store: RunStore
) -> dict[str, np.ndarray]:
    assert sweep.threshold is not None
    along, axis = list(sweep.dims).index(sweep.threshold.along), sweep.grid[sweep.threshold.along]

    def by_lines(at_points: np.ndarray) -> np.ndarray:
        return np.moveaxis(at_points.reshape(sweep.shape), along, -1).reshape(-1, len(axis))

    regimes = by_lines(verdicts["regime"])
    rate, error = verdicts["invasion_rate"], verdicts["invasion_rate_error"]
    bistable = by_lines(is_bistable(verdicts["regime_reason"], rate, error))
    by_line = dict(find_thresholds(sweep, range(sweep.line_count), store))
    found = [
        checked_against(
            by_line[line] or NOT_SEARCHED, np.array(axis), regimes[line], bistable[line]
        )
        for line in range(sweep.line_count)
    ]
    return {
        "threshold": np.array([result.value for result in found], np.float64),
        "threshold_low": np.array([result.low for result in found], np.float64),
        "threshold_high": np.array([result.high for result in found], np.float64),
        "threshold_status": np.array([result.status for result in found], np.int8),
        "threshold_runs": np.array([result.runs for result in found], np.int32),
    }
