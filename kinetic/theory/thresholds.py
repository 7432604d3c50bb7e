"""Where the disease-free equilibrium loses its stability."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from kinetic.engine.settings import RunSchema
from kinetic.errors import InputError
from kinetic.inputs.entries import Place, Problems, from_python
from kinetic.inputs.fields import read_fields, read_named
from kinetic.inputs.scalars import read_number
from kinetic.model.catalog import ModelSource, load_model
from kinetic.model.checks import check_points
from kinetic.model.definition import DEFAULT_AGENTS, Model
from kinetic.model.points import check_range, not_a_parameter
from kinetic.theory.stability import growth_rates, obstacle


def growth_rate(
    model: ModelSource, parameters: Mapping[str, Any] | None = None, *, agents: int = DEFAULT_AGENTS
) -> xr.DataArray:
    """The exponential rate at which a small burden grows; a sweep's `theory_growth_rate`.

    It is the leading eigenvalue of the equations for the loads Mᵢ = ρᵢmᵢ::

        Mᵢ′ = λ Σⱼ (T(j → i) Mⱼ − T(i → j) Mᵢ) + μ Σⱼ (⟨p − 1⟩ Mᵢρⱼ + ⟨q⟩ ρᵢMⱼ),

    with T, p and q taken at v = 0 and ρ where the masses settle. For a burden made of masses it is
    the rate at which the infected labels invade the state without them: λ(β − γ) for SIR. Where
    infection is linear in the carriers' states, their loads join their masses as unknowns. The rate
    is that of these unknowns, so a burden such as mass(I)**2 grows at a multiple of it.

    Parameters
    ----------
    model
        The name of a built-in model, or the path of a model file.
    parameters
        The values of those that are not to have their defaults. Each may be a number, a list,
        which becomes a dimension of the result, or a DataArray.
    agents
        The size of the population. It only turns initial counts into masses.

    Returns
    -------
    xarray.DataArray
        The rate at each point; it is above 0 where R₀ is above 1. It is NaN where zero is not a
        steady state, the equations are not linear near it, a rule changes with time or acts at
        instants, or the masses do not settle.

    Raises
    ------
    InputError
        If the model has no such rate at any point.
    """
    problems = Problems()
    fields = read_fields(RunSchema, from_python({"agents": agents}, Place("")), problems)
    problems.raise_if_any()
    definition = load_model(model).for_agents(fields["agents"])
    if reason := obstacle(definition):
        raise InputError(f"{definition.name} has no growth rate in theory: {reason}")
    values, grid = _read_grid(definition, parameters)
    rates = np.broadcast_to(np.asarray(growth_rates(definition, values)), grid.shape)
    return _labelled(rates, grid, "theory_growth_rate", "growth rate of a small burden")


def critical_alpha(model: ModelSource, parameters: Mapping[str, Any] | None = None) -> xr.DataArray:
    """The `alpha` above which contagion with quarantine is eradicated, in closed form::

        α† = (−β + √(β² + 4(ν₂ − ν₁) β (λβ + μγ) / (λγ))) / (2·baseline)

    Parameters
    ----------
    model
        `contagion_constant`, for which baseline is 1, or `contagion_load_dependent`. For any other
        model, find where `growth_rate` changes sign.
    parameters
        The values of those that are not to have their defaults. Each may be a number, a list,
        which becomes a dimension of the result, or a DataArray.

    Returns
    -------
    xarray.DataArray
        α† at each point. It is 0 if any alpha > 0 will do, and infinite if none will. Above 1 it is
        out of reach.
    """
    definition = load_model(model)
    names = ("contagion_constant", "contagion_load_dependent")
    if definition.digest not in (load_model(name).digest for name in names):
        raise InputError(
            f"the closed form holds for {' and '.join(names)}, not for {definition.name}; "
            "find where growth_rate changes sign"
        )
    values, grid = _read_grid(definition, parameters)
    beta, gamma, lam, mu = (np.asarray(values[name]) for name in ("beta", "gamma", "lam", "mu"))
    excess, baseline = values["nu2"] - values["nu1"], values.get("baseline", 1.0)
    with np.errstate(all="ignore"):
        root = np.sqrt(beta**2 + 4 * excess * beta * (lam * beta + mu * gamma) / (lam * gamma))
        alpha = (root - beta) / (2 * baseline)
    special_cases = [  # the first that holds decides
        (mu == 0, np.inf),  # no load ever changes
        ((lam > 0) & (beta == 0) & (gamma == 0), np.inf),  # the quarantined keep their loads
        (excess < 0, 0.0),  # loads fade by themselves
        (lam * gamma == 0, np.inf),  # quarantine clears nothing
        (excess == 0, 0.0),  # loads do not grow, so any quarantine will do
        (baseline == 0, np.inf),  # nobody with a small load is found
    ]
    for holds, value in reversed(special_cases):
        alpha = np.where(holds, value, alpha)
    return _labelled(np.broadcast_to(alpha, grid.shape), grid, "critical_alpha", "critical alpha")


def _labelled(data: Any, grid: xr.DataArray, name: str, long_name: str) -> xr.DataArray:
    return xr.DataArray(data.copy(), grid.coords, grid.dims, name, {"long_name": long_name})


def _read_grid(
    model: Model, parameters: Mapping[str, Any] | None
) -> tuple[dict[str, Any], xr.DataArray]:
    """Every parameter's checked values, and an array with the dimensions that they span."""
    if not isinstance(parameters, Mapping | None):
        raise InputError("parameters: expected a mapping, as in {'alpha': 0.5}")
    problems, place = Problems(), Place("", key="parameters")
    given, axes = {str(key): value for key, value in (parameters or {}).items()}, {}
    keys = from_python({key: key for key in given}, place)  # an entry cannot hold a DataArray
    for name, key in read_named(keys, problems).items():
        with problems.at(key.place):
            if name not in model.parameters:
                raise ValueError(not_a_parameter(model, name, "parameter", model.parameters))
            axes[name] = _read_axis(name, given[key.value])
            check_range(model, name, float(axes[name].min()), float(axes[name].max()))
    problems.raise_if_any()
    try:
        aligned = xr.align(*axes.values(), join="exact")
    except ValueError:
        message = "two arrays differ along a dimension that they share; align or rename it"
        raise InputError(f"{place}: {message}") from None
    grid, *arrays = xr.broadcast(xr.DataArray(0.0), *aligned)
    values = model.defaults | {name: a.values for name, a in zip(axes, arrays, strict=True)}
    check_points(model, values, Place(""), problems)
    problems.raise_if_any()
    return values, grid


def _read_axis(name: str, given: Any) -> xr.DataArray:
    cells = np.asarray(given, dtype=object)
    if cells.size == 0 or (cells.ndim > 1 and not isinstance(given, xr.DataArray)):
        raise ValueError("give a number, a list of numbers or a DataArray")
    numbers = np.reshape([read_number(cell) for cell in cells.flat], cells.shape)
    if isinstance(given, xr.DataArray):
        return xr.DataArray(numbers, given.coords, given.dims)
    return xr.DataArray(numbers, {name: numbers}, [name]) if cells.ndim else xr.DataArray(numbers)
