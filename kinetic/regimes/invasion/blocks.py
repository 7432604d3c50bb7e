"""A straight line through the rates of a probe's fitted blocks. Arrays end in an axis of blocks."""

import numpy as np

from kinetic.model.expressions import Array
from kinetic.regimes.invasion.probes import FITTED_BLOCKS
from kinetic.regimes.series import average, total

CENTRED_BLOCKS = np.arange(FITTED_BLOCKS) - (FITTED_BLOCKS - 1) / 2
DEGREES_OF_FREEDOM = FITTED_BLOCKS - 2  # that the line leaves to the noise


def slope_of(rates: Array) -> Array:
    """The change of the rate from one block to the next, by least squares."""
    return total(rates * CENTRED_BLOCKS) / total(CENTRED_BLOCKS**2)


def residuals_of(rates: Array) -> Array:
    """What the line leaves of the rates."""
    return rates - average(rates)[..., None] - slope_of(rates)[..., None] * CENTRED_BLOCKS


def variance_of_mean_rate(rates: Array) -> Array:
    """The variance of one probe's mean rate, if its blocks are independent."""
    return total(residuals_of(rates) ** 2) / (DEGREES_OF_FREEDOM * FITTED_BLOCKS)
