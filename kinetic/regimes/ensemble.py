"""The runs that evidence is read from, and the windows of time into which they are cut.

    time      0                 t_end / 2               t_end
    window    |  0 |  1 |  2 |  3 |  4 |  5 |  6 |  7 |
                                  └──── late half ────┘

The early half is left to the transient. Under seasons, follow-up runs are made so long that each
window holds whole periods.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.analysis.schedule import Schedule
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Mask, Values
from kinetic.regimes.carriers import count_carriers
from kinetic.regimes.series import average, burden_of, mean_over_runs

WINDOWS = 8  # so that windows end at a quarter, a half and the whole of a run
LATE_HALF = slice(WINDOWS // 2, None)

# Numbers of runs that all agree. A fate that half of all runs meet is missed by 4 runs once in 16
# times, and one that a quarter meet is missed by 16 once in 100. A single first case with R0 = 1.05
# takes off once in 21 runs, which 128 runs miss once in 500 times.
SOME_RUNS = 4
MANY_RUNS = 16
VERY_MANY_RUNS = 128


@dataclass(frozen=True)
class Ensemble:
    """Runs of one length: the same number of replicates at each of some points."""

    model: Model
    settings: RunSettings
    values: Values  # for each parameter, an array with an entry for each point
    schedule: Schedule  # when the rules change with time
    records: np.ndarray  # [point, replicate]

    @cached_property
    def burden(self) -> Array:
        """[point, replicate, sample]"""
        return burden_of(self.model, self.records)

    @cached_property
    def carriers(self) -> Array:
        """[point, replicate, sample]"""
        return count_carriers(self.model, self.settings.agents, self.records)

    @cached_property
    def peak(self) -> Array:
        """The highest burden that any run of a point had."""
        return np.fmax.reduce(self.burden, axis=(1, 2))


@dataclass(frozen=True)
class Survivors:
    """The runs of an ensemble that have not died out, in windows. Means leave the others out."""

    alive: Mask  # [point, replicate]
    is_seasonal: Mask  # [point]
    late_burden: Array  # [point, replicate, window, sample]
    late_masses: Array  # [point, replicate, label, window, sample]
    log_window_means: Array  # [point, window]: of the burden, in all eight windows
    level: Array  # [point]: the mean burden in the late half
    masses: Array  # [point, label]: the mean masses in the late half

    def mean(self, by_run: np.ndarray) -> Array:
        """The mean of [point, replicate, ...] over the surviving replicates."""
        return mean_over_runs(by_run, self.alive)

    def residuals(self, late: Array) -> Array:
        """Late windows [point, replicate, ..., window, sample], less what all runs have in common.

        That is their mean level or, under seasons, their mean at the same phase of a window.
        """
        by_phase = average(np.swapaxes(self.mean(late), -1, -2))  # [point, ..., sample]
        level = average(by_phase)[..., None]
        is_seasonal = np.expand_dims(self.is_seasonal, tuple(range(1, by_phase.ndim)))
        common = np.where(is_seasonal, by_phase, level)
        return late - common[:, None, ..., None, :]

    def scatter(self, windows: Array) -> Array:
        """The standard deviation of [point, replicate, ..., window, sample] within its windows."""
        deviations = windows - average(windows)[..., None]
        variance_by_run = average(average(deviations**2))
        return np.sqrt(self.mean(variance_by_run))


def survivors_of(ensemble: Ensemble, alive: Mask) -> Survivors:
    """The windows of the runs in `ensemble` that are `alive`, which is [point, replicate]."""
    burden = cut_into_windows(ensemble.burden)
    masses = cut_into_windows(np.moveaxis(ensemble.records["mass"], -1, 2))
    late_burden = burden[..., LATE_HALF, :]
    late_masses = masses[..., LATE_HALF, :]
    return Survivors(
        alive=alive,
        is_seasonal=ensemble.schedule.period > 0,
        late_burden=late_burden,
        late_masses=late_masses,
        log_window_means=np.log(mean_over_runs(average(burden), alive)),
        level=average(mean_over_runs(average(late_burden), alive)),
        masses=average(mean_over_runs(average(late_masses), alive)),
    )


def cut_into_windows(series: Array) -> Array:
    """[..., sample] as [..., window, sample]. Samples that are left over go from the start."""
    samples_per_window = (series.shape[-1] - 1) // WINDOWS
    if samples_per_window == 0:  # too few to show anything; the last one fills every window
        kept = series[..., [-1] * WINDOWS]
    else:
        kept = series[..., -WINDOWS * samples_per_window :]
    return kept.reshape(*series.shape[:-1], WINDOWS, -1)


def join_windows(windows: Array) -> Array:
    """[point, replicate, window, sample] as [point, replicate, sample]."""
    return windows.reshape(*windows.shape[:2], -1)
