"""Feeds the compiled kernel one run at a time."""

from collections.abc import Iterator

import numpy as np

from kinetic.engine.agents import Agents
from kinetic.engine.codegen import layout
from kinetic.engine.events.compiled_runs import RECORD_HEADER, CompiledRuns, seed_streams
from kinetic.engine.events.explain import explain
from kinetic.engine.events.source import generate
from kinetic.engine.population import Labels
from kinetic.engine.settings import RunSettings
from kinetic.engine.timeline import Stop, stops_by_sample
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Values, select


class EventEngine(CompiledRuns):
    def __init__(self, model: Model, settings: RunSettings, values: Values, runs: int) -> None:
        super().__init__(generate, model, settings, values, runs)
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
        return self._calls(run, labels, states, rng, record, samples_per_call=1)

    def _calls(
        self,
        run: int,
        labels: Labels,
        states: Array,
        rng: np.random.Generator,
        record: np.ndarray,
        samples_per_call: int,
    ) -> Iterator[None]:
        """Make the run, and pause after so many samples; with pulses, after each."""
        streams = seed_streams(rng)
        constants = self.constants[run].take(self.slots)
        output = record.reshape(1).view(np.float64)[RECORD_HEADER:]
        samples, pulses = self.settings.samples, self.model.transitions.pulses

        def advance(first: int, last: int, constants: Array) -> bool:
            """Make the samples from `first` to `last` − 1. Returns whether the run goes on."""
            status = self.kernel(
                *(first, last, labels, states, self.census, streams, rng),
                *(constants, self.edges, output, samples, self.fault),
            )
            if status not in (layout.RUNNING, layout.BLOWN_UP):
                point = select(self.values, run)
                raise explain(self.model, self.settings, point, status, self.fault, self.census)
            return status == layout.RUNNING

        if not pulses:
            for first in range(0, samples, samples_per_call):
                if not advance(first, min(first + samples_per_call, samples), constants):
                    return
                yield
            return

        # The kernel stops at each instant, and NumPy applies the pulses.
        point = dict(select(self.values, run))
        agents = Agents(self.model, point, self.settings.ceiling, labels, states, rng)
        stops = stops_by_sample(pulses, self.settings, point)
        for sample in range(samples):
            if sample in stops:
                now = max(sample - 1, 0) * self.settings.interval
                for stop in stops[sample]:
                    if not advance(sample, sample + 1, _until(stop, now, sample, constants)):
                        return
                    agents.pulse(stop.pulses, stop.time)
                    now = stop.time
            elif not advance(sample, sample + 1, constants):
                return
            yield


def _until(stop: Stop, now: float, sample: int, constants: Array) -> Array:
    """The constants with which the kernel goes only from `now` to a `stop` on the way to a sample.
    Its steps are no longer than usual."""
    span = max(stop.time - now, 0)
    steps = np.ceil(span / constants[layout.STEP])
    step = span / max(steps, 1)
    changed = constants.copy()
    changed[layout.STEPS] = steps
    changed[layout.STEP] = step
    # The kernel counts the time as if every earlier sample had taken these same steps.
    changed[layout.DELAY] = now - (sample - 1) * steps * step
    changed[layout.UNSEEN] = bool(stop.pulses)  # only the last stop, which has none, is the sample
    return changed
