"""Marker files: the outputs by which Snakemake follows work that it must not clean up.

Snakemake deletes a job's outputs before it runs the job. Stored runs and datasets have to outlive
that, so they are not outputs, and a small marker file stands for each. A marker's path holds the
fingerprint of its sweep's settings, so other settings need other markers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from kinetic.plan.definition import Sweep
from kinetic.plan.shards import Shard
from kinetic.store.files import remove, write_whole

# The runs of this shard are stored.
SHARD_DONE = "results/.jobs/{sweep}/{fingerprint}/{shard}"
# The dataset is whole. This file holds the lines that say what the sweep found.
ASSEMBLED = "results/.jobs/{sweep}/{fingerprint}/assembled"
# The dataset has to be assembled again. Removing ASSEMBLED is not enough: Snakemake remakes it only
# if it is a target, or if an input of its job is newer than the tables and figures. This file is
# that input.
WITHDRAWN = "results/.jobs/{sweep}/{fingerprint}/withdrawn"


@dataclass(frozen=True)
class Markers:
    """The marker files of one sweep, by the paths that the rules use."""

    sweep: Sweep
    on_disk: Callable[[str], Path]  # a host workflow may put a prefix before a rule's path

    @property
    def assembled(self) -> str:
        return self._path(ASSEMBLED)

    @property
    def withdrawn(self) -> str:
        return self._path(WITHDRAWN)

    def shard_done(self, shard: Shard) -> str:
        return self._path(SHARD_DONE, shard=shard.name)

    def exists(self, marker: str) -> bool:
        return self.on_disk(marker).exists()

    def withdraw_dataset(self) -> None:
        """Make Snakemake assemble the dataset again, whichever of its results is the target."""
        write_whole(self.on_disk(self.withdrawn))
        remove(self.on_disk(self.assembled))

    def _path(self, pattern: str, **wildcards: str) -> str:
        return pattern.format(
            sweep=self.sweep.name, fingerprint=self.sweep.fingerprint, **wildcards
        )
