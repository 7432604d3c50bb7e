"""Feeds the compiled kernel one run at a time."""

from collections.abc import Iterator
from functools import reduce
from itertools import product

import numpy as np

from kinetic.engine.agents import Agents, choose
from kinetic.engine.events import layout
from kinetic.engine.events.codegen import Program, generate
from kinetic.engine.events.plan import rules_are_safe, splitting_steps
from kinetic.engine.events.switches import setters
from kinetic.engine.faults import burden_fault, chance_fault, state_fault
from kinetic.engine.population import Labels
from kinetic.engine.settings import RunSettings, event_count
from kinetic.engine.timeline import stops_by_sample
from kinetic.model.definition import LARGEST_STATE, Model
from kinetic.model.expressions import Array, Values, select
from kinetic.model.rates import meeting_bounds, switch_bound, switch_clock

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

        gates = meeting_bounds(model, settings.t_end, values) if model.meets_by_chance else {}
        columns = self._plan(gates) + [constant.evaluate(values) for constant in program.constants]
        labels = range(len(model.labels) if gates else 0)
        by_pair = [gates.get(pair, 0.0) for pair in product(labels, labels)]
        self.slots = np.array([*program.slots, *range(len(columns), len(columns) + len(by_pair))])
        columns += by_pair
        self.constants = np.empty((runs, len(columns)))
        for slot, column in enumerate(columns):
            self.constants[:, slot] = column

        events = np.max(event_count(model, settings, values)) / settings.samples + settings.agents
        self.samples_per_call = max(int(EVENTS_PER_CALL / events), 1)
        self.edges = np.array(settings.bins, dtype=np.float64)
        self.census = np.zeros(layout.CENSUS_ROWS * len(model.labels))
        self.fault = np.empty(layout.FAULT_SIZE)

    def _plan(self, gates: dict[tuple[int, int], Array]) -> list:
        model, settings, values = self.model, self.settings, self.values
        bound, proven = switch_bound(model, settings.t_end, values)
        attempt_rate = switch_clock(model).evaluate(values) * bound
        highest_gate = reduce(np.maximum, gates.values()) if gates else 1.0
        meeting_rate = model.interaction_rate.evaluate(values) * highest_gate
        steps = splitting_steps(settings, attempt_rate, meeting_rate)
        spreads = [
            np.not_equal(*law.support(values)) if law.kind in ("uniform", "constant") else True
            for law in model.noise.values()
        ]
        lowest, highest = model.domain.ends(values, np.nextafter(LARGEST_STATE, 0))
        plan = {
            layout.STEPS: steps,
            layout.STEP: settings.interval / steps,
            layout.DELAY: 0,
            layout.UNSEEN: 0,
            layout.ATTEMPT_RATE: attempt_rate * settings.agents,
            layout.MEETING_RATE: meeting_rate * settings.agents / 2,
            layout.BOUND: bound,
            layout.MEETING_BOUND: highest_gate,
            layout.NOISY: reduce(np.logical_or, spreads, np.False_),
            layout.CHECK_SWITCHES: ~proven,
            layout.CHECK_STATES: ~rules_are_safe(model, values),
            layout.LOWEST: lowest,
            layout.HIGHEST: highest,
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
        lanes = rng.bit_generator.random_raw(4 * layout.LANES)
        lanes[3 * layout.LANES :] = 0  # the counters
        constants = self.constants[run].take(self.slots)
        output, samples = record.reshape(1).view(np.float64)[RECORD_HEADER:], self.settings.samples

        def call(first: int, last: int, constants: Array) -> bool:
            status = self.kernel(
                *(first, last, labels, states, self.census, lanes, rng),
                *(constants, self.edges, output, samples, self.fault),
            )
            if status not in (layout.RUNNING, layout.BLOWN_UP):
                raise self._explain(status, select(self.values, run))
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

    def _explain(self, status: int, point: Values) -> Exception:
        model, fault, ceiling = self.model, self.fault.tolist(), self.settings.ceiling
        if status == layout.BAD_BURDEN:
            return burden_fault(model, fault[layout.TIME] * self.settings.interval)
        census = self.census.reshape(layout.CENSUS_ROWS, -1)
        scope = {**point, "t": fault[layout.TIME], "v": fault[layout.OLD]}
        scope |= zip(model.mass_symbols, census[layout.MASS], strict=True)
        scope |= zip(model.mean_symbols, census[layout.MEAN], strict=True)
        if status == layout.BAD_SWITCH:
            return chance_fault(model.switches_from(int(fault[layout.LABEL])), scope)
        if status == layout.BAD_SWITCH_STATE:
            rule = setters(model)[int(fault[layout.DRAW])]
            return state_fault(model, rule, fault[layout.NEW], scope, ceiling)

        # Replay the meeting with NumPy, which raises the fault of any invalid probability.
        low, high = model.domain.ends(point, np.nextafter(LARGEST_STATE, 0))
        faults: list[Exception] = []
        for role in (0, 1):
            own, theirs = (int(fault[layout.LABEL + k]) for k in (role, 1 - role))
            scope["v"], scope["v_star"] = (fault[layout.OLD + k] for k in (role, 1 - role))
            rules, state = model.meetings.get((own, theirs, role), ()), fault[layout.NEW + role]
            for rule, chosen in choose(model, rules, scope, np.array([fault[layout.DRAW]])):
                if len(chosen) and not low <= state <= high:
                    faults.append(state_fault(model, rule, state, scope, ceiling))
        return faults[0]


def _piece(constants: Array, sample: int, start: float, end: float, unseen: bool) -> Array:
    """The constants for a part of the way to a sample, in steps that are no longer than usual."""
    piece, steps = constants.copy(), np.ceil(max(end - start, 0) / constants[layout.STEP])
    piece[layout.STEPS], piece[layout.STEP] = steps, max(end - start, 0) / max(steps, 1)
    piece[layout.DELAY] = start - (sample - 1) * steps * piece[layout.STEP]
    piece[layout.UNSEEN] = unseen
    return piece
