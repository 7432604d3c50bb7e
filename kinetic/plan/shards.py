"""Cutting a sweep into jobs of equal cost. The cut depends on the config alone."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from kinetic.engine.codegen.layout import WIDTH
from kinetic.engine.lanes.groups import runs_in_lanes
from kinetic.plan import costs, follow_ups
from kinetic.plan.config import Config, PaperSettings
from kinetic.plan.definition import Sweep

DEFAULT_SHARD_MINUTES = 10.0
# Snakemake plans slowly beyond this many jobs, so by default larger sweeps get longer shards.
MOST_SHARDS_BY_DEFAULT, MOST_SHARDS = 200, 100_000

CLUSTER_JOB_SECONDS = 300  # a cluster job gets threads until it is this short
MOST_CLUSTER_THREADS = 16
BASE_MEMORY_MB = 800  # the libraries, the compiler and the results on their way to disk
INDEX_BYTES_PER_RUN, BYTES_PER_DESIGN_VALUE = 80, 32
# Algorithm 1 holds several temporary arrays as long as the agents.
COPIES_OF_AGENTS = {"events": 1.2, "counts": 0, "nanbu": 5}
COPIES_OF_RESULTS = 8
ANALYSIS_BYTES = 4e8  # what a job that assembles or draws needs besides
VERDICT_VALUES, BYTES_PER_SUMMARY_VALUE = 16, 16  # of one point

ANALYSIS_SECONDS_PER_RUN, ANALYSIS_SECONDS_PER_LINE = 4e-4, 0.05
ANALYSIS_BYTES_PER_SECOND = 1e7
PAPER_RUNS = 6  # the long ones
FOLLOW_UP_ROOM = 2  # more time, over the estimate: the hard points tend to lie together
START_MINUTES = 5  # imports from a slow file system, and compiling
FEEDING_MINUTES, LONGEST_FEEDING_MINUTES = 4 * 60, 24 * 60  # within most partitions' limits


@dataclass(frozen=True)
class Shard:
    """Some of a sweep's runs, verdicts or threshold searches."""

    kind: str  # "runs", "verdicts" or "thresholds"
    numbers: range  # of runs, points or lines
    seconds: float  # of one core, estimated
    follow_up_seconds: float = 0.0  # the part for follow-up runs; 0 if it makes none

    @property
    def name(self) -> str:
        return f"{self.kind}-{self.numbers.start}-{self.numbers.stop}"

    @property
    def cluster_threads(self) -> int:
        wanted = round(self.seconds / CLUSTER_JOB_SECONDS)
        return max(min(wanted, len(self.numbers), MOST_CLUSTER_THREADS), 1)

    def minutes(self, threads: int, attempt: int) -> int:
        """A time limit with room for a node three times slower; each retry doubles it."""
        busy = min(threads, len(self.numbers))
        seconds = self.seconds + FOLLOW_UP_ROOM * self.follow_up_seconds
        return math.ceil(START_MINUTES + 3 * seconds / busy / 60) * 2 ** (attempt - 1)

    def feeding_minutes(self, attempt: int) -> int:
        """The time limit of a job that only feeds a Dask cluster, whose size no plan can know.

        A job that runs out of time loses nothing: its retry carries on from the stored runs.
        """
        first = min(self.minutes(1, attempt=1), FEEDING_MINUTES)
        return min(first * 2 ** (attempt - 1), LONGEST_FEEDING_MINUTES)


def plan_shards(sweep: Sweep, config: Config) -> list[Shard]:
    if config.dask.scheduler and not config.shard_minutes:
        return whole_sweep(sweep)  # one job feeds the whole cluster, with no pause between shards
    return _plan(sweep, config.shard_minutes)


def whole_sweep(sweep: Sweep) -> list[Shard]:
    return _plan(sweep, math.inf)


def needed_before(shard: Shard, sweep: Sweep, shards: list[Shard]) -> list[Shard]:
    """The shards with the runs that this one judges."""
    if shard.kind != "verdicts":
        return []
    runs = sweep.runs_at(shard.numbers)

    def overlaps(other: Shard) -> bool:
        return other.numbers.start < runs.stop and runs.start < other.numbers.stop

    return [other for other in shards if other.kind == "runs" and overlaps(other)]


def _plan(sweep: Sweep, minutes: float | None) -> list[Shard]:
    """A shard follows up its own points, unless the runs of one point need several shards."""
    run_seconds = np.ravel(costs.point_seconds(sweep))  # [point]: of one replicate
    follow_up_seconds = follow_ups.expected_seconds(sweep)  # [point]
    shard_seconds = 60 * (minutes or DEFAULT_SHARD_MINUTES)
    every_point_fits = run_seconds.max() * sweep.replicates <= shard_seconds

    shards = []
    if sweep.follow_up and every_point_fits:
        point_seconds = run_seconds * sweep.replicates + follow_up_seconds
        for points, seconds in _cut(point_seconds, minutes):
            following_up = float(follow_up_seconds[points.start : points.stop].sum())
            shards.append(Shard("runs", sweep.runs_at(points), seconds, following_up))
    else:
        for runs, seconds in _cut(run_seconds, minutes, repeats=sweep.replicates):
            shards.append(Shard("runs", runs, seconds))
        for points, seconds in _cut(follow_up_seconds, minutes):
            shards.append(Shard("verdicts", points, seconds, follow_up_seconds=seconds))
    for lines, seconds in _cut(costs.line_seconds(sweep), minutes):
        shards.append(Shard("thresholds", lines, seconds))
    return shards


def _cut(seconds: np.ndarray, minutes: float | None, repeats: int = 1) -> list[tuple[range, float]]:
    """Cut a row of items into ranges of equal cost, and give each range with its cost.

    Each entry of `seconds` is the cost of one item, and stands for `repeats` such items in a row.
    """
    if not len(seconds):
        return []
    # The cost so far is a piecewise linear function of the items so far, with these corners.
    items_so_far = np.arange(len(seconds) + 1) * repeats
    cost_so_far = np.concatenate([[0], np.cumsum(seconds * repeats)])
    total = float(cost_so_far[-1])

    wanted = total / (60 * (minutes or DEFAULT_SHARD_MINUTES))
    most = MOST_SHARDS if minutes else MOST_SHARDS_BY_DEFAULT
    count = max(math.ceil(min(wanted, most)), 1)

    equal_costs = np.linspace(0, total, count + 1)
    edges = np.unique(np.interp(equal_costs, cost_so_far, items_so_far).round())
    costs_between = np.diff(np.interp(edges, items_so_far, cost_so_far))
    return [
        (range(int(start), int(stop)), float(cost))
        for (start, stop), cost in zip(pairwise(edges), costs_between, strict=True)
    ]


def simulation_memory_mb(sweep: Sweep, threads: int, attempt: int, other_runs: int = 0) -> int:
    """`other_runs` are of the same family, so a job has them in its index too."""
    agents = max(_agents_in_memory(population.sweep) for population in sweep.populations)
    running = threads * costs.BYTES_PER_AGENT * agents
    # A job with no threads of its own still takes in the results of a Dask cluster elsewhere.
    results = COPIES_OF_RESULTS * sweep.bytes_per_run * max(threads, 1)
    return _memory_mb(running + results + _index_bytes(sweep, other_runs), attempt)


def _agents_in_memory(sweep: Sweep) -> float:
    """For one thread, with the engine's copies. Runs in lanes are made side by side."""
    copies = COPIES_OF_AGENTS[sweep.settings.method]
    if runs_in_lanes(sweep.model, sweep.settings):
        copies += WIDTH
    return sweep.settings.agents * copies


def analysis_memory_mb(sweep: Sweep, attempt: int, other_runs: int = 0) -> int:
    one_point = COPIES_OF_RESULTS * sweep.replicates * sweep.bytes_per_run
    values_per_point = VERDICT_VALUES + len(sweep.model.labels) + len(sweep.model.observables)
    summary = BYTES_PER_SUMMARY_VALUE * values_per_point * sweep.point_count
    index = _index_bytes(sweep, other_runs)
    return _memory_mb(ANALYSIS_BYTES + one_point + summary + index, attempt)


def analysis_minutes(sweep: Sweep, attempt: int) -> int:
    per_run = ANALYSIS_SECONDS_PER_RUN + sweep.bytes_per_run / ANALYSIS_BYTES_PER_SECOND
    seconds = sweep.run_count * per_run + ANALYSIS_SECONDS_PER_LINE * sweep.line_count
    return math.ceil(2 * START_MINUTES + seconds / 60) * 2 ** (attempt - 1)


def _index_bytes(sweep: Sweep, other_runs: int) -> int:
    design = sweep.design.count * len(sweep.design.columns) if sweep.design else 0
    return INDEX_BYTES_PER_RUN * (sweep.run_count + other_runs) + BYTES_PER_DESIGN_VALUE * design


def _memory_mb(size: float, attempt: int) -> int:
    """For a job that holds `size` bytes of data. Each retry gets half as much again."""
    return math.ceil((BASE_MEMORY_MB + size / 1e6) * 1.5 ** (attempt - 1))


def paper_shard(paper: PaperSettings) -> Shard:
    """The paper's figures are one job."""
    seconds = costs.PAPER_SECONDS + costs.PAPER_SECONDS_PER_AGENT * paper.agents
    return Shard("paper", range(PAPER_RUNS), seconds)


def paper_memory_mb(paper: PaperSettings, threads: int, attempt: int) -> int:
    running = threads * COPIES_OF_AGENTS["events"] * costs.BYTES_PER_AGENT * paper.agents
    return _memory_mb(ANALYSIS_BYTES + running, attempt)
