"""Verdicts and thresholds with no store and no Dask: the same runs and seeds, in this process."""

from typing import Any

import numpy as np

from kinetic.engine.batch import run_batch
from kinetic.plan.definition import Sweep
from kinetic.plan.runs import Runs
from kinetic.sweep.follow_ups import judge_points
from kinetic.sweep.thresholds import find_thresholds


class MemoryStore:
    """Stands where a RunStore would, and makes each run when it is first read."""

    def __init__(self) -> None:
        self.made: dict[tuple[str, bytes], tuple[Runs, np.void]] = {}

    def read(self, runs: Runs) -> np.ndarray:
        keys = [(runs.family, key) for key in runs.keys.tolist()]
        new = np.flatnonzero([key not in self.made for key in keys])
        if len(new):
            batch = run_batch(runs.model, runs.settings, runs[new].values, runs[new].seeds)
            assert not batch.failures, batch.failures
            for row, record in zip(new, batch.records, strict=True):
                self.made[keys[row]] = runs[row : row + 1], record
        return np.array([self.made[key][1] for key in keys])

    @property
    def seconds(self) -> float:
        return sum(float(record["run_seconds"]) for _, record in self.made.values())


def verdicts(sweep: Sweep, store: Any = None) -> dict[str, np.ndarray]:
    parts = judge_points(sweep, range(sweep.point_count), store or MemoryStore())
    points, found = zip(*parts, strict=True)
    order = np.argsort(np.concatenate(points))
    return {name: np.concatenate([part[name] for part in found])[order] for name in found[0]}


def threshold(sweep: Sweep, store: Any = None) -> Any:
    """Of a sweep with one axis."""
    ((_, found),) = find_thresholds(sweep, range(1), store or MemoryStore())
    return found
