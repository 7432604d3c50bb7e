"""A checked sweep and a checked config."""

import hashlib
import json
import math
import sys
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from kinetic.engine import ENGINE_VERSION
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.plan.runs import Runs, identify
from kinetic.version import FORMAT_VERSION

PACKAGE = Path(__file__).parent.parent
JUDGING_CODE = (
    *("regimes/**/*.py", "theory/*.py", "model/**/*.py", "engine/probe.py", "engine/counts/*.py"),
    *("plan/costs.py", "plan/follow_ups.py", "dataset/verdicts.py", "dataset/peaks.py"),
    "version.py",
)


@dataclass(frozen=True)
class ThresholdSettings:
    along: str
    tolerance: float
    budget: int | None = None


@dataclass(frozen=True)
class FollowUpSettings:
    longest: float | None = None  # in units of t_end; None leaves it to the runs' cost


@dataclass(frozen=True)
class Sweep:
    """Points are numbered in row-major order over `grid`, and runs point by point."""

    name: str
    model: Model
    grid: dict[str, tuple[float, ...]]
    fixed: dict[str, float]  # every parameter that is not an axis
    settings: RunSettings
    replicates: int
    seed: int
    threshold: ThresholdSettings | None = None
    follow_up: FollowUpSettings | None = None
    warnings: tuple[str, ...] = ()  # about what is accepted, but can hardly be meant

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.grid.values())

    @property
    def point_count(self) -> int:
        return math.prod(self.shape)

    @property
    def run_count(self) -> int:
        return self.point_count * self.replicates

    @property
    def line_axes(self) -> dict[str, tuple[float, ...]]:
        """The axes other than the threshold's. Each of their combinations is a line to search."""
        assert self.threshold is not None
        return {name: axis for name, axis in self.grid.items() if name != self.threshold.along}

    @property
    def line_count(self) -> int:
        return math.prod(map(len, self.line_axes.values())) if self.threshold else 0

    @property
    def bytes_per_run(self) -> int:
        return self.settings.record_type(self.model).itemsize

    def mesh(self) -> dict[str, Any]:
        """Every parameter, as arrays that broadcast to the grid's shape."""
        return self.fixed | open_mesh(self.grid)

    def values_at(self, points: np.ndarray) -> dict[str, Any]:
        """Every parameter at the points with these numbers."""
        return self.fixed | axis_values(self.grid, points)

    def columns_at(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The same, with an array for the fixed parameters too."""
        values = self.values_at(points)
        return {
            name: np.broadcast_to(values[name], len(points)).copy()
            for name in self.model.parameters
        }

    def some_points(self, count: int) -> np.ndarray:
        """The numbers of up to `count` points, spread over every axis."""
        if self.point_count <= count:
            return np.arange(self.point_count)
        golden = np.arange(count) * (math.sqrt(5) - 1) / 2 % 1  # no stride that an axis could share
        return np.unique((golden * self.point_count).astype(int))

    def runs_at(self, points: range) -> range:
        """The numbers of these points' runs."""
        return range(points.start * self.replicates, points.stop * self.replicates)

    def runs(self, numbers: range) -> Runs:
        points, replicates = np.divmod(np.arange(numbers.start, numbers.stop), self.replicates)
        return identify(self.model, self.settings, self.seed, self.values_at(points), replicates)

    def describe(self) -> dict[str, Any]:
        """The resolved settings, as a config would give them."""
        description = {
            "grid": self.grid,
            "fixed": self.fixed,
            **self.settings.describe(),
            "replicates": self.replicates,
            "seed": self.seed,
            "follow_up": bool(self.follow_up),
        }
        if self.follow_up and self.follow_up.longest:
            description["follow_up"] = asdict(self.follow_up)
        return description | ({"threshold": asdict(self.threshold)} if self.threshold else {})

    @cached_property
    def fingerprint(self) -> str:
        """Changes whenever the dataset would: with the sweep, or with the code that judges it."""
        code = source_digest(*JUDGING_CODE)
        parts = [self.describe(), self.model.text, ENGINE_VERSION, FORMAT_VERSION, code]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class PaperSettings:
    agents: int
    seed: int


@dataclass(frozen=True)
class DaskSettings:
    scheduler: str | None = None
    dashboard: str | None = None


@dataclass(frozen=True)
class Config:
    sweeps: dict[str, Sweep]
    paper: PaperSettings | None
    dask: DaskSettings
    shard_minutes: float | None

    def print_warnings(self) -> None:
        for line in dict.fromkeys(
            line for sweep in self.sweeps.values() for line in sweep.warnings
        ):
            print(f"warning: {line}", file=sys.stderr)


def open_mesh(axes: dict[str, tuple[float, ...]]) -> dict[str, Any]:
    return dict(zip(axes, np.ix_(*axes.values()), strict=True))


def axis_values(axes: dict[str, tuple[float, ...]], numbers: np.ndarray) -> dict[str, np.ndarray]:
    """The axes' values at row-major positions in their product."""
    positions = np.unravel_index(numbers, [len(axis) for axis in axes.values()]) if axes else ()
    return {name: np.array(axes[name])[at] for name, at in zip(axes, positions, strict=True)}


@cache
def source_digest(*patterns: str) -> str:
    """A hash of those files of this package that match the patterns."""
    paths = sorted(path for pattern in patterns for path in PACKAGE.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]
