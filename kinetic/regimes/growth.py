"""The late growth rate of the burden, fitted only while many agents carry it.

Within this file, rates and times are per sample interval. `fit_growth` converts them at the end.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Mask
from kinetic.regimes.carriers import MANY_CARRIERS, count_carriers
from kinetic.regimes.series import burden_of, mean_over_runs, total

PIECES = 8  # into which the fitted window is cut; their scatter gives the error
FEWEST_SAMPLES = 3  # two give a rate, and the third shows whether it still changes


class GrowthRateStatus(IntEnum):
    """Why a point has a growth rate, or has none."""

    NOT_RUN = -1
    FITTED = 0
    TOO_FEW_CARRIERS = 1  # no three samples in a row at which many agents carry the burden
    TOO_FEW_SAMPLES = 2  # the runs have fewer than three, or stopped before the third


@dataclass(frozen=True)
class Window:
    """The samples over which each point's rate is fitted."""

    first: np.ndarray
    last: np.ndarray

    @property
    def length(self) -> np.ndarray:
        return self.last - self.first

    @property
    def piece_edges(self) -> np.ndarray:
        """[point, edge]. In a short window some edges coincide, and their pieces are empty."""
        return self.first[:, None] + np.arange(PIECES + 1) * self.length[:, None] // PIECES

    @property
    def piece_count(self) -> np.ndarray:
        """Of the pieces that are not empty."""
        return np.minimum(self.length, PIECES)


def fit_growth(model: Model, settings: RunSettings, records: np.ndarray) -> dict[str, np.ndarray]:
    """The rate, its error and its status, from `records` [point, replicate] with these `settings`.

    The rate is that of the replicates' mean burden, over the second half of the longest stretch
    with many carriers. The error covers the noise, and how much the rate still changes.
    """
    burden = burden_of(model, records)
    replicates = burden.shape[1]
    mean = mean_over_runs(burden)
    carriers = _typical_carriers(burden, mean, count_carriers(model, settings.agents, records))

    stretch = _longest_stretch((mean > 0) & (carriers >= MANY_CARRIERS))
    window = Window(first=(stretch.first + stretch.last + 1) // 2, last=stretch.last)
    gains = np.diff(np.log(np.take_along_axis(mean, window.piece_edges, axis=1)))
    rate = total(gains) / window.length

    # The log burden is taken to be a random walk. This is the variance of one of its steps.
    if replicates > 1:
        variance = _variance_between_runs(burden, mean, window)
    else:
        variance = _variance_between_pieces(gains, rate, window)
    # Too few pieces cannot measure the noise, but the number of carriers gives its size.
    counting_noise = 1 / (replicates * _at(carriers, window.last) * window.length)
    has_few_pieces = window.piece_count * replicates < PIECES
    variance = np.where(has_few_pieces, np.maximum(variance, counting_noise), variance)
    error = np.sqrt(variance / window.length + _squared_change_of_rate(mean, window, variance))

    is_fitted = (stretch.length + 1 >= FEWEST_SAMPLES) & np.isfinite(rate) & np.isfinite(error)
    has_few_samples = np.isfinite(mean).sum(axis=1) < FEWEST_SAMPLES
    status = np.select(
        [is_fitted, has_few_samples],
        [GrowthRateStatus.FITTED, GrowthRateStatus.TOO_FEW_SAMPLES],
        GrowthRateStatus.TOO_FEW_CARRIERS,
    )
    return {
        "growth_rate": np.where(is_fitted, rate / settings.interval, np.nan),
        "growth_rate_error": np.where(is_fitted, error / settings.interval, np.nan),
        "growth_rate_status": status.astype(np.int8),
    }


def _typical_carriers(burden: Array, mean: Array, carriers: Array) -> Array:
    """The carriers that each run would need, were all alike, for the mean to have its noise."""
    weight = (burden / mean[:, None]) ** 2
    return 1 / mean_over_runs(np.where(burden == 0, 0, weight / carriers))


def _longest_stretch(is_good: Mask) -> Window:
    """The longest stretch of True in each row."""
    samples = np.arange(is_good.shape[1])
    latest_bad_sample = np.maximum.accumulate(np.where(is_good, -1, samples), axis=1)
    good_in_a_row = samples - latest_bad_sample
    last = good_in_a_row.argmax(axis=1)
    first = last - good_in_a_row.max(axis=1) + 1
    return Window(np.minimum(first, last), last)


def _variance_between_runs(burden: Array, mean: Array, window: Window) -> Array:
    """From how the runs drift apart, piece by piece or over the whole window, whichever is more."""
    edges = window.piece_edges
    mean_at_edges = np.take_along_axis(mean, edges, axis=1)
    relative = np.take_along_axis(burden, edges[:, None], axis=2) / mean_at_edges[:, None]
    by_piece = mean_over_runs(np.diff(relative) ** 2) / np.maximum(np.diff(edges), 1)
    piecewise = total(by_piece) / window.piece_count
    overall = mean_over_runs((relative[..., -1] - relative[..., 0]) ** 2) / window.length
    return np.maximum(piecewise, overall) / (burden.shape[1] - 1)


def _variance_between_pieces(gains: Array, rate: Array, window: Window) -> Array:
    """From how a single run's pieces depart from its mean rate."""
    lengths = np.diff(window.piece_edges)
    departures = (gains - rate[:, None] * lengths) ** 2 / np.maximum(lengths, 1)
    return total(departures) / np.maximum(window.piece_count - 1, 1)


def _squared_change_of_rate(mean: Array, window: Window, variance: Array) -> Array:
    """Between the window's two halves, beyond what noise explains.

    A window of one interval is compared with the interval before it.
    """
    half = np.maximum(window.length // 2, 1)
    early = np.log(_at(mean, window.last - 2 * half))
    middle = np.log(_at(mean, window.last - half))
    late = np.log(_at(mean, window.last))
    change = (late - 2 * middle + early) / half
    beyond_noise = np.maximum(change**2 - 2 * variance / half, 0)
    # A window that was cut short may still feel the start, so not all its change is put to noise.
    was_cut_short = window.last < mean.shape[1] - 1
    return np.where(was_cut_short, np.maximum(beyond_noise, change**2 / 2), beyond_noise)


def _at(series: Array, samples: np.ndarray) -> Array:
    """Each point's value at a sample of its own."""
    return series[np.arange(len(series)), np.maximum(samples, 0)]
