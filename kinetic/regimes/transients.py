"""Were the runs long enough to forget their start?

A burden can look settled while something slow, such as waning immunity, is still under way. So the
model's timescales say how long a run must be before its late half counts. They never give a
verdict.
"""

from dataclasses import replace

import numpy as np

from kinetic.model.analysis.reachability import reachable
from kinetic.model.analysis.timescales import NEGLIGIBLE, SETTLING, Timescales, times_of_a_period
from kinetic.model.definition import ROUNDING
from kinetic.model.expressions import Array, Mask
from kinetic.regimes.ensemble import WINDOWS, Ensemble, Survivors
from kinetic.regimes.series import mean_over_runs, total

HIGH_STATE = 3.0  # standard deviations above a label's mean; few agents are higher
# Agents that a label can expect to get in half a run. Even if only one in four starts an outbreak,
# that leaves a chance of 2% that none does.
ENOUGH_ARRIVALS = 16.0


def timescales_at_the_end(ensemble: Ensemble, survivors: Survivors, active: Mask) -> Timescales:
    """The timescales at the survivors' late masses, and at the final states of the `active` runs.

    `active` is [point, replicate].
    """
    model, masses = ensemble.model, np.nan_to_num(survivors.masses).T
    occupied = masses > 0
    if not model.states_matter:
        # A label that is empty just now still has its ways out. Without them it would pass for a
        # sink that fills very slowly.
        occupied = reachable(
            model, ensemble.values, occupied, occupied, ensemble.settings.t_end
        ).occupied
    return Timescales(
        model,
        ensemble.values,
        masses,
        _typical_states(ensemble, active),
        times_of_a_period(ensemble.settings.t_end, ensemble.schedule.period),
        occupied,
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
    multiply stay as rare as they are, so nobody need wait for them. The answer is false at all but
    the `asked` points.
    """
    settings = ensemble.settings
    is_occupied = ensemble.records["mass"][:, :, -1] > 0
    always_occupied = survivors.mean(is_occupied).T == 1  # [label, point]
    # Cases that a label causes in one run do not bring it to another. But those that come and go
    # in one town may be the only way to the next, so the wait is worked out with and without them.
    without_rare_labels = replace(timescales, masses=timescales.masses * always_occupied)
    longest_wait = np.maximum(
        without_rare_labels.arrival_time(settings.agents, settings.t_end),
        timescales.arrival_time(settings.agents, settings.t_end),
    )
    awaits = asked & (settings.t_end / 2 < ENOUGH_ARRIVALS * longest_wait)

    if not ensemble.model.states_matter:  # cases that multiply through loads do not show in masses
        is_rare = timescales.occupied & ~always_occupied
        for point in np.flatnonzero(awaits).tolist():
            awaits[point] = _can_multiply(timescales, point, np.flatnonzero(is_rare[:, point]))
    return awaits


def _can_multiply(timescales: Timescales, point: int, labels: np.ndarray) -> bool:
    """Whether a few agents in these `labels` would fail to die away, among the present masses."""
    slopes = timescales.jacobian(point)[labels][:, labels].toarray()
    growth_rate = np.linalg.eigvals(slopes).real.max(initial=-np.inf)
    return bool(growth_rate >= -NEGLIGIBLE * abs(slopes).max(initial=0))


def moves_per_agent(timescales: Timescales) -> Array:
    """How often an agent changes its label in a unit of time, on average."""
    return total(flows_of(timescales).T)


def flows_of(timescales: Timescales) -> Array:
    """[move, point]: the mass that makes each move in a unit of time."""
    sources = timescales.model.transitions.move_sources
    return timescales.masses[sources] * timescales.transition_rates()
