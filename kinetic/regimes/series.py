"""Small fits along the last axis.

Every sum runs along one row, in an order that the other rows cannot change. That rules out BLAS,
and makes a point's verdict the same in any company.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kinetic.model.expressions import Array

Mask = NDArray[np.bool_]


def total(series: Array) -> Array:
    return np.ascontiguousarray(series).sum(axis=-1)


def average(series: Array) -> Array:
    return total(series) / series.shape[-1]


def pool(runs: Array, chosen: Mask | None = None) -> Array:
    """The mean over all replicates (axis 1), or over the `chosen` ones."""
    sums = np.zeros((len(runs), *runs.shape[2:]))
    if chosen is None:
        chosen = np.ones(runs.shape[:2], dtype=bool)
    chosen = chosen.reshape(chosen.shape + (1,) * (runs.ndim - 2))
    for run, counts in zip(runs.swapaxes(0, 1), chosen.swapaxes(0, 1), strict=True):
        sums += run if counts.all() else np.where(counts, run, 0)
    return sums / chosen.sum(axis=1)


def block_means(series: Array, blocks: int) -> Array:
    """Means over equal spans of time, of the straight lines through the samples."""
    intervals = series.shape[-1] - 1
    edges = np.arange(blocks + 1) * intervals / blocks
    before = np.minimum(edges.astype(int), intervals - 1)
    part = edges - before
    start, left, right = series[..., :1], series[..., before], series[..., before + 1]
    # Measured from the start, a constant series stays exactly constant.
    area = np.cumsum(series - start, axis=-1)[..., before] + (left - start) * (part - 0.5)
    area += (right - left) * part**2 / 2
    return start + np.diff(area) * blocks / intervals


@dataclass(frozen=True)
class Line:
    """A least-squares line. Its errors are for values with a standard error of 1."""

    x_mean: Array
    y_mean: Array
    slope: Array
    spread: Array  # the sum of squares of x about its mean
    misfit: Array  # the sum of squared residuals
    count: int

    def at(self, x: Array | float) -> Array:
        return self.y_mean + self.slope * (x - self.x_mean)

    def error_at(self, x: Array | float) -> Array:
        return np.sqrt(1 / self.count + (x - self.x_mean) ** 2 / self.spread)

    @property
    def slope_error(self) -> Array:
        return 1 / np.sqrt(self.spread)


def fit_line(x: Array, y: Array) -> Line:
    x_mean, y_mean = average(x), average(y)
    dx, dy = x - x_mean[..., None], y - y_mean[..., None]
    spread, joint = total(dx * dx), total(dx * dy)
    slope = np.where(spread > 0, joint / spread, 0)
    misfit = np.maximum(total(dy * dy) - slope * joint, 0)
    return Line(x_mean, y_mean, slope, spread, misfit, y.shape[-1])
