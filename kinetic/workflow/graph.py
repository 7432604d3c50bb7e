"""Which jobs a config needs, what each waits for, and what it is handed."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from kinetic.plan.config import Config
from kinetic.plan.definition import Sweep, source_digest
from kinetic.plan.shards import Shard, needed_before, plan_shards
from kinetic.store.study import Study
from kinetic.workflow import jobs
from kinetic.workflow.markers import Markers

PAPER_FOLDER = "results/paper"

# A rule has the digest of its source files as a parameter, so Snakemake runs it again when they
# change. Stored runs need none: the engine's version is part of their keys.
FIGURE_SOURCES = ("plots/**/*.py", "dataset/**/*.py")
EXPLORER_SOURCES = ("explorer/**/*.py", "explorer/assets/**/*.*", *FIGURE_SOURCES)
PAPER_SOURCES = ("paper/*.*", "theory/**/*.py", "model/builtin/*", "engine/__init__.py")

# Simulating has a priority of at most the number of sweeps. This factor puts showing far above it.
SHOWING_PRIORITY_PER_SWEEP = 100


class Wildcards(Protocol):
    """Snakemake's wildcards of one job. Only the jobs of `simulate` have a shard."""

    sweep: str
    shard: str


class JobGraph:
    """The methods that take `wildcards` are the rules' input and parameter functions."""

    def __init__(self, config: Config, on_disk: Callable[[str], Path] = Path) -> None:
        """`on_disk` says where a rule's path really is, as a host workflow may add a prefix."""
        self.config = config
        self.on_disk = on_disk
        self.study = Study(on_disk("results/runs").parent.parent)
        self.shards = {name: plan_shards(sweep, config) for name, sweep in config.sweeps.items()}
        self.markers = {name: Markers(sweep, on_disk) for name, sweep in config.sweeps.items()}

    def sweep(self, wildcards: Wildcards) -> Sweep:
        return self.config.sweeps[wildcards.sweep]

    def shard(self, wildcards: Wildcards) -> Shard:
        shards = self.shards[wildcards.sweep]
        return next(shard for shard in shards if shard.name == wildcards.shard)

    @property
    def sweep_name_pattern(self) -> str:
        """A regular expression for the names of the config's sweeps, and for nothing else."""
        if not self.config.sweeps:
            return "(?!)"  # never matches
        return "|".join(re.escape(name) for name in self.config.sweeps)

    # What each job waits for.

    def targets(self) -> list[str]:
        """All that the default target asks for."""
        study = Study()  # without a host's prefix, which Snakemake adds itself
        targets = [PAPER_FOLDER] if self.config.paper else []
        for name, markers in self.markers.items():
            targets.append(markers.assembled)
            targets += map(str, [study.table(name), study.figures(name), study.summary(name)])
        return targets

    def simulation_inputs(self, wildcards: Wildcards) -> list[str]:
        """A shard of verdicts waits for the shards that store the runs of its points."""
        shards = self.shards[wildcards.sweep]
        earlier = needed_before(self.shard(wildcards), self.sweep(wildcards), shards)
        return [self.markers[wildcards.sweep].shard_done(shard) for shard in earlier]

    def assembly_inputs(self, wildcards: Wildcards) -> list[str]:
        markers = self.markers[wildcards.sweep]
        inputs = [markers.shard_done(shard) for shard in self.shards[wildcards.sweep]]
        if markers.exists(markers.withdrawn):
            inputs.append(markers.withdrawn)
        return inputs

    def dataset_marker(self, wildcards: Wildcards) -> str:
        return self.markers[wildcards.sweep].assembled

    # Which job goes first.

    def simulation_priority(self, wildcards: Wildcards) -> int:
        """Sweeps are simulated in the config's order."""
        names = list(self.config.sweeps)
        return len(names) - names.index(wildcards.sweep)

    @property
    def showing_priority(self) -> int:
        """A finished sweep is assembled, tabulated and drawn before the next one starts."""
        return SHOWING_PRIORITY_PER_SWEEP * len(self.config.sweeps)

    # What each job is handed.

    def simulation_task(self, wildcards: Wildcards) -> jobs.Task:
        shards = self.shards[wildcards.sweep]
        sweep = self.sweep(wildcards)
        return self._task(jobs.simulate, sweep=sweep, shards=shards, dask=self.config.dask)

    def assembly_task(self, wildcards: Wildcards) -> jobs.Task:
        return self._task(jobs.assemble, sweep=self.sweep(wildcards), dask=self.config.dask)

    def table_task(self, wildcards: Wildcards) -> jobs.Task:
        return self._task(jobs.tabulate, sweep=self.sweep(wildcards))

    def figure_task(self, wildcards: Wildcards) -> jobs.Task:
        return self._task(jobs.draw, sweep=self.sweep(wildcards))

    def paper_task(self) -> jobs.Task:
        return self._task(jobs.reproduce_paper, paper=self.config.paper, dask=self.config.dask)

    def model_path(self, wildcards: Wildcards) -> str:
        """The explorer prints it, so the page is written again when the model's file moves."""
        return jobs.model_from_study(self.sweep(wildcards), self.study)

    @property
    def figure_code_digest(self) -> str:
        return source_digest(*FIGURE_SOURCES)

    @property
    def explorer_code_digest(self) -> str:
        return source_digest(*EXPLORER_SOURCES)

    @property
    def paper_code_digest(self) -> str:
        return source_digest(*PAPER_SOURCES)

    def _task(self, work: Callable[..., None], **arguments: Any) -> jobs.Task:
        return jobs.Task(work, self.study, arguments)
