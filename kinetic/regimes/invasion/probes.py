"""Which probe measures the invasion rate at each point. Verdicts and thresholds share it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from kinetic import limits
from kinetic.engine.seeding import healthy_masses
from kinetic.engine.settings import RunSettings, Seeding
from kinetic.model.analysis.bounds import attempt_rate
from kinetic.model.analysis.disease_free import find_disease_free_state
from kinetic.model.analysis.reachability import reachable, reachable_from_start
from kinetic.model.analysis.schedule import read_schedule
from kinetic.model.analysis.timescales import SETTLING, Timescales, times_of_a_period
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import Array, Mask, Values, select
from kinetic.regimes.extra_runs import extra_run, groups_of_alike, runs_on_counts
from kinetic.regimes.invasion.reservoirs import find_reservoirs

BLOCKS = 12  # of time in a probe; each gives a rate, and their scatter gives the error
DROPPED_BLOCKS = 3  # the first quarter of a probe is left to the transient
FITTED_BLOCKS = BLOCKS - DROPPED_BLOCKS

# Agents. Counts cost the same at any N, so the seed can be too large to be noisy, and yet too small
# a share to use anybody up.
COUNTED_AGENTS = 2**52
COUNTED_CARRIERS = 2**26
COUNTED_SAMPLES = 8  # in a block; the engine rescales the seed by itself between them

CARRIERS = 512  # agents in the seed of a probe with particles
# Shares of all agents. A seed crowds itself out by about its share, and a smaller one costs more.
SEED_SHARE = 2.0**-6
SMALLEST_SEED_SHARE = 2.0**-11
SMALL_RESERVOIR = 64  # agents; rounding to whole ones may change a smaller one by 1% or more

# Events for each agent, at most, before the seed is brought back to its size. Tiny loads stay tiny
# for long. But a few carriers soon leave immune agents behind, who would slow them down.
EVENTS_WITH_TINY_LOADS = 16
EVENTS_WITH_CARRIERS = 1
FEWEST_SAMPLES, MOST_SAMPLES = 2, 1024  # in a block

LATEST_CHANGE = 1024  # times t_end; no probe waits for a change of the rules after this
PATIENCE_WITH_COUNTS = 64  # times t_end; the first probes of a search may wait so long for labels


class Probes:
    """The probes of some points. Arrays end in an axis of points."""

    def __init__(
        self,
        model: Model,
        settings: RunSettings,
        values: Values,
        count: int,
        *,
        shortest: float,
        patience: float = np.inf,
        seed_share: float = SEED_SHARE,
        moved: tuple[tuple[int, int], ...] = (),
    ) -> None:
        """
        Args:
            model: The sweep's model.
            settings: Those of the sweep's own runs.
            values: For each parameter, an array with an entry for each point.
            count: The number of points.
            shortest: No probe ends before this time.
            patience: No probe waits longer than this for the labels to settle.
            seed_share: The carriers' share of the agents, in a probe with particles.
            moved: Pairs of labels. The agents of the first start in the second.
        """
        self.model = model
        self.settings = settings
        self.values = values
        self.count = count
        self.shortest = shortest
        self.patience = patience
        self.seed_share = seed_share
        self.moved = moved

        self.schedule = read_schedule(model, values, count, settings.t_end)
        self.rules_settle = self.schedule.last_change < LATEST_CHANGE * settings.t_end
        self._last_change = np.where(self.rules_settle, self.schedule.last_change, 0)
        self.disease_free = find_disease_free_state(model, values, count, self._last_change)
        self.possible = self.disease_free.exists & self.disease_free.invadable & self.rules_settle

    @cached_property
    def residents(self) -> Mask:
        """[label, point]: the labels that have agents, sooner or later, without the burden."""
        no_loads = np.zeros_like(self.disease_free.loaded)
        return reachable(
            self.model, self.values, self._healthy_masses > ROUNDING, no_loads
        ).occupied

    @cached_property
    def event_rate(self) -> Array:
        """How often at most an agent takes part in an event that can matter to the burden."""
        model = self.model
        horizon = self.settings.t_end if model.has_rates else np.inf
        attempts = np.broadcast_to(attempt_rate(model, horizon, self.values), self.count)
        meetings_move = any(row.moves for row in model.transitions.at_meetings)
        return attempts + self._meeting_rate if model.states_matter or meetings_move else attempts

    @cached_property
    def time_needed(self) -> Array:
        """The length of a probe whose dropped blocks outlast the transient."""
        transient = self._last_change + np.minimum(SETTLING * self._slowest_time(), self.patience)
        return BLOCKS / DROPPED_BLOCKS * transient

    @cached_property
    def first_length(self) -> Array:
        """The end of the first probe. Under seasons, each of its blocks holds whole periods."""
        period = self.schedule.period
        unit = np.where(period > 0, BLOCKS * period, self.shortest)
        return unit * _next_power_of_two(np.maximum(self.time_needed, self.shortest) / unit)

    def plan(
        self, points: np.ndarray, stretch: Array | float
    ) -> Iterator[tuple[RunSettings, np.ndarray]]:
        """The settings of the probes at these `points`, each with the points that share them.

        The probes are `stretch` times as long as the first ones.
        """
        state = self.disease_free
        length = self.first_length * stretch
        samples = self._samples_in_a_block(length)
        seeds = state.tiny_loads, state.carriers, state.loaded, self._reservoirs
        for group in groups_of_alike(points, length, samples, self._agents, *seeds):
            point = group[0]
            yield self._settings_at(point, length[point], int(samples[point])), group

    def timescales_of_residents(self, points: np.ndarray, masses: Array) -> Timescales:
        """Those of the residents at these `points`, near these `masses` [label, point]."""
        schedule = self.schedule.at(points)
        # The seed is renewed, so what it takes from the residents is no slow change of theirs.
        masses = np.where(self.residents[:, points], masses, 0)
        return Timescales(
            self.model,
            select(self.values, points),
            masses / np.maximum(masses.sum(axis=0), ROUNDING),
            states=np.zeros((1, *masses.shape)),
            times=times_of_a_period(schedule.last_change, schedule.period),
            occupied=masses > 0,
        )

    @cached_property
    def _healthy_masses(self) -> Array:
        """[label, point]: the masses from which a probe starts, less its seed."""
        model, carriers = self.model, self.disease_free.carriers
        masses = model.initial_masses(self.values, self.count)
        for group in groups_of_alike(np.flatnonzero(self.possible), carriers):
            emptied = _labels_in(carriers[:, group[0]])
            healthy = healthy_masses(model, emptied, self.moved, self.values, self.count)
            masses[:, group] = healthy[:, group]
        return masses

    @cached_property
    def _reservoirs(self) -> Mask:
        """[label, point]"""
        model, state = self.model, self.disease_free
        reservoirs = np.zeros_like(state.loaded)
        points = np.flatnonzero(self.possible & ~state.tiny_loads & state.loaded.max(axis=0))
        if not len(points):
            return reservoirs
        reached = reachable_from_start(model, self.values, self.count).occupied
        starts_loaded = model.starts_loaded(self.values, self.count) & (self._healthy_masses > 0)
        seeded = (state.carriers & reached) | (state.loaded & starts_loaded)
        for group in groups_of_alike(points, state.carriers, state.loaded, seeded):
            point = group[0]
            found = find_reservoirs(
                model, state.carriers[:, point], state.loaded[:, point], seeded[:, point]
            )
            reservoirs[:, group] = found[:, None]
        return reservoirs

    @cached_property
    def _agents(self) -> np.ndarray:
        """The N of each point's probes."""
        if runs_on_counts(self.model, self.settings):
            return np.full(self.count, COUNTED_AGENTS)
        own, usual = self.settings.agents, int(CARRIERS / self.seed_share)
        # A reservoir may be a single agent. In a multiple of the sweep's N, it keeps its mass.
        sizes = usual * self._healthy_masses
        is_small = self._reservoirs & (sizes > 0) & (sizes < SMALL_RESERVOIR)
        with_carriers = np.where(is_small.any(axis=0), own * math.ceil(usual / own), usual)
        return np.where(self.disease_free.tiny_loads, own, with_carriers)

    @cached_property
    def _meeting_rate(self) -> Array:
        return np.broadcast_to(self.model.interaction_rate.evaluate(self.values), self.count)

    def _slowest_time(self) -> Array:
        """The longest relaxation time of the residents and the seed."""
        model, state = self.model, self.disease_free
        has_a_full_load = state.carriers & ~state.tiny_loads
        timescales = Timescales(
            model,
            self.values,
            self._healthy_masses,
            states=np.array([np.zeros(has_a_full_load.shape), has_a_full_load]),
            times=times_of_a_period(self._last_change, self.schedule.period),
            occupied=self.residents | state.carriers,
        )
        slowest = timescales.relaxation_time()
        if model.states_matter:  # a probe in which nobody met would pass for a rate of zero
            meeting_rate = np.where(self._meeting_rate > 0, self._meeting_rate, np.inf)
            slowest = np.maximum(slowest, 1 / (SETTLING * meeting_rate))
        if any(row.sets_state and not row.is_meeting for row in model.transitions):
            slowest = np.maximum(slowest, timescales.state_time())
        return slowest

    def _samples_in_a_block(self, length: Array) -> Array:
        if runs_on_counts(self.model, self.settings):
            return np.full(self.count, COUNTED_SAMPLES)
        tiny_loads = self.disease_free.tiny_loads
        events_between = np.where(tiny_loads, EVENTS_WITH_TINY_LOADS, EVENTS_WITH_CARRIERS)
        samples = _next_power_of_two(length / BLOCKS * self.event_rate / events_between)
        return np.clip(samples, FEWEST_SAMPLES, MOST_SAMPLES)

    def _settings_at(self, point: int, length: float, samples_in_a_block: int) -> RunSettings:
        state = self.disease_free
        if runs_on_counts(self.model, self.settings):
            seed_agents = COUNTED_CARRIERS
        else:
            seed_agents = 0 if state.tiny_loads[point] else CARRIERS
        seeding = Seeding(
            carriers=_labels_in(state.carriers[:, point]),
            loaded=_labels_in(state.loaded[:, point]),
            agents=seed_agents,
            reservoirs=_labels_in(self._reservoirs[:, point]),
            moved=self.moved,
        )
        return replace(
            extra_run(self.model, self.settings, length, BLOCKS * samples_in_a_block),
            agents=int(self._agents[point]),
            ceiling=limits.CEILING,
            probe=seeding,
            # The errors of a threshold search must be independent, in any sweep.
            common_random_numbers=None,
        )


def threshold_probes(
    model: Model,
    settings: RunSettings,
    values: Values,
    count: int,
    axis: tuple[float, ...],
    tolerance: float,
    moved: tuple[tuple[int, int], ...] = (),
) -> Probes:
    """The probes of a threshold search along `axis`; the other arguments are those of `Probes`.

    They last as long as the sweep's runs, and their seed is too small to move the threshold by the
    `tolerance`.
    """
    relative_tolerance = tolerance / max(abs(axis[0]), abs(axis[-1]))
    seed_share = 2.0 ** np.floor(np.log2(relative_tolerance / 2))
    # One end of an axis is often very slow. The search lengthens the probes if that matters.
    patience = settings.t_end * (PATIENCE_WITH_COUNTS if runs_on_counts(model, settings) else 1)
    return Probes(
        model,
        settings,
        values,
        count,
        shortest=settings.t_end,
        patience=patience,
        seed_share=min(max(seed_share, SMALLEST_SEED_SHARE), SEED_SHARE),
        moved=moved,
    )


def _labels_in(mask: Mask) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())


def _next_power_of_two(least: Array) -> Array:
    """Rounding up leaves few distinct settings, and so few folders of stored runs."""
    allowed_rounding = 1e-9
    return 2.0 ** np.ceil(np.log2(np.maximum(least, 1)) - allowed_rounding)
