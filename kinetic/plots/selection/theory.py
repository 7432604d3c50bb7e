"""Linear stability over a view, to draw beside the simulations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from contourpy import contour_generator
from matplotlib.axes import Axes

from kinetic.dataset.design import settings, varied_population
from kinetic.errors import InputError
from kinetic.model.catalog import parse_model_once
from kinetic.model.definition import Model
from kinetic.plots.selection.selection import View, is_listed, population_axis, varying
from kinetic.plots.style.scales import Scale
from kinetic.theory.stability import growth_rates

THEORY = "linear stability"
MESH_POINTS = {1: 400, 2: 64}  # along each axis of a panel, by the number of those axes
MESH_POPULATIONS = 16  # if each of them is a model of its own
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


def theory_rates(
    view: View, scales: Mapping[str, Scale], reach: Mapping[str, np.ndarray] | None = None
) -> xr.DataArray | None:
    """The theory's growth rate, on a fine mesh along the axes in `scales` if the model allows.

    The mesh spans the axes' values, or goes to their `reach`, as far as the parameters may. There
    is none if other parameters vary within a panel, since no one curve is then true.
    """
    if "theory_growth_rate" not in view.data or view.unplaced:
        return None
    stored, model = view.data["theory_growth_rate"], stored_model(view.data)
    if model is None or not _repeats(model, view, stored):
        return None if view.is_scattered else stored.compute()
    axes = [axis for axis in scales if not is_listed(view.data, axis)]
    mesh = {}
    for axis in axes:
        values = view.values(axis)
        ends = reach[axis] if reach else np.array([values.min(), values.max()])
        count = MESH_POINTS[len(axes)]
        if axis == population_axis(view.data) and model.has_counts:
            low = values.min()  # a smaller population may not hold the initial counts
            mesh[axis] = np.unique(scales[axis].spread(low, ends[1], MESH_POPULATIONS).round())
            continue
        if allowed := model.parameters.get(axis):
            floor = allowed.min if allowed.min is not None else 0 if values.min() >= 0 else None
            ends = np.clip(ends, -np.inf if floor is None else floor, allowed.max)
        mesh[axis] = scales[axis].spread(ends[0], ends[1], count)
    replaced = {dim for axis in mesh for dim in view.data[axis].dims}
    return _rates(model, view, stored.isel(dict.fromkeys(replaced, 0), drop=True), mesh)


def _rates(
    model: Model, view: View, like: xr.DataArray, mesh: Mapping[str, np.ndarray]
) -> xr.DataArray | None:
    """At the points of `like`, crossed with the axes of `mesh`."""
    sizes = dict(like.sizes) | {axis: len(values) for axis, values in mesh.items()}
    axes = [str(dim) for dim in like.dims if not is_listed(view.data, str(dim))]
    moving = {n: like[n].variable for n in (*axes, *varying(view.data)) if n not in mesh}
    moving |= {axis: xr.Variable(axis, values) for axis, values in mesh.items()}
    values = {**settings(view.data).get("fixed", {}), **view.selected}
    values |= {name: variable.set_dims(sizes).to_numpy() for name, variable in moving.items()}
    shape = tuple(sizes.values())
    agents = np.broadcast_to(values.pop(population_axis(view.data), model.agents), shape)
    if not values.keys() <= model.parameters.keys():
        return None
    if not model.has_counts:
        agents = np.broadcast_to(model.agents, shape)
    rates = np.empty(shape)
    for count in np.unique(agents):
        here = agents == count
        given = {name: value[here] if np.ndim(value) else value for name, value in values.items()}
        if (found := growth_rates(model.for_agents(int(count)), given)) is None:
            return None
        rates[here] = found
    return xr.DataArray(rates, coords=dict(mesh), dims=list(sizes))


def _repeats(model: Model, view: View, stored: xr.DataArray) -> bool:
    """False once a user has dropped, renamed or rescaled a coordinate, or joined two sweeps."""
    spots = {
        axis: np.unique(np.linspace(0, size - 1, SPOT_CHECKS).astype(int))
        for axis, size in stored.sizes.items()
    }
    sample = stored.isel(spots).compute()
    if (rates := _rates(model, view, sample, {})) is None:
        return False
    agree = np.isclose(rates, sample, rtol=1e-5, atol=1e-9, equal_nan=True)
    return bool(agree.any() and (agree | np.isnan(sample.to_numpy())).all())  # `where` makes NaN


def critical_values(rates: xr.DataArray, axis: str) -> xr.DataArray:
    """Where the rates change their sign along `axis`; NaN unless they do so just once."""

    def sole_zero(line: np.ndarray) -> float:
        zeros = _zeros(rates[axis].to_numpy(), line)
        return zeros[0] if len(zeros) == 1 else np.nan

    return xr.apply_ufunc(sole_zero, rates, input_core_dims=[[axis]], vectorize=True)


def draw_zero_curve(ax: Axes, rates: xr.DataArray, x: str, y: str | None, **look: Any) -> bool:
    """Draw where `rates` turn positive. Returns whether they do so in this panel."""
    if y is None:
        zeros = _zeros(rates[x].to_numpy(), rates.to_numpy())
        strokes = np.repeat(zeros, 3), np.tile([0, 1, np.nan], len(zeros))
        return _draw(ax, *strokes, transform=ax.get_xaxis_transform(), **look)
    curve = _contour(rates[x].to_numpy(), rates[y].to_numpy(), rates.transpose(y, x).to_numpy())
    return _draw(ax, curve[0], curve[1], **look)


def draw_row_zeros(ax: Axes, rates: xr.DataArray, x: str, y: str | None, **look: Any) -> bool:
    """The same for a list of scenarios, between which there is nothing to join."""
    zeros = [_zeros(rates[x].to_numpy(), line) for line in rates.transpose(y, x).to_numpy()]
    rows = np.repeat(np.arange(len(zeros)), [len(found) for found in zeros])
    heights = (rows[:, None] + [-0.45, 0.45, np.nan]).ravel()
    return _draw(ax, np.repeat(np.concatenate(zeros), 3), heights, **look)


def _draw(ax: Axes, xs: np.ndarray, ys: np.ndarray, **look: Any) -> bool:
    if len(xs):
        ax.plot(xs, ys, gid="theory", **look)
    return len(xs) > 0


def _zeros(xs: np.ndarray, rates: np.ndarray) -> np.ndarray:
    before, after = rates[:-1], rates[1:]
    k = np.flatnonzero(((before > 0) != (after > 0)) & np.isfinite(before) & np.isfinite(after))
    return xs[k] + (xs[k + 1] - xs[k]) * before[k] / (before[k] - after[k])


def _contour(xs: np.ndarray, ys: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The x and the y of the zero contour, with NaN between its pieces."""
    if min(rates.shape) < 2:
        return np.empty((2, 0))
    generator = contour_generator(xs, ys, np.ma.masked_invalid(rates), line_type="ChunkCombinedNan")
    points: Any = generator.lines(0)[0][0]
    return np.empty((2, 0)) if points is None else points.T
