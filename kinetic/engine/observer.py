"""Observables, and a burden that reads a spread: what is worked out beside any engine."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kinetic.engine.faults import burden_fault
from kinetic.engine.order import gini_and_quantiles
from kinetic.engine.population import Labels
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Values, symbols_of
from kinetic.model.statistics import Spread, spreads_among


class Observer:
    def __init__(self, model: Model, settings: RunSettings) -> None:
        self.model, self.settings = model, settings
        self.observables = list(settings.observables(model).values())
        self.spreads = spreads_among(symbols_of([model.burden, *self.observables]))
        self.ordered = [spread for spread in self.spreads if spread.kind != "variance"]
        self.is_idle = not (self.spreads or self.observables)

    def watch(
        self, stages: Iterator[None], labels: Labels, states: Array, record: np.ndarray
    ) -> Iterator[dict[str, float]]:
        """Drive an engine's `stages`, and give the ordered statistics at each sample."""
        samples = 0
        for _ in stages:
            samples += 1
            yield self.look(labels, states)
        if samples < self.settings.samples and np.isfinite(record["burden"][samples]):
            yield self.look(labels, states)  # the one at which the ceiling was passed

    def look(self, labels: Labels, states: Array) -> dict[str, float]:
        seen: dict[str, float] = {}
        for label in dict.fromkeys(spread.label for spread in self.ordered):
            quantiles = {
                s.name: s.level for s in self.ordered if s.label == label and s.level is not None
            }
            number = self.model.labels.index(label) if label else None
            gini, found = gini_and_quantiles(labels, states, number, list(quantiles.values()))
            seen |= {Spread("gini", label).name: gini, **dict(zip(quantiles, found, strict=True))}
        return seen

    def finish(self, record: np.ndarray, point: Values, seen: list[dict[str, float]]) -> None:
        """Fill in the rest of the record, from what it has and what was `seen`."""
        model, settings = self.model, self.settings
        scope = {**point, "t": settings.times, **self._moments(record)}
        for spread in self.ordered:
            scope[spread.name] = np.full(settings.samples, np.nan)
            scope[spread.name][: len(seen)] = [sample[spread.name] for sample in seen]
        reached = np.isfinite(record["burden"])
        if model.burden_reads_spread:
            record["burden"] = np.where(reached, model.burden.evaluate(scope), np.nan)
            reached &= ~stop_at_ceiling(model, settings, record, reached)
        for k, observable in enumerate(self.observables):
            series = observable.evaluate(scope)
            record["observables"][:, k] = np.where(reached & np.isfinite(series), series, np.nan)

    def _moments(self, record: np.ndarray) -> dict[str, Any]:
        model, mass = self.model, record["mass"].T
        scope = dict(zip(model.mass_symbols, mass, strict=True))
        mean, variance = (
            np.where(mass == 0, 0, record[f"state_{n}"].T) for n in ("mean", "variance")
        )
        whole = (mass * (variance + (mean - (mass * mean).sum(axis=0)) ** 2)).sum(axis=0)
        scope |= zip(model.mean_symbols, mean, strict=True)
        names = (Spread("variance", label).name for label in (*model.labels, ""))
        scope |= zip(names, [*variance, whole], strict=True)
        return scope


def stop_at_ceiling(
    model: Model, settings: RunSettings, record: np.ndarray, reached: np.ndarray
) -> np.ndarray:
    """For a burden that was worked out after the run. Blanks, and returns, the samples too many."""
    above = record["burden"] > settings.ceiling
    after = np.cumsum(above) > above
    if (undefined := reached & ~after & ~np.isfinite(record["burden"])).any():
        raise burden_fault(model, settings.times[undefined.argmax()])
    for name in record.dtype.names or ():
        if record[name].ndim:
            record[name][after] = np.nan
    return after
