"""Writes a model's part of the counts kernel, and feeds the result one run at a time."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from kinetic.engine.events.codegen import HEADER, function_source, indexed
from kinetic.engine.events.emitter import TEMPLATES, Constants, Emitter
from kinetic.engine.events.layout import MODEL_CONSTANTS
from kinetic.engine.faults import burden_fault, probability_fault
from kinetic.engine.population import apportion, healthy_masses, seed_masses
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Expr, Values
from kinetic.model.schedule import read_schedule

LEAP = 0.1  # the most that a label turns over in one leap; rates then err by LEAP²/6 at worst
FEW_AGENTS = 50.0  # a label with fewer gains and loses them one at a time
SPELLS_PER_PERIOD = 64


class CountsEngine:
    def __init__(self, model: Model, settings: RunSettings, values: Values, runs: int) -> None:
        """`values` has, for each parameter, one entry a run."""
        from kinetic.engine.events.cache import load_kernel  # loads numba

        self.model, self.settings, self.values = model, settings, values
        source, constants = _generate(model)
        self.kernel = load_kernel(source, Path(__file__).with_name("kernel.py"))
        self.constants = np.zeros((runs, MODEL_CONSTANTS + len(constants)))
        for slot, constant in enumerate(constants, MODEL_CONSTANTS):
            self.constants[:, slot] = constant.evaluate(values)
        self.lam = np.broadcast_to(model.switch_rate.evaluate(values), runs)
        self.times = np.linspace(0, settings.t_end, settings.samples)
        schedule = read_schedule(model, values, runs, settings.t_end)
        self.spells = np.minimum(schedule.shortest_period / SPELLS_PER_PERIOD, settings.interval)
        self.moments = np.vstack([schedule.moments, np.full(runs, np.inf)]).T.copy()

        self.carriers = np.zeros(len(model.labels))
        if seeding := settings.probe:
            self.carriers[list(seeding.carriers)] = 1
            healthy = healthy_masses(model, seeding.carriers, values, runs)
            self.counts = apportion(healthy.T, settings.agents - seeding.agents)
            self.counts += apportion(seed_masses(model, seeding, values, runs).T, seeding.agents)
        else:
            self.counts = apportion(model.initial_masses(values, runs).T, settings.agents)

    def run(self, run: int, rng: np.random.Generator, record: np.ndarray) -> None:
        model, settings = self.model, self.settings
        counts, fault = self.counts[run].astype(np.float64), np.empty(1)
        history, growth = np.empty(record["mass"].shape), np.empty(settings.samples)
        invalid = self.kernel(
            *(counts, rng, self.constants[run], self.lam[run], self.spells[run], self.times),
            *(self.moments[run], self.carriers, history.reshape(-1), growth, fault),
        )
        point = {name: column[run] for name, column in self.values.items()}
        if invalid >= 0:
            point |= dict(zip(model.mass_symbols, counts / settings.agents, strict=True))
            raise probability_fault(model, invalid, point | {"v": 0.0, "t": fault[0]})
        record["mass"] = masses = history / settings.agents
        if settings.probe:
            carried = history * self.carriers
            record["shares"], record["growth"] = carried / carried.sum(axis=1)[:, None], growth
            return
        point |= dict(zip(model.mass_symbols, masses.T, strict=True))
        record["burden"] = model.burden.evaluate(point)
        if not (finite := np.isfinite(record["burden"])).all():
            raise burden_fault(model, self.times[finite.argmin()])
        if (above := record["burden"] > settings.ceiling).any():
            record["burden"][above.argmax() + 1 :] = record["mass"][above.argmax() + 1 :] = np.nan


@lru_cache(maxsize=128)
def _generate(model: Model) -> tuple[str, list[Expr]]:
    constants = Constants(model.parameters.keys())
    body = Emitter(constants, {"t": "t", **indexed(model.mass_symbols, "masses")}, TEMPLATES)
    stores = [f"out[{k}] = {body.emit(s.probability)}" for k, s in enumerate(model.switches)]
    flags = {
        "LABELS": len(model.labels),
        "SWITCHES": len(model.switches),
        "SOURCES": f"np.array({[switch.source for switch in model.switches]}, np.int64)",
        "TARGETS": f"np.array({[switch.target for switch in model.switches]}, np.int64)",
        "READS_TIME": "t" in model.probability_symbols,
        "LEAP": LEAP,
        "FEW_AGENTS": FEW_AGENTS,
    }
    parts = [
        f"import numpy as np\n{HEADER}",
        "".join(f"{name} = {value}\n" for name, value in flags.items()),
        function_source(
            "probabilities(out, masses, t, c)", "Of every switch.", body.lines + stores
        ),
    ]
    return "\n\n".join(parts), constants.slots
