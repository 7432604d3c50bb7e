"""Has the burden settled at a level, and how well is that level known?

Changes of the burden are measured in e-folds, the differences of its logarithm. A small one is
about a relative change: 0.05 e-folds are 5%.
"""

from dataclasses import dataclass

import numpy as np

from kinetic.model.expressions import Array, Mask
from kinetic.regimes.ensemble import LATE_HALF, WINDOWS, Ensemble, Survivors, join_windows
from kinetic.regimes.series import average, total

SIGNIFICANT_STANDARD_ERRORS = 3.0  # noise goes further about once in 400 times
NOISE_BAND = 2.0  # standard deviations of single samples; window means keep well within it

SAME_LEVEL = 0.05  # e-folds; window means this close are one level
# E-folds in half a run: well above SAME_LEVEL, and below the 0.7 of a change like 1/t or t.
CLEAR_CHANGE = 0.3
NO_MOVEMENT = 1e-9  # a share of the level; a burden that moves less does so only by rounding

SAME_MASS = 0.05  # a share of a label's own mass, like SAME_LEVEL for the burden
DRAINING_MASS = 0.0025  # a share of all agents; a label that loses less hardly changes the others

# Relaxation times seen in the noise. A random walk has no level, and shows 30 once in 1,000 runs.
PROOF_OF_A_LEVEL = 30.0
SHORT_LIVED_NOISE = 10.0  # relaxation times too; each window then holds more than two


@dataclass(frozen=True)
class Noise:
    """How the burden fluctuates in the late half, as shares of its level."""

    scatter: Array  # the standard deviation of single samples
    standard_error: Array  # of the level
    relaxations: Array  # how many times the noise forgot itself, in all surviving runs together


def measure_noise(ensemble: Ensemble, survivors: Survivors) -> Noise:
    """The noise of the survivors' burden, taken to relax at a single rate."""
    relative_burden = survivors.late_burden / survivors.level[:, None, None, None]
    residuals = survivors.residuals(relative_burden)
    series = join_windows(residuals)
    variance = survivors.mean(average(series**2))
    mean_square_step = survivors.mean(average(np.diff(series) ** 2))

    # One minus the correlation of neighbouring samples, as in Dickey and Fuller's test.
    forgotten_per_sample = np.fmin(mean_square_step / (2 * variance), 1)
    relaxations = series.shape[2] * total(survivors.alive) * forgotten_per_sample
    independent_samples = np.maximum(relaxations / (2 - forgotten_per_sample) - 1, 1)
    standard_error = np.sqrt(variance / independent_samples)
    if ensemble.model.burden_jumps:
        missed = _missed_at_jumps(ensemble, survivors) / survivors.level
        standard_error = np.hypot(standard_error, missed)
    return Noise(survivors.scatter(residuals), standard_error, relaxations)


def _missed_at_jumps(ensemble: Ensemble, survivors: Survivors) -> Array:
    """What a mean of samples may miss of a burden that jumps in every period.

    That is half the jump, for the time between two samples. To find the jump, the samples of a
    window are put in the order of their phases.
    """
    period = ensemble.schedule.period
    profile = survivors.mean(survivors.late_burden).mean(axis=1)  # [point, sample]
    samples = profile.shape[1]
    periods_per_window = np.rint(ensemble.settings.t_end / WINDOWS / period)
    periods_per_window = np.nan_to_num(periods_per_window, posinf=1)
    phases = periods_per_window[:, None] * np.arange(1, samples + 1) % samples
    by_phase = np.take_along_axis(profile, np.argsort(phases, axis=1, kind="stable"), axis=1)
    jump = abs(by_phase - np.roll(by_phase, 1, axis=1)).max(axis=1)
    return np.where(period > 0, jump / (2 * samples), 0)


def late_range(survivors: Survivors) -> Array:
    """The e-folds between the highest and the lowest late window."""
    return np.ptp(survivors.log_window_means[:, LATE_HALF], axis=1)


def late_trend(survivors: Survivors) -> Array:
    """The e-folds between the first two and the last two late windows."""
    earlier, later = np.split(survivors.log_window_means[:, LATE_HALF], 2, axis=1)
    return abs(average(later - earlier))


def level_error(survivors: Survivors, noise: Noise) -> Array:
    """The standard error of the level, or half of what is left of a trend if that is more."""
    return survivors.level * np.maximum(noise.standard_error, late_trend(survivors) / 2)


def level_is_precise(noise: Noise) -> Mask:
    """Whether the level is known so well that a clear change could not hide in its error."""
    return SIGNIFICANT_STANDARD_ERRORS * noise.standard_error < CLEAR_CHANGE


def is_constant(survivors: Survivors) -> Mask:
    """Whether the burden does not move at all in the late half of any run."""
    range_by_run = np.ptp(survivors.late_burden, axis=(2, 3))
    widest = np.max(range_by_run, axis=1, where=survivors.alive, initial=0)
    return widest < NO_MOVEMENT * survivors.level


def windows_agree(survivors: Survivors) -> Mask:
    """Whether the late windows have the same mean, to 5%."""
    return late_range(survivors) < SAME_LEVEL


def windows_agree_within_noise(survivors: Survivors, noise: Noise) -> Mask:
    """Whether the late windows differ by no more than a noise that is short-lived."""
    within_noise = late_range(survivors) < SAME_LEVEL + NOISE_BAND * noise.scatter
    return within_noise & (noise.relaxations > SHORT_LIVED_NOISE)


def returns_to_its_level(survivors: Survivors, noise: Noise) -> Mask:
    """Whether the noise shows a force that keeps bringing the burden back to one level."""
    trend_error = 2 * noise.standard_error  # of a difference between two halves
    has_no_trend = late_trend(survivors) < SIGNIFICANT_STANDARD_ERRORS * trend_error
    return has_no_trend & (noise.relaxations > PROOF_OF_A_LEVEL)


def has_no_clear_change(survivors: Survivors, noise: Noise) -> Mask:
    """Whether the late windows are too alike for a burden that vanishes or grows without end."""
    return late_range(survivors) < np.maximum(CLEAR_CHANGE, NOISE_BAND * noise.scatter)


def largest_mass_shift(survivors: Survivors) -> Array:
    """The most that any label's mass differs between late windows, as a share of all agents."""
    window_means = survivors.mean(average(survivors.late_masses))
    return np.ptp(window_means, axis=2).max(axis=1)


def masses_are_steady(survivors: Survivors) -> Mask:
    """Whether every label keeps its mass through the late windows, to 5% and its noise.

    A rare label that grows may yet take over. One that is draining away no longer matters.
    """
    window_means = survivors.mean(average(survivors.late_masses))  # [point, label, window]
    shift = np.ptp(window_means, axis=2)
    scatter = survivors.scatter(survivors.residuals(survivors.late_masses))
    keeps_its_mass = shift <= SAME_MASS * average(window_means) + NOISE_BAND * scatter
    is_draining = (window_means[..., -1] < window_means[..., 0]) & (shift < DRAINING_MASS)
    return (keeps_its_mass | is_draining).all(axis=1)
