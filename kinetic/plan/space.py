"""Where a sweep's points lie: its `grid`, `points` or `sample`, and `fixed`, read together."""

import math
from typing import Any

import numpy as np

from kinetic import limits
from kinetic.inputs.axes import read_axis
from kinetic.inputs.entries import Entry, Problems
from kinetic.inputs.fields import NO, read_named, says
from kinetic.model.definition import DEFAULT_AGENTS, Model
from kinetic.model.points import read_values
from kinetic.plan.design import AGENTS, Design
from kinetic.plan.points_reader import read_points
from kinetic.plan.sample_reader import read_sample
from kinetic.plan.varying import check_value, is_population, read_varying

Grid = dict[str, tuple[float, ...]]


def read_space(
    model: Model | None, fields: dict[str, Any], problems: Problems
) -> tuple[Grid, Design | None, dict[str, float]]:
    """The axes, the listed or sampled points, and the value of every other parameter."""
    grid = _read_grid(model, fields.get("grid"), problems)
    fixed = (model.defaults if model else {}) | read_values(model, fields.get("fixed"), problems)
    design, partly = _read_design(model, fields, fixed, problems) if model else (None, set())
    section = design.key if design else "grid"
    columns = design.columns if design else {}

    taken = dict.fromkeys(columns, section)
    _refuse_twice(fields.get("grid"), taken, problems)
    taken = {name: key for name, key in taken.items() if name not in partly}
    _refuse_twice(fields.get("fixed"), taken | dict.fromkeys(grid, "grid"), problems)

    points = math.prod(map(len, grid.values())) * (design.count if design else 1)
    if points > limits.POINTS:
        message = f"{points:,} points, past the limit of {limits.POINTS:,}; use coarser axes"
        problems.add(fields["grid"].place, message)
    sizes = np.unique((columns | grid).get(AGENTS, ()))
    if is_population(model, AGENTS) and len(sizes) > limits.POPULATIONS:
        problems.add(
            fields["grid" if AGENTS in grid else section].place,
            f"{len(sizes):,} values of agents, past the limit of {limits.POPULATIONS:,}; "
            "round them to fewer digits",
        )
    return grid, design, {k: v for k, v in fixed.items() if k not in grid and k not in columns}


def _read_grid(model: Model | None, entry: Entry | None, problems: Problems) -> Grid:
    """An axis that is wrong is reported and left empty."""
    grid: Grid = {}
    for name, child in read_varying(model, entry, problems).items():
        if len(grid) == limits.AXES:
            problems.add(child.place, f"more than {limits.AXES} axes; move some to `fixed`")
            break
        axis = read_axis(child, problems) or ()
        counts = is_population(model, name)
        if counts and isinstance(child.value, dict):  # a range seldom lands on whole numbers
            axis = tuple(np.unique(np.rint(axis)).tolist())
        grid[name] = axis
        with problems.at(child.place):
            for value in axis if counts else axis[:1] + axis[-1:]:
                check_value(model, name, value)
    return grid


def _read_design(
    model: Model, fields: dict[str, Any], fixed: dict[str, float], problems: Problems
) -> tuple[Design | None, set[str]]:
    """The points, and the parameters that only some of them set."""
    given = fields.get("points"), fields.get("sample")
    points, sample = (entry if entry and not says(entry, NO) else None for entry in given)
    if points and sample:
        problems.add(sample.place, "the sweep has `points` too; make two sweeps of them")
    elif sample:
        return read_sample(model, sample, fields.get("seed", 1), problems), set()
    elif points:
        usual = {AGENTS: fields.get("agents", DEFAULT_AGENTS)} | fixed
        return read_points(model, points, usual, problems) or (None, set())
    return None, set()


def _refuse_twice(entry: Entry | None, taken: dict[str, str], problems: Problems) -> None:
    for name, child in read_named(entry, Problems()).items():
        if name in taken:
            problems.add(
                child.place, f"{name} is in `{taken[name]}` too; keep it in one of the two"
            )
