"""Which extra runs a point may have: ever longer runs and probes, as far as its budget goes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Mask, Values, select
from kinetic.regimes.evidence import WINDOWS
from kinetic.regimes.invasion.probes import Probes, distinct_columns, extra_run, runs_on_counts
from kinetic.regimes.verdict import MANY_RUNS

LONGER = 4  # each run over the one before, so that all earlier ones cost a third of the last
# In a window. They are primes, so that they fall on every phase of 2ⁿ whole periods.
SAMPLES, DENSE_SAMPLES = 61, 1021


class Budget(NamedTuple):
    longest: float  # in units of t_end
    seconds: Array  # that the extra runs of each point may cost
    seconds_for_level: Array  # the same, once the level is all that is unknown
    price: Callable[[Model, RunSettings, Values], Array]


class Order(NamedTuple):
    settings: RunSettings
    points: np.ndarray
    replicates: range


class Experiments:
    """Each method orders runs for those of the `wanted` points that can afford them."""

    def __init__(self, model: Model, settings: RunSettings, values: Values, budget: Budget) -> None:
        self.model, self.settings, self.values, self.budget = model, settings, values, budget
        count, self.limit = len(budget.seconds), budget.longest * settings.t_end
        self.probes = Probes(model, settings, values, count, shortest=settings.t_end / LONGER)
        self.schedule, self.stretch = self.probes.schedule, np.ones(count)  # of the next probe
        self.length = np.full(count, settings.t_end)  # of the longest runs so far
        self.spent, self.rungs = np.zeros((2, count))
        self.only_level = np.zeros(count, bool)

    def probe_is_short(self) -> Mask:
        """The next probe is the first, or costs no more than the longest run did."""
        return (self.stretch == 1) | (self.probes.span * self.stretch <= self.length)

    def probe(self, wanted: Mask) -> Iterator[Order]:
        fits = self.probes.possible & (self.probes.span * self.stretch <= self.limit)
        for settings, points in self.probes.plan(np.flatnonzero(wanted & fits), self.stretch):
            for order in self._order(settings, points, range(1)):
                self.stretch[order.points] *= LONGER
                yield order

    def lengthen(self, wanted: Mask, nearly: Mask) -> Iterator[Order]:
        """Four times as long, or what the schedule needs. Twice if that is all that the point can
        afford, or if it is `nearly` settled."""
        turn, waiting = WINDOWS * self.schedule.period, wanted.copy()
        counted = runs_on_counts(self.model, self.settings)  # cheap, and may die out early
        change = 0 if counted else np.nan_to_num(self.schedule.last_change, posinf=0)
        needed = np.maximum(np.maximum(turn, 2 * change) / self.length, 2)
        skip = np.where(nearly, 2, LONGER ** np.ceil(np.emath.logn(LONGER, needed)))
        for factor in skip, skip / 2, np.minimum(skip, LONGER), 2:
            length = np.minimum(self.length * factor, self.limit)
            whole = (turn > 0) & (length >= turn)
            length[whole] = turn[whole] * 2 ** np.floor(np.log2(length[whole] / turn[whole]))
            longer = waiting & (length > self.length)
            for order in self._runs(longer, length, self.rungs + 1, LONGER if counted else 1):
                waiting[order.points] = False
                self.length[order.points] = length[order.points]
                self.rungs[order.points] += 1
                yield order

    def repeat(self, wanted: Mask) -> Iterator[Order]:
        """The longest runs again, with enough more of them to tell chance from fate."""
        return self._runs(wanted & (self.length <= self.limit), self.length, self.rungs, MANY_RUNS)

    def _runs(self, wanted: Mask, length: Array, rungs: Array, count: int) -> Iterator[Order]:
        # A sweep that saves disk with few samples gets fewer here too, unless seasons need them.
        own = max((self.settings.samples - 1) // WINDOWS, LONGER - 1)
        samples = np.where(self.schedule.period > 0, SAMPLES, min((LONGER + 1) * own + 1, SAMPLES))
        if self.model.burden_jumps:  # what follows a jump may be over long before the next
            wanted_samples = LONGER**2 * self.schedule.period * self.probes.pace
            samples = np.where(wanted_samples > SAMPLES, DENSE_SAMPLES, samples)
        traits = np.array([length, rungs, WINDOWS * samples])
        for (t_end, rung, intervals), points in distinct_columns(traits, np.flatnonzero(wanted)):
            settings = extra_run(self.model, self.settings, t_end, int(intervals))
            first = -MANY_RUNS * int(rung + 1)  # numbers, and so seeds, of their own
            yield from self._order(settings, points, range(first, first + count))

    def _order(self, settings: RunSettings, points: np.ndarray, numbers: range) -> list[Order]:
        # A vector may be nearly empty, so sharing one buys no more runs.
        alone = replace(settings, common_random_numbers=None)
        price = self.budget.price(self.model, alone, select(self.values, points))
        allowed = np.where(self.only_level, self.budget.seconds_for_level, self.budget.seconds)
        spent = self.spent[points] + len(numbers) * price
        paid = points[affords := spent <= allowed[points]]
        self.spent[paid] = spent[affords]
        return [Order(settings, paid, numbers)] if len(paid) else []
