"""Feeds the compiled kernel one run at a time."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from kinetic.engine.agents import Agents
from kinetic.engine.codegen import layout
from kinetic.engine.events.explain import explain
from kinetic.engine.events.plan import plan_runs
from kinetic.engine.events.source import Program, generate
from kinetic.engine.population import Labels
from kinetic.engine.settings import RunSettings, event_count
from kinetic.engine.timeline import stops_by_sample
from kinetic.model.analysis.bounds import meeting_bounds
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Values, select

EVENTS_PER_CALL = 1e8  # Python handles Ctrl-C only between calls
RECORD_HEADER = 2  # seed and run_seconds come before what the kernel fills in

_programs: dict[tuple, Program] = {}


class CompiledRuns:
    """A model's kernel with the constants of some runs."""

    in_lanes = False

    def __init__(self, model: Model, settings: RunSettings, values: Values, runs: int) -> None:
        """`values` has, for each parameter, one entry a run."""
        from kinetic.engine.codegen.cache import load_kernel  # loads numba

        self.model, self.settings, self.values = model, settings, values
        key = (model.digest, self.in_lanes, *model.parameters)
        program = _programs.get(key) or _programs.setdefault(key, generate(model, self.in_lanes))
        self.kernel = load_kernel(program.source)

        plan = plan_runs(model, settings, values)
        columns = [plan[slot] for slot in range(layout.MODEL_CONSTANTS)]
        columns += [constant.evaluate(values) for constant in program.constants]
        gates = meeting_bounds(model, settings.t_end, values) if model.meets_by_chance else {}
        labels = range(len(model.labels) if gates else 0)
        self.slots = np.array([*program.slots, *len(columns) + np.arange(len(labels) ** 2)])
        columns += [gates.get(pair, 0.0) for pair in product(labels, labels)]
        self.constants = np.empty((runs, len(columns)))
        for slot, column in enumerate(columns):
            self.constants[:, slot] = column

        events = np.max(event_count(model, settings, values)) / settings.samples + settings.agents
        self.samples_per_call = max(int(EVENTS_PER_CALL / events), 1)
        self.edges = np.array(settings.bins, dtype=np.float64)


def seed_streams(rng: np.random.Generator) -> np.ndarray:
    """The state of the kernel's own generators."""
    streams = rng.bit_generator.random_raw(4 * layout.GENERATORS)
    streams[3 * layout.GENERATORS :] = 0  # the counters
    return streams


class EventEngine(CompiledRuns):
    def __init__(self, model: Model, settings: RunSettings, values: Values, runs: int) -> None:
        super().__init__(model, settings, values, runs)
        self.census = np.zeros(layout.CENSUS_ROWS * len(model.labels))
        self.fault = np.empty(layout.FAULT_SIZE)

    def run(
        self, run: int, labels: Labels, states: Array, rng: np.random.Generator, record: np.ndarray
    ) -> None:
        for _ in self._calls(run, labels, states, rng, record, self.samples_per_call):
            pass

    def stages(
        self, run: int, labels: Labels, states: Array, rng: np.random.Generator, record: np.ndarray
    ) -> Iterator[None]:
        """Pause after each sample. The caller may then change the agents, in place."""
        return self._calls(run, labels, states, rng, record, 1)

    def _calls(
        self,
        run: int,
        labels: Labels,
        states: Array,
        rng: np.random.Generator,
        record: np.ndarray,
        stride: int,
    ) -> Iterator[None]:
        streams, constants = seed_streams(rng), self.constants[run].take(self.slots)
        output, samples = record.reshape(1).view(np.float64)[RECORD_HEADER:], self.settings.samples

        def call(first: int, last: int, constants: Array) -> bool:
            status = self.kernel(
                *(first, last, labels, states, self.census, streams, rng),
                *(constants, self.edges, output, samples, self.fault),
            )
            if status not in (layout.RUNNING, layout.BLOWN_UP):
                point = select(self.values, run)
                raise explain(self.model, self.settings, point, status, self.fault, self.census)
            return status == layout.RUNNING

        if not self.model.pulses:
            for first in range(0, samples, stride):
                if not call(first, min(first + stride, samples), constants):
                    return
                yield
            return

        point = dict(select(self.values, run))
        agents = Agents(self.model, point, self.settings.ceiling, labels, states, rng)
        stops = stops_by_sample(self.model, self.settings, point)
        for sample in range(samples):
            now = max(sample - 1, 0) * self.settings.interval
            for time, pulses in stops.get(sample, ()):
                if not call(sample, sample + 1, _piece(constants, sample, now, time, bool(pulses))):
                    return
                agents.pulse(pulses, now := time)
            if sample not in stops and not call(sample, sample + 1, constants):
                return
            yield


def _piece(constants: Array, sample: int, start: float, end: float, unseen: bool) -> Array:
    """The constants for a part of the way to a sample, in steps that are no longer than usual."""
    piece, steps = constants.copy(), np.ceil(max(end - start, 0) / constants[layout.STEP])
    piece[layout.STEPS], piece[layout.STEP] = steps, max(end - start, 0) / max(steps, 1)
    piece[layout.DELAY] = start - (sample - 1) * steps * piece[layout.STEP]
    piece[layout.UNSEEN] = unseen
    return piece
