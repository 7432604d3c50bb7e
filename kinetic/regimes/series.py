"""Series of runs, and sums over them.

Every sum runs along one row, in an order that the other rows cannot change. That rules out BLAS,
and makes a point's verdict the same in any company.
"""

import numpy as np

from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import Array, Mask


def burden_of(model: Model, records: np.ndarray) -> Array:
    burden = np.array(records["burden"], order="C")
    # 1 − mass(S) − mass(R) misses zero by a rounding, and so does the variance of equal states.
    if model.burden_reads_spread or not model.burden_reads_states:
        burden[abs(burden) < ROUNDING * burden.max(axis=-1, keepdims=True)] = 0
    return burden


def total(series: np.ndarray) -> Array:
    return np.ascontiguousarray(series).sum(axis=-1)


def average(series: np.ndarray) -> Array:
    return total(series) / series.shape[-1]


def pool(runs: np.ndarray, chosen: Mask | None = None) -> Array:
    """The mean over all replicates (axis 1), or over the `chosen` ones."""
    sums = np.zeros((len(runs), *runs.shape[2:]))
    if chosen is None:
        chosen = np.ones(runs.shape[:2], dtype=bool)
    chosen = chosen.reshape(chosen.shape + (1,) * (runs.ndim - 2))
    for run, counts in zip(runs.swapaxes(0, 1), chosen.swapaxes(0, 1), strict=True):
        sums += run if counts.all() else np.where(counts, run, 0)
    return sums / chosen.sum(axis=1)
