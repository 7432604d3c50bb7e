"""The growth rate from linear stability, on a mesh that is finer than the sweep's own points.

A dataset stores that rate at its points only, and a curve through those would have corners. So the
rate is worked out again from the model that the dataset carries.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from kinetic.dataset.design import settings, varied_population
from kinetic.errors import InputError
from kinetic.model.catalog import parse_model_once
from kinetic.model.definition import Model, Parameter
from kinetic.plots.selection.axes import dim_of, is_categorical, population_axis, varying_columns
from kinetic.plots.selection.selection import Selection
from kinetic.plots.style.scales import Scale
from kinetic.theory.stability import growth_rates

# Steps along an axis of the mesh. They make a curve look smooth, at a cost of milliseconds.
STEPS_ALONG_A_CURVE = 400
STEPS_ACROSS_A_MAP = 64
STEPS_ALONG_POPULATIONS = 15  # with initial counts each population is a model of its own
MOST_NODES_TIMES_LABELS = 100_000  # a few seconds; a model with many labels gets fewer steps
SPOT_CHECKS = 3  # values of each axis at which the model must repeat the stored rates


def stored_model(dataset: xr.Dataset) -> Model | None:
    """The dataset's model, in its population. If that varies, bind it with `for_agents`."""
    try:
        name = str(dataset.attrs.get("model_name", "model"))
        model = parse_model_once(dataset.attrs["model"], name)
    except (KeyError, InputError):
        return None
    population = varied_population(dataset)
    if population is not None and population.size == 1:
        return model.for_agents(int(population.to_numpy().item()))
    return model.for_agents(settings(dataset).get("agents", model.agents))


def mesh_nodes(scale: Scale, knots: np.ndarray, steps: int) -> np.ndarray:
    """The rising `knots`, and nodes that cut each gap between them into even `steps` on `scale`."""
    positions = scale.to_positions(knots)
    between = np.linspace(positions[:-1], positions[1:], steps, endpoint=False)[1:]
    nodes = np.clip(scale.to_values(between.ravel()), knots[0], knots[-1])  # against rounding
    return np.union1d(knots, nodes)


def within_bounds(limits: np.ndarray, parameter: Parameter, values: np.ndarray) -> np.ndarray:
    """Cut a panel's `limits` back to what the parameter may be.

    One with no declared minimum stays at or above zero, unless the sweep's `values` go below.
    """
    lowest = parameter.min
    if lowest is None:
        lowest = 0 if values.min() >= 0 else -np.inf
    return np.clip(limits, lowest, parameter.max)


def theory_rates(
    selection: Selection,
    scales: Mapping[str, Scale],
    limits: Mapping[str, np.ndarray] | None = None,
) -> xr.DataArray | None:
    """The theory's growth rate, on a fine mesh along the axes in `scales` if the model allows.

    The mesh spans each axis's values, or else goes to its `limits`. The result is None if the model
    has no theory, or if hidden parameters vary within a panel, since no one curve is then true.
    """
    data = selection.data
    if "theory_growth_rate" not in data or selection.hidden_parameters:
        return None
    stored = data["theory_growth_rate"]
    axes = [axis for axis in scales if not is_categorical(data, axis)]
    if not axes:
        return stored.compute()
    model = stored_model(data)
    if model is None or not _reproduces_stored_rates(model, selection):
        return None if selection.is_scattered else stored.compute()

    steps = STEPS_ALONG_A_CURVE if len(axes) == 1 else STEPS_ACROSS_A_MAP
    most_nodes = MOST_NODES_TIMES_LABELS / len(model.labels)
    steps = min(steps, int(most_nodes ** (1 / len(axes))))
    mesh = {}
    for axis in axes:
        values = selection.values(axis)
        ends = limits[axis] if limits else np.array([values.min(), values.max()])
        if axis == population_axis(data) and model.has_counts:
            ends = np.array([values.min(), ends[1]])  # fewer agents may not hold the initial counts
            mesh[axis] = np.unique(mesh_nodes(scales[axis], ends, STEPS_ALONG_POPULATIONS).round())
            continue
        if parameter := model.parameters.get(axis):
            ends = within_bounds(ends, parameter, values)
        mesh[axis] = mesh_nodes(scales[axis], ends, steps)
    other_dims = stored.isel({dim_of(data, axis): 0 for axis in mesh}, drop=True)
    return _compute_rates(model, selection, other_dims, mesh)


def zero_crossings(positions: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Where a line of rates changes its sign, by linear interpolation."""
    before, after = rates[:-1], rates[1:]
    crosses = ((before > 0) != (after > 0)) & np.isfinite(before) & np.isfinite(after)
    share_of_step = before[crosses] / (before[crosses] - after[crosses])
    return positions[:-1][crosses] + share_of_step * np.diff(positions)[crosses]


def critical_values(rates: xr.DataArray, axis: str) -> xr.DataArray:
    """Where the rates change their sign along `axis`; NaN unless they do so just once."""

    def only_crossing(line: np.ndarray) -> float:
        crossings = zero_crossings(rates[axis].to_numpy(), line)
        return crossings[0] if len(crossings) == 1 else np.nan

    return xr.apply_ufunc(only_crossing, rates, input_core_dims=[[axis]], vectorize=True)


def _reproduces_stored_rates(model: Model, selection: Selection) -> bool:
    """False once a user has dropped, renamed or rescaled a coordinate, or joined two sweeps."""
    stored = selection.data["theory_growth_rate"]
    spots = {
        dim: np.unique(np.linspace(0, size - 1, SPOT_CHECKS).astype(int))
        for dim, size in stored.sizes.items()
    }
    sample = stored.isel(spots).compute()
    computed = _compute_rates(model, selection, sample, mesh={})
    if computed is None:
        return False
    agrees = np.isclose(computed, sample, rtol=1e-5, atol=1e-9, equal_nan=True)
    is_masked = np.isnan(sample.to_numpy())  # as by `Dataset.where`
    return bool(agrees.any() and (agrees | is_masked).all())


def _compute_rates(
    model: Model, selection: Selection, points: xr.DataArray, mesh: Mapping[str, np.ndarray]
) -> xr.DataArray | None:
    """The rates at the coordinates of `points`, crossed with the axes of `mesh`."""
    data = selection.data
    sizes = dict(points.sizes) | {axis: len(nodes) for axis, nodes in mesh.items()}
    shape = tuple(sizes.values())

    grid_axes = [str(dim) for dim in points.dims if not is_categorical(data, str(dim))]
    values = {**settings(data).get("fixed", {}), **selection.constant_parameters}
    for name in dict.fromkeys([*grid_axes, *varying_columns(data), *mesh]):
        variable = xr.Variable(name, mesh[name]) if name in mesh else points[name].variable
        values[name] = variable.set_dims(sizes).to_numpy()
    agents = values.pop(population_axis(data), model.agents)
    if not values.keys() <= model.parameters.keys():
        return None

    # The population matters only through initial counts, and then each one is another model.
    agents = np.broadcast_to(agents if model.has_counts else model.agents, shape)
    rates = np.empty(shape)
    for population in np.unique(agents):
        here = agents == population
        given = {name: value[here] if np.ndim(value) else value for name, value in values.items()}
        found = growth_rates(model.for_agents(int(population)), given)
        if found is None:
            return None
        rates[here] = found
    return xr.DataArray(rates, coords=dict(mesh), dims=list(sizes))
