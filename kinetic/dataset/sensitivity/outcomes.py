"""What a user asks the sensitivity of, as one number for each point or for each of its runs."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import xarray as xr

from kinetic.dataset import NO_REGIMES
from kinetic.dataset.design import settings
from kinetic.dataset.peaks import PEAK_NAMES
from kinetic.dataset.reading import check_still_readable
from kinetic.dataset.sensitivity.saltelli import in_order, parameters
from kinetic.dataset.series import (
    SUMMARIES,
    check_summary,
    nearest_sample,
    observables,
    reported_series,
)
from kinetic.dataset.verdicts import FLAGS, LONG_NAMES, has_regimes, results_by_meaning
from kinetic.errors import InputError
from kinetic.inputs.entries import unknown
from kinetic.inputs.scalars import canonical_name
from kinetic.model.syntax.schema import giving_way
from kinetic.regimes.verdict import Regime

ERADICATION = "eradication"
MEANINGS = LONG_NAMES | PEAK_NAMES
DECIDED = [Regime.ERADICATION, Regime.ENDEMIC, Regime.BLOW_UP]


@dataclass(frozen=True)
class Outcome:
    name: str
    label: str
    values: xr.DataArray  # floats in memory, with NaN where a point or a run has no value
    meaning: str | None  # which of our results it is, if any
    summary: str | None  # of a time series; None at a chosen time


def eradication_name(dataset: xr.Dataset) -> str:
    declared = {*map(str, dataset.variables), *settings(dataset).get("fixed", ())}
    return giving_way(ERADICATION, declared)


def find_outcome(
    dataset: xr.Dataset,
    point: str,
    variable: str | xr.DataArray,
    summary: str | None = None,
    time: float | None = None,
) -> Outcome:
    """`dataset` has its points in order, along `point`."""
    if isinstance(variable, xr.DataArray):
        name, meaning = str(variable.name or "the result"), None
        values = _aligned(dataset, point, variable)
    elif isinstance(variable, str):
        prefix, _, rest = variable.partition(".")
        if prefix in SUMMARIES and rest and variable not in dataset:
            if summary not in (None, prefix):
                raise InputError(f"{variable} names its summary; leave out summary")
            name, meaning, values = _named(dataset, rest, as_in_table=True)
            summary = prefix
        else:
            name, meaning, values = _named(dataset, variable)
    else:
        raise InputError("give the name of one result, such as 'burden', or a DataArray")
    _check_is_number(dataset, point, name, values)
    label = str(values.attrs.get("long_name", name))
    if values.dtype.kind == "b" and name == "regime":  # a comparison keeps the name
        label = ERADICATION if values.equals(dataset[name] == Regime.ERADICATION) else "a regime"
    check_summary(name, values, summary, time)
    if "time" in values.dims:
        values, summary = _summarised(values, summary, time)
        at = f"{label} at time {float(values['time']):g}" if "time" in values.coords else ""
        label = f"peak of {label}" if summary == "peak" else at or label
    elif "time" in values.coords and name in ("burden", "mass", *observables(dataset)):
        label += f" at time {float(values['time']):g}"
    values = values.compute(scheduler="synchronous").astype(float)
    if meaning == "p_eradication" and "regime" in dataset:
        # There it counts the runs that have died out so far, which is no verdict.
        values = values.where(dataset["regime"].compute() != Regime.UNDECIDED)
    return Outcome(name, label, values, meaning, summary)


def _named(
    dataset: xr.Dataset, asked: str, as_in_table: bool = False
) -> tuple[str, str | None, xr.DataArray]:
    meanings = {name: meaning for meaning, name in results_by_meaning(dataset, MEANINGS).items()}
    meanings[eradication_name(dataset)] = ERADICATION
    known = [*map(str, dataset.data_vars), eradication_name(dataset)]
    name = next((name for name in (asked, canonical_name(asked)) if name in known), None)
    if name is None:
        if asked in (*parameters(dataset), *dataset.dims, *settings(dataset).get("fixed", ())):
            mend = f"use '{asked}_'" if f"{asked}_" in known else "name one, such as 'burden'"
            raise InputError(f"{asked} is set by the sweep, and no result; {mend}")
        raise InputError(unknown("variable", asked, known))
    meaning = meanings.get(name)
    if meaning in (*LONG_NAMES, ERADICATION) and not has_regimes(dataset):
        example = next(iter(observables(dataset)), "burden")
        raise InputError(f"{NO_REGIMES}. Use sensitivity({example!r})")
    if meaning == ERADICATION:
        if "regime" not in dataset:
            raise InputError(f"{name} is read from regime; keep that variable in the dataset")
        regime = dataset["regime"].compute(scheduler="synchronous")
        values = (regime == Regime.ERADICATION).where(regime.isin(DECIDED))
        return name, meaning, values.drop_attrs(deep=False).assign_attrs(long_name=ERADICATION)
    values = dataset[name]
    if as_in_table and name in ("state_mean", "state_variance"):
        values = reported_series(dataset).get(name, values)
    # Arithmetic hands a long name on, so a user's variable may bear that of its source.
    long_name = values.attrs.get("long_name")
    borrowed = any(
        key != name and v.attrs.get("long_name") == long_name for key, v in dataset.items()
    )
    if borrowed and meaning is None:
        values = values.assign_attrs(long_name=name)
    return name, meaning, values


def _aligned(dataset: xr.Dataset, point: str, values: xr.DataArray) -> xr.DataArray:
    if point not in values.dims:
        return values
    if point not in values.coords:
        raise InputError(f"the DataArray has no index on {point}; compute it from the dataset")
    check_still_readable(xr.Dataset({"values": values.variable}))
    values = in_order(values, point, dataset.sizes[point])
    for name in parameters(dataset):
        if name in values.coords and not np.array_equal(values[name], dataset[name]):
            raise InputError(
                f"the DataArray has other values of {name}; compute it from this sweep"
            )
    return values


def _check_is_number(dataset: xr.Dataset, point: str, name: str, values: xr.DataArray) -> None:
    # A comparison such as `regime == 1` keeps the attributes of a flag, so the values must tell.
    flags = results_by_meaning(dataset, FLAGS).values() if values.dtype.kind != "b" else ()
    if name in flags and values.variable.equals(dataset[name].variable):
        mend = f"use {eradication_name(dataset)!r}, which is 0 or 1"
        mend = mend if has_regimes(dataset) else "use 'burden' or an observable"
        raise InputError(f"{name} holds codes, not amounts; {mend}")
    if values.dtype.kind not in "biuf":
        raise InputError(f"{name} does not hold real numbers; use a result that does")
    if point not in values.dims:
        raise InputError(f"{name} has no value for each {point}; use a result that has")
    if empty := [dim for dim, size in values.sizes.items() if not size]:
        raise InputError(f"the selection leaves no {empty[0]}; keep at least one")


def _summarised(
    series: xr.DataArray, summary: str | None, time: float | None
) -> tuple[xr.DataArray, str | None]:
    if time is None:
        series = series if series.dtype.kind == "f" else series.astype(float)
        return SUMMARIES[summary or "final"](series), summary or "final"
    if not isinstance(time, Real):
        raise InputError(f"time: {time!r} is not sampled; give a number")
    return series.isel(time=nearest_sample(series["time"].to_numpy(), time)), None


def beside(dataset: xr.Dataset, name: str | None, values: xr.DataArray) -> xr.DataArray | None:
    """A variable of the dataset in the shape of `values`; None if the two do not fit."""
    if name not in dataset.data_vars or not set(dataset[name].dims) <= set(values.dims):
        return None
    other = dataset[name]
    shared = (key for key in other.coords if key in values.coords)
    if not all(np.array_equal(other[key], values[key]) for key in shared):
        return None
    spread = other.variable.compute(scheduler="synchronous").set_dims(dict(values.sizes))
    return xr.DataArray(spread, values.coords, attrs=other.attrs)
