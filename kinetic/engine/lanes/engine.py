"""Feeds the kernel one group of runs at a time."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from kinetic.engine.codegen import layout
from kinetic.engine.codegen.layout import WIDTH
from kinetic.engine.events.engine import RECORD_HEADER, CompiledRuns, seed_streams
from kinetic.engine.events.explain import explain
from kinetic.engine.faults import Fault
from kinetic.engine.lanes.groups import group_runs
from kinetic.engine.observer import Observer
from kinetic.engine.population import Populations
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Values, select

CACHE_LINE = 64


def _aligned(shape: tuple[int, ...], dtype: type = np.float64) -> np.ndarray:
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    return memory[-memory.ctypes.data % CACHE_LINE :][:size].view(dtype).reshape(shape)


class LaneEngine(CompiledRuns):
    in_lanes = True

    def __init__(self, model: Model, settings: RunSettings, values: Values, runs: int) -> None:
        super().__init__(model, settings, values, runs)
        agents, labels = settings.agents, len(model.labels)
        self.populations = Populations(model, agents, values, model.initial_masses(values, runs))
        self.observer = Observer(model, settings)
        self.slots = self.slots[: len(self.slots) - model.meets_by_chance * labels**2]  # no gates
        self.labels, self.states = _aligned((agents, WIDTH), np.uint8), _aligned((agents, WIDTH))
        self.census = _aligned((layout.CENSUS_ROWS * labels * WIDTH,))
        self.numbers = _aligned((2, len(self.slots) * WIDTH))
        self.fault = _aligned((WIDTH * (1 + layout.FAULT_SIZE) + len(self.census),))
        self.generator = np.random.Generator(np.random.SFC64(0))

    def run(self, seeds: Sequence[int] | np.ndarray, records: np.ndarray) -> dict[int, Fault]:
        """Fill in the `records` of all runs, and return the faults of those that failed."""
        order, edges = group_runs(self.model, self.settings, self.values, np.array(seeds))
        faults: dict[int, Fault] = {}
        for runs in np.split(order, edges[1:-1]):
            started = time.perf_counter()
            faults.update(self._run_group(runs, int(seeds[runs[0]]), records))
            records["run_seconds"][runs] = (time.perf_counter() - started) / len(runs)
        return dict(sorted(faults.items()))

    def _run_group(
        self, runs: np.ndarray, seed: int, records: np.ndarray
    ) -> Iterator[tuple[int, Fault]]:
        filled, samples = np.resize(runs, WIDTH), self.settings.samples
        unborn = self._populate(runs, seed)
        constants = self.constants[filled].take(self.slots, axis=1)
        self.numbers[:] = constants.ravel(), constants.T.ravel()
        status, stories = self.fault[:WIDTH], self.fault[WIDTH:].reshape(WIDTH, -1)
        status[:] = np.where(np.arange(WIDTH) < len(runs), layout.RUNNING, layout.BLOWN_UP)
        status[list(unborn)] = layout.BLOWN_UP
        # However many numbers the initial laws took, the events start from the same ones.
        self.generator.bit_generator.state = np.random.SFC64([seed, 1]).state
        streams = np.concatenate([seed_streams(self.generator) for _ in ("events", "noise")])

        floats = records.view(np.float64).reshape(len(records), -1)[:, RECORD_HEADER:]
        size = floats.shape[1] - samples * len(self.observer.observables)
        outputs, burdens = np.full((WIDTH, size), np.nan), 3 * samples * len(self.model.labels)
        seen: list[list[dict[str, float]]] = [[] for _ in runs]
        stride = 1 if self.observer.ordered else self.samples_per_call
        for first in range(0, samples, stride):
            ended = self.kernel(
                *(first, min(first + stride, samples), self.labels.ravel(), self.states.ravel()),
                *(self.census, streams, self.generator, self.numbers.ravel(), self.edges),
                *(outputs.ravel(), samples, self.fault),
            )
            for k in range(len(runs) if self.observer.ordered else 0):
                if np.isfinite(outputs[k, burdens + first]):
                    seen[k].append(self.observer.look(self.labels[:, k], self.states[:, k]))
            if ended:
                break

        floats[runs, :size] = outputs[: len(runs)]
        for k, run in enumerate(runs.tolist()):
            try:
                if k in unborn:
                    raise unborn[k]
                self._finish(run, int(status[k]), stories[k], records[run, ...], seen[k])
            except Fault as fault:
                yield run, fault

    def _populate(self, runs: np.ndarray, seed: int) -> dict[int, Fault]:
        """Points with the same start have the same agents, which are drawn once. Returns the lanes
        whose law gave a state too large."""
        failed: dict[int, Fault] = {}
        starts: dict[str, list[int]] = {}
        for k, run in enumerate(np.resize(runs, WIDTH).tolist()):
            starts.setdefault(self.populations.describe(run), []).append(k)
        for lanes in starts.values():
            self.generator.bit_generator.state = np.random.SFC64(seed).state
            try:
                labels, states = self.populations.draw(int(runs[lanes[0]]), self.generator)
            except Fault as fault:
                failed |= dict.fromkeys(lanes, fault)
                continue
            where = lanes if len(starts) > 1 else slice(None)
            self.labels[:, where], self.states[:, where] = labels[:, None], states[:, None]
        return failed

    def _finish(
        self, run: int, status: int, story: np.ndarray, record: np.ndarray, seen: list
    ) -> None:
        if status > layout.BLOWN_UP:
            parts, point = np.split(story, [layout.FAULT_SIZE]), select(self.values, run)
            error = explain(self.model, self.settings, point, status, *parts)
            if isinstance(error, Fault):
                raise error
        if not self.observer.is_idle:
            self.observer.finish(record, select(self.values, run), seen)
