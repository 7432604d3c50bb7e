"""Many runs of one model: chooses the engine, and collects the records and the failures.

What depends only on the parameters is worked out for all the runs at once, before the first.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from kinetic.engine.counts.engine import CountsEngine
from kinetic.engine.events.engine import EventEngine
from kinetic.engine.faults import Fault, Overflow
from kinetic.engine.lanes.engine import LaneEngine
from kinetic.engine.lanes.groups import runs_in_lanes
from kinetic.engine.nanbu import NanbuEngine
from kinetic.engine.observer import Observer, OrderedStatistics
from kinetic.engine.population import Populations
from kinetic.engine.probe import ParticleProbe
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Values, select

# By method, the engines that make one run at a time.
ENGINES: dict[str, type[EventEngine | NanbuEngine]] = {"events": EventEngine, "nanbu": NanbuEngine}
NO_SEED = -1

Seeds = Sequence[int] | np.ndarray
# Given a run's number in the batch and a seeded generator, it fills in that run's record.
Simulator = Callable[[int, np.random.Generator, np.ndarray], None]


@dataclass
class Batch:
    records: np.ndarray  # of RunSettings.record_type, one a run
    failures: dict[int, str]  # by run; the record of such a run is unfinished


def run_batch(model: Model, settings: RunSettings, values: Values, seeds: Seeds) -> Batch:
    """Make one run for each seed. A run's numbers do not depend on the others in its batch.

    Parameters
    ----------
    model
        The model of all the runs.
    settings
        Those of all the runs, already checked against the model.
    values
        For every parameter, a checked number or an array with one for each run.
    seeds
        One for each run.
    """
    runs = len(seeds)
    if not settings.probe:  # a probe has the sweep's proportions, whatever its own size
        model = model.for_agents(settings.agents)
    # Real arrays: NumPy rounds a power differently when its exponent is a broadcast number.
    values = {name: np.broadcast_to(values[name], runs).copy() for name in model.parameters}

    records = empty_records(model, settings, runs)
    with np.errstate(all="ignore"):  # the engines look for NaN and infinity themselves
        faults = _run_engine(model, settings, values, seeds, records)

    failures = {}
    for run, fault in faults.items():
        if settings.extra:  # nobody asked for this run, so its failure must not stop a sweep
            _erase_results(records, run)
        else:
            failures[run] = f"{fault} {describe_run(values, run, seeds[run])}"
    records["seed"] = seeds
    return Batch(records, failures)


def empty_records(model: Model, settings: RunSettings, runs: int) -> np.ndarray:
    """Records of so many `runs` that have not been made: all NaN, with the seed −1."""
    records = np.empty(runs, settings.record_type(model))
    records.view(np.float64).fill(np.nan)
    records["seed"] = NO_SEED
    return records


def describe_run(values: Values, run: int, seed: int) -> str:
    """The point and the seed with which a user can repeat it. `values` has one entry a run."""
    point = ", ".join(f"{name}={column[run]:.15g}" for name, column in values.items())
    return f"(point: {point or 'no parameters'}; seed {seed})"


def _erase_results(records: np.ndarray, run: int) -> None:
    for name in records.dtype.names or ():
        if name not in ("seed", "run_seconds"):
            records[name][run] = np.nan


def _run_engine(
    model: Model, settings: RunSettings, values: Values, seeds: Seeds, records: np.ndarray
) -> dict[int, Fault]:
    """Fill in the `records`. Returns the faults, by run."""
    runs = len(seeds)
    if settings.method == "counts":
        return CountsEngine(model, settings, values, runs).run(seeds, records)
    if runs_in_lanes(model, settings):
        return LaneEngine(model, settings, values, runs).run(seeds, records)
    if settings.probe:
        probe = ParticleProbe(ENGINES[settings.method], model, settings, values, runs)
        return _run_one_by_one(probe.run, seeds, records)
    return _run_one_by_one(_PlainRuns(model, settings, values, runs).run, seeds, records)


def _run_one_by_one(simulate: Simulator, seeds: Seeds, records: np.ndarray) -> dict[int, Fault]:
    faults = {}
    # Handing a new generator to compiled code is slow, so all runs reseed the same one.
    generator = np.random.Generator(np.random.SFC64(0))
    for run, seed in enumerate(seeds):
        started = time.perf_counter()
        record = records[run, ...]  # with the dots it is an array, which the kernel can write to
        generator.bit_generator.state = np.random.SFC64(int(seed)).state
        try:
            simulate(run, generator, record)
        except Overflow:
            pass  # blow-up is a result
        except Fault as fault:
            faults[run] = fault
        record["run_seconds"] = time.perf_counter() - started
    return faults


class _PlainRuns:
    """Runs with agents that are no probes: draw the agents, move them, and observe them."""

    def __init__(self, model: Model, settings: RunSettings, values: Values, runs: int) -> None:
        self.values = values
        self.engine = ENGINES[settings.method](model, settings, values, runs)
        self.observer = Observer(model, settings)
        masses = model.initial_masses(values, runs)
        self.populations = Populations(model, settings.agents, values, masses)

    def run(self, run: int, rng: np.random.Generator, record: np.ndarray) -> None:
        labels, states = self.populations.draw(run, rng)
        seen: OrderedStatistics = []
        with suppress(Overflow):  # the samples before it still get their observables
            if self.observer.ordered:
                stages = self.engine.stages(run, labels, states, rng, record)
                seen.extend(self.observer.watch(stages, labels, states, record))
            else:
                self.engine.run(run, labels, states, rng, record)
        if not self.observer.is_idle:
            self.observer.finish(record, select(self.values, run), seen)
