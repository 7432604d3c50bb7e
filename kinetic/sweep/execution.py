"""Carrying out one shard."""

import logging
from collections.abc import Iterator, Sequence

from kinetic.plan.definition import Sweep
from kinetic.plan.runs import Runs
from kinetic.plan.shards import Shard, whole_sweep
from kinetic.sweep.progress import Progress
from kinetic.sweep.runner import Runner
from kinetic.sweep.thresholds import find_thresholds
from kinetic.wording import counted

RUNS_AT_ONCE = 100_000
logger = logging.getLogger("kinetic")


def in_slices(sweep: Sweep, numbers: range) -> Iterator[Runs]:
    for first in range(0, len(numbers), RUNS_AT_ONCE):
        yield sweep.runs(numbers[first : first + RUNS_AT_ONCE])


def complete(sweep: Sweep, runner: Runner) -> None:
    """Store every run that the sweep needs."""
    for shard in whole_sweep(sweep):
        run_shard(sweep, shard, runner)
    runner.raise_if_any_failed(sweep.name)


def run_shard(sweep: Sweep, shard: Shard, runner: Runner, waiting: Sequence[Shard] = ()) -> None:
    """Store every run of the shard. The shards still `waiting` count towards the progress."""
    computed = runner.computed
    left = [shard, *(other for other in waiting if other.kind == shard.kind)]
    total = sweep.run_count if shard.kind == "runs" else sweep.line_count
    cost = sum(other.seconds for other in left)
    with Progress(sweep.name, total, cost, shard.kind) as progress:
        progress.skip(total - sum(len(other.numbers) for other in left), 0.0)
        if shard.kind == "runs":
            runner.ensure(in_slices(sweep, shard.numbers), progress)
        else:
            _search(sweep, shard, runner, progress)
    new = counted(runner.computed - computed, "new run")
    if shard.kind == "runs":
        logger.info("%s: %s, %s in this shard", sweep.name, new, f"{len(shard.numbers):,}")
    else:
        logger.info("%s: %s for %s", sweep.name, new, counted(len(shard.numbers), "threshold"))


def _search(sweep: Sweep, shard: Shard, runner: Runner, progress: Progress) -> None:
    progress.unit, progress.done, progress.total = "runs for thresholds", 0, 0

    def compute(groups: list[Runs]) -> None:
        progress.total += sum(map(len, groups))  # a search learns as it goes what it needs
        runner.ensure(groups, progress)

    for _ in find_thresholds(sweep, shard.numbers, runner.store, compute):
        pass
