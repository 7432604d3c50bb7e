"""Finding the values that a user asks to see, or saying why they cannot be shown."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from kinetic.dataset import NO_REGIMES
from kinetic.dataset.series import check_summary, nearest_sample, observables
from kinetic.dataset.verdicts import LONG_NAMES, has_regimes
from kinetic.engine.variables import RUN_VARIABLES
from kinetic.errors import InputError
from kinetic.inputs.entries import unknown
from kinetic.inputs.scalars import canonical_name
from kinetic.plots.selection.selection import sweep_axes

SWEEP_ONLY = "use the dataset of a sweep, with all its variables"
TIME_COURSES = ("burden", "mass", "state_mean", "state_variance")
OWN_DIMS = {name: dims for name, (dims, _) in RUN_VARIABLES.items()} | {"endemic_mass": ("label",)}


def require(dataset: xr.Dataset, name: str, mend: str) -> None:
    if name not in dataset:
        raise InputError(f"the dataset has no `{name}`; {mend}")


def require_result(dataset: xr.Dataset, variable: str, mend: str = SWEEP_ONLY) -> None:
    """A model without regimes has the verdicts' variables, but they mean nothing."""
    observed = observables(dataset)
    is_verdict = variable not in observed and variable.rstrip("_") in LONG_NAMES
    if is_verdict and not has_regimes(dataset):
        example = next(iter(observed), "burden")
        raise InputError(f"{NO_REGIMES}. Use plot_map({example!r}) or plot_runs({example!r})")
    require(dataset, variable, mend)


def quantity(
    dataset: xr.Dataset, name: str, summary: str | None, time: float | None
) -> tuple[xr.Dataset, str]:
    """The part of the dataset to draw, and the variable's name in it; so too the next two."""
    if name == "regime":
        raise InputError("a regime is no number; use plot_phase")
    variable = _find(name, [str(k) for k, values in dataset.items() if values.dtype.kind == "f"])
    require_result(dataset, variable)
    data = _without_foreign_selection(dataset, variable)
    check_summary(variable, data[variable], summary, time)
    if absent := set(sweep_axes(data)).difference(data[variable].dims):
        raise InputError(f"{variable} does not vary with {min(absent)}; select one value of it")
    return _one_series(data if time is None else _at_time(data, time), variable), variable


def share(dataset: xr.Dataset, label: str, time: float | None) -> tuple[xr.Dataset, str]:
    variable = "endemic_mass" if time is None else "mass"
    require_result(dataset, variable)
    labels = [str(name) for name in np.atleast_1d(dataset["label"])]
    if label not in labels:
        raise InputError(unknown("label", str(label), labels))
    data = dataset.sel(label=label) if "label" in dataset.dims else dataset
    data = data if time is None else _at_time(data, time)
    return _without_foreign_selection(data, variable), variable


def time_course(dataset: xr.Dataset, name: str, *, one_label: bool) -> tuple[xr.Dataset, str]:
    variable = _find(name, [*TIME_COURSES, *observables(dataset)])
    counted = " (`method: counts` stores no states)" * variable.startswith("state_")
    require(dataset, variable, f"keep it in the selection{counted}")
    if "time" not in dataset.dims:
        raise InputError("the selection left one time; keep all of them")
    data = _without_foreign_selection(dataset, variable)
    return _one_series(data, variable) if one_label else data, variable


def histogram(dataset: xr.Dataset, time: float | None) -> xr.Dataset:
    require(dataset, "histogram", "run again with `bins`, such as {start: 0, stop: 5, num: 101}")
    if "bin" not in dataset.dims:
        raise InputError("the selection left one bin; keep more of them")
    return _at_time(dataset, time)


def _find(name: str, known: Sequence[str]) -> str:
    for spelling in name, canonical_name(str(name)):
        if spelling in known:
            return spelling
    raise InputError(unknown("variable", str(name), known))


def _at_time(dataset: xr.Dataset, time: float | None) -> xr.Dataset:
    """The dataset at the sample nearest to `time`, by default the last."""
    times = np.atleast_1d(dataset["time"])
    if not times.size:
        raise InputError("the selection holds no value of time; widen it")
    nearest = times.argmax() if time is None else nearest_sample(times, time)
    return dataset.isel(time=nearest) if "time" in dataset.dims else dataset


def _without_foreign_selection(dataset: xr.Dataset, variable: str) -> xr.Dataset:
    """A selected label or time would be named in the figure, even if the variable never had one."""
    own = ("time",) if variable in observables(dataset) else OWN_DIMS.get(variable, ())
    selected = (dim for dim in ("time", "label") if dim in dataset and not dataset[dim].ndim)
    return dataset.drop_vars([dim for dim in selected if dim not in own])


def _one_series(dataset: xr.Dataset, variable: str) -> xr.Dataset:
    """Without the dimensions within a run, other than time, that the variable has."""
    inner = [dim for dim in ("label", "bin") if dim in dataset[variable].dims]
    for dim in inner:
        if dataset.sizes[dim] != 1:
            raise InputError(f"{variable} has a value for each {dim}; use ds.sel({dim}=...) first")
    return dataset.isel(dict.fromkeys(inner, 0))
