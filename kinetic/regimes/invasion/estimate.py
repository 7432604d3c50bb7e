"""The invasion rate that follows from some measurements: its value, its noise, and its bias.

The noise shrinks with more probes. The bias comes from a start that the probes had not yet
forgotten, and shrinks only with longer ones.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kinetic.model.expressions import Array
from kinetic.regimes.invasion import blocks
from kinetic.regimes.invasion.measurement import Measurement
from kinetic.regimes.invasion.probes import DROPPED_BLOCKS, FITTED_BLOCKS
from kinetic.regimes.series import average, total

WRONG_SIGN = 2e-4  # the probability that noise alone passes for a given sign
FALSE_ALARM = 2e-3  # the probability that noise alone passes for a transient
PROBES_FOR_A_SPREAD = 4  # with fewer, the differences between probes say too little
SLOWEST_FADING = 0.9  # the share of a transient that is taken to be left after a block, at most
IN_STEP = 5.0  # a ratio of variances, shared over private; noise alone gives about 1


@dataclass(frozen=True)
class Rate:
    """Numbers for one point, or arrays for many. All but `count` are rates."""

    value: Any
    noise: Any  # the standard deviation of one measurement
    margin: Any  # noise alone all but never takes `value` this far from the truth
    may_be_lower: Any  # by this much in the long run, because the probes had not settled
    may_be_higher: Any
    count: int  # of the measurements

    @property
    def sign(self) -> int:
        """+1 or −1 if that is sure, else 0."""
        if self.value - self.may_be_lower > self.margin:
            return 1
        if self.value + self.may_be_higher < -self.margin:
            return -1
        return 0

    @property
    def bias(self) -> Any:
        """The most by which the long-run rate may differ, apart from the noise."""
        return np.maximum(self.may_be_lower, self.may_be_higher)

    @property
    def bias_towards_zero(self) -> Any:
        return self.may_be_lower if self.value > 0 else self.may_be_higher

    @property
    def is_exactly_zero(self) -> bool:
        """Whether the seed did not move at all."""
        return self.value == 0 and self.noise == 0

    @property
    def needs_longer_probes(self) -> bool:
        """Whether the sign is in doubt, and more because of the bias than of the noise."""
        return self.sign == 0 and self.bias_towards_zero > self.margin


class _Mean(NamedTuple):
    value: Array
    variance: Array  # of one probe's mean
    standard_error: Array


def estimate_rate(measured: Measurement) -> Rate:
    """From the probes of one point, as [probe], or of many points, as [point, probe]."""
    from scipy.special import stdtrit  # not at the top, because planning imports this module

    count = measured.unrest.shape[-1]
    freedom = count * blocks.DEGREES_OF_FREEDOM
    errors_for_a_sign = -stdtrit(freedom, WRONG_SIGN)
    errors_for_an_alarm = -stdtrit(freedom, FALSE_ALARM)

    fitted = measured.growth[..., DROPPED_BLOCKS:]
    growth = _mean_rate(fitted)
    detectable = errors_for_an_alarm * growth.standard_error

    # The signs that the probes had not settled. The first two are positive if the rate is too high.
    transient = _rest_of_the_transient(measured.growth, growth.value, detectable)
    fall_to_come = -_change_while_fitted(fitted, detectable)
    lead = _lead_of_the_fastest_part(measured.leads, errors_for_an_alarm)
    either_way = _error_from_cycles(fitted) + np.median(measured.unrest, axis=-1)

    return Rate(
        value=growth.value[()],
        noise=np.sqrt(growth.variance),
        margin=errors_for_a_sign * growth.standard_error,
        may_be_lower=np.maximum(np.maximum(transient, fall_to_come), 0) + either_way,
        may_be_higher=np.maximum(np.maximum(-transient, -fall_to_come), lead) + either_way,
        count=count,
    )


def _mean_rate(fitted: Array) -> _Mean:
    """The mean of [..., probe, block].

    The scatter within a probe gives an error even to a single one. It is too low where the blocks
    are correlated, so the spread between probes has its say as soon as there are a few.
    """
    count = fitted.shape[-2]
    by_probe = average(fitted)
    mean = average(by_probe)
    variance = average(blocks.variance_of_mean_rate(fitted))
    if count >= PROBES_FOR_A_SPREAD:
        between_probes = total((by_probe - mean[..., None]) ** 2) / (count - 1)
        variance = np.maximum(variance, between_probes)
    return _Mean(mean, variance, np.sqrt(variance / count))


def _rest_of_the_transient(growth: Array, mean: Array, detectable: Array) -> Array:
    """The start's share in the `mean`, if it goes on fading as in the last two dropped blocks."""
    earlier = average(growth[..., DROPPED_BLOCKS - 2]) - mean
    later = average(growth[..., DROPPED_BLOCKS - 1]) - mean
    is_seen = abs(later) > detectable * math.sqrt(FITTED_BLOCKS + 1)  # one block against the mean
    kept_per_block = np.minimum(abs(later) / np.maximum(abs(earlier), 1e-300), SLOWEST_FADING)
    geometric_sum = later * kept_per_block / (1 - kept_per_block)
    return np.where(is_seen, geometric_sum / FITTED_BLOCKS, 0)


def _change_while_fitted(fitted: Array, detectable: Array) -> Array:
    """How far the rate moved through the fitted blocks. It may move as far again."""
    slope = average(blocks.slope_of(fitted))
    detectable_slope = detectable * math.sqrt(FITTED_BLOCKS / total(blocks.CENTRED_BLOCKS**2))
    return np.where(abs(slope) > detectable_slope, FITTED_BLOCKS * slope, 0)


def _lead_of_the_fastest_part(leads: Array, standard_errors: float) -> Array:
    """A part of the seed that grows faster than the whole will come to set its rate."""
    by_label = np.swapaxes(leads, -3, -2)  # [..., label, probe, block]
    lead = _mean_rate(by_label[..., DROPPED_BLOCKS:])
    is_seen = lead.value > standard_errors * lead.standard_error
    return np.max(lead.value, axis=-1, where=is_seen, initial=0)


def _error_from_cycles(fitted: Array) -> Array | float:
    """The error from ending in mid-cycle, if cycling residents make all probes swing alike."""
    count = fitted.shape[-2]
    if count < PROBES_FOR_A_SPREAD:
        return 0.0
    residuals = np.swapaxes(blocks.residuals_of(fitted), -1, -2)  # [..., block, probe]
    common = average(residuals)
    shared_variance = average(common**2)
    private_variance = average(average((residuals - common[..., None]) ** 2)) / (count - 1)
    swing = 2 * np.sqrt(shared_variance)
    return np.where(shared_variance > IN_STEP * private_variance, swing / FITTED_BLOCKS, 0)
