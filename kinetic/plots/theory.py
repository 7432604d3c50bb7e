"""Linear stability over a view, to draw beside the simulations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from contourpy import contour_generator
from matplotlib.axes import Axes

from kinetic.errors import InputError
from kinetic.model.catalog import parse_model_once
from kinetic.model.definition import Model
from kinetic.plots.scales import Scale
from kinetic.plots.views import View, settings
from kinetic.theory.stability import growth_rates

MESH_POINTS = {1: 400, 2: 64}  # along each axis of a panel, by the number of those axes
SPOT_CHECKS = 3  # values of each axis at which the model must repeat the stored rates


def stored_model(dataset: xr.Dataset) -> Model | None:
    try:
        name = str(dataset.attrs.get("model_name", "model"))
        model = parse_model_once(dataset.attrs["model"], name)
    except (KeyError, InputError):
        return None
    return model.for_agents(settings(dataset).get("agents", model.agents))


def theory_rates(view: View, scales: Mapping[str, Scale], *, cells: bool) -> xr.DataArray | None:
    """The theory's growth rate, on a fine mesh along the axes in `scales` if the model allows.

    With `cells` the mesh reaches the outer edges of the cells, as far as the parameters may go.
    """
    if "theory_growth_rate" not in view.data:
        return None
    stored = view.data["theory_growth_rate"]
    model = stored_model(view.data)
    if model is None or not _repeats(model, view, stored):
        return stored.compute()
    mesh = {str(axis): view.values(str(axis)) for axis in stored.dims}
    for axis, scale in scales.items():
        values, allowed = mesh[axis], model.parameters[axis]
        low, high = scale.edges(values)[[0, -1]] if cells else values[[0, -1]]
        floor = allowed.min if allowed.min is not None else 0 if values[0] >= 0 else -np.inf
        ceiling = allowed.max if allowed.max is not None else np.inf
        mesh[axis] = scale.spread(max(low, floor), min(high, ceiling), MESH_POINTS[len(scales)])
    return _rates(model, view, mesh)


def _rates(model: Model, view: View, mesh: dict[str, np.ndarray]) -> xr.DataArray | None:
    grids = dict(zip(mesh, np.ix_(*mesh.values()), strict=True))
    values = {**settings(view.data).get("fixed", {}), **view.selected, **grids}
    rates = growth_rates(model, values) if set(values) <= set(model.parameters) else None
    return None if rates is None else xr.DataArray(rates, coords=mesh, dims=list(mesh))


def _repeats(model: Model, view: View, stored: xr.DataArray) -> bool:
    """False once a user has dropped, renamed or rescaled a coordinate, or joined two sweeps."""
    spots = {
        axis: np.unique(np.linspace(0, size - 1, SPOT_CHECKS).astype(int))
        for axis, size in stored.sizes.items()
    }
    sample = stored.isel(spots)
    rates = _rates(model, view, {str(axis): sample[axis].to_numpy() for axis in sample.dims})
    return rates is not None and np.allclose(rates, sample, rtol=1e-5, atol=1e-9, equal_nan=True)


def draw_zero_curve(ax: Axes, rates: xr.DataArray, x: str, y: str | None, **look: Any) -> bool:
    """Draw where `rates` turn positive. Returns whether they do so in this panel."""
    if y is None:
        zeros = _zeros(rates[x].to_numpy(), rates.to_numpy())
        xs = np.repeat(zeros, 3)
        ys = np.tile([0, 1, np.nan], len(zeros))
        look["transform"] = ax.get_xaxis_transform()
    else:
        xs, ys = _contour(
            rates[x].to_numpy(), rates[y].to_numpy(), rates.transpose(y, x).to_numpy()
        )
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
