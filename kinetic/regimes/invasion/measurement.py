"""What a probe measured: the growth rate of its seed in each block of time, and signs of unrest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.analysis.timescales import SETTLING, Timescales
from kinetic.model.expressions import Array, Mask
from kinetic.regimes.invasion.blocks import variance_of_mean_rate
from kinetic.regimes.invasion.probes import BLOCKS, DROPPED_BLOCKS, FITTED_BLOCKS, Probes
from kinetic.regimes.series import average, mean_over_runs

NO_GROWTH = 1e-7  # e-folds; a seed that moves by less is conserved, but for rounding
MASS_NOISE = 4.0  # standard deviations of a label's count; a larger change is not noise
# Shares of the fastest rate in the model: how far the leaps of `counts` may move a growth rate.
LEAP_ERROR = 1e-5
LEAP_ERROR_WITH_SEASONS = 2e-4
PEAK_OVER_MEAN_RATE = 4.0  # a ratio; it leaves room for a season in which infection is far faster


@dataclass(frozen=True)
class Measurement:
    """Of one probe, or of many along leading axes. All fields are rates, per unit of time."""

    growth: Array  # [..., block]: of the whole seed
    leads: Array  # [..., label, block]: how much faster each label's part of the seed grew
    unrest: Array  # [...]: how far the residents, where they still move, may yet change the growth

    def __getitem__(self, index: Any) -> "Measurement":
        return Measurement(self.growth[index], self.leads[index], self.unrest[index])

    @property
    def has_failed(self) -> bool:
        return any(np.isnan(rates).any() for rates in (self.growth, self.leads, self.unrest))

    @staticmethod
    def stack(measurements: Sequence["Measurement"]) -> "Measurement":
        return Measurement(
            growth=np.array([one.growth for one in measurements]),
            leads=np.array([one.leads for one in measurements]),
            unrest=np.array([one.unrest for one in measurements]),
        )

    @staticmethod
    def at_rest(label_count: int) -> "Measurement":
        """What a probe would measure if nothing moved at all."""
        return Measurement(np.zeros(BLOCKS), np.zeros((label_count, BLOCKS)), np.zeros(()))


@np.errstate(all="ignore")
def read_probes(
    probes: Probes, points: np.ndarray, settings: RunSettings, records: Any
) -> tuple[Measurement, Array]:
    """The measurements [point, replicate], and for each point the error of the method itself.

    Args:
        probes: The plan from which the probes came.
        points: The numbers of their points in that plan.
        settings: Those that the probes were run with.
        records: The fields `growth`, `shares` and `mass` of the probes, as [point, replicate, ...].
            A probe that failed has NaN there, and gives NaN.
    """
    first_fitted = settings.samples * DROPPED_BLOCKS // BLOCKS
    log_size = records["growth"]
    shares = np.moveaxis(records["shares"], -1, -2)  # [point, replicate, label, sample]
    always_has_a_part = shares[..., first_fitted:].min(axis=-1, keepdims=True) > 0
    log_shares = np.where(always_has_a_part, np.log(np.maximum(shares, 1e-300)), 0)

    growth = _rates_by_block(log_size, settings.t_end)
    leads = _rates_by_block(log_shares, settings.t_end)
    is_conserved = np.ptp(log_size[..., first_fitted:], axis=-1) < NO_GROWTH
    growth[is_conserved] = 0
    leads[is_conserved] = 0

    # The shortfall is known only roughly, so it is made up for, and also counts as an error.
    shortfall = _shortfall_of_few_carriers(settings, growth)
    measurement = Measurement(
        growth=growth + shortfall[:, None, None],
        leads=leads,
        unrest=_unrest(probes, points, settings, records["mass"]),
    )
    error = _error_of_the_engine(probes, points, settings, records["mass"], growth)
    return measurement, shortfall + error


def _rates_by_block(logs: Array, duration: float) -> Array:
    """[..., block], from a logarithm at evenly spaced samples. A block may end between two."""
    last_sample = logs.shape[-1] - 1
    edges = np.arange(BLOCKS + 1) * last_sample / BLOCKS
    before = np.minimum(edges.astype(int), last_sample - 1)
    fraction = edges - before
    at_edges = logs[..., before] * (1 - fraction) + logs[..., before + 1] * fraction
    return np.diff(at_edges) * BLOCKS / duration


def _unrest(probes: Probes, points: np.ndarray, settings: RunSettings, masses: Array) -> Array:
    """[point, replicate]: the residents' relative change, times the model's fastest rate."""
    change = _change_of_residents(masses, probes.residents.T[points], settings)
    if settings.method != "counts":  # the noise of agents can hide a slow drift
        feedback_time = _final_timescales(probes, points, masses).feedback_time()
        is_too_short = settings.t_end / 2 < SETTLING * feedback_time
        change = np.maximum(change, is_too_short[:, None])
    return probes.event_rate[points, None] * change


def _final_timescales(probes: Probes, points: np.ndarray, masses: Array) -> Timescales:
    final_masses = np.nan_to_num(mean_over_runs(masses[:, :, -1])).T
    return probes.timescales_of_residents(points, final_masses)


def _change_of_residents(masses: Array, is_resident: Mask, settings: RunSettings) -> Array:
    """The largest change of a resident label between the last two quarters, beyond its noise.

    A rise counts in proportion to the label's size, because a rare resident may yet take over.
    """
    series = np.moveaxis(masses, -1, -2)  # [point, replicate, label, sample]
    quarter = (settings.samples - 1) // 4
    before = average(series[..., -2 * quarter : -quarter])
    after = average(series[..., -quarter:])
    size = np.maximum(before, after) + 1 / settings.agents
    noise = np.sqrt(size / settings.agents)
    change = np.maximum(abs(after - before) - MASS_NOISE * noise, 0)
    relative_change = np.where(after > before, change / size, change)
    return (relative_change * is_resident[:, None]).max(axis=-1)


def _shortfall_of_few_carriers(settings: RunSettings, growth: Array) -> Array:
    """[point]: about how much slower a few carriers grow than an infinitely small seed would.

    The logarithm of their number falls behind that of its mean by half its variance. And they are
    a share of the agents, so they lose that share of their new cases. The variance tells how many
    those are, since it is about twice the new cases of one carrier over the number of carriers.
    """
    if settings.method == "counts" or not (settings.probe and settings.probe.agents):
        return np.zeros(len(growth))
    fitted_time = FITTED_BLOCKS * settings.t_end / BLOCKS
    variance_per_time = average(variance_of_mean_rate(growth[..., DROPPED_BLOCKS:])) * fitted_time
    carriers = settings.probe.agents
    new_cases_per_carrier = variance_per_time * carriers / 2
    return variance_per_time / 2 + new_cases_per_carrier * carriers / settings.agents


def _error_of_the_engine(
    probes: Probes, points: np.ndarray, settings: RunSettings, masses: Array, growth: Array
) -> Array:
    """[point]: how far the engine's own steps may have moved the rate."""
    if settings.method != "counts":
        return np.full(len(points), NO_GROWTH / settings.t_end)
    # Leaps follow the rates as they are. The proven bound may be far higher, as in min(..., 100).
    fastest_exit = _final_timescales(probes, points, masses).fastest_exit
    fastest_growth = abs(growth[..., DROPPED_BLOCKS:]).max(axis=(1, 2))
    rate_seen = PEAK_OVER_MEAN_RATE * (fastest_exit + fastest_growth)
    fastest_rate = np.fmin(probes.event_rate[points], rate_seen)
    has_seasons = probes.schedule.period[points] > 0
    return fastest_rate * np.where(has_seasons, LEAP_ERROR_WITH_SEASONS, LEAP_ERROR)
