"""Carrying out one shard."""

import logging
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from kinetic.plan.definition import Sweep
from kinetic.plan.runs import Runs
from kinetic.plan.shards import Shard, whole_sweep
from kinetic.store.store import RunStore
from kinetic.sweep.follow_ups import judge_points
from kinetic.sweep.progress import Progress
from kinetic.sweep.runner import Runner
from kinetic.sweep.thresholds import find_thresholds
from kinetic.wording import counted

RUNS_AT_ONCE = 100_000
logger = logging.getLogger("kinetic")


def in_slices(sweep: Sweep, numbers: range) -> Iterator[Runs]:
    """The sweep's runs with these numbers, in groups that have one N and fit in memory."""
    for population in reversed(sweep.populations):  # the longest runs first, so none is left last
        own = population.own_runs(numbers)
        for first in range(0, len(own), RUNS_AT_ONCE):
            yield population.sweep.runs(own[first : first + RUNS_AT_ONCE])


def read_runs(sweep: Sweep, points: range, store: RunStore) -> np.ndarray:
    """The records of the sweep's own runs, as [point, replicate]."""
    records = np.empty((len(points), sweep.replicates), sweep.settings.record_type(sweep.model))
    for population in sweep.populations:
        if own := population.own_points(points):
            runs = population.sweep.runs(sweep.runs_at(own))
            places = population.points[own.start : own.stop] - points.start
            records[places] = store.read(runs).reshape(len(own), -1)
    return records


def complete(sweep: Sweep, runner: Runner) -> None:
    """Store every run that the sweep needs."""
    for shard in whole_sweep(sweep):
        run_shard(sweep, shard, runner)
    runner.raise_if_any_failed(sweep.name)


def run_shard(sweep: Sweep, shard: Shard, runner: Runner, waiting: Sequence[Shard] = ()) -> None:
    """Store every run of the shard. The shards still `waiting` count towards the progress."""
    if shard.kind == "thresholds":
        _run_searches(find_thresholds, sweep, shard.numbers, "threshold", shard.seconds, runner)
        return
    points = shard.numbers
    if shard.kind == "runs":
        _run_own_runs(sweep, shard, runner, waiting)
        runs = shard.numbers
        points = range(runs.start // sweep.replicates, runs.stop // sweep.replicates)
    if shard.follow_up_seconds:
        _run_searches(judge_points, sweep, points, "verdict", shard.follow_up_seconds, runner)


def _run_own_runs(sweep: Sweep, shard: Shard, runner: Runner, waiting: Sequence[Shard]) -> None:
    shards_left = [shard, *(other for other in waiting if other.kind == "runs")]
    runs_left = sum(len(other.numbers) for other in shards_left)
    seconds_left = sum(other.seconds - other.follow_up_seconds for other in shards_left)
    computed_before = runner.computed
    with Progress(sweep.name, sweep.run_count, seconds_left) as progress:
        progress.skip(sweep.run_count - runs_left, 0.0)
        runner.ensure(in_slices(sweep, shard.numbers), progress)
    new = counted(runner.computed - computed_before, "new run")
    logger.info("%s: %s, %s in this shard", sweep.name, new, f"{len(shard.numbers):,}")


def _run_searches(
    search: Callable[..., Iterator],
    sweep: Sweep,
    numbers: range,
    noun: str,
    seconds: float,
    runner: Runner,
) -> None:
    """Store the runs for the verdicts of some points, or for the thresholds of some lines.

    The `search` learns as it goes which runs it needs. Its answers are dropped here, because
    assembly finds them again from the stored runs.
    """
    computed_before = runner.computed
    with Progress(sweep.name, 0, seconds, f"runs for {noun}s") as progress:

        def compute(groups: list[Runs]) -> None:
            progress.total += sum(map(len, groups))
            runner.ensure(groups, progress)

        for _ in search(sweep, numbers, runner.store, compute):
            pass
    new = counted(runner.computed - computed_before, "new run")
    logger.info("%s: %s for %s", sweep.name, new, counted(len(numbers), noun))
