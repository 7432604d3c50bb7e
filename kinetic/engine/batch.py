"""Many runs of one model. What can be worked out for all of them at once, is."""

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
from kinetic.engine.observer import Observer
from kinetic.engine.population import Populations
from kinetic.engine.probe import ParticleProbe
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Values, select

ENGINES: dict[str, type[EventEngine | NanbuEngine]] = {"events": EventEngine, "nanbu": NanbuEngine}
Simulator = Callable[[int, np.random.Generator, np.ndarray], None]  # fills in one run's record


@dataclass
class Batch:
    records: np.ndarray  # of RunSettings.record_type, one a run
    failures: dict[int, str]  # by run; the record of such a run is unfinished


def empty_records(model: Model, settings: RunSettings, runs: int) -> np.ndarray:
    """Records of runs that have not been made: all NaN, with seed −1."""
    records = np.empty(runs, settings.record_type(model))
    records.view(np.float64).fill(np.nan)
    records["seed"] = -1
    return records


def run_batch(
    model: Model, settings: RunSettings, values: Values, seeds: Sequence[int] | np.ndarray
) -> Batch:
    """One run a seed. `values` has, for every parameter, a checked number or one for each run."""
    runs = len(seeds)
    if not settings.probe:  # a probe has the sweep's proportions, whatever its own size
        model = model.for_agents(settings.agents)
    # Real arrays: NumPy rounds a power differently when its exponent is a broadcast number.
    values = {name: np.broadcast_to(values[name], runs).copy() for name in model.parameters}
    batch = Batch(empty_records(model, settings, runs), {})
    with np.errstate(all="ignore"):
        if settings.method == "counts":
            faults = CountsEngine(model, settings, values, runs).run(seeds, batch.records)
        elif runs_in_lanes(model, settings):
            faults = LaneEngine(model, settings, values, runs).run(seeds, batch.records)
        else:
            faults = _one_by_one(_simulator(model, settings, values, runs), seeds, batch.records)
    for run, fault in faults.items():
        if settings.extra:
            seconds = batch.records["run_seconds"][run]
            batch.records[run] = empty_records(model, settings, 1)[0]
            batch.records["run_seconds"][run] = seconds
        else:
            batch.failures[run] = f"{fault} {describe_run(values, run, seeds[run])}"
    batch.records["seed"] = seeds
    return batch


def _one_by_one(
    simulate: Simulator, seeds: Sequence[int] | np.ndarray, records: np.ndarray
) -> dict[int, Fault]:
    faults = {}
    # Handing a new generator to compiled code is slow, so all runs reseed the same one.
    generator = np.random.Generator(np.random.SFC64(0))
    for run, seed in enumerate(map(int, seeds)):
        started, record = time.perf_counter(), records[run, ...]
        generator.bit_generator.state = np.random.SFC64(seed).state
        try:
            simulate(run, generator, record)
        except Overflow:
            pass
        except Fault as fault:
            faults[run] = fault
        record["run_seconds"] = time.perf_counter() - started
    return faults


def _simulator(model: Model, settings: RunSettings, values: Values, runs: int) -> Simulator:
    engine_type = ENGINES[settings.method]
    if settings.probe:
        return ParticleProbe(engine_type, model, settings, values, runs).run
    engine, observer = engine_type(model, settings, values, runs), Observer(model, settings)
    populations = Populations(model, settings.agents, values, model.initial_masses(values, runs))

    def simulate(run: int, rng: np.random.Generator, record: np.ndarray) -> None:
        agents = populations.draw(run, rng)
        seen: list[dict[str, float]] = []
        with suppress(Overflow):
            if observer.ordered:
                stages = engine.stages(run, *agents, rng, record)
                seen.extend(observer.watch(stages, *agents, record))
            else:
                engine.run(run, *agents, rng, record)
        if not observer.is_idle:
            observer.finish(record, select(values, run), seen)

    return simulate


def describe_run(values: Values, run: int, seed: int) -> str:
    point = ", ".join(f"{name}={column[run]:.15g}" for name, column in values.items())
    return f"(point: {point or 'no parameters'}; seed {seed})"
