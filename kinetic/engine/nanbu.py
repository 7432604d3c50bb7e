"""The paper's Algorithm 1, a Nanbu–Babovsky scheme, in plain NumPy: the kernel's reference twin.

In each step of length Δt all agents are paired at random. Each agent tries a switch with
probability λΔt, each pair meets with probability μΔt, and both read the state at the start of the
step. With an odd number of agents one sits out, and the pairs' probability is raised by N/(N − 1),
so that every agent still meets at rate μ.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kinetic.engine.faults import PROBABILITY_SLACK, burden_fault, probability_fault, state_fault
from kinetic.engine.population import Labels
from kinetic.engine.settings import PAPER_DT, RunSettings
from kinetic.model.definition import LARGEST_STATE, ROUNDING, SMALLEST_STATE, Model
from kinetic.model.expressions import Array, Values


@dataclass
class NanbuEngine:
    model: Model
    settings: RunSettings
    values: Values  # for each parameter, one entry a run
    runs: int

    def run(
        self, run: int, labels: Labels, states: Array, rng: np.random.Generator, record: np.ndarray
    ) -> None:
        for _ in self.stages(run, labels, states, rng, record):
            pass

    def stages(
        self, run: int, labels: Labels, states: Array, rng: np.random.Generator, record: np.ndarray
    ) -> Iterator[None]:
        """Pause after each sample. The caller may then change the agents, in place."""
        point = {name: column[run] for name, column in self.values.items()}
        system = _System(self.model, self.settings, point, labels, states, rng)
        # The step shrinks a little where it does not divide the time between samples.
        steps_per_time = max(1 / (self.settings.dt or PAPER_DT), system.pair_rate)
        steps = math.ceil(self.settings.interval * steps_per_time * (1 - ROUNDING))
        dt = self.settings.interval / steps
        for sample in range(self.settings.samples):
            for step in range(max(sample - 1, 0) * steps, sample * steps):
                system.step(step * dt, dt)
            if system.measure(record, sample) > self.settings.ceiling:
                return
            yield


@dataclass
class _System:
    model: Model
    settings: RunSettings
    point: dict[str, float]
    labels: Labels
    states: Array
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self.lam = float(self.model.switch_rate.evaluate(self.point))
        mu, agents = float(self.model.interaction_rate.evaluate(self.point)), len(self.labels)
        self.pair_rate = mu * agents / (agents - agents % 2)
        self.noise = {name: law.evaluate(self.point) for name, law in self.model.noise.items()}

    def step(self, t: float, dt: float) -> None:
        agents = len(self.labels)
        switching = np.flatnonzero(self.rng.random(agents) < self.lam * dt)
        pairs = self.rng.permutation(agents)[: agents - agents % 2].reshape(-1, 2)
        first, second = pairs[self.rng.random(len(pairs)) < self.pair_rate * dt].T

        new_labels = self.new_labels(switching, t)
        new_first = self.new_states(first, second, role=0)
        new_second = self.new_states(second, first, role=1)
        self.labels[switching] = new_labels
        self.states[first], self.states[second] = new_first, new_second

    def new_labels(self, agents: np.ndarray, t: float) -> Labels:
        """Draw each agent's label from T(v, t; new | old)."""
        old = self.labels[agents]
        new = old.copy()
        if not len(agents):
            return new
        values = self.point | self.masses() | {"t": t}
        for source in set(old.tolist()):
            group = np.flatnonzero(old == source)
            v = self.states[agents[group]]
            draw = self.rng.random(len(group))
            total = np.zeros(len(group))
            for switch in self.model.switches_from(source):
                probability = switch.probability.evaluate(values | {"v": v})
                new[group[(total <= draw) & (draw < total + probability)]] = switch.target
                total = total + probability
                valid = (probability >= -PROBABILITY_SLACK) & (total <= 1 + PROBABILITY_SLACK)
                if not valid.all():
                    raise probability_fault(self.model, source, values | {"v": v[~valid][0]})
        return new

    def new_states(self, agents: np.ndarray, partners: np.ndarray, role: int) -> Array:
        """Apply to each agent the rule for its own label and its partner's, with fresh noise."""
        new = self.states[agents]
        own, theirs = self.labels[agents], self.labels[partners]
        for pair in sorted(set(zip(own.tolist(), theirs.tolist(), strict=True))):
            if (rule := self.model.rules.get((*pair, role))) is None:
                continue
            group = np.flatnonzero((own == pair[0]) & (theirs == pair[1]))
            v, v_star = self.states[agents[group]], self.states[partners[group]]
            noise = {
                name: law.family.draw(self.rng, *self.noise[name], len(group))
                for name, law in self.model.noise.items()
                if name in rule.state.symbols
            }
            state = rule.state.evaluate(self.point | noise | {"v": v, "v_star": v_star})
            state = np.broadcast_to(state, len(group))
            valid = (state >= -ROUNDING * (v + v_star)) & (state < LARGEST_STATE)
            if not valid.all():
                k = np.argmin(valid)
                raise state_fault(
                    self.model, rule, state[k], v[k], v_star[k], self.settings.ceiling
                )
            new[group] = np.where(state < SMALLEST_STATE, 0, state)
        return new

    def masses(self) -> dict[str, float]:
        counts = np.bincount(self.labels, minlength=len(self.model.labels))
        return dict(zip(self.model.mass_symbols, counts / len(self.labels), strict=True))

    def measure(self, record: np.ndarray, sample: int) -> float:
        """Fill in the record at one output time, and return the burden."""
        values = self.point | self.masses()
        for label, mean_symbol in enumerate(self.model.mean_symbols):
            v = self.states[self.labels == label]
            record["mass"][sample, label] = len(v) / len(self.labels)
            values[mean_symbol] = v.mean() if len(v) else 0.0
            if len(v):
                record["state_mean"][sample, label] = values[mean_symbol]
                record["state_variance"][sample, label] = v.var()
            if self.settings.bins:
                counts, _ = np.histogram(v, self.settings.bins)
                record["histogram"][sample, label] = counts / len(self.labels)
        burden = record["burden"][sample] = float(self.model.burden.evaluate(values))
        if not math.isfinite(burden):
            raise burden_fault(self.model, sample * self.settings.interval)
        return burden
