"""Feeds the compiled kernel one run at a time."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from kinetic.engine.events import layout
from kinetic.engine.events.codegen import Program, generate
from kinetic.engine.events.plan import rules_are_safe, splitting_steps, switch_bound
from kinetic.engine.faults import burden_fault, probability_fault, state_fault
from kinetic.engine.population import Labels
from kinetic.engine.settings import RunSettings, event_count
from kinetic.model.definition import LARGEST_STATE, Model
from kinetic.model.expressions import Array, Values

EVENTS_PER_CALL = 1e8  # Python handles Ctrl-C only between calls
RECORD_HEADER = 2  # seed and run_seconds come before what the kernel fills in

_programs: dict[tuple[str, ...], Program] = {}


class EventEngine:
    def __init__(self, model: Model, settings: RunSettings, values: Values, runs: int) -> None:
        """`values` has, for each parameter, one entry a run."""
        from kinetic.engine.events.cache import load_kernel  # loads numba

        self.model, self.settings, self.values = model, settings, values
        key = (model.digest, *model.parameters)
        program = _programs.get(key) or _programs.setdefault(key, generate(model))
        self.kernel = load_kernel(program.source)

        columns = self._plan() + [expression.evaluate(values) for expression in program.constants]
        self.constants = np.empty((runs, len(columns)))
        for slot, column in enumerate(columns):
            self.constants[:, slot] = column
        self.slots = np.array(program.slots)

        events = np.max(event_count(model, settings, values)) / settings.samples + settings.agents
        self.samples_per_call = max(int(EVENTS_PER_CALL / events), 1)
        self.edges = np.array(settings.bins, dtype=np.float64)
        self.masses = np.empty(2 * len(model.labels))
        self.fault = np.empty(layout.FAULT_SIZE)

    def _plan(self) -> list:
        model, settings, values = self.model, self.settings, self.values
        bound, proven = switch_bound(model, settings.t_end, values)
        attempt_rate = model.switch_rate.evaluate(values) * bound
        meeting_rate = model.interaction_rate.evaluate(values)
        steps = splitting_steps(settings, attempt_rate, meeting_rate)
        spreads = [
            np.not_equal(*law.support(values)) if law.kind in ("uniform", "constant") else True
            for law in model.noise.values()
        ]
        plan = {
            layout.STEPS: steps,
            layout.STEP: settings.interval / steps,
            layout.ATTEMPT_RATE: attempt_rate * settings.agents,
            layout.MEETING_RATE: meeting_rate * settings.agents / 2,
            layout.BOUND: bound,
            layout.NOISY: reduce(np.logical_or, spreads, np.False_),
            layout.CHECK_SWITCHES: ~proven,
            layout.CHECK_STATES: ~rules_are_safe(model, values),
            layout.CEILING: settings.ceiling,
        }
        return [plan[slot] for slot in range(layout.MODEL_CONSTANTS)]

    def run(
        self, run: int, labels: Labels, states: Array, rng: np.random.Generator, record: np.ndarray
    ) -> None:
        for _ in self._calls(run, labels, states, rng, record, self.samples_per_call):
            pass

    def stages(
        self, run: int, labels: Labels, states: Array, rng: np.random.Generator, record: np.ndarray
    ) -> Iterator[None]:
        """Pause after each sample. The caller may then change the agents, in place."""
        reads_masses = self.model.switches_read_masses
        for _ in self._calls(run, labels, states, rng, record, 1):
            yield
            if reads_masses:
                counts = np.bincount(labels, minlength=len(self.model.labels))
                self.masses[:] = np.concatenate([counts / len(labels), counts])

    def _calls(
        self,
        run: int,
        labels: Labels,
        states: Array,
        rng: np.random.Generator,
        record: np.ndarray,
        stride: int,
    ) -> Iterator[None]:
        lanes = rng.bit_generator.random_raw(4 * layout.LANES)
        lanes[3 * layout.LANES :] = 0  # the counters
        constants = self.constants[run].take(self.slots)
        output, samples = record.reshape(1).view(np.float64)[RECORD_HEADER:], self.settings.samples
        for first in range(0, samples, stride):
            last = min(first + stride, samples)
            status = self.kernel(
                *(first, last, labels, states, self.masses, lanes, rng),
                *(constants, self.edges, output, samples, self.fault),
            )
            if status == layout.BLOWN_UP:
                return
            if status != layout.RUNNING:
                raise self._explain(status, run)
            yield

    def _explain(self, status: int, run: int) -> Exception:
        model, fault = self.model, self.fault.tolist()
        if status == layout.BAD_BURDEN:
            return burden_fault(model, fault[0] * self.settings.interval)
        if status == layout.BAD_PROBABILITY:
            values = {name: column[run] for name, column in self.values.items()}
            values |= dict(zip(model.mass_symbols, self.masses, strict=False))
            return probability_fault(model, int(fault[0]), values | {"v": fault[1], "t": fault[2]})
        labels, old, new = fault[0:2], fault[2:4], fault[4:6]
        role = int(0 <= new[0] < LARGEST_STATE)
        rule = model.rules[int(labels[role]), int(labels[1 - role]), role]
        return state_fault(model, rule, new[role], old[role], old[1 - role], self.settings.ceiling)
