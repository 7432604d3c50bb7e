"""Feeds the counts kernel a batch of runs, and fills in their records."""

import time
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from kinetic.engine.codegen.layout import MODEL_CONSTANTS
from kinetic.engine.counts import layout
from kinetic.engine.counts.reactions import alternatives
from kinetic.engine.counts.source import generate
from kinetic.engine.faults import Fault, chance_fault
from kinetic.engine.observer import stop_at_ceiling
from kinetic.engine.population import apportion, healthy_masses, seed_masses
from kinetic.engine.settings import RunSettings
from kinetic.engine.timeline import instants, sample_times
from kinetic.model.analysis.bounds import attempt_rate, switch_clock
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Expr, Values, select, symbols_of


class CountsEngine:
    def __init__(self, model: Model, settings: RunSettings, values: Values, runs: int) -> None:
        """`values` has, for each parameter, one entry a run."""
        from kinetic.engine.codegen.cache import load_kernel  # loads numba

        self.model, self.settings, self.values = model, settings, values
        source, constants = generate(model)
        self.kernel = load_kernel(source)
        self.constants = table = np.zeros((runs, MODEL_CONSTANTS + len(constants)))
        for slot, constant in enumerate(constants, MODEL_CONSTANTS):
            table[:, slot] = constant.evaluate(values)
        table[:, layout.AGENTS] = settings.agents
        table[:, layout.SWITCH_CLOCK] = lam = switch_clock(model).evaluate(values)
        table[:, layout.MEETING_RATE] = mu = model.interaction_rate.evaluate(values)

        self.carriers = np.zeros(len(model.labels))
        if seeding := settings.probe:
            pace = attempt_rate(model, settings.t_end, values) if model.has_rates else lam
            table[:, layout.PACE] = pace + mu * any(rule.moves for rule in model.meeting_rules)
            self.carriers[list(seeding.carriers)] = 1
            healthy = healthy_masses(model, seeding.carriers, values, runs)
            self.counts = apportion(healthy.T, settings.agents - seeding.agents)
            self.counts += apportion(seed_masses(model, seeding, values, runs).T, seeding.agents)
        else:
            masses = np.ascontiguousarray(model.initial_masses(values, runs).T)
            self.counts = apportion(masses, settings.agents)

    def run(self, seeds: Sequence[int] | np.ndarray, records: np.ndarray) -> dict[int, Fault]:
        """Fill in all but the seeds of the `records`. Returns the faults, by run."""
        started, settings, runs = time.perf_counter(), self.settings, len(records)
        counts = np.array(self.counts, np.float64, order="C")
        progress = np.empty((runs, layout.PROGRESS_SIZE))
        history = np.full(records["mass"].shape, np.nan)
        growth = np.empty((runs, settings.samples if settings.probe else 0))
        rows = [np.array(seeds, np.uint64), self.constants, counts, progress]
        rows += [history.reshape(runs, -1), growth]
        times = sample_times(settings)
        for group, stops, acts in self._by_instants(runs):
            self.kernel(group, *rows, acts, np.append(stops, np.inf), self.carriers, times)

        faults = {
            run: self._fault(run, counts[run], progress[run])
            for run in np.flatnonzero(progress[:, layout.INVALID] >= 0).tolist()
        }
        np.divide(history, settings.agents, out=records["mass"])
        if settings.probe:
            carried = history * self.carriers
            records["shares"], records["growth"] = carried / carried.sum(axis=2)[..., None], growth
        else:
            self._observe(records, faults)
        effort = progress[:, layout.EFFORT]
        records["run_seconds"] = (time.perf_counter() - started) * effort / effort.sum()
        return faults

    def _by_instants(self, runs: int) -> Iterator[tuple[np.ndarray, Array, Array]]:
        """The runs that have the same instants, with those and the pulses that act at each."""
        if not self.model.pulses:
            yield np.arange(runs), np.zeros(0), np.zeros((0, 0))
            return
        names = symbols_of(
            e for pulse in self.model.pulses if pulse.at for e in pulse.at.expressions
        )
        groups: dict[tuple, list[int]] = {}
        for run, *key in zip(range(runs), *(self.values[n].tolist() for n in names), strict=True):
            groups.setdefault(tuple(key), []).append(run)
        for shared, group in groups.items():
            times, acts = instants(self.model, self.settings, dict(zip(names, shared, strict=True)))
            yield np.array(group), times, acts.astype(np.float64)

    def _fault(self, run: int, counts: Array, progress: Array) -> Fault:
        model, groups = self.model, alternatives(self.model)
        point, invalid, t = select(self.values, run), progress[layout.INVALID], progress[layout.NOW]
        if invalid < len(groups):
            rules = list(groups[int(invalid)])
        else:
            times, acts = instants(model, self.settings, point)
            acting = compress(model.pulses, acts[np.searchsorted(times, t)])
            rules = [pulse for pulse in acting if pulse.source == invalid - len(groups)]
        masses = dict(zip(model.mass_symbols, counts / self.settings.agents, strict=True))
        return chance_fault(rules, {**point, **masses, "v": 0.0, "v_star": 0.0, "t": t})

    def _observe(self, records: np.ndarray, faults: dict[int, Fault]) -> None:
        """The burden and the observables, which are worked out after the runs."""
        model, settings = self.model, self.settings
        records["burden"] = burden = self._series(model.burden, records["mass"])
        ordinary = (np.isfinite(burden) & (burden <= settings.ceiling)).all(axis=-1)
        for run in np.flatnonzero(~ordinary).tolist():
            record = records[run, ...]
            reached = np.isfinite(record["mass"][:, 0])
            if (record["burden"][reached] > settings.ceiling).any():
                faults.pop(run, None)  # the run had ended by then
            try:
                stop_at_ceiling(model, settings, record, reached)
            except Fault as fault:
                faults[run] = fault
        for k, observable in enumerate(settings.observables(model).values()):
            series = self._series(observable, records["mass"])
            known = np.isfinite(records["burden"]) & np.isfinite(series)
            records["observables"][..., k] = np.where(known, series, np.nan)

    def _series(self, expression: Expr, masses: Array) -> Array:
        """[run, sample]. From whole arrays, since NumPy's rounding may depend on their strides."""
        scope = {name: column[:, None] for name, column in self.values.items()}
        scope |= zip(self.model.mass_symbols, np.moveaxis(masses, 2, 0), strict=True)
        if "t" in expression.symbols:
            scope["t"] = self.settings.times
        shape = masses.shape[:2]
        whole = {name: np.broadcast_to(scope[name], shape).copy() for name in expression.symbols}
        return np.broadcast_to(expression.evaluate(whole), shape)
