"""The threads, memory and time that each job asks for. `plan/shards.py` has the estimates."""

from collections.abc import Callable

from kinetic.plan import shards
from kinetic.plan.config import PaperSettings
from kinetic.plan.shards import Shard
from kinetic.workflow.graph import JobGraph, Wildcards


class Resources:
    """The rules' resource functions, to which Snakemake passes `threads` and `attempt` by name."""

    def __init__(self, graph: JobGraph, local_cores: Callable[[], int | None]) -> None:
        """`local_cores` gives the cores of this machine, or None if the jobs go to a cluster."""
        self._graph = graph
        self._local_cores = local_cores
        self._has_dask_cluster = bool(graph.config.dask.scheduler)
        self._families = {name: sweep.families for name, sweep in graph.config.sweeps.items()}
        self._other_run_counts: dict[str, int] = {}

    def simulation_threads(self, wildcards: Wildcards) -> int:
        return self._threads(self._graph.shard(wildcards))

    def simulation_memory_mb(self, wildcards: Wildcards, threads: int, attempt: int) -> int:
        simulating_threads = 0 if self._has_dask_cluster else threads
        other_runs = self._other_runs(wildcards.sweep)
        sweep = self._graph.sweep(wildcards)
        return shards.simulation_memory_mb(sweep, simulating_threads, attempt, other_runs)

    def simulation_minutes(self, wildcards: Wildcards, threads: int, attempt: int) -> int:
        return self._minutes(self._graph.shard(wildcards), threads, attempt)

    def analysis_memory_mb(self, wildcards: Wildcards, attempt: int) -> int:
        other_runs = self._other_runs(wildcards.sweep)
        return shards.analysis_memory_mb(self._graph.sweep(wildcards), attempt, other_runs)

    def analysis_minutes(self, wildcards: Wildcards, attempt: int) -> int:
        return shards.analysis_minutes(self._graph.sweep(wildcards), attempt)

    def paper_threads(self, wildcards: Wildcards) -> int:
        return self._threads(shards.paper_shard(self._paper))

    def paper_memory_mb(self, wildcards: Wildcards, threads: int, attempt: int) -> int:
        return shards.paper_memory_mb(self._paper, threads, attempt)

    def paper_minutes(self, wildcards: Wildcards, threads: int, attempt: int) -> int:
        return self._minutes(shards.paper_shard(self._paper), threads, attempt)

    @property
    def _paper(self) -> PaperSettings:
        paper = self._graph.config.paper
        assert paper is not None, "the paper's rule exists only if the config asks for it"
        return paper

    def _threads(self, shard: Shard) -> int:
        if (cores := self._local_cores()) is not None:
            return cores  # a shard takes them all, so that few processes start and none waits
        if self._has_dask_cluster:
            return 1  # the job only feeds Dask's workers
        return shard.cluster_threads

    def _minutes(self, shard: Shard, threads: int, attempt: int) -> int:
        if self._has_dask_cluster:
            return shard.feeding_minutes(attempt)
        return shard.minutes(threads, attempt)

    def _other_runs(self, name: str) -> int:
        """A job indexes every run of its family: those stored now, and other sweeps' to come."""
        if name not in self._other_run_counts:
            sweeps = self._graph.config.sweeps
            stored = self._graph.study.count_stored(sweeps[name])
            to_come = sum(
                sweep.run_count
                for other, sweep in sweeps.items()
                if other != name and self._families[other] & self._families[name]
            )
            self._other_run_counts[name] = stored + to_come
        return self._other_run_counts[name]
