"""Finding the variable that a user asks to see, or saying why it cannot be shown."""

from collections.abc import Sequence

import xarray as xr

from kinetic.dataset import NO_REGIMES
from kinetic.dataset.series import observables
from kinetic.dataset.verdicts import LONG_NAMES, has_regimes
from kinetic.engine.variables import RUN_VARIABLES
from kinetic.errors import InputError
from kinetic.inputs.entries import unknown
from kinetic.inputs.scalars import canonical_name
from kinetic.plots.views import require

SWEEP_ONLY = "use the dataset of a sweep, with all its variables"
OWN_DIMS = {name: dims for name, (dims, _) in RUN_VARIABLES.items()} | {"endemic_mass": ("label",)}


def require_result(dataset: xr.Dataset, variable: str, mend: str = SWEEP_ONLY) -> None:
    """A model without regimes has the verdicts' variables, but they mean nothing."""
    if not has_regimes(dataset) and variable.rstrip("_") in LONG_NAMES.keys() - observables(
        dataset
    ):
        example = next(iter(observables(dataset)), "burden")
        raise InputError(f"{NO_REGIMES}. Use plot_map({example!r}) or plot_runs({example!r})")
    require(dataset, variable, mend)


def find_variable(name: str, known: Sequence[str]) -> str:
    for spelling in name, canonical_name(str(name)):
        if spelling in known:
            return spelling
    raise InputError(unknown("variable", str(name), known))


def without_foreign_selection(dataset: xr.Dataset, variable: str) -> xr.Dataset:
    """A selected label or time would be named in the figure, even if the variable never had one."""
    own = ("time",) if variable in observables(dataset) else OWN_DIMS.get(variable, ())
    selected = (dim for dim in ("time", "label") if dim in dataset and not dataset[dim].ndim)
    return dataset.drop_vars([dim for dim in selected if dim not in own])


def one_series(dataset: xr.Dataset, variable: str) -> xr.Dataset:
    """Without the dimensions within a run, other than time, that the variable has."""
    inner = [dim for dim in ("label", "bin") if dim in dataset[variable].dims]
    for dim in inner:
        if dataset.sizes[dim] != 1:
            raise InputError(f"{variable} has a value for each {dim}; use ds.sel({dim}=...) first")
    return dataset.isel(dict.fromkeys(inner, 0))
