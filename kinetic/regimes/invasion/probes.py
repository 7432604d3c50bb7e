"""Which probe measures the invasion rate at each point. Verdicts and thresholds share it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kinetic import limits
from kinetic.engine.population import healthy_masses
from kinetic.engine.settings import RunSettings, Seeding
from kinetic.model.analysis.bounds import attempt_rate
from kinetic.model.analysis.disease_free import find_disease_free_state
from kinetic.model.analysis.reachability import reachable
from kinetic.model.analysis.schedule import read_schedule
from kinetic.model.analysis.timescales import SETTLING, Timescales, times_of_a_period
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import Array, Values, select

BLOCKS = 12
DROPPED = 3  # the first quarter of a probe is left to the transient
# Counts cost the same at any N, so the seed can be too large for noise and too small to deplete.
COUNTED_AGENTS, COUNTED_CARRIERS, COUNTED_SAMPLES = 2**52, 2**26, 8
CARRIERS = 512  # agents in the seed of a probe with particles
SEED_SHARE, SMALLEST_SEED_SHARE = 2.0**-6, 2.0**-11
# Events an agent, at most, before the seed is brought back to its size.
EVENTS_WITH_TINY_LOADS, EVENTS_WITH_CARRIERS = 16, 4
LATEST_CHANGE = 1024  # times t_end; no probe waits for a change of the rules after this
MOST_SAMPLES = 1024  # in a block
Group = tuple[RunSettings, np.ndarray]  # the settings that some points, given by number, share


def runs_on_counts(model: Model, settings: RunSettings) -> bool:
    """Algorithm 1 is a process of its own at a large step, so it is never stood in for."""
    return not model.states_matter and settings.method != "nanbu"


class Probes:
    """`values` has an array for each parameter. No probe is shorter than `shortest`, and none
    waits for the labels longer than `patience`. Carriers are the share `share` of the agents."""

    def __init__(
        self,
        model: Model,
        settings: RunSettings,
        values: Values,
        count: int,
        *,
        shortest: float,
        patience: float = np.inf,
        share: float = SEED_SHARE,
    ) -> None:
        self.model, self.settings, self.values, self.share = model, settings, values, share
        self.schedule = schedule = read_schedule(model, values, count, settings.t_end)
        self.reachable = schedule.last_change < LATEST_CHANGE * settings.t_end
        since = np.where(self.reachable, schedule.last_change, 0)
        self.zero = zero = find_disease_free_state(model, values, count, since)
        self.possible = zero.exists & zero.invadable & self.reachable

        masses = model.initial_masses(values, count)
        for carriers, points in distinct_columns(zero.carriers, np.flatnonzero(self.possible)):
            healthy = healthy_masses(model, np.flatnonzero(carriers).tolist(), values, count)
            masses[:, points] = healthy[:, points]
        self.background = reachable(
            model, values, masses > ROUNDING, np.zeros_like(zero.loaded)
        ).occupied
        states = np.array([np.zeros(masses.shape), zero.carriers & ~zero.tiny_loads])
        times = times_of_a_period(since, schedule.period)
        involved = self.background | zero.carriers
        pace = Timescales(model, values, masses, states, times, involved)
        slowest = pace.relaxation_time()
        meeting_rate = np.broadcast_to(model.interaction_rate.evaluate(values), count)
        if model.states_matter:  # or a probe in which nobody met would pass for a rate of zero
            slowest = np.maximum(
                slowest, 1 / np.where(meeting_rate > 0, SETTLING * meeting_rate, np.inf)
            )
        if any(rule.sets_state for rule in model.switches + model.pulses):
            slowest = np.maximum(slowest, pace.state_time())
        self.needed = BLOCKS / DROPPED * (since + np.minimum(SETTLING * slowest, patience))
        unit = np.where(schedule.period > 0, BLOCKS * schedule.period, shortest)
        self.span = unit * _power_of_two(np.maximum(self.needed, shortest) / unit)

        attempts = attempt_rate(model, settings.t_end if model.has_rates else np.inf, values)
        meetings_matter = model.states_matter or any(rule.moves for rule in model.meeting_rules)
        self.pace = attempts + meeting_rate * meetings_matter

    def feedback_time(self, points: np.ndarray, masses: Array) -> Array:
        """Of the agents without the burden, once they have these `masses` [label, point]."""
        schedule, states = self.schedule.at(points), np.zeros((1, *masses.shape))
        times = times_of_a_period(schedule.last_change, schedule.period)
        occupied = self.background[:, points] & (masses > 0)
        return Timescales(
            self.model, select(self.values, points), masses, states, times, occupied
        ).feedback_time()

    def plan(self, points: np.ndarray, stretch: Array | float) -> Iterator[Group]:
        """The probes at these points, `stretch` times as long as the first ones."""
        zero, span = self.zero, self.span * stretch
        events = np.where(zero.tiny_loads, EVENTS_WITH_TINY_LOADS, EVENTS_WITH_CARRIERS)
        samples = np.clip(_power_of_two(span / BLOCKS * self.pace / events), 2, MOST_SAMPLES)
        if counted := runs_on_counts(self.model, self.settings):
            samples[:] = COUNTED_SAMPLES
        traits = np.vstack([span, BLOCKS * samples, zero.tiny_loads, zero.carriers, zero.loaded])
        for (t_end, intervals, tiny, *flags), chosen in distinct_columns(traits, points):
            carriers, loaded = (
                tuple(np.flatnonzero(f).tolist()) for f in np.reshape(flags, (2, -1))
            )
            agents, seed = (self.settings.agents, 0) if tiny else (CARRIERS / self.share, CARRIERS)
            if counted:
                agents, seed = COUNTED_AGENTS, COUNTED_CARRIERS
            settings = extra_run(self.model, self.settings, t_end, int(intervals))
            # Probes are independent in any sweep, as the errors of a threshold search must be.
            settings = replace(settings, common_random_numbers=None)
            seeding = Seeding(carriers, loaded, seed)
            yield (
                replace(settings, agents=int(agents), ceiling=limits.CEILING, probe=seeding),
                chosen,
            )


def threshold_probes(
    model: Model,
    settings: RunSettings,
    values: Values,
    count: int,
    axis: tuple[float, ...],
    tolerance: float,
) -> Probes:
    """As long as the sweep's runs, with a seed too small to move the edge by `tolerance`."""
    share = 2.0 ** np.floor(np.log2(tolerance / max(abs(axis[0]), abs(axis[-1])) / 2))
    # One end of an axis is often very slow. The search lengthens the probes if that matters.
    patience = settings.t_end * (64 if runs_on_counts(model, settings) else 1)
    share = min(max(share, SMALLEST_SEED_SHARE), SEED_SHARE)
    return Probes(
        model, settings, values, count, shortest=settings.t_end, patience=patience, share=share
    )


def extra_run(model: Model, settings: RunSettings, t_end: float, intervals: int) -> RunSettings:
    if dt := settings.dt:  # Algorithm 1 would shorten its step to fit, and rates depend on it
        t_end = np.ceil(t_end / intervals / dt) * dt * intervals
    method = "counts" if runs_on_counts(model, settings) else settings.method
    return replace(
        settings, t_end=float(t_end), samples=intervals + 1, method=method, bins=(), extra=True
    )


def distinct_columns(table: np.ndarray, points: np.ndarray) -> Iterator[tuple[list, np.ndarray]]:
    """Each different column of `table` among `points`, with the points that have it."""
    while len(points):
        same = (table[:, points] == table[:, points[:1]]).all(axis=0)
        yield table[:, points[0]].tolist(), points[same]
        points = points[~same]


def _power_of_two(least: Array) -> Array:
    """Few distinct runs mean few folders of stored runs."""
    return 2.0 ** np.ceil(np.log2(np.maximum(least, 1)) - 1e-9)
