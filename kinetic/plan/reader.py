"""One entry of `sweeps` to a Sweep, with every problem in it reported."""

import re
from dataclasses import replace
from pathlib import Path

from kinetic import limits
from kinetic.engine.settings import RunSettings, read_run_settings
from kinetic.inputs.entries import Entry, Problems, shorten, unknown
from kinetic.inputs.fields import NO, YES, read_fields, says
from kinetic.inputs.scalars import canonical_name
from kinetic.model.catalog import load_model, locate_model
from kinetic.model.definition import DEFAULT_AGENTS, Model
from kinetic.plan.cautions import sweep_warnings
from kinetic.plan.checks import check_runs, check_size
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
    check_runs(sweep, entry, problems, settings_too=settings is not None)
    if len(problems) > before:
        return None
    largest = sweep.populations[-1].sweep
    sweep = replace(sweep, model=largest.model, settings=largest.settings)
    with problems.at(entry.place):
        check_size(sweep)
        return replace(sweep, warnings=tuple(sweep_warnings(sweep, entry)))
    return None


def _without_axis_of_agents(entry: Entry, problems: Problems) -> Entry:
    agents = entry.value.get(AGENTS) if isinstance(entry.value, dict) else None
    if agents is None or not isinstance(agents.value, list | dict):
        return entry
    problems.add(agents.place, "takes one number; put the axis in `grid`, as {agents: [100, 1000]}")
    return replace(entry, value={key: child for key, child in entry.value.items() if key != AGENTS})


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
