"""What the labels' masses say about a slowing of the burden.

A burden may slow down because it acts back on the switches, and then it is heading for a plateau.
Or it may slow down only because the masses are still leaving their start, and then it is not. In
the second case the masses follow a Markov chain with fixed rates, which the runs can test.
"""

from dataclasses import dataclass

import numpy as np

from kinetic.model.expressions import Array
from kinetic.regimes.series import Mask, average, fit_line, pool, total

MISFIT = 4.8  # standard deviations; high, because the largest of hundreds is compared with it
FOLLOWS = 4.3  # standard deviations in two dimensions: chance passes it once in 10,000
SLOW_RELAXATION = 16  # e-folds a run
DRIFT = 4.0  # standard deviations of one sample's mass


@dataclass(frozen=True)
class Masses:
    """Of the label that moves most."""

    respond: Mask  # no chain with fixed rates explains them
    drift: Mask  # they still move in the second half of the run
    relaxation: Array  # the best chain's rate, in e-folds a run; 0 if they never moved

    @property
    def in_transient(self) -> Mask:
        """They follow a fixed chain, so slowly that the late part of the run still feels it."""
        return ~self.respond & (self.relaxation > 0) & (self.relaxation < SLOW_RELAXATION)

    def repeat(self, times: int) -> "Masses":
        return Masses(*(np.repeat(value, times) for value in vars(self).values()))


def read_masses(mass: Array, burden: Array, agents: int) -> Masses:
    """`mass` is [point, replicate, time, label], and `burden` [point, replicate, time]."""
    agents *= mass.shape[1]
    by_label = np.ascontiguousarray(pool(mass).transpose(0, 2, 1))
    moves = np.ptp(by_label, axis=2)
    series = by_label[np.arange(len(mass)), moves.argmax(axis=1)]
    before, after = series[:, :-1], series[:, 1:]

    # In such a chain each agent stays or joins independently, so the noise is binomial.
    chain = fit_line(before, after)
    stays, joins = (np.clip(chain.at(share), 0, 1)[:, None] for share in (1, 0))
    variance = stays * (1 - stays) * before + joins * (1 - joins) * (1 - before)
    weight = 1 / np.sqrt((variance + 2 / agents) / agents)
    offset = _unit(weight)
    slope = _unit(_without(before * weight, offset))
    residuals = _without(after * weight, offset, slope)
    respond = _largest_misfit(residuals, offset, slope) > MISFIT

    # A weak response shows best as a misfit that follows the burden, near its start or far away.
    level = pool(burden)[:, :-1]
    level /= level[:, :1]
    near = _unit(_without(weight / (1 + level), offset, slope))
    far = _unit(_without(weight * np.log(level), offset, slope, near))
    respond |= np.hypot(total(residuals * near), total(residuals * far)) > FOLLOWS

    quarter = max(before.shape[1] // 4, 1)
    third, fourth = average(series[:, -2 * quarter : -quarter]), average(series[:, -quarter:])
    noise = np.sqrt((fourth * (1 - fourth) + 1 / agents) / agents)
    relaxation = -np.log(np.clip(chain.slope, 1e-3, 1)) * before.shape[1]
    moved = moves.max(axis=1) > 3 * DRIFT * noise
    return Masses(respond, abs(fourth - third) > DRIFT * noise, moved * relaxation)


def _unit(series: Array) -> Array:
    return series / np.sqrt(total(series * series) + 1e-12)[:, None]


def _without(series: Array, *units: Array) -> Array:
    """The residuals of a fit with orthonormal `units`."""
    for unit in units:
        series = series - unit * total(unit * series)[:, None]
    return series


def _largest_misfit(residuals: Array, offset: Array, slope: Array) -> Array:
    """The largest standardised sum of 1, 2, 4, ... residuals in a row."""
    sums, width, largest = np.stack([residuals, offset, slope]), 1, np.zeros(len(residuals))
    while sums.shape[2] > 1:
        # The fit has absorbed part of the noise, most of all in the first samples.
        variance = np.maximum(width - sums[1] ** 2 - sums[2] ** 2, 0.02)
        largest = np.maximum(largest, (sums[0] ** 2 / variance).max(axis=1))
        sums, width = sums[..., :-1:2] + sums[..., 1::2], 2 * width
    return np.sqrt(largest)
