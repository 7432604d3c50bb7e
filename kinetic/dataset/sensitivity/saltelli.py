"""Whether a dataset holds a whole Saltelli design, and its points in the design's order."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import xarray as xr

from kinetic.dataset.design import point_axis, settings
from kinetic.errors import InputError

Data = TypeVar("Data", xr.Dataset, xr.DataArray)
KEEP_ALL = "use the sweep's whole dataset, and select only along its grid, time, label or replicate"


def is_saltelli(dataset: xr.Dataset) -> bool:
    return (settings(dataset).get("sample") or {}).get("design") == "saltelli"


def parameters(dataset: xr.Dataset) -> list[str]:
    return list(settings(dataset)["sample"]["ranges"])


def whole_design(dataset: xr.Dataset) -> tuple[xr.Dataset, str]:
    """The dataset with its points in order, and their dimension."""
    if not is_saltelli(dataset):
        design = (settings(dataset).get("sample") or {}).get("design")
        mend = "run one with `sample: {design: saltelli, size: 256, ranges: ...}`"
        if design:
            mend = f"change `design: {design}` to `design: saltelli`, and run it again"
        elif not settings(dataset):
            mend = "this dataset has lost the attribute `settings`, which tells its design"
        raise InputError(f"Sobol indices need a Saltelli sweep; {mend}")
    names, rows = parameters(dataset), settings(dataset)["sample"]["size"]
    count, point = rows * (len(names) + 2), point_axis(dataset)
    if point is None:
        raise InputError(f"Sobol indices need all {count:,} points and their index; {KEEP_ALL}")
    dataset = in_order(dataset, point, count)
    for k, name in enumerate(names):
        if name in dataset.coords:
            column = dataset[name].to_numpy().reshape(rows, -1)
            source = [int(place in (1, 2 + k)) for place in range(len(names) + 2)]
            if not np.array_equal(column, column[:, source]):
                raise InputError(f"{name} no longer follows the Saltelli design; {KEEP_ALL}")
    return dataset, point


def by_row(dataset: xr.Dataset, point: str, values: xr.DataArray, cells: Sequence) -> np.ndarray:
    """[*cells, row, place in the row, replicate], where `cells` are the dimensions that stay."""
    ordered = values.transpose(*cells, point, ...).to_numpy()
    rows, places = settings(dataset)["sample"]["size"], len(parameters(dataset)) + 2
    return ordered.reshape(*ordered.shape[: len(cells)], rows, places, -1)


def in_order(data: Data, point: str, count: int) -> Data:
    index, wanted = data[point].to_numpy(), np.arange(count)
    if np.array_equal(index, wanted):
        return data
    if not np.array_equal(np.sort(index), wanted):
        present = np.isin(wanted, index).sum()
        has = f"{present:,} of them" if present < count else "some of them twice"
        raise InputError(
            f"Sobol indices need each of the {count:,} points once, but this selection has {has}; "
            + KEEP_ALL
        )
    return data.isel({point: np.argsort(index)})
