"""Writes a model's part of the counts kernel, and feeds the result one run at a time."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import compress
from pathlib import Path

import numpy as np

from kinetic.engine.counts.reactions import alternatives, reactions
from kinetic.engine.events.emitter import (
    HEADER,
    TEMPLATES,
    Constants,
    Emitter,
    function_source,
    surroundings,
)
from kinetic.engine.events.layout import MODEL_CONSTANTS
from kinetic.engine.faults import chance_fault
from kinetic.engine.observer import Observer, stop_at_ceiling
from kinetic.engine.population import apportion, healthy_masses, seed_masses
from kinetic.engine.settings import RunSettings
from kinetic.engine.timeline import instants, sample_times
from kinetic.model.definition import Model
from kinetic.model.expressions import Expr, Values, select
from kinetic.model.rates import attempt_rate, switch_clock
from kinetic.model.schedule import read_schedule

LEAP = 0.1  # the most that a label turns over in one leap; rates then err by LEAP²/6 at worst
FEW_AGENTS = 50.0  # a label with fewer gains and loses them one at a time
SPELLS_PER_PERIOD = 64
NO_INSTANTS = np.zeros(0), np.zeros((0, 0), bool)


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
        lam, mu = switch_clock(model).evaluate(values), model.interaction_rate.evaluate(values)
        pace = attempt_rate(model, settings.t_end, values) if model.has_rates else lam
        pace = pace + mu * any(rule.moves for rule in model.meeting_rules)
        self.times, self.observer = sample_times(settings), Observer(model, settings)
        self.schedule = schedule = read_schedule(model, values, runs, settings.t_end)
        spell = np.minimum(schedule.shortest_period / SPELLS_PER_PERIOD, settings.interval)
        self.clocks = np.stack(np.broadcast_arrays(lam, mu, pace, spell), axis=1)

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
        point, (times, acts) = dict(select(self.values, run)), NO_INSTANTS
        if model.pulses:
            times, acts = instants(model, settings, point)
        moments = np.append(self.schedule.jumps(run, settings.t_end), np.inf)
        invalid = self.kernel(
            *(counts, rng, self.constants[run], self.clocks[run], self.times, moments),
            *(np.append(times, np.inf), 1.0 * acts.ravel(), self.carriers),
            *(history.reshape(-1), growth, fault),
        )
        if invalid >= 0:
            point |= dict(zip(model.mass_symbols, counts / settings.agents, strict=True))
            groups = alternatives(model)
            if invalid < len(groups):
                rules = list(groups[invalid])
            else:
                acting = compress(model.pulses, acts[np.searchsorted(times, fault[0])])
                rules = [pulse for pulse in acting if pulse.source == invalid - len(groups)]
            raise chance_fault(rules, point | {"v": 0.0, "v_star": 0.0, "t": fault[0]})
        record["mass"] = masses = history / settings.agents
        if settings.probe:
            carried = history * self.carriers
            record["shares"], record["growth"] = carried / carried.sum(axis=1)[:, None], growth
            return
        record["burden"] = model.burden.evaluate(
            point | dict(zip(model.mass_symbols, masses.T, strict=True))
        )
        stop_at_ceiling(model, settings, record)
        if not self.observer.is_idle:
            self.observer.finish(record, point, [])


@lru_cache(maxsize=128)
def _generate(model: Model) -> tuple[str, list[Expr]]:
    constants, found = Constants(model.parameters.keys()), reactions(model)
    body = Emitter(constants, surroundings(model), TEMPLATES)
    lines = [f"out[{k}] = {body.emit(reaction.weight)}" for k, reaction in enumerate(found)]
    for number, rules in enumerate(groups := alternatives(model)):
        labels = (rules[0].source, rules[0].partner)
        present = " and ".join(f"census[{label}] > 0.0" for label in labels if label is not None)
        lines.append(f"if not {body.validity(rules)} and {present}: return {number}")
    pulses = Emitter(constants, surroundings(model), TEMPLATES)
    stores = [f"out[{k}] = {pulses.emit(pulse.chance)}" for k, pulse in enumerate(model.pulses)]
    partners = [reaction.partner or (-1, -1) for reaction in found]
    flags = {
        "LABELS": len(model.labels),
        "REACTIONS": len(found),
        "SOURCES": _table(reaction.move[0] for reaction in found),
        "TARGETS": _table(reaction.move[1] for reaction in found),
        "MEETINGS": any(reaction.partner for reaction in found),
        "PARTNERS": _table(source for source, _ in partners),
        "PARTNER_TARGETS": _table(target for _, target in partners),
        "GROUPS": len(groups),
        "PULSES": len(model.pulses),
        "PULSE_SOURCES": _table(pulse.source for pulse in model.pulses),
        "PULSE_TARGETS": _table(pulse.target for pulse in model.pulses),
        "READS_TIME": any("t" in reaction.weight.symbols for reaction in found),
        "LEAP": LEAP,
        "FEW_AGENTS": FEW_AGENTS,
    }
    parts = [
        HEADER,
        "".join(f"{name} = {value}\n" for name, value in flags.items()),
        function_source(
            "weights(out, census, t, c)",
            "Of every reaction. Returns a group with invalid chances, or −1.",
            [*body.lines, *lines, "return -1"],
        ),
        function_source("pulse_chances(out, census, t, c)", "Of each.", pulses.lines + stores),
    ]
    return "\n\n".join(parts), constants.slots


def _table(labels: Iterable[int]) -> str:
    return f"np.array({list(labels)}, np.int64)"
