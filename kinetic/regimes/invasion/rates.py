"""What probes say about an invasion rate: its value, its noise, and what is left of the start.

One measurement is an array of rates, with a column for each block of time. Row WHOLE is the growth
of the seed. Row UNREST is how far the moving masses of the other agents may yet change that. Each
further row is for a label, and holds the lead of its part of the seed over the whole.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.analysis.timescales import SETTLING
from kinetic.model.expressions import Array, Mask
from kinetic.regimes.invasion.probes import BLOCKS, DROPPED, Probes
from kinetic.regimes.series import average, pool, total

WHOLE, UNREST, PARTS = 0, 1, slice(2, None)
FITTED = BLOCKS - DROPPED
WRONG_SIGN = 2e-4  # the chance that noise alone passes for a given sign
FALSE_ALARM = 2e-3  # the chance that noise alone passes for a transient
REPLICATES_FOR_SPREAD = 4
STILL = 1e-7  # e-folds; a seed that moves by less is conserved, but for rounding
LEAP_ERROR = 1e-5, 2e-4  # of a rate from counts, without and with seasons, over the fastest rate

_RAMP = np.arange(FITTED) - (FITTED - 1) / 2


@dataclass(frozen=True)
class Rate:
    """Numbers for one point, or arrays for many."""

    value: Any
    noise: Any  # the standard deviation of one measurement
    margin: Any  # noise alone all but never takes `value` this far from the truth
    below: Any  # the long-run rate may be this much lower, because the runs had not settled
    above: Any  # or this much higher
    count: int

    @property
    def sign(self) -> int:
        """+1 or −1 if that is sure, else 0."""
        if self.value - self.below > self.margin:
            return 1
        return -1 if self.value + self.above < -self.margin else 0

    @property
    def doubt(self) -> Any:
        return np.maximum(self.below, self.above)

    @property
    def neutral(self) -> bool:
        """The burden did not move at all."""
        return self.value == 0 and self.noise == 0

    @property
    def needs_longer_runs(self) -> bool:
        return self.sign == 0 and (self.below if self.value > 0 else self.above) > self.margin


def read_probes(
    probes: Probes, points: np.ndarray, settings: RunSettings, records: Any
) -> tuple[Array, Array]:
    """Measurements [point, replicate, row, block], and the error of the method at each point.

    `records` has a probe's fields, as [point, replicate, ...]. One that failed gives NaN.
    """
    with np.errstate(all="ignore"):
        growth, shares = records["growth"], np.moveaxis(records["shares"], -1, -2)
        present = shares[..., settings.samples * DROPPED // BLOCKS :].min(axis=-1) > 0
        parts = np.where(present[..., None], np.log(np.maximum(shares, 1e-300)), 0)
        rates = _block_rates(np.concatenate([growth[:, :, None], parts], axis=2), settings.t_end)
        rates[np.ptp(growth[..., settings.samples * DROPPED // BLOCKS :], axis=-1) < STILL] = 0
        pace = probes.pace[points]
        unrest = pace[:, None] * _unrest(records["mass"], probes.background.T[points], settings)
        if settings.method != "counts":  # the agents' noise can hide a slow drift
            masses = np.nan_to_num(pool(records["mass"][:, :, -1])).T
            early = settings.t_end / 2 < SETTLING * probes.feedback_time(points, masses)
            unrest = np.maximum(unrest, (pace * early)[:, None])
        measurements = np.insert(rates, UNREST, unrest[..., None], axis=2)

    allowance = np.full(len(points), STILL / settings.t_end)
    if settings.method == "counts":
        allowance = pace * np.take(LEAP_ERROR, probes.schedule.period[points] > 0)
    elif settings.probe and (carriers := settings.probe.agents):
        # The noise tells how fast carriers turn over. Each crowds out a share of the others, and
        # the logarithm of their number falls behind that of its mean by half its variance.
        variance = average(_noise(rates[:, :, WHOLE, DROPPED:])) * FITTED * settings.t_end / BLOCKS
        allowance = variance * (1 / 2 + carriers**2 / settings.agents)
    return measurements, allowance


def _block_rates(logs: Array, duration: float) -> Array:
    last = logs.shape[-1] - 1
    edges = np.arange(BLOCKS + 1) * last / BLOCKS
    before = np.minimum(edges.astype(int), last - 1)
    part = edges - before
    return (
        np.diff(logs[..., before] * (1 - part) + logs[..., before + 1] * part) * BLOCKS / duration
    )


def _unrest(mass: Array, background: Mask, settings: RunSettings) -> Array:
    """The largest change of a mass in the last half, beyond its noise.

    A rise counts in proportion to the label, because a rare resident may yet take over.
    """
    quarter, series = (settings.samples - 1) // 4, np.moveaxis(mass, -1, -2)
    before, after = average(series[..., -2 * quarter : -quarter]), average(series[..., -quarter:])
    size = np.maximum(before, after) + 1 / settings.agents
    change = np.maximum(abs(after - before) - 4 * np.sqrt(size / settings.agents), 0)
    return (change / np.where(after > before, size, 1) * background[:, None]).max(axis=-1)


def estimate_rate(measurements: Any) -> Rate:
    """From measurements [..., replicate, row, block]."""
    from scipy.special import stdtrit  # not at the top, because planning imports this module

    blocks = np.moveaxis(np.asarray(measurements), -3, -2)
    count, fitted = blocks.shape[-2], blocks[..., DROPPED:]
    rates = average(fitted)
    means = average(rates)
    value = means[..., WHOLE]
    # The scatter within a run gives an error to a single run. It is too low where the blocks are
    # correlated, so the spread between runs has its say as soon as there are a few.
    freedom, variances = count * (FITTED - 2), average(_noise(fitted))
    if count >= REPLICATES_FOR_SPREAD:
        variances = np.maximum(variances, total((rates - means[..., None]) ** 2) / (count - 1))
    errors = np.sqrt(variances / count)
    alarms = -stdtrit(freedom, FALSE_ALARM) * errors

    whole = blocks[..., WHOLE, :, :]
    earlier, later = (average(whole[..., k]) - value for k in (DROPPED - 2, DROPPED - 1))
    transient = _transient(earlier, later, alarms[..., WHOLE])
    # A rate that still moves through the fitted blocks may move as far again.
    slope = average(_slope(whole[..., DROPPED:]))
    moving = (
        FITTED * slope * (abs(slope) > alarms[..., WHOLE] * math.sqrt(FITTED / total(_RAMP**2)))
    )
    either_way = _swing(whole[..., DROPPED:]) + np.median(rates[..., UNREST, :], axis=-1)
    # A part that grows faster than the whole will come to set its pace.
    lead = np.max(means[..., PARTS], axis=-1, where=(means > alarms)[..., PARTS], initial=0)
    return Rate(
        value=value[()],
        noise=np.sqrt(variances[..., WHOLE]),
        margin=-stdtrit(freedom, WRONG_SIGN) * errors[..., WHOLE],
        below=np.maximum(np.maximum(transient, -moving), 0) + either_way,
        above=np.maximum(np.maximum(-transient, moving), lead) + either_way,
        count=count,
    )


def _slope(fitted: Array) -> Array:
    return total(fitted * _RAMP) / total(_RAMP**2)


def _wiggles(fitted: Array) -> Array:
    """What a straight line leaves of the rates."""
    return fitted - average(fitted)[..., None] - _slope(fitted)[..., None] * _RAMP


def _noise(fitted: Array) -> Array:
    """The variance of a run's mean rate."""
    return total(_wiggles(fitted) ** 2) / ((FITTED - 2) * FITTED)


def _transient(earlier: Array, later: Array, detectable: Array) -> Array:
    """The start's share in the fitted rate, if it goes on fading as in the last dropped blocks."""
    ratio = abs(later) / np.maximum(np.maximum(abs(earlier), abs(later) / 0.9), 1e-300)
    return (abs(later) > detectable * math.sqrt(FITTED + 1)) * later * ratio / (1 - ratio) / FITTED


def _swing(fitted: Array) -> Array | float:
    """The error from ending mid-cycle, if the runs rise and fall together, as a resident may."""
    count = fitted.shape[-2]
    if count < REPLICATES_FOR_SPREAD:
        return 0.0
    wiggles = np.swapaxes(_wiggles(fitted), -1, -2)
    common = average(wiggles)
    shared = average(common**2)
    private = average(average((wiggles - common[..., None]) ** 2)) / (count - 1)
    return (shared > 5 * private) * 2 * np.sqrt(shared) / FITTED
