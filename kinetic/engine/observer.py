"""Observables, and a burden that reads a spread: what is worked out beside any engine.

An engine records each label's mass, mean and variance, and most observables follow from those after
the run. But a Gini index or a quantile needs the states in order. For these the engine must pause
at each sample, so that the observer can look at the agents.
"""

from collections.abc import Iterator

import numpy as np

from kinetic.engine.faults import burden_fault
from kinetic.engine.order import gini_and_quantiles
from kinetic.engine.population import Labels
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Mask, Values, symbols_of
from kinetic.model.statistics import Spread, spreads_among

OrderedStatistics = list[dict[str, float]]  # what `Observer.look` gave at each sample of a run
ALL_AGENTS = ""  # in place of a spread's label


class Observer:
    def __init__(self, model: Model, settings: RunSettings) -> None:
        self.model = model
        self.settings = settings
        self.observables = list(settings.observables(model).values())
        spreads = spreads_among(symbols_of([model.burden, *self.observables]))
        # The statistics that need the states in order.
        self.ordered = [spread for spread in spreads if spread.kind != "variance"]
        # Whether the engine's record is complete without `finish`.
        self.is_idle = not (spreads or self.observables)

    def watch(
        self, stages: Iterator[None], labels: Labels, states: Array, record: np.ndarray
    ) -> Iterator[dict[str, float]]:
        """Drive an engine's `stages`, which change the agents and the `record` in place, and
        `look` at the agents at each sample."""
        samples_seen = 0
        for _ in stages:
            samples_seen += 1
            yield self.look(labels, states)
        # An engine records the sample at which it passes the ceiling, but does not pause there.
        ended_early = samples_seen < self.settings.samples
        if ended_early and np.isfinite(record["burden"][samples_seen]):
            yield self.look(labels, states)

    def look(self, labels: Labels, states: Array) -> dict[str, float]:
        """The `ordered` statistics of these agents, by symbol. Each label is sorted only once."""
        seen: dict[str, float] = {}
        for label in dict.fromkeys(spread.label for spread in self.ordered):
            levels = {
                spread.name: spread.level
                for spread in self.ordered
                if spread.label == label and spread.level is not None
            }
            number = None if label == ALL_AGENTS else self.model.labels.index(label)
            gini, quantiles = gini_and_quantiles(labels, states, number, list(levels.values()))
            seen[Spread("gini", label).name] = gini
            seen.update(zip(levels, quantiles, strict=True))
        return seen

    def finish(self, record: np.ndarray, point: Values, seen: OrderedStatistics) -> None:
        """Fill in the rest of the `record` of a run at this `point`, from what it has and what
        was `seen`. Raises Fault if the burden is not finite."""
        model, settings = self.model, self.settings
        scope = {**point, "t": settings.times, **self._moments(record), **self._over_time(seen)}
        reached = np.isfinite(record["burden"])  # the samples before the run ended
        if model.burden_reads_spread:
            record["burden"] = np.where(reached, model.burden.evaluate(scope), np.nan)
            reached &= ~stop_at_ceiling(model, settings, record, reached)
        for column, observable in enumerate(self.observables):
            series = observable.evaluate(scope)
            is_known = reached & np.isfinite(series)
            record["observables"][:, column] = np.where(is_known, series, np.nan)

    def _over_time(self, seen: OrderedStatistics) -> dict[str, Array]:
        """Each ordered statistic at every sample, with NaN after the run's end."""
        series = {}
        for spread in self.ordered:
            series[spread.name] = np.full(self.settings.samples, np.nan)
            series[spread.name][: len(seen)] = [sample[spread.name] for sample in seen]
        return series

    def _moments(self, record: np.ndarray) -> dict[str, Array]:
        """Each mass, mean and variance at every sample, by symbol. An empty label's are 0."""
        model = self.model
        masses = record["mass"].T  # [label, sample]
        means = np.where(masses == 0, 0, record["state_mean"].T)
        variances = np.where(masses == 0, 0, record["state_variance"].T)
        # The variance of all agents is that within the labels plus that between them.
        mean_of_all = (masses * means).sum(axis=0)
        variance_of_all = (masses * (variances + (means - mean_of_all) ** 2)).sum(axis=0)

        moments = {Spread("variance", ALL_AGENTS).name: variance_of_all}
        for number, label in enumerate(model.labels):
            moments[model.mass_symbols[number]] = masses[number]
            moments[model.mean_symbols[number]] = means[number]
            moments[Spread("variance", label).name] = variances[number]
        return moments


def stop_at_ceiling(model: Model, settings: RunSettings, record: np.ndarray, reached: Mask) -> Mask:
    """End a run at the ceiling, for a burden that was worked out only after the run.

    The samples after the first above the ceiling become NaN in the `record`, and are returned.
    Raises Fault if the burden is not finite at an earlier one among those that the run `reached`.
    """
    is_above = record["burden"] > settings.ceiling
    too_late = np.zeros_like(is_above)
    if is_above.any():
        too_late[is_above.argmax() + 1 :] = True

    undefined = reached & ~too_late & ~np.isfinite(record["burden"])
    if undefined.any():
        raise burden_fault(model, settings.times[undefined.argmax()])
    for name in record.dtype.names or ():
        is_over_time = record[name].ndim > 0
        if is_over_time:
            record[name][too_late] = np.nan
    return too_late
