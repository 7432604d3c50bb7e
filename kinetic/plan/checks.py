"""Whether a sweep's runs can be made, at every point and with every N."""

import math
from dataclasses import replace

import numpy as np

from kinetic import limits
from kinetic.engine.settings import check_settings
from kinetic.inputs.entries import Entry, Place, Problems
from kinetic.inputs.fields import read_named
from kinetic.model.checks import check_points
from kinetic.model.definition import NO_MASS, Model
from kinetic.model.expressions import Values
from kinetic.plan.definition import Sweep
from kinetic.plan.design import AGENTS, ListedPoints, rows_of


def check_runs(sweep: Sweep, entry: Entry, problems: Problems, *, settings_too: bool) -> None:
    """Check a sweep's model at all its points. Of listed points, the first wrong one is reported.

    Parameters
    ----------
    sweep, entry
        The sweep, and the part of the config that it was read from.
    problems
        Gets what is wrong.
    settings_too
        Whether to check the run settings as well, which needs them to have been read whole.
    """
    if sweep.varies_agents:  # messages about N then point to where it is varied
        entry = replace(entry, value=entry.value | {AGENTS: _where_agents_vary(sweep, entry)})
    found = _problems_of(sweep, entry, settings_too)
    if found and isinstance(sweep.design, ListedPoints):
        found = _problems_of_first_wrong_row(sweep, sweep.design, entry, settings_too) or found
    problems.lines += found


def _where_agents_vary(sweep: Sweep, entry: Entry) -> Entry:
    key = sweep.design.key if sweep.design and AGENTS not in sweep.grid else "grid"
    section = entry.value[key]
    return read_named(section, Problems()).get(AGENTS, section)


def _problems_of_first_wrong_row(
    sweep: Sweep, listed: ListedPoints, entry: Entry, settings_too: bool
) -> list[str]:
    """Each with the place of that row; none if no row is to blame."""

    def problems_of_rows(start: int, stop: int) -> list[str]:
        some = replace(sweep, design=rows_of(listed, np.arange(start, stop)))
        return _problems_of(some, entry, settings_too)

    # Many rows are checked as fast as one, so the wrong one is found by halving.
    row, stop = 0, listed.count
    while stop - row > 1:
        middle = (row + stop) // 2
        if problems_of_rows(row, middle):
            stop = middle
        else:
            row = middle

    found = problems_of_rows(row, stop)
    # A fault that the first and the last row have alike lies in what all rows share.
    if row == 0 and found == problems_of_rows(listed.count - 1, listed.count):
        return []
    if listed.table:
        place = Place(listed.table, key=f"row {listed.rows[row]}")
    else:
        place = entry.value[listed.key].place.child(row)
    return [f"{place}: {line}" for line in found]


def _problems_of(sweep: Sweep, entry: Entry, settings_too: bool) -> list[str]:
    """Those of the first population that has any."""
    problems = Problems()
    for population in sweep.populations:
        model, settings = population.sweep.model, population.sweep.settings
        mesh = population.sweep.mesh()
        check_points(model, mesh, entry.place, problems)
        if settings_too and not problems:
            check_settings(model, settings, mesh, entry, problems)
            with problems.at(entry.value.get(AGENTS, entry).place):
                _check_no_label_rounds_away(model, settings.agents, mesh)
        if problems:
            break
    return problems.lines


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


def check_size(sweep: Sweep) -> None:
    """Raise ValueError if the `sweep` has too many runs, or too large results."""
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
