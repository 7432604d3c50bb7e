"""What a sweep will cost in time and on disk, for sizing batches, shards and cluster jobs.

Times are seconds of one core. A run that stops at its ceiling costs less.
"""

from collections.abc import Callable

import numpy as np

from kinetic.engine.codegen import layout
from kinetic.engine.lanes.groups import runs_in_lanes, schedules
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Values, select
from kinetic.plan.definition import Sweep
from kinetic.plan.run_costs import run_nanoseconds
from kinetic.regimes.invasion.probes import threshold_probes

POINTS_PRICED = 64  # probes are planned at so many points, and scaled to the rest
POPULATIONS_PRICED = 6

# A threshold search scans its axis, and then needs more probes the noisier they are.
MOST_PROBES_IN_SCAN = 17
PROBES_AFTER_SCAN_WITH_AGENTS = 14
PROBES_AFTER_SCAN_WITH_COUNTS = 9

PAPER_SECONDS = 10.0
PAPER_SECONDS_PER_AGENT = 2e-5
BYTES_PER_AGENT = 9

# On disk, in units of one of the sweep's own runs.
SIZE_OF_RUN = 1.8  # it is stored, and the dataset holds it again, a little compressed
SIZE_OF_FOLLOW_UPS = 3  # of a usual point
SIZE_OF_SEARCH = 30  # of a usual line


def run_seconds(
    model: Model, settings: RunSettings, values: Values, moves_per_agent: Array | float = np.inf
) -> Array:
    """How long a run of `model` with these `settings` takes, at each point of `values`.

    `moves_per_agent` is how often an agent changes its label in a unit of time, if that is known.
    """
    return 1e-9 * run_nanoseconds(model, settings, values, moves_per_agent)


def point_seconds(sweep: Sweep) -> Array:
    """The seconds of one run at each point, in the sweep's shape."""
    if sweep.varies_agents:
        seconds = np.empty(sweep.point_count)
        for population in sweep.populations:
            seconds[population.points] = np.ravel(point_seconds(population.sweep))
        return seconds.reshape(sweep.shape)
    seconds = run_seconds(sweep.model, sweep.settings, sweep.mesh())
    if runs_in_lanes(sweep.model, sweep.settings):
        seconds = seconds * _lanes_per_run(sweep)
    return np.broadcast_to(seconds, sweep.shape)


def _lanes_per_run(sweep: Sweep) -> Array:
    """Only points with the same schedule share a vector, and its empty lanes cost as much as the
    others."""
    mesh = np.stack(schedules(sweep.model, sweep.settings, sweep.mesh()), axis=-1)
    cells = mesh.reshape(-1, mesh.shape[-1])
    _, group_of_cell, sizes = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    # The mesh leaves out the axes that the schedule does not depend on.
    points_per_cell = sweep.point_count / len(cells)
    points_alike = points_per_cell * sizes[group_of_cell].reshape(mesh.shape[:-1])
    lanes = layout.WIDTH * np.ceil(points_alike / layout.WIDTH)
    return lanes / points_alike


def line_seconds(sweep: Sweep) -> Array:
    """The seconds of the threshold search on each line of the sweep."""
    if sweep.threshold is None:
        return np.zeros(0)
    at_each_point = point_seconds(sweep) * priced_by_population(sweep, _runs_per_search)
    along = list(sweep.dims).index(sweep.threshold.along)
    return np.ravel(at_each_point.mean(axis=along))


def priced_by_population(sweep: Sweep, price: Callable[[Sweep], float]) -> Array:
    """At each point of the sweep, the `price` of the part of it that has the same N.

    Prices are slow to find, so a few populations are priced and the others interpolated.
    """
    populations = sweep.populations
    evenly_spaced = np.linspace(0, len(populations) - 1, POPULATIONS_PRICED)
    priced = np.unique(evenly_spaced.round()).astype(int)
    prices = [price(populations[number].sweep) for number in priced]
    found = np.empty(sweep.point_count)
    for number, population in enumerate(populations):
        found[population.points] = np.interp(number, priced, prices)
    return found.reshape(sweep.shape)


def _runs_per_search(sweep: Sweep) -> float:
    """What a threshold search costs, in the sweep's own runs."""
    assert sweep.threshold is not None
    model, axis = sweep.model, sweep.grid[sweep.threshold.along]
    points = sweep.some_points(POINTS_PRICED)
    values = sweep.columns_at(points)

    tolerance = sweep.threshold.tolerance
    probes = threshold_probes(model, sweep.settings, values, len(points), axis, tolerance)
    probe_seconds = np.zeros(len(points))
    for settings, chosen in probes.plan(np.flatnonzero(probes.possible), 1):
        probe_seconds[chosen] = run_seconds(model, settings, select(values, chosen))
    runs_per_probe = probe_seconds.sum() / point_seconds(sweep).flat[points].sum()

    count = min(len(axis), MOST_PROBES_IN_SCAN)
    count += PROBES_AFTER_SCAN_WITH_AGENTS if model.states_matter else PROBES_AFTER_SCAN_WITH_COUNTS
    count = min(count, sweep.threshold.budget or count)
    return count * max(runs_per_probe, 1e-9)  # no shard is free


def disk_bytes(sweep: Sweep) -> float:
    """Of the sweep's stored runs and its dataset."""
    runs = SIZE_OF_RUN * sweep.run_count + SIZE_OF_SEARCH * sweep.line_count
    if sweep.follow_up:
        runs += SIZE_OF_FOLLOW_UPS * sweep.point_count
    return sweep.bytes_per_run * runs
