"""What the extra runs of a sweep may cost, and what they probably will."""

import numpy as np

from kinetic.model.expressions import Array, Values
from kinetic.plan import costs
from kinetic.plan.definition import Sweep
from kinetic.regimes.ensemble import MANY_RUNS, VERY_MANY_RUNS
from kinetic.regimes.requests import Budget, Planner

LONGEST = 1024  # times t_end, unless the config says otherwise
# Unless it does, a point's extra runs may cost twice its own, or these seconds if that is more.
SECONDS_FOR_A_REGIME = 3.0
SECONDS_FOR_A_LEVEL = 1.25
# Lengthenings of a point, each counted as the first: as many as the default sweeps need on average.
USUAL_LENGTHENINGS = 0.5


def budget_of(sweep: Sweep, values: Values, count: int) -> Budget:
    """What the extra runs may cost at `count` points of the `sweep`, which have these `values`."""
    if sweep.follow_up and sweep.follow_up.longest:
        unlimited = np.full(count, np.inf)
        return Budget(sweep.follow_up.longest, unlimited, unlimited, costs.run_seconds)
    own_seconds = sweep.replicates * costs.run_seconds(sweep.model, sweep.settings, values)
    twice_its_own = np.full(count, 2 * own_seconds)
    return Budget(
        longest=LONGEST if sweep.follow_up else 0,
        seconds=np.maximum(twice_its_own, SECONDS_FOR_A_REGIME),
        seconds_for_level=np.maximum(twice_its_own, SECONDS_FOR_A_LEVEL),
        price=costs.run_seconds,
    )


def expected_seconds(sweep: Sweep) -> Array:
    """Of the extra runs at each point, in their order; empty if there are none."""
    if sweep.follow_up is None:
        return np.zeros(0)
    return np.ravel(costs.point_seconds(sweep) * costs.priced_by_population(sweep, _expected_runs))


def worst_seconds(sweep: Sweep) -> float:
    """If no point were ever settled."""
    return float(costs.priced_by_population(sweep, _worst_for_a_point).sum())


def length_of_unaffordable_probes(sweep: Sweep) -> float | None:
    """How long a first probe would run, if the `sweep`'s budget pays for none.

    The length is the median over a sample of the points, as a multiple of `t_end`. It is None if
    one of those points can afford a probe, or if none has an invasion rate to measure.
    """
    largest_population = sweep.populations[-1].sweep  # it has the largest budget
    points = largest_population.some_points(costs.POINTS_PRICED)
    planner = _planner_at(largest_population, points)

    can_be_probed = planner.probes.possible
    if not can_be_probed.any():
        return None
    affordable_probes = planner.probe(can_be_probed)
    if affordable_probes:
        return None

    median_length = float(np.median(planner.probes.first_length[can_be_probed]))
    return median_length / sweep.settings.t_end


def _expected_runs(sweep: Sweep) -> float:
    """What a usual point's extra runs cost, in units of one of its own runs."""
    points = sweep.some_points(costs.POINTS_PRICED)
    planner, everywhere = _planner_at(sweep, points), np.ones(len(points), bool)
    planner.probe(everywhere)
    probing = planner.seconds_spent.copy()
    planner.lengthen(everywhere, is_nearly_settled=~everywhere)
    lengthening = planner.seconds_spent - probing

    schedule = planner.schedule
    must_lengthen = (schedule.period > 0) | (2 * schedule.last_change > sweep.settings.t_end)
    seconds = probing + lengthening * np.where(must_lengthen, 1, USUAL_LENGTHENINGS)
    own_seconds = costs.point_seconds(sweep).flat[points]
    return max(seconds.sum() / own_seconds.sum(), 1e-9)  # no shard is free


def _worst_for_a_point(sweep: Sweep) -> float:
    points = sweep.some_points(costs.POINTS_PRICED)
    planner, everywhere = _planner_at(sweep, points), np.ones(len(points), bool)
    allowed = planner.budget.seconds
    planner.budget = planner.budget._replace(seconds=np.full(len(points), np.inf))
    while planner.probe(everywhere) + planner.lengthen(everywhere, is_nearly_settled=~everywhere):
        planner.repeat(planner.lengthenings > 0, MANY_RUNS)
    planner.repeat(everywhere, VERY_MANY_RUNS)
    return float(np.minimum(planner.seconds_spent, allowed).mean())


def _planner_at(sweep: Sweep, points: np.ndarray) -> Planner:
    values = sweep.columns_at(points)
    return Planner(sweep.model, sweep.settings, values, budget_of(sweep, values, len(points)))
