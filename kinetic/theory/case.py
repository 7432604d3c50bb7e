"""A model at one point with a run's settings, and its results in the form of a run's."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from kinetic import limits
from kinetic.engine.settings import RunSchema, RunSettings, read_run_settings
from kinetic.engine.variables import run_dataset
from kinetic.errors import InputError
from kinetic.inputs.entries import Place, Problems, from_python
from kinetic.inputs.fields import read_fields
from kinetic.model.catalog import ModelSource, load_model
from kinetic.model.definition import Model
from kinetic.model.expressions import Array
from kinetic.model.points import resolve_point

EMPTY_MASS = 1e-30  # a label with less has no mean


@dataclass(frozen=True)
class Case:
    model: Model
    point: dict[str, float]
    settings: RunSettings

    @cached_property
    def lam(self) -> float:
        return float(self.model.switch_rate.evaluate(self.point))

    @cached_property
    def mu(self) -> float:
        return float(self.model.interaction_rate.evaluate(self.point))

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
        mass, load, energy = np.maximum(moments, 0).swapaxes(0, 1)
        empty = mass < EMPTY_MASS
        mean, square = (total / np.where(empty, np.nan, mass) for total in (load, energy))
        names = [*model.mass_symbols, *model.mean_symbols]
        columns = [*mass.T, *np.where(empty, 0, mean).T]

        record = np.zeros((), self.settings.record_type(model))
        record["mass"], record["state_mean"] = mass, mean
        record["state_variance"] = np.maximum(square - mean**2, 0)
        record["burden"] = model.burden.evaluate(
            self.point | dict(zip(names, columns, strict=True))
        )
        if self.settings.bins:
            record["histogram"] = histogram
        passed = np.logical_or.accumulate(record["burden"] > self.settings.ceiling)
        dataset = run_dataset(model, self.settings, record).drop_vars(["seed", "run_seconds"])
        for variable in dataset.values():
            variable.values[passed] = np.nan
        return dataset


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
    problems.raise_if_any()
    assert run_settings is not None
    case = Case(model, point, run_settings)
    check_size(case, 3 + len(run_settings.bins))
    return case


def check_size(case: Case, values_per_label: int) -> None:
    size = 8 * case.settings.samples * len(case.model.labels) * values_per_label
    if size > limits.BYTES_PER_RUN:
        raise InputError(
            f"samples: the result would take {size / 1e6:,.0f} MB, past the limit of "
            f"{limits.BYTES_PER_RUN / 1e6:.0f} MB; use fewer"
        )
