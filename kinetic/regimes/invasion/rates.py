"""What a few runs say about an invasion rate: its value, its noise, and what is left of the start.

One measurement is an array of growth rates in successive blocks of time. Row 0 is for the whole
burden. Any other rows are for its parts, one a label, and hold their lead over the whole.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from kinetic.model.expressions import Array

BLOCKS = 12
DROPPED = 3  # the first quarter of a run is left to the transient
FITTED = BLOCKS - DROPPED
WRONG_SIGN = 2e-4  # the chance that noise alone passes for a given sign
FALSE_ALARM = 2e-3  # the chance that noise alone passes for a transient
REPLICATES_FOR_SPREAD = 4

_RAMP = np.arange(FITTED) - (FITTED - 1) / 2
_DETREND = np.eye(FITTED) - 1 / FITTED - np.outer(_RAMP, _RAMP) / (_RAMP @ _RAMP)


@dataclass(frozen=True)
class Rate:
    value: float
    noise: float  # the standard deviation of one measurement
    margin: float  # noise alone all but never takes `value` this far from the truth
    below: float  # the long-run rate may be this much lower, because the runs had not settled
    above: float  # or this much higher
    count: int

    @property
    def sign(self) -> int:
        """+1 or −1 if that is sure, else 0."""
        if self.value - self.below > self.margin:
            return 1
        return -1 if self.value + self.above < -self.margin else 0

    @property
    def doubt(self) -> float:
        return max(self.below, self.above)

    @property
    def neutral(self) -> bool:
        """The burden did not move at all."""
        return self.value == 0 and self.noise == 0

    @property
    def needs_longer_runs(self) -> bool:
        return self.sign == 0 and (self.below if self.value > 0 else self.above) > self.margin


def block_rates(logs: Array, duration: float) -> Array:
    """The slopes of each row of `logs`, sampled evenly over `duration`, in BLOCKS blocks."""
    samples = np.arange(logs.shape[1])
    edges = np.linspace(0, samples[-1], BLOCKS + 1)
    return np.diff([np.interp(edges, samples, row) for row in logs]) * (BLOCKS / duration)


def estimate_rate(measurements: list[Array]) -> Rate:
    blocks = np.array(measurements)
    count, fitted = len(blocks), blocks[:, :, DROPPED:]
    rates = fitted.mean(axis=2)
    value, *leads = rates.mean(axis=0).tolist()
    # The scatter within a run gives an error to a single run. It is too low where the blocks are
    # correlated, so the spread between runs has its say as soon as there are a few.
    freedom = count * (FITTED - 2)
    noises = np.sqrt(((fitted @ _DETREND) ** 2).sum(axis=(0, 2)) / (freedom * FITTED))
    if count >= REPLICATES_FOR_SPREAD:
        noises = np.maximum(noises, rates.std(axis=0, ddof=1))
    errors = noises / math.sqrt(count)
    alarm = -float(stdtrit(freedom, FALSE_ALARM))

    transient = _transient(blocks[:, 0].mean(axis=0) - value, alarm * errors[0])
    swing = _swing(fitted[:, 0])
    # A part that grows faster than the whole will come to set its pace.
    lead = max((x for x, e in zip(leads, errors[1:], strict=True) if x > alarm * e), default=0.0)
    return Rate(
        value=value,
        noise=float(noises[0]),
        margin=-float(stdtrit(freedom, WRONG_SIGN) * errors[0]),
        below=max(transient, 0) + swing,
        above=max(-transient, lead) + swing,
        count=count,
    )


def _transient(excess: Array, detectable: float) -> float:
    """The start's share in the fitted rate, if it goes on fading as in the last dropped blocks."""
    earlier, later = excess[DROPPED - 2 : DROPPED].tolist()
    if abs(later) <= detectable * math.sqrt(FITTED + 1):
        return 0.0
    ratio = abs(later) / max(abs(earlier), abs(later) / 0.9)
    return later * ratio / (1 - ratio) / FITTED


def _swing(fitted: Array) -> float:
    """The error from ending mid-cycle, if the runs rise and fall together, as with seasons."""
    count = len(fitted)
    if count < REPLICATES_FOR_SPREAD:
        return 0.0
    wiggles = fitted @ _DETREND
    shared, private = wiggles.mean(axis=0).var(), wiggles.var(axis=0, ddof=1).mean() / count
    return 2 * math.sqrt(shared) / FITTED if shared > 5 * private else 0.0
