"""Feeds the counts kernel a batch of runs, and fills in their records."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from kinetic.engine.codegen.programs import program_for
from kinetic.engine.counts import layout
from kinetic.engine.counts.source import generate
from kinetic.engine.faults import Fault, chance_fault
from kinetic.engine.observer import stop_at_ceiling
from kinetic.engine.population import apportion
from kinetic.engine.seeding import healthy_masses, seed_masses
from kinetic.engine.settings import RunSettings
from kinetic.engine.timeline import instants, sample_times
from kinetic.model.analysis.bounds import attempt_rate
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Expr, Mask, Values, select, symbols_of


class SameInstants(NamedTuple):
    """Runs whose pulses act at the same times, so that one call of the kernel serves them all."""

    runs: np.ndarray
    times: Array
    acts: Mask  # [time, pulse]


def _longest_burst(reactions: int, settings: RunSettings) -> int:
    """Before each burst the kernel goes through all reactions, which so many events make up for.
    But a probe restores its carriers only between bursts, and they must not die out within one."""
    if settings.probe:
        return layout.BURST
    return max(reactions, layout.BURST)


class CountsEngine:
    def __init__(self, model: Model, settings: RunSettings, values: Values, runs: int) -> None:
        """`values` has, for each parameter, one entry a run."""
        from kinetic.engine.codegen.cache import load_kernel  # loads numba

        self.model, self.settings, self.values = model, settings, values
        self.table = model.transitions
        program = program_for(model, generate)
        self.kernel = load_kernel(program.source)
        self.constants = table = program.constants(values, runs)
        table[:, layout.AGENTS] = settings.agents
        table[:, layout.SWITCH_CLOCK] = lam = self.table.switch_clock.evaluate(values)
        table[:, layout.MEETING_RATE] = mu = model.interaction_rate.evaluate(values)
        table[:, layout.LONGEST_BURST] = _longest_burst(program.reactions, settings)

        self.carriers = np.zeros(len(model.labels))
        if seeding := settings.probe:
            pace = attempt_rate(model, settings.t_end, values) if model.has_rates else lam
            meetings_move = any(row.moves for row in self.table.at_meetings)
            table[:, layout.PACE] = pace + mu if meetings_move else pace
            self.carriers[list(seeding.carriers)] = 1
            healthy = healthy_masses(model, seeding.carriers, seeding.moved, values, runs)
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
        for group in self._by_instants(runs):
            acts, stops = group.acts.astype(np.float64), np.append(group.times, np.inf)
            self.kernel(group.runs, *rows, acts, stops, self.carriers, times)

        faults = {
            run: self._fault(run, counts[run], progress[run])
            for run in np.flatnonzero(progress[:, layout.INVALID] >= 0).tolist()
        }
        np.divide(history, settings.agents, out=records["mass"])
        if settings.probe:
            carried = history * self.carriers
            records["shares"], records["growth"] = carried / carried.sum(axis=2)[..., None], growth
        else:
            self._fill_in_burden(records, faults)
            self._fill_in_observables(records)
        # The kernel makes many runs in one call, so its time is shared out by their work.
        effort = progress[:, layout.EFFORT]
        records["run_seconds"] = (time.perf_counter() - started) * effort / effort.sum()
        return faults

    def _by_instants(self, runs: int) -> Iterator[SameInstants]:
        pulses = self.table.pulses
        if not pulses:
            yield SameInstants(np.arange(runs), np.zeros(0), np.zeros((0, 0), bool))
            return
        names = symbols_of(time for pulse in pulses if pulse.at for time in pulse.at.expressions)
        columns = [self.values[name].tolist() for name in names]
        groups: dict[tuple, list[int]] = defaultdict(list)  # by the values of those names
        for run in range(runs):
            groups[tuple(column[run] for column in columns)].append(run)
        for shared, group in groups.items():
            point = dict(zip(names, shared, strict=True))
            yield SameInstants(np.array(group), *instants(pulses, self.settings, point))

    def _fault(self, run: int, counts: Array, progress: Array) -> Fault:
        """The kernel gives the number of a group of alternatives, or for pulses the number of
        groups plus their label."""
        groups, point = self.table.alternatives, select(self.values, run)
        invalid, t = int(progress[layout.INVALID]), progress[layout.NOW]
        if invalid < len(groups):
            rows = list(groups[invalid])
        else:
            times, acts = instants(self.table.pulses, self.settings, point)
            acting = compress(self.table.pulses, acts[np.searchsorted(times, t)])
            rows = [pulse for pulse in acting if pulse.source == invalid - len(groups)]
        masses = dict(zip(self.model.mass_symbols, counts / self.settings.agents, strict=True))
        return chance_fault(rows, {**point, **masses, "v": 0.0, "v_star": 0.0, "t": t})

    def _fill_in_burden(self, records: np.ndarray, faults: dict[int, Fault]) -> None:
        """The kernel does not know the burden, so a run is cut off at the ceiling only now."""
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

    def _fill_in_observables(self, records: np.ndarray) -> None:
        for k, observable in enumerate(self.settings.observables(self.model).values()):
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
