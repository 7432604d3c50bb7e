"""Finding the variable, label or time that a user asks for, or saying why it cannot be shown."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from kinetic.dataset import NO_REGIMES
from kinetic.dataset.series import nearest_sample, observables
from kinetic.dataset.verdicts import LONG_NAMES, has_regimes
from kinetic.engine.variables import RUN_VARIABLES
from kinetic.errors import InputError
from kinetic.inputs.entries import unknown
from kinetic.inputs.scalars import canonical_name
from kinetic.plots.style.notation import format_number, symbol
from kinetic.plots.style.text import NO_BREAK_SPACE

NEEDS_A_SWEEP = "use the dataset of a sweep, with all its variables"


def find_variable(name: str, known: Sequence[str]) -> str:
    """The one of the `known` variables that a user means by `name`."""
    for spelling in name, canonical_name(str(name)):
        if spelling in known:
            return spelling
    raise InputError(unknown("variable", str(name), known))


def require_variable(dataset: xr.Dataset, name: str, hint: str) -> None:
    """Refuse a dataset that lacks the variable, with a `hint` at how to get it."""
    if name not in dataset:
        raise InputError(f"the dataset has no `{name}`; {hint}")


def require_result(dataset: xr.Dataset, name: str, hint: str = NEEDS_A_SWEEP) -> None:
    """Like `require_variable`, but also refuse any verdict if the model has no regimes.

    The dataset of such a model has the verdicts' variables, but they mean nothing.
    """
    observed = observables(dataset)
    # If the model declares a name such as `cycle_low`, the result is called `cycle_low_`.
    usual_name = name.rstrip("_")
    is_verdict = name not in observed and usual_name in LONG_NAMES
    if is_verdict and not has_regimes(dataset):
        example = observed[0] if observed else "burden"
        raise InputError(f"{NO_REGIMES}. Use plot_map({example!r}) or plot_runs({example!r})")
    require_variable(dataset, name, hint)


def at_time(dataset: xr.Dataset, time: float | None) -> xr.Dataset:
    """The dataset at the sample nearest to `time`, or at the last one if that is None."""
    times = np.atleast_1d(dataset["time"])
    if not times.size:
        raise InputError("the selection holds no value of time; widen it")
    nearest = times.argmax() if time is None else nearest_sample(times, time)
    return dataset.isel(time=nearest) if "time" in dataset.dims else dataset


def at_only_label_and_bin(dataset: xr.Dataset, variable: str) -> xr.Dataset:
    """Drop the variable's dimensions `label` and `bin`, which must have one value each."""
    dims = [dim for dim in ("label", "bin") if dim in dataset[variable].dims]
    for dim in dims:
        if dataset.sizes[dim] != 1:
            raise InputError(f"{variable} has a value for each {dim}; use ds.sel({dim}=...) first")
    return dataset.isel(dict.fromkeys(dims, 0))


def drop_unrelated_coords(dataset: xr.Dataset, variable: str) -> xr.Dataset:
    """Forget a selected time or label that the variable never had, or the figure would name it."""
    own_dims: Sequence[str] = ()
    if variable in observables(dataset):
        own_dims = ("time",)
    elif variable == "endemic_mass":
        own_dims = ("label",)
    elif variable in RUN_VARIABLES:
        own_dims, _ = RUN_VARIABLES[variable]
    selected = [dim for dim in ("time", "label") if dim in dataset and dataset[dim].ndim == 0]
    return dataset.drop_vars([dim for dim in selected if dim not in own_dims])


def long_name(values: xr.DataArray) -> str:
    """What a variable is called on an axis."""
    return symbol(str(values.attrs.get("long_name", values.name)))


def name_with_label(values: xr.DataArray) -> str:
    """The long name with any selected label, such as `mean state (quarantined)`."""
    if "label" in values.coords:
        return f"{long_name(values)} ({values['label'].item()})"
    return long_name(values)


def with_time(name: str, values: xr.DataArray) -> str:
    """`name` with the time at which the values were selected, if they were."""
    if "time" in values.coords:
        return f"{name} at time{NO_BREAK_SPACE}{format_number(float(values['time']))}"
    return name


def flag_words(flags: xr.DataArray) -> dict[int, str]:
    """What each code of a variable such as `threshold_status` means. Other variables have none."""
    codes = flags.attrs.get("flag_values", ())
    meanings = flags.attrs.get("flag_meanings", "").split()
    return {int(code): words.replace("_", " ") for code, words in zip(codes, meanings, strict=True)}
