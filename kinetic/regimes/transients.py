"""Were the runs long enough to forget their start?

A burden can look settled while something slow, such as waning immunity, is still under way. So the
model's timescales say how long a run must be before its late half counts. They never give a
verdict.
"""

from dataclasses import replace

import numpy as np

from kinetic.model.analysis.timescales import SETTLING, Timescales, times_of_a_period
from kinetic.model.definition import ROUNDING
from kinetic.model.expressions import Array, Mask
from kinetic.regimes.ensemble import WINDOWS, Ensemble, Survivors
from kinetic.regimes.series import mean_over_runs

HIGH_STATE = 3.0  # standard deviations above a label's mean; few agents are higher
# Agents that a label can expect to get in half a run. Even if only one in four starts an outbreak,
# that leaves a chance of 2% that none does.
ENOUGH_ARRIVALS = 16.0


def timescales_at_the_end(ensemble: Ensemble, survivors: Survivors, active: Mask) -> Timescales:
    """The timescales at the survivors' late masses, and at the final states of the `active` runs.

    `active` is [point, replicate].
    """
    masses = np.nan_to_num(survivors.masses).T
    return Timescales(
        ensemble.model,
        ensemble.values,
        masses,
        _typical_states(ensemble, active),
        times_of_a_period(ensemble.settings.t_end, ensemble.schedule.period),
        masses > 0,
    )


def _typical_states(ensemble: Ensemble, active: Mask) -> Array:
    """Zero, the mean and a high state of each label, as [3, label, point]."""
    records = ensemble.records
    if not ensemble.model.states_matter:
        return np.zeros((1, len(ensemble.model.labels), len(records)))
    mean = records["state_mean"][:, :, -1]
    high = mean + HIGH_STATE * np.sqrt(records["state_variance"][:, :, -1])
    states = [np.zeros_like(mean), mean, high]
    return np.nan_to_num([mean_over_runs(state, active).T for state in states])


def transient_is_over(ensemble: Ensemble, timescales: Timescales) -> Mask:
    """Whether the late half starts several relaxation times after the last change of the rules."""
    slowest = np.max(
        [timescales.relaxation_time(), timescales.feedback_time(), timescales.state_time()], axis=0
    )
    late_half_starts = ensemble.settings.t_end / 2
    return late_half_starts >= ensemble.schedule.last_change + SETTLING * slowest


def windows_are_comparable(ensemble: Ensemble) -> Mask:
    """Whether each window has several samples and, under seasons, holds whole periods."""
    settings, period = ensemble.settings, ensemble.schedule.period
    has_several_samples = (settings.samples - 1) // WINDOWS > 1
    # Only follow-up runs are fitted to the period, and only once they are long enough for it.
    has_whole_periods = bool(settings.extra) & (WINDOWS * period / settings.t_end < 1 + ROUNDING)
    return has_several_samples & ((period == 0) | has_whole_periods)


def awaits_first_cases(
    ensemble: Ensemble, survivors: Survivors, timescales: Timescales, asked: Mask
) -> Mask:
    """Whether a label that is empty in some run may yet get agents that change the level.

    A far town's first case, or a mutant, may come late and then multiply. Cases that cannot
    multiply stay as rare as they are, so nobody need wait for them. The answer is worked out only
    at the `asked` points.
    """
    settings = ensemble.settings
    is_occupied = ensemble.records["mass"][:, :, -1] > 0
    always_occupied = survivors.mean(is_occupied).T == 1  # [label, point]
    before_arrivals = replace(timescales, masses=timescales.masses * always_occupied)
    longest_wait = before_arrivals.arrival_time(settings.agents, settings.t_end)

    awaits = asked & (settings.t_end / 2 < ENOUGH_ARRIVALS * longest_wait)
    return awaits
