"""The late growth rate of the burden, fitted only while many agents carry it."""

from enum import IntEnum

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Mask
from kinetic.regimes.series import burden_of, pool, total

MANY_CARRIERS = 25  # in a run; with fewer, a typical run falls behind the mean of all runs
PIECES = 8  # of the window; their scatter gives the error


class GrowthRateStatus(IntEnum):
    """Why a point has a growth rate, or has none."""

    NOT_RUN = -1
    FITTED = 0
    TOO_FEW_CARRIERS = 1  # no three samples in a row at which many agents carry the burden
    TOO_FEW_SAMPLES = 2  # the runs have fewer than three, or stopped before the third


def fit_growth(model: Model, settings: RunSettings, records: np.ndarray) -> dict[str, np.ndarray]:
    """The rate, its error and its status, from records [point, replicate].

    The rate is that of the replicates' mean burden, over the second half of the longest stretch
    with many carriers. The error covers the noise, and how much the rate still changes.
    """
    burden, carriers = burden_of(model, records), count_carriers(model, settings.agents, records)
    replicates = burden.shape[1]
    mean = pool(burden)
    weight = (burden / mean[:, None]) ** 2
    typical_carriers = 1 / pool(np.where(burden == 0, 0, weight / carriers))
    first, last = _longest_stretch((mean > 0) & (typical_carriers >= MANY_CARRIERS))
    start = (first + last + 1) // 2
    span = last - start

    # With a short window some edges coincide, and their pieces are empty.
    edges = start[:, None] + np.arange(PIECES + 1) * span[:, None] // PIECES
    lengths = np.diff(edges)
    pieces = np.minimum(span, PIECES)
    level = np.take_along_axis(mean, edges, axis=1)
    steps = np.diff(np.log(level))
    rate = total(steps) / span

    # Variances of the pooled log burden's change over one interval, taken as a random walk.
    if replicates > 1:
        shares = np.take_along_axis(burden, edges[:, None], axis=2) / level[:, None]
        piecewise = total(pool(np.diff(shares) ** 2) / np.maximum(lengths, 1)) / pieces
        overall = pool((shares[..., -1] - shares[..., 0]) ** 2) / span
        variance = np.maximum(piecewise, overall) / (replicates - 1)
    else:
        scatter = (steps - rate[:, None] * lengths) ** 2 / np.maximum(lengths, 1)
        variance = total(scatter) / np.maximum(pieces - 1, 1)
    # Too few pieces cannot measure the noise, but the number of carriers gives its size.
    counting = 1 / (replicates * _at(typical_carriers, last) * span)
    variance = np.where(pieces * replicates < PIECES, np.maximum(variance, counting), variance)

    # Compare two halves of the window, or a single interval with the one before it.
    half = np.maximum(span // 2, 1)
    early, middle, late = (np.log(_at(mean, last - back * half)) for back in (2, 1, 0))
    change = (late - 2 * middle + early) / half
    drift = np.maximum(change**2 - 2 * variance / half, 0)
    # A window that was cut short may still feel the start, so not all its change is put to noise.
    drift = np.maximum(drift, (last < burden.shape[2] - 1) * change**2 / 2)
    error = np.sqrt(variance / span + drift)

    fitted = (last - first >= 2) & np.isfinite(rate) & np.isfinite(error)
    status = np.select(
        [fitted, np.isfinite(mean).sum(axis=1) < 3],
        [GrowthRateStatus.FITTED, GrowthRateStatus.TOO_FEW_SAMPLES],
        GrowthRateStatus.TOO_FEW_CARRIERS,
    )
    rate, error = (np.where(fitted, value / settings.interval, np.nan) for value in (rate, error))
    return {
        "growth_rate": rate,
        "growth_rate_error": error,
        "growth_rate_status": status.astype(np.int8),
    }


def count_carriers(model: Model, agents: int, records: np.ndarray) -> Array:
    """How many agents carry the burden: (Σv)²/Σv², or else those in the burden's labels."""
    mass = records["mass"]
    if model.burden_reads_spread:
        return agents * total(mass)
    if not model.burden_reads_states:
        return agents * sum(
            (mass[..., label] for label in _counted_labels(model)), 0 * mass[..., 0]
        )
    load, square = np.zeros(mass.shape[:-1]), np.zeros(mass.shape[:-1])
    for label, name in enumerate(model.mean_symbols):
        if name in model.burden.symbols:
            share, mean = mass[..., label], records["state_mean"][..., label]
            # fmax turns the NaN of an empty label into 0.
            load += np.fmax(share * mean, 0)
            square += np.fmax(share * (records["state_variance"][..., label] + mean * mean), 0)
    return np.fmax(agents * load / (square / load), 0)


def _counted_labels(model: Model) -> list[int]:
    """Labels that have a burden when all agents are in them: not S, for 1 − mass(S)."""
    names = model.mass_symbols
    alone = dict(zip(names, np.eye(len(names)), strict=True))
    burden = model.burden.evaluate({**dict.fromkeys(model.parameters, 0.5), **alone})
    counted = np.flatnonzero(np.broadcast_to(burden, len(names)) > 0).tolist()
    return counted or [label for label, name in enumerate(names) if name in model.burden.symbols]


def _longest_stretch(good: Mask) -> tuple[np.ndarray, np.ndarray]:
    """The first and last sample of each row's longest stretch of True."""
    samples = np.arange(good.shape[1])
    length = samples - np.maximum.accumulate(np.where(good, -1, samples), axis=1)
    last = length.argmax(axis=1)
    return np.minimum(last - length.max(axis=1) + 1, last), last


def _at(series: Array, samples: np.ndarray) -> Array:
    return series[np.arange(len(series)), np.maximum(samples, 0)]
