"""The burden of runs as arrays, and sums over them.

Every sum runs along one row, in an order that the other rows cannot change. That rules out BLAS,
and makes a point's verdict the same, to the last bit, in any sweep that holds the point.
"""

import numpy as np

from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import Array, Mask


def burden_of(model: Model, records: np.ndarray) -> Array:
    """The burden in the `records` as [..., sample], with a zero where only rounding is left."""
    burden = np.array(records["burden"], order="C")
    # 1 − mass(S) − mass(R) misses zero by a rounding, and so does the variance of equal states.
    if model.burden_reads_spread or not model.burden_reads_states:
        peak = burden.max(axis=-1, keepdims=True)
        burden[abs(burden) < ROUNDING * peak] = 0
    return burden


def total(series: np.ndarray) -> Array:
    """The sum over the last axis."""
    return np.ascontiguousarray(series).sum(axis=-1)


def average(series: np.ndarray) -> Array:
    """The mean over the last axis."""
    return total(series) / series.shape[-1]


def mean_over_runs(runs: np.ndarray, chosen: Mask | None = None) -> Array:
    """The mean of [point, replicate, ...] over all replicates, or over the `chosen` ones.

    It is NaN at a point where none is chosen.
    """
    if chosen is None:
        chosen = np.ones(runs.shape[:2], dtype=bool)
    chosen = np.expand_dims(chosen, tuple(range(2, runs.ndim)))
    sums = np.zeros((len(runs), *runs.shape[2:]))
    for replicate in range(runs.shape[1]):
        run, counts = runs[:, replicate], chosen[:, replicate]
        sums += run if counts.all() else np.where(counts, run, 0)
    return sums / chosen.sum(axis=1)
