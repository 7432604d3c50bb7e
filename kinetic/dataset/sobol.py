"""Sobol indices, their intervals and the part of noise in them, from plain arrays.

Values come as [row, place in the row]: those at A, at B, and at A with each parameter from B.
"""

from functools import lru_cache

import numpy as np
from scipy.stats import sobol_indices

LEVEL, RESAMPLES, SEED = 0.95, 999, 0
MOST_GROUPS = 1024  # more rows are resampled in random groups, whose means scatter just as much
ROUNDING = 1e-13  # values that agree to this share of their size are one value


def varies(values: np.ndarray) -> bool:
    return bool(values.max() / 2 - values.min() / 2 > ROUNDING / 2 * abs(values).max())


def standardised(values: np.ndarray) -> tuple[np.ndarray, float]:
    """With mean 0 and variance 1 over A and B, and the unit of that. No square can overflow."""
    size = abs(values[:, :2]).max()
    values = values / size
    spread = values[:, :2].std()
    return (values - values[:, :2].mean()) / spread, size * spread


def indices(values: np.ndarray) -> np.ndarray:
    """[first or total order, parameter]"""
    # SciPy squeezes its result, and then fails on one output of one parameter. So it gets two.
    twice = np.stack([values.T, values.T], axis=1)
    found = sobol_indices(func={"f_A": twice[0], "f_B": twice[1], "f_AB": twice[2:]}, n=len(values))
    return np.reshape([found.first_order, found.total_order], (2, 2, -1))[:, 0]


def intervals(values: np.ndarray, estimates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The low and high ends for `indices` of standardised values, by a bootstrap of the rows.

    SciPy's own bootstrap takes no seed, and its jackknife costs the square of the rows. Its
    estimators are ratios of means, so here a resample is one weighted sum.
    """
    a, b, steps = values[:, :1], values[:, 1:2], values[:, 2:] - values[:, :1]
    groups, weights = _resamples(len(values))
    terms = np.hstack([(a + b) / 2, (a**2 + b**2) / 2, steps, b * steps, steps**2 / 2])
    means = weights @ terms[groups].mean(axis=1)
    mean, square, (step, product, change) = means[:, :1], means[:, 1:2], np.hsplit(means[:, 2:], 3)
    variance = square - mean**2
    usable = variance[:, 0] > ROUNDING * square[:, 0]  # a resample may miss every rare value
    resampled = np.array([product - mean * step, change])[:, usable] / variance[usable]
    low, high = np.quantile(resampled, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=1)
    if np.isin(values, [values.min(), values.max()]).all():
        # A parameter that never flipped a yes or no may still do so, at up to Poisson's bound.
        flips = -np.log((1 - LEVEL) / 2) / len(values)
        high = np.maximum(high, flips * np.ptp(values) ** 2 / 2)
    return np.minimum(low, estimates), np.maximum(high, estimates)


def weighty_points(values: np.ndarray) -> float:
    """How many points the variance of standardised values rests on, by Kish's effective size."""
    return float(2 * len(values) / np.mean(values[:, :2] ** 4))


def noise_of_replicates(runs: np.ndarray) -> tuple[float, np.ndarray]:
    """The noise's part of the variance and of each total index. `runs` is [row, place, replicate].

    Common random numbers move points together. Such noise adds to no difference between points,
    so it is left out of both; this needs no knowledge of the seeds.
    """
    count, luck = runs.shape[-1], runs - runs.mean(axis=-1, keepdims=True)
    share = luck[:, :2].var(axis=(0, 1)).sum()
    in_total = ((luck[:, 2:] - luck[:, :1]) ** 2 / 2).mean(axis=0).sum(axis=-1)
    return share / (count * (count - 1)), in_total / (count * (count - 1))


def noise_of_errors(errors: np.ndarray) -> tuple[float, np.ndarray]:
    """The same from standard errors, if they are independent."""
    squares = errors**2
    return squares[:, :2].mean(), (squares[:, 2:] + squares[:, :1]).mean(axis=0) / 2


@lru_cache(maxsize=1)
def _resamples(rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows of each group, and each resample's weights for the groups."""
    random, count = np.random.default_rng(SEED), min(rows, MOST_GROUPS)
    groups = random.permutation(rows).reshape(count, -1)
    return groups, random.multinomial(count, np.full(count, 1 / count), RESAMPLES) / count
