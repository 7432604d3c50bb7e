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
from kinetic.model.transitions import Rows

# The moments ∫ vᵏ fᵢ dv of a label, by their order k.
MASS, LOAD, ENERGY = range(3)

EMPTY_MASS = 1e-30  # a label with less has no mean
FLOOR = 1e-60  # see `Case.floor`
FLOOR_WITH_CANCELLATION = 1e-16  # the rounding error of 1 − mass(S)
SLACK = 1e-6  # how far the error of a solution may carry a value out of its range


@dataclass(frozen=True)
class Case:
    model: Model
    point: dict[str, float]
    settings: RunSettings

    @cached_property
    def mu(self) -> float:
        """The rate at which an agent meets others."""
        return float(self.model.interaction_rate.evaluate(self.point))

    @property
    def exchanges(self) -> Rows:
        """The transitions at meetings, if agents meet at all."""
        return self.model.transitions.at_meetings if self.mu > 0 else ()

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The lowest and the highest state of the domain."""
        low, high = self.model.domain.ends(self.point)
        return float(low), float(high)

    @cached_property
    def statistics(self) -> frozenset[str]:
        """The names of all masses and means."""
        return frozenset([*self.model.mass_symbols, *self.model.mean_symbols])

    @cached_property
    def expression_parts(self) -> list[Expr]:
        """Every part of the chances and new states in continuous time, the outer ones first."""
        rows = self.model.transitions.continuous
        return [part for row in rows for whole in (row.chance, row.state) for part in whole.walk()]

    @cached_property
    def floor(self) -> float:
        """A solution's error is relative down to this size, since burdens are read on log scales.

        A difference of masses or means has a rounding error that no step size could get below.
        """
        differences = (part for part in self.expression_parts if part.op == "-")
        cancels = any(part.symbols & self.statistics for part in differences)
        return FLOOR_WITH_CANCELLATION if cancels else FLOOR

    @property
    def least_mass(self) -> float:
        """The least mass that a solution can tell from 0."""
        return 100 * self.floor

    def scope(self, t: float, mass: Array, load: Array) -> dict[str, Any]:
        """All that a rule may read besides the agents at hand. An empty label has the mean 0."""
        filled = mass >= max(EMPTY_MASS, self.least_mass)
        mean = np.where(filled, np.clip(load / np.where(filled, mass, 1), *self.ends), 0)
        scope: dict[str, Any] = {**self.point, "t": t}
        scope.update(zip(self.model.mass_symbols, np.maximum(mass, 0), strict=True))
        scope.update(zip(self.model.mean_symbols, mean, strict=True))
        return scope

    def initial_moments(self) -> Array:
        """[order, label] at t = 0. The energy may be infinite."""
        model = self.model
        moments = np.zeros((3, len(model.labels)))
        for label, start in enumerate(model.initial):
            mass = model.start_masses[label].evaluate(self.point)
            if mass > 0:
                moments[:, label] = [mass * start.state.moment(k, self.point) for k in range(3)]
            if np.isinf(moments[LOAD, label]):
                place = model.places[f"initial.{model.labels[label]}"]
                raise InputError(f"{place}: the law has no finite mean; raise its shape above 1")
        return moments / moments[MASS].sum()

    def dataset(self, moments: Array, histogram: Array | None = None) -> xr.Dataset:
        """The variables of a run, from the `moments` [time, order, label].

        Like a run, the result ends where the burden passes the ceiling, and is NaN from there on.
        """
        if self.settings.bins and histogram is None:
            raise InputError("bins: these equations give no histogram; leave bins out")
        record = self._record(moments, histogram)
        stopped = np.logical_or.accumulate(record["burden"] > self.settings.ceiling)
        self._check_domain(moments[~stopped])

        dataset = run_dataset(self.model, self.settings, record).drop_vars(["seed", "run_seconds"])
        for variable in dataset.values():
            variable.values[stopped] = np.nan
        for name, observable in self.model.observables.items():
            if reason := _beyond_moments(observable):
                dataset[name].attrs["comment"] = f"NaN, because {reason}"
        return dataset

    def _record(self, moments: Array, histogram: Array | None) -> np.ndarray:
        """The record that an engine would fill in."""
        model = self.model
        mass, load, energy = moments.swapaxes(0, 1)
        empty = mass < EMPTY_MASS
        mean = load / np.where(empty, np.nan, mass)
        variance = np.maximum(energy / np.where(empty, np.nan, mass) - mean**2, 0)
        if model.burden_reads_spread and np.isnan(variance[np.isfinite(mean)]).any():
            raise InputError(f"{model.places['burden']}: some law has no finite variance")

        record = np.zeros((), self.settings.record_type(model))
        record["mass"] = np.maximum(mass, 0)
        # An observable reads the statistics of an empty label as 0, but they are reported as NaN.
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
        record["state_mean"][empty] = np.nan
        record["state_variance"][empty] = np.nan
        return record

    def _check_domain(self, moments: Array) -> None:
        mass = moments[:, MASS]
        mean = moments[:, LOAD] / np.where(mass > SLACK, mass, np.nan)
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
