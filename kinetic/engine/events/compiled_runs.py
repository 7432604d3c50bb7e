"""An agent kernel with the constants of a batch of runs. `events` and `lanes` both start here."""

from collections.abc import Callable
from itertools import product

import numpy as np

from kinetic.engine.codegen import layout
from kinetic.engine.codegen.agent_program import AgentProgram
from kinetic.engine.codegen.programs import program_for
from kinetic.engine.events.plan import plan_runs
from kinetic.engine.settings import RunSettings, event_count
from kinetic.model.analysis.bounds import meeting_bounds
from kinetic.model.definition import Model
from kinetic.model.expressions import Values

EVENTS_PER_CALL = 1e8  # Python handles Ctrl-C only between calls
RECORD_HEADER = 2  # seed and run_seconds come before what the kernel fills in
GENERATOR_WORDS = 4  # an SFC64 generator has three random words and a counter

Writer = Callable[[Model], AgentProgram]


class CompiledRuns:
    """The array `c` of a run is `constants[run].take(slots)`."""

    def __init__(
        self, write: Writer, model: Model, settings: RunSettings, values: Values, runs: int
    ) -> None:
        """`write` gives the kernel's source. `values` has, for each parameter, one entry a run."""
        from kinetic.engine.codegen.cache import load_kernel  # loads numba

        self.model, self.settings, self.values = model, settings, values
        self.program = program = program_for(model, write)
        self.kernel = load_kernel(program.source)

        plan = plan_runs(model, settings, values)
        columns = [plan[slot] for slot in range(layout.MODEL_CONSTANTS)]
        columns += [constant.evaluate(values) for constant in program.constants]
        first_gate = len(columns)
        if model.meets_by_chance:
            gates = meeting_bounds(model, settings.t_end, values)
            pairs = product(range(len(model.labels)), repeat=2)
            columns += [gates.get((first, second), 0.0) for first, second in pairs]
        self.slots = np.array([*program.slots, *range(first_gate, len(columns))])
        self.constants = np.empty((runs, len(columns)))
        for position, column in enumerate(columns):
            self.constants[:, position] = column

        # Measuring a sample costs about one event for each agent.
        events_per_sample = np.max(event_count(model, settings, values)) / settings.samples
        work_per_sample = events_per_sample + settings.agents
        self.samples_per_call = max(int(EVENTS_PER_CALL / work_per_sample), 1)
        self.edges = np.array(settings.bins, dtype=np.float64)


def seed_streams(rng: np.random.Generator) -> np.ndarray:
    """The state of the kernel's own generators, a row for each word."""
    streams = rng.bit_generator.random_raw(GENERATOR_WORDS * layout.GENERATORS)
    streams[-layout.GENERATORS :] = 0  # the counters
    return streams
