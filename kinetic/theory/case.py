"""A model at one point with a run's settings, and its results in the form of a run's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from kinetic import limits
from kinetic.engine.faults import Fault
from kinetic.engine.observer import Observer
from kinetic.engine.settings import RunSchema, RunSettings, read_run_settings
from kinetic.engine.variables import run_dataset
from kinetic.errors import InputError
from kinetic.inputs.entries import Place, Problems, from_python
from kinetic.inputs.fields import read_fields
from kinetic.model.catalog import ModelSource, load_model
from kinetic.model.checks import check_until
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Expr
from kinetic.model.points import resolve_point
from kinetic.model.statistics import spreads_among
from kinetic.theory.rules import written_nodes

EMPTY_MASS = 1e-30  # a label with less has no mean
FLOOR, FLOOR_WITH_CANCELLATION = 1e-60, 1e-16
SLACK = 1e-6  # how far the error of a solution may carry a value out of its range


@dataclass(frozen=True)
class Case:
    model: Model
    point: dict[str, float]
    settings: RunSettings

    @cached_property
    def mu(self) -> float:
        return float(self.model.interaction_rate.evaluate(self.point))

    @cached_property
    def ends(self) -> tuple[float, float]:
        """Of the domain."""
        low, high = self.model.domain.ends(self.point)
        return float(low), float(high)

    @cached_property
    def floor(self) -> float:
        """A solution's error is relative down to this size, since burdens are read on log scales.

        A difference of masses or means has a rounding error that no step size could get below.
        """
        statistics = {*self.model.mass_symbols, *self.model.mean_symbols}
        cancels = any(n.op == "-" and n.symbols & statistics for n in written_nodes(self.model))
        return FLOOR_WITH_CANCELLATION if cancels else FLOOR

    @property
    def least_mass(self) -> float:
        """That a solution can tell from 0."""
        return 100 * self.floor

    def scope(self, t: float, mass: Array, load: Array) -> dict[str, Any]:
        """All that a rule may read besides the agents at hand. An empty label has the mean 0."""
        filled = mass >= max(EMPTY_MASS, self.least_mass)
        mean = np.where(filled, np.clip(load / np.where(filled, mass, 1), *self.ends), 0)
        names = [*self.model.mass_symbols, *self.model.mean_symbols]
        return {
            **self.point,
            "t": t,
            **dict(zip(names, [*np.maximum(mass, 0), *mean], strict=True)),
        }

    def initial_moments(self) -> Array:
        """∫ vᵏ fᵢ dv at t = 0, as [k, label] for k = 0, 1, 2. The last may be infinite."""
        moments = np.zeros((3, len(self.model.labels)))
        for i, (label, start) in enumerate(zip(self.model.labels, self.model.initial, strict=True)):
            if (mass := self.model.start_masses[i].evaluate(self.point)) > 0:
                for k in range(3):
                    moments[k, i] = mass * start.state.moment(k, self.point)
            if np.isinf(moments[1, i]):
                place = self.model.places[f"initial.{label}"]
                raise InputError(f"{place}: the law has no finite mean; raise its shape above 1")
        return moments / moments[0].sum()

    def dataset(self, moments: Array, histogram: Array | None = None) -> xr.Dataset:
        """The variables of a run, from ∫ vᵏ fᵢ dv as [time, k, label]."""
        model = self.model
        if self.settings.bins and histogram is None:
            raise InputError("bins: these equations give no histogram; leave bins out")
        mass, load, energy = moments.swapaxes(0, 1)
        empty = mass < EMPTY_MASS
        mean, square = (total / np.where(empty, np.nan, mass) for total in (load, energy))
        variance = np.maximum(square - mean**2, 0)
        if model.burden_reads_spread and np.isnan(variance[np.isfinite(mean)]).any():
            raise InputError(f"{model.places['burden']}: some law has no finite variance")

        record = np.zeros((), self.settings.record_type(model))
        record["mass"] = np.maximum(mass, 0)
        record["state_mean"] = np.where(empty, 0, np.clip(mean, *self.ends))
        record["state_variance"] = np.where(empty, 0, variance)
        burden = model.plain_burden.evaluate(self.scope(0.0, mass.T, load.T))
        record["burden"] = np.where(np.isnan(mass).any(axis=1), np.nan, burden)
        if self.settings.bins:
            record["histogram"] = histogram
        try:
            Observer(model, self.settings).finish(record, self.point, seen=[])
        except Fault as fault:
            raise InputError(str(fault)) from None
        record["state_mean"][empty] = record["state_variance"][empty] = np.nan
        passed = np.logical_or.accumulate(record["burden"] > self.settings.ceiling)
        self._check_domain(np.where((mass > SLACK) & ~passed[:, None], mean, np.nan))
        dataset = run_dataset(model, self.settings, record).drop_vars(["seed", "run_seconds"])
        for variable in dataset.values():
            variable.values[passed] = np.nan
        for name, observable in model.observables.items():
            if reason := _beyond_moments(observable):
                dataset[name].attrs["comment"] = f"NaN, because {reason}"
        return dataset

    def _check_domain(self, mean: Array) -> None:
        outside = abs(mean - np.clip(mean, *self.ends)) > SLACK * (1 + abs(mean))
        for sample, label in np.argwhere(outside):
            raise InputError(
                f"the mean state of '{self.model.labels[label]}' is {mean[sample, label]:.6g} at "
                f"t = {self.settings.times[sample]:.6g}; keep the rules' states in the `domain`"
            )


def _beyond_moments(expression: Expr) -> str | None:
    for spread in spreads_among(expression.symbols):
        if spread.kind != "variance":
            return f"theory gives masses, means and variances, and not {spread.name}"
    return None


def read_case(
    source: ModelSource, parameters: Mapping[str, Any] | None, settings: Mapping[str, Any]
) -> Case:
    """Check the arguments as `kinetic.simulate` does. Raises InputError."""
    model = load_model(source)
    problems = Problems()
    entry = from_python(settings, Place(""))
    run_settings = read_run_settings(read_fields(RunSchema, entry, problems), problems)
    model = model.for_agents(run_settings.agents) if run_settings else model
    with problems.at(entry.place):
        point = resolve_point(model, parameters)
        if run_settings:
            check_until(model, run_settings.t_end, point, entry.place, problems)
    problems.raise_if_any()
    assert run_settings is not None
    case = Case(model, point, replace(run_settings, method="events", dt=None))  # no engine runs
    if reason := _beyond_moments(model.burden):
        raise InputError(f"{model.places['burden']}: {reason}; use kinetic.simulate")
    check_size(case, 3 + len(run_settings.bins))
    return case


def check_size(case: Case, values_per_label: int) -> None:
    size = 8 * case.settings.samples * len(case.model.labels) * values_per_label
    if size > limits.BYTES_PER_RUN:
        raise InputError(
            f"samples: the result would take {size / 1e6:,.0f} MB, past the limit of "
            f"{limits.BYTES_PER_RUN / 1e6:.0f} MB; use fewer"
        )
