"""The grid of states on which distributions are given."""

import numpy as np
import xarray as xr

from kinetic.model.expressions import Array
from kinetic.theory.case import LOAD, Case

NODES = 1000
EVEN_BELOW = 0.05  # the nodes are evenly spaced below this share of the mean, geometrically above
REACH = 1e6  # in means; the equilibria have power-law tails


def state_nodes(mean: float, count: int = NODES) -> Array:
    return mean * EVEN_BELOW * np.sinh(np.linspace(0, np.arcsinh(REACH / EVEN_BELOW), count))


def initial_mean(case: Case) -> float:
    return float(case.initial_moments()[LOAD].sum())


def with_density(dataset: xr.Dataset, nodes: Array, density: Array) -> xr.Dataset:
    """Add fᵢ(v, t), given as [time, label, node]. An observable `density` keeps its name."""
    attrs = {"long_name": "share of all agents per unit of state"}
    dataset = dataset.assign_coords(v=("v", nodes, {"long_name": "state"}))
    name = "density"
    while name in dataset:  # not `Model.free_name`: a parameter takes no name in this dataset
        name += "_"
    return dataset.assign({name: (("time", "label", "v"), density, attrs)})
