"""The theory's growth rate on meshes, in which the page finds the zero curve of any view."""

import math
from typing import Any

import numpy as np
import xarray as xr

from kinetic.dataset.design import settings, varied_population
from kinetic.explorer.coordinates import Coordinate
from kinetic.explorer.packing import FOUR_DIGITS, pack
from kinetic.explorer.thinning import Kept
from kinetic.model.definition import Model
from kinetic.plots.selection.theory import mesh_nodes, stored_model, within_bounds
from kinetic.theory.stability import growth_rates

FINE = (128, 64, 48, 32, 24, 16, 12, 8)  # steps along each axis: the first that is cheap enough
MOST_WORK = 1e6  # nodes of a mesh, times the square of the number of labels

Mesh = tuple[np.ndarray, np.ndarray | None]  # the nodes, and which of them is each kept position


def stability_fields(
    dataset: xr.Dataset, coordinates: list[Coordinate], kept: Kept
) -> list[dict[str, Any]]:
    """One over the sweep's axes, and one over a design's parameters if they fit into a plane."""
    if "theory_growth_rate" not in dataset:
        return []
    axes = [c for c in coordinates if c.kind != "column"]
    grid = [c for c in coordinates if c.kind == "grid"]
    columns = [c for c in coordinates if c.kind == "column" and c.varies]
    by_axes = by_columns = None
    if models := _models_for_meshes(dataset, coordinates):
        given = settings(dataset)["fixed"]

        def common(sides: list[Coordinate]) -> dict[str, Any] | None:
            first, *others = (_computed(model, given, sides, coordinates) for model in models)
            return first if all(other == first for other in others) else None

        by_axes = common(axes) if grid else None
        if 1 <= len(columns) <= 2:
            by_columns = common(columns + grid)
    if grid and not by_axes:
        meshes: list[Mesh] = [(c.values, np.arange(len(c.values))) for c in axes]
        by_axes = _field(axes, meshes, kept.read(dataset["theory_growth_rate"]))
    return [field for field in (by_axes, by_columns) if field]


def _models_for_meshes(dataset: xr.Dataset, coordinates: list[Coordinate]) -> list[Model]:
    """Initial counts make it another model for each N: then those of the least and the most."""
    model, population = stored_model(dataset), varied_population(dataset)
    if model is None:
        return []
    known = {*model.parameters, None if population is None else population.name}
    if not all(c.name in known for c in coordinates if c.kind != "rows"):
        return []
    if population is None or not model.has_counts:
        return [model]
    return [model.for_agents(int(agents)) for agents in (population.min(), population.max())]


def _computed(
    model: Model, fixed: dict[str, float], sides: list[Coordinate], coordinates: list[Coordinate]
) -> dict[str, Any] | None:
    """None if even the coarsest mesh is too much work."""
    for steps in FINE:
        meshes = [_mesh(model, side, steps) for side in sides]
        shape = [len(nodes) for nodes, _ in meshes]
        if math.prod(shape) * max(len(model.labels), 2) ** 2 <= MOST_WORK:
            break
    else:
        return None
    by_row = sides[0].kind == "rows"
    values: dict[str, Any] = {
        c.name: c.values.reshape(-1, *[1] * (len(sides) - 1)) if by_row else c.values[0]
        for c in coordinates
        if c.kind == "column"
    }
    values |= zip((s.name for s in sides), np.ix_(*(nodes for nodes, _ in meshes)), strict=True)
    rates = growth_rates(model, fixed | {n: v for n, v in values.items() if n in model.parameters})
    return None if rates is None else _field(sides, meshes, np.broadcast_to(rates, shape))


def _mesh(model: Model, side: Coordinate, steps: int) -> Mesh:
    """Nodes between a grid's values and out to the edges of its cells, or over a column's range."""
    values = side.values
    if side.kind == "rows" or side.name not in model.parameters or not side.varies:
        nodes = np.unique(values)
    elif side.kind == "column":
        nodes = mesh_nodes(side.scale, np.array([values.min(), values.max()]), steps)
    else:
        outer_edges = side.scale.cell_edges(values)[[0, -1]]
        start, stop = within_bounds(outer_edges, model.parameters[side.name], values)
        per_cell = math.ceil(steps / len(values))
        per_half_cell = math.ceil(per_cell / 2)
        before = mesh_nodes(side.scale, np.array([start, values[0]]), per_half_cell)
        between = mesh_nodes(side.scale, values, per_cell)
        after = mesh_nodes(side.scale, np.array([values[-1], stop]), per_half_cell)
        nodes = np.unique(np.concatenate([before, between, after]))
    return nodes, None if side.kind == "column" else np.searchsorted(nodes, values)


def _field(sides: list[Coordinate], meshes: list[Mesh], rates: np.ndarray) -> dict[str, Any]:
    return {
        "sides": [
            {"name": side.name, "nodes": pack(nodes), "nodeAt": None if at is None else pack(at)}
            for side, (nodes, at) in zip(sides, meshes, strict=True)
        ],
        "rates": pack(_signs_away_from_zero(rates), FOUR_DIGITS),
    }


def _signs_away_from_zero(rates: np.ndarray) -> np.ndarray:
    """Only the nodes beside the curve need their values, and bare signs compress to nothing."""
    grows, needed = rates > 0, ~np.isfinite(rates)
    for axis in range(rates.ndim):
        changes = np.diff(np.moveaxis(grows, axis, 0), axis=0)
        beside = np.moveaxis(needed, axis, 0)
        beside[1:] |= changes
        beside[:-1] |= changes
    return np.where(needed, rates, np.where(grows, 1.0, -1.0))
