"""Feeds the kernel one group of runs at a time."""

import time
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from kinetic.engine.codegen import layout
from kinetic.engine.codegen.layout import WIDTH
from kinetic.engine.events.compiled_runs import RECORD_HEADER, CompiledRuns, seed_streams
from kinetic.engine.events.explain import explain
from kinetic.engine.faults import Fault
from kinetic.engine.lanes.groups import group_runs
from kinetic.engine.lanes.source import generate
from kinetic.engine.observer import Observer, OrderedStatistics
from kinetic.engine.population import Populations
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Values, select

CACHE_LINE = 64  # bytes
STATISTICS = 3  # a record starts with so many for each sample and label: mass, mean and variance


def _aligned(shape: tuple[int, ...], dtype: type = np.float64) -> np.ndarray:
    """Zeros that start at a cache line, as the kernel's vectors must."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


class LaneEngine(CompiledRuns):
    def __init__(self, model: Model, settings: RunSettings, values: Values, runs: int) -> None:
        super().__init__(generate, model, settings, values, runs)
        agents = settings.agents
        self.populations = Populations(model, agents, values, model.initial_masses(values, runs))
        self.observer = Observer(model, settings)
        self.generator = np.random.Generator(np.random.SFC64(0))

        # The kernel's arrays, which every group uses in turn. `blocks.py` describes them.
        self.slots = np.array(self.program.slots)  # lanes thin no meetings, so they need no gates
        self.labels = _aligned((agents, WIDTH), np.uint8)
        self.states = _aligned((agents, WIDTH))
        self.census = _aligned((layout.CENSUS_ROWS * len(model.labels) * WIDTH,))
        self.group_constants = _aligned((2, len(self.slots) * WIDTH))
        self.fault = _aligned((WIDTH * (1 + layout.FAULT_SIZE) + len(self.census),))
        self.statuses = self.fault[:WIDTH]
        self.fault_reports = self.fault[WIDTH:].reshape(WIDTH, -1)

    def run(self, seeds: Sequence[int] | np.ndarray, records: np.ndarray) -> dict[int, Fault]:
        """Fill in the `records` of all runs, and return the faults of those that failed."""
        order, edges = group_runs(self.model, self.settings, self.values, np.array(seeds))
        faults: dict[int, Fault] = {}
        for runs in np.split(order, edges[1:-1]):
            started = time.perf_counter()
            faults |= self._run_group(runs, int(seeds[runs[0]]), records)
            records["run_seconds"][runs] = (time.perf_counter() - started) / len(runs)
        return dict(sorted(faults.items()))

    def _run_group(self, runs: np.ndarray, seed: int, records: np.ndarray) -> dict[int, Fault]:
        """Make up to WIDTH `runs`, one in each lane. Spare lanes repeat them, unread."""
        run_of_lane = np.resize(runs, WIDTH)
        failed_starts = self._populate(run_of_lane, seed)
        constants = self.constants[run_of_lane].take(self.slots, axis=1)
        self.group_constants[:] = constants.ravel(), constants.T.ravel()
        self.statuses[:] = layout.BLOWN_UP
        self.statuses[: len(runs)] = layout.RUNNING
        self.statuses[list(failed_starts)] = layout.BLOWN_UP

        # The kernel fills in all of a record from its header to its observables.
        numbers = records.view(np.float64).reshape(len(records), -1)[:, RECORD_HEADER:]
        size = numbers.shape[1] - self.settings.samples * len(self.observer.observables)
        outputs = np.full((WIDTH, size), np.nan)
        seen = self._simulate(seed, len(runs), outputs)
        numbers[runs, :size] = outputs[: len(runs)]

        faults = {}
        for lane, run in enumerate(runs.tolist()):
            if lane in failed_starts:
                faults[run] = failed_starts[lane]
                continue
            try:
                self._finish(lane, run, records[run, ...], seen[lane])
            except Fault as fault:
                faults[run] = fault
        return faults

    def _populate(self, run_of_lane: np.ndarray, seed: int) -> dict[int, Fault]:
        """Draw the agents, once for all lanes with the same start. Returns the faults, by lane, of
        laws that gave a state too large."""
        lanes_by_start: dict[str, list[int]] = defaultdict(list)
        for lane, run in enumerate(run_of_lane.tolist()):
            lanes_by_start[self.populations.describe(run)].append(lane)
        faults: dict[int, Fault] = {}
        for lanes in lanes_by_start.values():
            self.generator.bit_generator.state = np.random.SFC64(seed).state
            try:
                labels, states = self.populations.draw(int(run_of_lane[lanes[0]]), self.generator)
            except Fault as fault:
                faults |= dict.fromkeys(lanes, fault)
                continue
            columns = slice(None) if len(lanes) == WIDTH else lanes  # a slice is much quicker
            self.labels[:, columns] = labels[:, None]
            self.states[:, columns] = states[:, None]
        return faults

    def _simulate(self, seed: int, lanes: int, outputs: np.ndarray) -> list[OrderedStatistics]:
        """Run the kernel to the end. Returns, for the first so many `lanes`, the statistics that
        need the states in order, which only Python can take."""
        # However many numbers the initial laws took, the events start from the same ones.
        self.generator.bit_generator.state = np.random.SFC64([seed, 1]).state
        for_events = seed_streams(self.generator)
        for_noise = seed_streams(self.generator)
        streams = np.concatenate([for_events, for_noise])

        samples = self.settings.samples
        burdens = outputs[:, STATISTICS * samples * len(self.model.labels) :]
        seen: list[OrderedStatistics] = [[] for _ in range(lanes)]
        samples_per_call = 1 if self.observer.ordered else self.samples_per_call
        for first in range(0, samples, samples_per_call):
            last = min(first + samples_per_call, samples)
            status = self.kernel(
                *(first, last, self.labels.ravel(), self.states.ravel(), self.census, streams),
                *(self.generator, self.group_constants.ravel(), self.edges, outputs.ravel()),
                *(samples, self.fault),
            )
            if self.observer.ordered:
                for lane in np.flatnonzero(np.isfinite(burdens[:lanes, first])):
                    seen[lane].append(
                        self.observer.look(self.labels[:, lane], self.states[:, lane])
                    )
            if status != layout.RUNNING:
                break
        return seen

    def _finish(self, lane: int, run: int, record: np.ndarray, seen: OrderedStatistics) -> None:
        """Raise the lane's fault, or else complete its record."""
        status = int(self.statuses[lane])
        if status not in (layout.RUNNING, layout.BLOWN_UP):
            fault, census = np.split(self.fault_reports[lane], [layout.FAULT_SIZE])
            point = select(self.values, run)
            error = explain(self.model, self.settings, point, status, fault, census)
            if isinstance(error, Fault):  # an overflow is blow-up, which is a result
                raise error
        if not self.observer.is_idle:
            self.observer.finish(record, select(self.values, run), seen)
