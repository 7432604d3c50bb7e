"""The explicit solutions of the paper's Section 4, with the exponents that its equation gives.

The paper prints an inverse gamma of shape 2κ + 1 and scale 2κm, which is right only at κ = 1.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.stats import invgamma

from kinetic.errors import InputError
from kinetic.inputs.entries import Place, Problems
from kinetic.inputs.scalars import read_number
from kinetic.model.expressions import Array
from kinetic.theory.case import Case, check_size, read_case
from kinetic.theory.states import NODES, initial_mean, state_nodes, with_density


def inverse_gamma_equilibrium(
    v: ArrayLike | None = None, *, kappa: float, mean: float = 1.0
) -> xr.Dataset:
    """The solution with mass 1 and mean m of (κ/2)(v²g)″ + ((v − m)g)′ = 0::

        g(v) = bᵃ exp(−b/v) / (Γ(a) vᵃ⁺¹),    shape a = 1 + 2/κ,    scale b = 2m/κ

    Parameters
    ----------
    v
        The states at which to give g: a number, a list or a DataArray. The default is a grid that
        resolves it.
    kappa
        κ > 0, the strength of the noise beside that of the exchange.
    mean
        m > 0, the mean state.

    Returns
    -------
    xarray.Dataset
        `density` and `cdf` at the states `v`, `state_mean`, and `state_variance`, which is
        m²κ/(2 − κ), or infinite from κ = 2 on.
    """
    kappa, mean = _read_positive("kappa", kappa), _read_positive("mean", mean)
    law = _law(kappa, mean)
    if not isinstance(v, xr.DataArray):
        states = state_nodes(mean) if v is None else _read_states(v)
        v = xr.DataArray(states, {"v": ("v", states, {"long_name": "state"})}, ["v"])
    variables = {
        "density": (v.dims, law.pdf(v), {"long_name": "density"}),
        "cdf": (v.dims, law.cdf(v), {"long_name": "share with a lower state"}),
        "state_mean": ((), mean, {"long_name": "mean state"}),
        "state_variance": ((), law.var(), {"long_name": "variance of the state"}),
    }
    return xr.Dataset(variables, v.coords)


def death_solution(parameters: Mapping[str, Any] | None = None, **settings: Any) -> xr.Dataset:
    """The built-in `death` as ε → 0. Both labels keep the inverse-gamma equilibrium g::

        f₁ = ρ₁(t) g(v),    f₂ = (1 − ρ₁(t)) g(v),    ρ₁(t) = ρ₁(0) exp(−β min(t, t_stop))

    Parameters
    ----------
    parameters
        A number for each parameter of that model that is not to have its default.
    **settings
        Those of `kinetic.simulate`, such as `t_end`, `samples` and `bins`.
        `agents` only turns initial counts into masses. `seed`, `method` and `dt` have no effect.

    Returns
    -------
    xarray.Dataset
        The variables of `fokker_planck`: a run's, and `density` over time, label and v.
    """
    case = read_case("death", parameters, settings)
    return _self_similar(case, living=case.point["living0"] * _survival(case))


def birth_solution(parameters: Mapping[str, Any] | None = None, **settings: Any) -> xr.Dataset:
    """The built-in `birth` as ε → 0. Both labels keep the inverse-gamma equilibrium g::

        f₁ = (1 − ρ₂(t)) g(v),    f₂ = ρ₂(t) g(v),    ρ₂(t) = ρ₂(0) exp(−β min(t, t_stop))

    Parameters
    ----------
    parameters
        A number for each parameter of that model that is not to have its default.
    **settings
        Those of `kinetic.simulate`, such as `t_end`, `samples` and `bins`.
        `agents` only turns initial counts into masses. `seed`, `method` and `dt` have no effect.

    Returns
    -------
    xarray.Dataset
        The variables of `fokker_planck`: a run's, and `density` over time, label and v.
    """
    case = read_case("birth", parameters, settings)
    return _self_similar(case, living=1 - (1 - case.point["living0"]) * _survival(case))


def _law(kappa: float, mean: float) -> Any:
    return invgamma(1 + 2 / kappa, scale=2 * mean / kappa)


def _survival(case: Case) -> Array:
    return np.exp(-case.point["beta"] * np.minimum(case.settings.times, case.point["t_stop"]))


def _self_similar(case: Case, living: Array) -> xr.Dataset:
    check_size(case, NODES)
    mean = case.point["mean0"]
    law, v = _law(case.point["kappa"], mean), state_nodes(initial_mean(case))
    mass = np.stack([living, 1 - living], axis=1)
    energy = np.where(mass > 0, law.var() + mean**2, 0) * mass
    histogram = mass[..., None] * np.diff(law.cdf(case.settings.bins))
    dataset = case.dataset(np.stack([mass, mass * mean, energy], axis=1), histogram)
    return with_density(dataset, v, mass[..., None] * law.pdf(v))


def _read_positive(name: str, value: Any) -> float:
    problems = Problems()
    with problems.at(Place("", key=name)):
        if (number := read_number(value)) <= 0:
            raise ValueError(f"is {number:g}; make it greater than 0")
    problems.raise_if_any()
    return number


def _read_states(v: ArrayLike) -> Array:
    states = np.atleast_1d(np.asarray(v))
    if states.ndim > 1 or states.dtype.kind not in "iuf":
        raise InputError("v: give a number, a list of numbers or a DataArray")
    return states.astype(float)
