"""Which extra runs a point may have: probes, repeats and longer runs, as far as its budget goes."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Mask, Values, select
from kinetic.regimes.ensemble import MANY_RUNS, SOME_RUNS, VERY_MANY_RUNS, WINDOWS
from kinetic.regimes.extra_runs import extra_run, groups_of_alike, runs_on_counts
from kinetic.regimes.invasion.probes import Probes

# A run's length over that of the one before. All earlier ones then cost a third of the last.
LONGER = 4

# Samples in a window. They are primes, so that they fall on every phase of 2ⁿ whole periods.
SAMPLES = 61
DENSE_SAMPLES = 1021  # for a burden that jumps in every period
SPARSE_SAMPLES = 7  # for very many runs, which then take no more room than many do
FEWEST_OWN_SAMPLES = 3  # a sweep with fewer is taken to have these, or no noise could be measured
# Samples for each event of an agent, to follow what comes after a jump.
SAMPLES_PER_EVENT = 16


class Budget(NamedTuple):
    longest: float  # in units of t_end
    seconds: Array  # that the extra runs of each point may cost
    seconds_for_level: Array  # the same, once the level is all that is unknown
    # The seconds of one run at each point. The last argument is `Planner.moves_per_agent`.
    price: Callable[[Model, RunSettings, Values, Array], Array]


class Request(NamedTuple):
    """The same replicates, with the same settings, at each of some points."""

    settings: RunSettings
    points: np.ndarray
    replicates: range


class Planner:
    """Makes requests for those of the `wanted` points that can afford them, and keeps the books."""

    def __init__(self, model: Model, settings: RunSettings, values: Values, budget: Budget) -> None:
        count = len(budget.seconds)
        self.model = model
        self.settings = settings  # of the sweep's own runs
        self.values = values
        self.budget = budget
        self.probes = Probes(model, settings, values, count, shortest=settings.t_end / LONGER)
        self.schedule = self.probes.schedule

        self.seconds_spent = np.zeros(count)
        self.only_level_is_unknown = np.zeros(count, bool)  # then the smaller budget counts
        self.moves_per_agent = np.full(count, np.inf)  # in a unit of time, as runs have shown
        self.probes_made = np.zeros(count, int)
        self.length = np.full(count, settings.t_end)  # of the longest runs so far
        self.lengthenings = np.zeros(count, int)
        self._runs_paid = np.zeros(count, int)  # of that length; a repeat uses them again

    @property
    def next_probe_is_short(self) -> Mask:
        """Whether the next probe is the first, or no longer than the longest run so far."""
        next_length = self.probes.first_length * self._next_stretch
        return (self.probes_made == 0) | (next_length <= self.length)

    def probe(self, wanted: Mask) -> list[Request]:
        """One probe, four times as long as the one before."""
        stretch = self._next_stretch
        fits = self.probes.possible & (self.probes.first_length * stretch <= self._longest)
        requests = []
        for settings, points in self.probes.plan(np.flatnonzero(wanted & fits), stretch):
            requests += self._buy(Request(settings, points, range(1)), new_runs=1)
        self.probes_made[points_of(requests)] += 1
        return requests

    def lengthen(self, wanted: Mask, is_nearly_settled: Mask) -> list[Request]:
        """Runs four times as long as the last, or as long as the rules' schedule needs.

        Twice as long will do for a point that `is_nearly_settled`, or that can afford no more.
        """
        on_counts = runs_on_counts(self.model, self.settings)
        run_count = SOME_RUNS if on_counts else 1
        best = np.where(is_nearly_settled, 2, self._factor_for_the_schedule(on_counts))
        waiting, requests = wanted.copy(), []
        factors_by_preference = best, best / 2, np.minimum(best, LONGER), 2
        for factor in factors_by_preference:
            length = self._in_whole_periods(np.minimum(self.length * factor, self._longest))
            can_gain = waiting & (length > self.length)
            bought = self._runs(can_gain, length, self.lengthenings + 1, run_count, runs_paid=0)
            points = points_of(bought)
            waiting[points] = False
            self.length[points] = length[points]
            self.lengthenings[points] += 1
            requests += bought
        return requests

    def repeat(self, wanted: Mask, run_count: int) -> list[Request]:
        """The longest runs again, `run_count` of them, to tell chance from fate."""
        wanted = wanted & (self.length <= self._longest)
        runs_paid = self._runs_paid if run_count <= MANY_RUNS else 0
        return self._runs(wanted, self.length, self.lengthenings, run_count, runs_paid)

    @property
    def _longest(self) -> float:
        return self.budget.longest * self.settings.t_end

    @property
    def _next_stretch(self) -> Array:
        return float(LONGER) ** self.probes_made

    def _factor_for_the_schedule(self, on_counts: bool) -> Array:
        """The power of four that gives each window a period, and the early half every change.

        Counts do not skip ahead to a late change of the rules. They are cheap, and may die first.
        """
        length_needed = WINDOWS * self.schedule.period
        if not on_counts:
            last_change = np.nan_to_num(self.schedule.last_change, posinf=0)
            length_needed = np.maximum(length_needed, 2 * last_change)
        least_factor = np.maximum(length_needed / self.length, 2)
        return LONGER ** np.ceil(np.emath.logn(LONGER, least_factor))

    def _in_whole_periods(self, length: Array) -> Array:
        """Shortened so that each window holds 2ⁿ periods, where it can hold one at least."""
        shortest = WINDOWS * self.schedule.period
        can_fit = (shortest > 0) & (length >= shortest)
        doublings = np.floor(np.log2(length[can_fit] / shortest[can_fit]))
        fitted = length.copy()
        fitted[can_fit] = shortest[can_fit] * 2**doublings
        return fitted

    def _samples_in_a_window(self, run_count: int) -> np.ndarray:
        period = self.schedule.period
        if run_count >= VERY_MANY_RUNS:
            return np.full(len(period), SPARSE_SAMPLES)
        # A sweep that saves disk with few samples gets fewer here too, unless seasons need them.
        # At four times its length they are still a little denser than its own. The extra one
        # keeps the two spacings from matching, so that both cannot miss the same oscillation.
        own_samples = max((self.settings.samples - 1) // WINDOWS, FEWEST_OWN_SAMPLES)
        denser = (LONGER + 1) * own_samples + 1
        samples = np.where(period > 0, SAMPLES, min(denser, SAMPLES))
        if self.model.burden_jumps:  # what follows a jump may be over long before the next
            samples_needed = SAMPLES_PER_EVENT * period * self.probes.event_rate
            samples = np.where(samples_needed > SAMPLES, DENSE_SAMPLES, samples)
        return samples

    def _runs(
        self,
        wanted: Mask,
        length: Array,
        lengthenings: np.ndarray,
        run_count: int,
        runs_paid: np.ndarray | int,
    ) -> list[Request]:
        samples = self._samples_in_a_window(run_count)
        new_runs = np.broadcast_to(run_count - runs_paid, len(wanted))
        requests = []
        for points in groups_of_alike(np.flatnonzero(wanted), length, lengthenings, samples):
            first = points[0]
            intervals = WINDOWS * int(samples[first])
            settings = extra_run(self.model, self.settings, length[first], intervals)
            replicates = _replicate_numbers(int(lengthenings[first]), run_count)
            requests += self._buy(Request(settings, points, replicates), new_runs[points])
        self._runs_paid[points_of(requests)] = run_count if run_count <= MANY_RUNS else 0
        return requests

    def _buy(self, request: Request, new_runs: np.ndarray | int) -> list[Request]:
        """The `request`, cut down to the points that can pay for its `new_runs`, if any can."""
        points, budget = request.points, self.budget
        # Points with common random numbers share a vector, but it may be nearly empty.
        alone = replace(request.settings, common_random_numbers=None)
        # A probe has another population than the runs had.
        moves = np.where(alone.probe is None, self.moves_per_agent[points], np.inf)
        price = new_runs * budget.price(self.model, alone, select(self.values, points), moves)
        allowed = np.where(self.only_level_is_unknown, budget.seconds_for_level, budget.seconds)
        spent = self.seconds_spent[points] + price
        can_pay = spent <= allowed[points]
        self.seconds_spent[points[can_pay]] = spent[can_pay]
        return [request._replace(points=points[can_pay])] if can_pay.any() else []


def points_of(requests: list[Request]) -> np.ndarray:
    """The points that any of the `requests` serves."""
    return np.concatenate([np.zeros(0, int), *(request.points for request in requests)])


def _replicate_numbers(lengthenings: int, run_count: int) -> range:
    """Numbers, and so random seeds, that no run of another length has. Own runs count up from 0."""
    if run_count <= MANY_RUNS:
        first = -MANY_RUNS * (lengthenings + 1)
    else:
        beyond_all_others = -(2**16)
        first = beyond_all_others - run_count * (lengthenings + 1)
    return range(first, first + run_count)
