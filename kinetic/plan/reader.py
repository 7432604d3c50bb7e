"""One entry of `sweeps` to a Sweep, with every problem in it reported."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from kinetic import limits
from kinetic.engine.settings import RunSettings, check_settings, read_run_settings
from kinetic.inputs.entries import Entry, Problems, shorten, unknown
from kinetic.inputs.fields import NO, YES, read_fields, read_named, says
from kinetic.inputs.scalars import canonical_name
from kinetic.model.catalog import load_model, locate_model
from kinetic.model.checks import check_points
from kinetic.model.definition import DEFAULT_AGENTS, NO_MASS, Model
from kinetic.model.expressions import Values
from kinetic.plan.cautions import sweep_warnings
from kinetic.plan.definition import FollowUpSettings, Sweep, ThresholdSettings
from kinetic.plan.design import AGENTS
from kinetic.plan.schema import FollowUpSchema, SweepSchema, ThresholdSchema
from kinetic.plan.space import Grid, read_space
from kinetic.plan.varying import is_population


def check_sweep_name(name: str) -> None:
    """A sweep's name becomes a file name, so it may hold nothing that means more there."""
    if not re.fullmatch(rf"\w[\w.+-]{{0,{limits.NAME_LENGTH - 1}}}", name):
        raise ValueError(
            f"'{shorten(name)}' cannot name files; use up to {limits.NAME_LENGTH} letters, digits "
            "and `_ . + -`, starting with a letter or digit"
        )


def read_sweep(
    name: str, entry: Entry, problems: Problems, model: Model | None = None
) -> Sweep | None:
    """The sweep, or None after reporting what is wrong. `model` overrides the one named."""
    before = len(problems)
    with problems.at(entry.place):
        check_sweep_name(name)
    fields = read_fields(SweepSchema, _without_axis_of_agents(entry, problems), problems)
    source = ""
    if model is None and "model" in fields:
        place = entry.value["model"].place
        with problems.at(place):
            model = load_model(fields["model"], Path(place.file).parent, place)
            source = locate_model(fields["model"], Path(place.file).parent)
    settings = read_run_settings(fields, problems)

    before_parameters = len(problems)
    grid, design, fixed = read_space(model, fields, problems)
    parameters_are_read = len(problems) == before_parameters
    threshold = _read_threshold(fields.get("threshold"), model, grid, problems)
    if threshold and model and not model.has_regimes:
        message = "the model has no burden to eradicate; give it a `burden`, or remove this"
        problems.add(fields["threshold"].place, message)
    follow_up = _read_follow_up(fields.get("follow_up"), problems)
    if model is None or not parameters_are_read:
        return None

    # Wrong settings must not hide what is wrong with the points, so those get stand-ins here.
    given = settings or RunSettings(fields.get("agents", DEFAULT_AGENTS), t_end=1, samples=2)
    sweep = Sweep(
        name,
        model.for_agents(given.agents),
        grid,
        fixed,
        given,
        fields.get("replicates", 1),
        fields.get("seed", 1),
        threshold if len(problems) == before else None,
        follow_up if model.has_regimes else None,
        design,
        source,
    )
    _check_runs(sweep, entry, problems, settings_too=settings is not None)
    if len(problems) > before:
        return None
    largest = sweep.populations[-1].sweep
    sweep = replace(sweep, model=largest.model, settings=largest.settings)
    with problems.at(entry.place):
        _check_size(sweep)
        return replace(sweep, warnings=tuple(sweep_warnings(sweep, entry)))
    return None


def _without_axis_of_agents(entry: Entry, problems: Problems) -> Entry:
    agents = entry.value.get(AGENTS) if isinstance(entry.value, dict) else None
    if agents is None or not isinstance(agents.value, list | dict):
        return entry
    problems.add(agents.place, "takes one number; put the axis in `grid`, as {agents: [100, 1000]}")
    return replace(entry, value={key: child for key, child in entry.value.items() if key != AGENTS})


def _check_runs(sweep: Sweep, entry: Entry, problems: Problems, *, settings_too: bool) -> None:
    """Each population in turn, as far as the first that has a problem."""
    if sweep.varies_agents:  # messages about N then point to where it is varied
        key = "grid" if AGENTS in sweep.grid else "points" if "points" in entry.value else "sample"
        where = read_named(entry.value[key], Problems()).get(AGENTS, entry.value[key])
        entry = replace(entry, value=entry.value | {AGENTS: where})
    before = len(problems)
    for population in sweep.populations:
        model, settings = population.sweep.model, population.sweep.settings
        mesh = population.sweep.mesh()
        check_points(model, mesh, entry.place, problems)
        if settings_too and len(problems) == before:
            check_settings(model, settings, mesh, entry, problems)
            with problems.at(entry.value.get(AGENTS, entry).place):
                _check_no_label_rounds_away(model, settings.agents, mesh)
        if len(problems) > before:
            return


def _read_threshold(
    entry: Entry | None, model: Model | None, grid: Grid, problems: Problems
) -> ThresholdSettings | None:
    if entry is None or says(entry, NO):
        return None
    fields = read_fields(ThresholdSchema, entry, problems)
    if not fields.keys() >= ThresholdSchema.model_fields.keys():
        return None
    along, place = canonical_name(fields["along"]), entry.value["along"].place
    if is_population(model, along):
        problems.add(place, "a threshold is found for each number of agents; choose a parameter")
    elif along not in grid:
        problems.add(place, unknown("axis", along, grid) if grid else "needs an axis in `grid`")
    elif len(grid[along]) == 1:
        problems.add(
            place, f"the axis {along} has one value; give it two or more to search between"
        )
    return ThresholdSettings(along, fields["tolerance"], fields["budget"])


def _read_follow_up(entry: Entry | None, problems: Problems) -> FollowUpSettings | None:
    if entry is None or entry.value is None or says(entry, YES):
        return FollowUpSettings()
    if says(entry, NO):
        return None
    return FollowUpSettings(read_fields(FollowUpSchema, entry, problems).get("longest"))


def _check_no_label_rounds_away(model: Model, agents: int, mesh: Values) -> None:
    """An outbreak that starts with no agent in it would be reported as eradication."""
    for label, share in zip(model.labels, model.start_masses, strict=True):
        mass = share.evaluate(mesh)
        least = float(np.min(np.where(mass > NO_MASS, mass, 1)))
        if least * agents < 0.5:
            raise ValueError(
                f"{label} starts with the mass {least:g}, which is no agent at all; "
                f"use {math.ceil(1 / least):,} agents or more"
            )


def _check_size(sweep: Sweep) -> None:
    if sweep.run_count > limits.RUNS:
        raise ValueError(
            f"{sweep.run_count:,} runs, past the limit of {limits.RUNS:,}; "
            "use fewer points or replicates"
        )
    for what, runs, limit in (
        ("the dataset", sweep.run_count, limits.DATASET_BYTES),
        ("the runs of one point", sweep.replicates, limits.BYTES_PER_POINT),
    ):
        if (size := runs * sweep.bytes_per_run) > limit:
            raise ValueError(
                f"{what} would take {size / 1e9:,.0f} GB, past the limit of {limit / 1e9:,.0f} GB; "
                "use fewer replicates, samples or bins"
            )
