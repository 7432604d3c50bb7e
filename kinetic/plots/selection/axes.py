"""What kinds of axes a dataset has, and the scale of each.

A grid's axis is a dimension with a parameter's values. The points of a table or a sample are one
more dimension, which is *categorical*: it has an order but no scale. The parameters that differ
between those points are its *columns*, and are coordinates along that dimension.
"""

import numpy as np
import xarray as xr

from kinetic.dataset.design import point_axis, settings, varied, varied_population
from kinetic.plots.style.scales import LINEAR, Scale, column_scale, grid_scale, named_scale

DIMS_WITHIN_A_POINT = ("replicate", "time", "label", "bin")


def sweep_dims(dataset: xr.Dataset) -> dict[str, int]:
    """The sizes of the dimensions that the sweep's points span, in the order of `regime`."""
    first = dataset["regime"].dims if "regime" in dataset else ()
    dims = dict.fromkeys([*first, *dataset.dims])
    return {str(dim): dataset.sizes[dim] for dim in dims if dim not in DIMS_WITHIN_A_POINT}


def dim_of(dataset: xr.Dataset, axis: str) -> str:
    """The dimension along which the axis lies: itself, or for a column that of the points."""
    return str(dataset[axis].dims[0])


def is_categorical(dataset: xr.Dataset, axis: str) -> bool:
    """Whether the axis lists points or names."""
    is_text = dataset[axis].dtype.kind in "OTUS"
    return is_text or axis == point_axis(dataset)


def varying_columns(dataset: xr.Dataset) -> list[str]:
    """The columns that differ among the points that the dataset still has."""
    return [name for name in varied(dataset) if np.ptp(dataset[name].to_numpy()) > 0]


def population_axis(dataset: xr.Dataset) -> str | None:
    """The name of the number of agents, if the sweep varies it."""
    population = varied_population(dataset)
    return None if population is None else str(population.name)


def axis_description(dataset: xr.Dataset, axis: str) -> str:
    """What the model says of a parameter, such as "rate of meetings". It may be empty."""
    if axis not in dataset or is_categorical(dataset, axis):
        return ""
    description = str(dataset[axis].attrs.get("long_name", ""))
    return "" if description == axis else description


def axis_scale(dataset: xr.Dataset, axis: str, requested: str | None = None) -> Scale:
    """The scale of an axis, in the figures and in the explorer.

    That is the one `requested`, or else the one on which the parameter was sampled. The number of
    agents is logarithmic. For all other axes the spacing of the values decides.
    """
    if is_categorical(dataset, axis):
        return LINEAR
    values = dataset[axis].to_numpy().astype(float)
    sample = settings(dataset).get("sample") or {}
    if name := requested or sample.get("ranges", {}).get(axis, {}).get("scale"):
        return named_scale(values, name)
    if axis == population_axis(dataset):
        return named_scale(values, "log")
    return column_scale(values) if axis in varied(dataset) else grid_scale(values)
