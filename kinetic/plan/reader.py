"""One entry of `sweeps` to a Sweep, with every problem in it reported."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from kinetic import limits
from kinetic.engine.settings import check_settings, read_run_settings
from kinetic.inputs.axes import read_axis
from kinetic.inputs.entries import Entry, Problems, shorten, unknown
from kinetic.inputs.fields import NO, YES, read_fields, read_named, says
from kinetic.inputs.scalars import canonical_name
from kinetic.model.catalog import load_model
from kinetic.model.checks import check_points
from kinetic.model.definition import NO_MASS, Model
from kinetic.model.expressions import Values
from kinetic.model.points import check_range, read_known, read_values
from kinetic.plan.cautions import sweep_warnings
from kinetic.plan.definition import FollowUpSettings, Sweep, ThresholdSettings, open_mesh
from kinetic.plan.schema import FollowUpSchema, SweepSchema, ThresholdSchema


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
    fields = read_fields(SweepSchema, entry, problems)
    if model is None and "model" in fields:
        place = entry.value["model"].place
        with problems.at(place):
            model = load_model(fields["model"], Path(place.file).parent, place)
    settings = read_run_settings(fields, problems)
    if model and "agents" in fields:
        model = model.for_agents(fields["agents"])

    before_parameters = len(problems)
    grid = _read_grid(model, fields.get("grid"), problems)
    fixed = read_values(model, fields.get("fixed"), problems)
    for parameter, child in read_named(fields.get("fixed"), Problems()).items():
        if parameter in grid:
            problems.add(child.place, f"{parameter} is in `grid` too; keep it in one of the two")
    parameters_are_read = len(problems) == before_parameters
    threshold = _read_threshold(fields.get("threshold"), grid, problems)
    if threshold and model and not model.has_regimes:
        message = "the model has no burden to eradicate; give it a `burden`, or remove this"
        problems.add(fields["threshold"].place, message)
    follow_up = _read_follow_up(fields.get("follow_up"), problems)
    if model is None or not parameters_are_read:
        return None

    fixed = {key: value for key, value in (model.defaults | fixed).items() if key not in grid}
    mesh = fixed | open_mesh(grid)
    before_points = len(problems)
    check_points(model, mesh, entry.place, problems)
    if settings and len(problems) == before_points:
        check_settings(model, settings, mesh, entry, problems)
        with problems.at(entry.value.get("agents", entry).place):
            _check_no_label_rounds_away(model, settings.agents, mesh)
    if settings is None or len(problems) > before:
        return None
    sweep = Sweep(
        name,
        model,
        grid,
        fixed,
        settings,
        fields["replicates"],
        fields["seed"],
        threshold,
        follow_up if model.has_regimes else None,
    )
    with problems.at(entry.place):
        _check_size(sweep)
        return replace(sweep, warnings=tuple(sweep_warnings(sweep, fields.get("grid"))))
    return None


def _read_grid(
    model: Model | None, entry: Entry | None, problems: Problems
) -> dict[str, tuple[float, ...]]:
    """An axis that is wrong is reported and left empty."""
    grid: dict[str, tuple[float, ...]] = {}
    for name, child in read_known(model, entry, problems).items():
        if len(grid) == limits.AXES:
            problems.add(child.place, f"more than {limits.AXES} axes; move some to `fixed`")
            break
        grid[name] = axis = read_axis(child, problems) or ()
        if axis:
            with problems.at(child.place):
                check_range(model, name, axis[0], axis[-1])
    points = math.prod(map(len, grid.values()))
    if entry and points > limits.POINTS:
        message = f"{points:,} points, past the limit of {limits.POINTS:,}; use coarser axes"
        problems.add(entry.place, message)
    return grid


def _read_threshold(
    entry: Entry | None, grid: dict[str, tuple[float, ...]], problems: Problems
) -> ThresholdSettings | None:
    if entry is None or says(entry, NO):
        return None
    fields = read_fields(ThresholdSchema, entry, problems)
    if not fields.keys() >= ThresholdSchema.model_fields.keys():
        return None
    along, place = canonical_name(fields["along"]), entry.value["along"].place
    if along not in grid:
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
