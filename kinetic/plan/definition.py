"""A checked sweep: its points, and how they are run."""

import hashlib
import json
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from kinetic.engine import ENGINE_VERSION
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Array
from kinetic.plan.design import AGENTS, NAME, POINT, Design, SampledPoints, rows_of
from kinetic.plan.runs import Runs, family_of, identify
from kinetic.version import FORMAT_VERSION

PACKAGE = Path(__file__).parent.parent
# The code that turns stored runs into a dataset's verdicts. When it changes, datasets are rebuilt.
JUDGING_CODE = (
    "regimes/**/*.py",
    "theory/**/*.py",
    "model/**/*.py",
    "engine/probe.py",
    "engine/seeding.py",
    "engine/counts/*.py",
    "plan/costs.py",
    "plan/run_costs.py",
    "plan/follow_ups.py",
    "plan/sampling.py",
    "dataset/verdicts.py",
    "dataset/peaks.py",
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
    """Points are numbered in row-major order over `dims`, and runs point by point.

    Where N varies, `model` and `settings` are for the largest, and only the sweeps in
    `populations` can be run.
    """

    name: str
    model: Model
    grid: dict[str, tuple[float, ...]]
    fixed: dict[str, float]  # every parameter that does not vary
    settings: RunSettings
    replicates: int
    seed: int
    threshold: ThresholdSettings | None = None
    follow_up: FollowUpSettings | None = None
    design: Design | None = None
    model_source: str = ""  # a built-in model's name, or a file's absolute path
    warnings: tuple[str, ...] = ()  # about what is accepted, but can hardly be meant

    def __getstate__(self) -> dict[str, Any]:
        large = "populations", "varied"  # every job is sent a copy, and can work these out
        return {key: value for key, value in vars(self).items() if key not in large}

    @property
    def point_dim(self) -> str:
        return self.model.free_name(POINT)

    @property
    def dims(self) -> dict[str, int]:
        """The size of each dimension: the listed or sampled points, then the grid's axes."""
        listed = {self.point_dim: self.design.count} if self.design else {}
        return listed | {name: len(axis) for name, axis in self.grid.items()}

    @cached_property
    def varied(self) -> dict[str, tuple[str, Array]]:
        """The dimension and the values of all that varies."""
        columns = self.design.columns if self.design else {}
        listed = {name: (self.point_dim, values) for name, values in columns.items()}
        return listed | {name: (name, np.array(axis)) for name, axis in self.grid.items()}

    @property
    def varies_agents(self) -> bool:
        return AGENTS not in self.model.parameters and AGENTS in self.varied

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.dims.values())

    @property
    def point_count(self) -> int:
        return math.prod(self.shape)

    @property
    def run_count(self) -> int:
        return self.point_count * self.replicates

    @property
    def line_dims(self) -> dict[str, int]:
        """Those other than the threshold's. Each of their combinations is a line to search."""
        assert self.threshold is not None
        return {name: size for name, size in self.dims.items() if name != self.threshold.along}

    @property
    def line_count(self) -> int:
        return math.prod(self.line_dims.values()) if self.threshold else 0

    @property
    def bytes_per_run(self) -> int:
        return self.settings.record_type(self.model).itemsize

    @cached_property
    def populations(self) -> list["Population"]:
        """A sweep for each N, from the smallest up. Runs of different N share no family."""
        points, lines = np.arange(self.point_count), np.arange(self.line_count)
        if not self.varies_agents:
            return [Population(self, points, lines)]
        dim, sizes = self.varied[AGENTS]

        def among(numbers: np.ndarray, dims: dict[str, int], rows: np.ndarray) -> np.ndarray:
            """Those of the `numbers`, laid out over `dims`, that lie at these `rows` of `dim`."""
            laid_out = numbers.reshape(*dims.values())
            return laid_out.take(rows, axis=list(dims).index(dim)).ravel()

        found = []
        for agents in np.unique(sizes):
            rows = np.flatnonzero(sizes == agents)
            own_lines = among(lines, self.line_dims, rows) if self.threshold else lines
            sweep = self._with_agents(int(agents), rows)
            found.append(Population(sweep, among(points, self.dims, rows), own_lines))
        return found

    def _with_agents(self, agents: int, rows: np.ndarray) -> "Sweep":
        """The part with this N, which is at these `rows` of the dimension along which N varies."""
        listed = None if AGENTS in self.grid else self.design
        seed = self.seed
        # A run's seed leaves N out. In a sample, the shared noise would pass for an effect.
        if isinstance(listed, SampledPoints) and not self.settings.common_random_numbers:
            seed += agents << 64
        return replace(
            self,
            model=self.model.for_agents(agents),
            settings=replace(self.settings, agents=agents),
            grid={name: axis for name, axis in self.grid.items() if name != AGENTS},
            design=rows_of(listed, rows, without=AGENTS) if listed else self.design,
            seed=seed,
        )

    @property
    def families(self) -> set[str]:
        """Of the sweep's own runs."""
        return {family_of(one.sweep.model, one.sweep.settings) for one in self.populations}

    def mesh(self) -> dict[str, Any]:
        """Every parameter, as arrays that broadcast to the sweep's shape."""
        return self._values(self.dims, np.ix_(*map(np.arange, self.shape)))

    def values_at(self, points: np.ndarray) -> dict[str, Any]:
        """Every parameter at the points with these numbers."""
        return self._values(self.dims, np.unravel_index(points, self.shape) if self.dims else ())

    def values_on(self, line: int) -> dict[str, float]:
        """Every parameter but the threshold's."""
        dims = self.line_dims
        values = self._values(dims, np.unravel_index(line, tuple(dims.values())))
        return {name: float(value) for name, value in values.items()}

    def _values(self, dims: Iterable[str], positions: Iterable[Any]) -> dict[str, Any]:
        """The fixed parameters, and those that vary along `dims`, at these `positions` on them."""
        position_on = dict(zip(dims, positions, strict=True))
        found: dict[str, Any] = dict(self.fixed)
        for name, (dim, values) in self.varied.items():
            if dim in position_on:
                found[name] = values[position_on[dim]]
        return found

    def columns_at(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """As `values_at`, with an array for the fixed parameters too."""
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
        assert not self.varies_agents
        points, replicates = np.divmod(np.arange(numbers.start, numbers.stop), self.replicates)
        return identify(self.model, self.settings, self.seed, self.values_at(points), replicates)

    def describe(self) -> dict[str, Any]:
        """The resolved settings, as a config would give them."""
        description = {
            **(self.design.describe(self.model.free_name(NAME)) if self.design else {}),
            "grid": self.grid,
            "fixed": self.fixed,
            **self.settings.describe(),
            "replicates": self.replicates,
            "seed": self.seed,
            "follow_up": bool(self.follow_up),
        }
        if self.varies_agents:
            del description[AGENTS]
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
class Population:
    """The part of a sweep that has one N. Its points and lines keep their order."""

    sweep: Sweep
    points: np.ndarray  # their numbers in the whole sweep
    lines: np.ndarray

    def own_points(self, points: range) -> range:
        """Which of these points of the whole sweep it has, by its own numbers."""
        return range(*np.searchsorted(self.points, [points.start, points.stop]))

    def own_lines(self, lines: range) -> range:
        return range(*np.searchsorted(self.lines, [lines.start, lines.stop]))

    def own_runs(self, runs: range) -> range:
        """As `own_points`, for runs. The range may start and end among a point's replicates."""

        def runs_before(run: int) -> int:
            point, replicate = divmod(run, self.sweep.replicates)
            own_point = self.own_points(range(point, point + 1))  # empty if it has another N
            at_earlier_points = own_point.start * self.sweep.replicates
            return at_earlier_points + replicate if own_point else at_earlier_points

        return range(runs_before(runs.start), runs_before(runs.stop))


@cache
def source_digest(*patterns: str) -> str:
    """A hash of those files of this package that match the patterns."""
    paths = sorted(path for pattern in patterns for path in PACKAGE.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]
