"""What the extra runs of a sweep may cost, and what they probably will."""

import numpy as np

from kinetic.model.expressions import Array, Values
from kinetic.plan import costs
from kinetic.plan.definition import Sweep
from kinetic.regimes.experiments import Budget, Experiments

LONGEST = 1024  # times t_end, unless the config says
# Unless it does, a point's extra runs may cost twice its own, or this many seconds if that is more:
GENEROUS_SECONDS = 3.0, 1.25  # for its regime, and for its level
# Lengthenings of a point, each counted as the first: as many as the default sweeps need on average.
USUAL_LENGTHENINGS = 0.5


def budget_of(sweep: Sweep, values: Values, count: int) -> Budget:
    if longest := sweep.follow_up.longest if sweep.follow_up else None:
        return Budget(longest, np.full(count, np.inf), np.full(count, np.inf), costs.run_seconds)
    own = sweep.replicates * costs.run_seconds(sweep.model, sweep.settings, values)
    regime, level = (np.maximum(np.full(count, 2 * own), least) for least in GENEROUS_SECONDS)
    return Budget(LONGEST if sweep.follow_up else 0, regime, level, costs.run_seconds)


def expected_seconds(sweep: Sweep) -> Array:
    """Of the extra runs at each point, in their order; empty if there are none."""
    if sweep.follow_up is None:
        return np.zeros(0)
    return np.ravel(costs.point_seconds(sweep) * costs.priced_by_population(sweep, _expected_runs))


def worst_seconds(sweep: Sweep) -> float:
    """If no point were ever settled."""
    return float(costs.priced_by_population(sweep, _worst_for_a_point).sum())


def _expected_runs(sweep: Sweep) -> float:
    experiments, everywhere, own = _trial(sweep)
    list(experiments.probe(everywhere))
    probing = experiments.spent.copy()
    list(experiments.lengthen(everywhere, ~everywhere))
    schedule = experiments.schedule
    certain = (schedule.period > 0) | (2 * schedule.last_change > sweep.settings.t_end)
    seconds = probing + (experiments.spent - probing) * np.where(certain, 1, USUAL_LENGTHENINGS)
    return max(seconds.sum() / own.sum(), 1e-9)


def _worst_for_a_point(sweep: Sweep) -> float:
    experiments, everywhere, _ = _trial(sweep)
    allowed = experiments.budget.seconds
    experiments.budget = experiments.budget._replace(seconds=allowed + np.inf)
    while [*experiments.probe(everywhere), *experiments.lengthen(everywhere, ~everywhere)]:
        list(experiments.repeat(experiments.rungs > 0))
    return float(np.minimum(experiments.spent, allowed).mean())


def _trial(sweep: Sweep) -> tuple[Experiments, np.ndarray, Array]:
    points = sweep.some_points(costs.POINTS_PRICED)
    values, count = sweep.columns_at(points), len(points)
    budget = budget_of(sweep, values, count)
    own = costs.point_seconds(sweep).flat[points]
    experiments = Experiments(sweep.model, sweep.settings, values, budget)
    return experiments, np.ones(count, bool), own
