"""Cutting a sweep into jobs of equal cost. The cut depends on the config alone."""

import math
from dataclasses import dataclass, replace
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
    shards = [other for other in shards if other.kind == "runs"]
    return [s for s in shards if s.numbers.start < runs.stop and runs.start < s.numbers.stop]


def _plan(sweep: Sweep, minutes: float | None) -> list[Shard]:
    """A shard follows up its own points, unless the runs of one point need several shards."""
    own, extra = np.ravel(costs.point_seconds(sweep)), follow_ups.expected_seconds(sweep)
    thresholds = _cut("thresholds", costs.line_seconds(sweep), 1, minutes)
    fits = own.max() * sweep.replicates <= 60 * (minutes or DEFAULT_SHARD_MINUTES)
    if not (sweep.follow_up and fits):
        verdicts = [
            replace(s, follow_up_seconds=s.seconds) for s in _cut("verdicts", extra, 1, minutes)
        ]
        return [*_cut("runs", own, sweep.replicates, minutes), *verdicts, *thresholds]
    runs = []
    for shard in _cut("runs", own * sweep.replicates + extra, 1, minutes):
        points = shard.numbers
        following = float(extra[points.start : points.stop].sum())
        runs.append(Shard("runs", sweep.runs_at(points), shard.seconds, following))
    return runs + thresholds


def _cut(kind: str, seconds: np.ndarray, repeats: int, minutes: float | None) -> list[Shard]:
    """Cut the items, of which `repeats` in a row cost each of `seconds`, into ranges."""
    if not len(seconds):
        return []
    spent = np.concatenate([[0], np.cumsum(seconds * repeats)])
    items = np.arange(len(spent)) * repeats
    wanted = float(spent[-1]) / (60 * (minutes or DEFAULT_SHARD_MINUTES))
    count = max(math.ceil(min(wanted, MOST_SHARDS if minutes else MOST_SHARDS_BY_DEFAULT)), 1)
    edges = np.unique(np.interp(np.linspace(0, spent[-1], count + 1), spent, items).round())
    shares = np.diff(np.interp(edges, items, spent))
    return [
        Shard(kind, range(int(start), int(stop)), float(share))
        for (start, stop), share in zip(pairwise(edges), shares, strict=True)
    ]


def simulation_memory_mb(sweep: Sweep, threads: int, attempt: int, other_runs: int = 0) -> int:
    """`other_runs` are of the same family, so a job has them in its index too."""
    # Algorithm 1 holds several temporary arrays as long as the agents.
    copies = {"events": 1.2, "counts": 0, "nanbu": 5}[sweep.settings.method]
    agents = max(
        one.settings.agents * (copies + WIDTH * runs_in_lanes(one.model, one.settings))
        for one in (population.sweep for population in sweep.populations)
    )
    index = _index_bytes(sweep, other_runs)
    results = 8 * sweep.bytes_per_run * max(threads, 1)  # also of a Dask cluster elsewhere
    return _memory_mb(threads * costs.BYTES_PER_AGENT * agents + results + index, attempt)


def analysis_memory_mb(sweep: Sweep, attempt: int, other_runs: int = 0) -> int:
    block = 8 * sweep.replicates * sweep.bytes_per_run
    summary = 16 * (16 + len(sweep.model.labels) + len(sweep.model.observables)) * sweep.point_count
    index = _index_bytes(sweep, other_runs)
    return _memory_mb(4e8 + block + summary + index, attempt)


def analysis_minutes(sweep: Sweep, attempt: int) -> int:
    seconds = sweep.run_count * (4e-4 + sweep.bytes_per_run / 1e7) + 0.05 * sweep.line_count
    return math.ceil(2 * START_MINUTES + seconds / 60) * 2 ** (attempt - 1)


def _index_bytes(sweep: Sweep, other_runs: int) -> int:
    design = sweep.design.count * len(sweep.design.columns) if sweep.design else 0
    return INDEX_BYTES_PER_RUN * (sweep.run_count + other_runs) + BYTES_PER_DESIGN_VALUE * design


def _memory_mb(size: float, attempt: int) -> int:
    return math.ceil((BASE_MEMORY_MB + size / 1e6) * 1.5 ** (attempt - 1))


def paper_shard(paper: PaperSettings) -> Shard:
    """The paper's figures are one job."""
    seconds = costs.PAPER_SECONDS + costs.PAPER_SECONDS_PER_AGENT * paper.agents
    return Shard("paper", range(PAPER_RUNS), seconds)


def paper_memory_mb(paper: PaperSettings, threads: int, attempt: int) -> int:
    return _memory_mb(4e8 + threads * 1.2 * costs.BYTES_PER_AGENT * paper.agents, attempt)
