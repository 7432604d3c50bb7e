"""The paper's Algorithm 1, a Nanbu–Babovsky scheme, in plain NumPy: the kernel's reference twin.

In each step of length Δt all agents are paired at random. Each agent tries a switch with
probability λΔt, each pair meets with probability μΔt, and both read the state at the start of the
step. With an odd number of agents one sits out, and the pairs' probability is raised by N/(N − 1),
so that every agent still meets at rate μ.

With rates, λ is a bound on their sum, and an attempt succeeds with the rate over λ. Of two changes
to one agent in a step, the meeting's comes first, and a switch lapses if that took its label away.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kinetic.engine.agents import Agents, choose
from kinetic.engine.faults import burden_fault
from kinetic.engine.population import Labels
from kinetic.engine.settings import PAPER_DT, RunSettings
from kinetic.engine.timeline import stops_by_sample
from kinetic.model.analysis.bounds import switch_bound
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import Array, Expr, Values, select
from kinetic.model.rule import Rule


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
        agents = Agents(self.model, point, self.settings.ceiling, labels, states, rng)
        system, interval = _System(agents, self.settings), self.settings.interval
        stops = stops_by_sample(self.model.pulses, self.settings, point)
        for sample in range(self.settings.samples):
            now = max(sample - 1, 0) * interval
            for time, pulses in stops.get(sample, ()):
                steps, dt = system.divide(time - now)
                for step in range(steps):
                    system.step(now + step * dt, dt)
                agents.pulse(pulses, now := time)
            if sample and sample not in stops:
                steps, dt = system.divide(interval)
                for step in range((sample - 1) * steps, sample * steps):
                    system.step(step * dt, dt)
            if system.measure(record, sample) > self.settings.ceiling:
                return
            yield


def _weight(model: Model, switch: Rule) -> Expr:
    """Its chance; but in a model with rates, a probability is made a rate too."""
    if model.has_rates and not switch.is_rate:
        return model.switch_rate * switch.chance
    return switch.chance


class _System:
    def __init__(self, agents: Agents, settings: RunSettings) -> None:
        self.agents, self.settings = agents, settings
        self.model = model = agents.model
        self.labels, self.states, self.rng = agents.labels, agents.states, agents.rng
        point, count = agents.point, len(agents.labels)
        # No sum of the switches' weights is above this.
        self.most = float(switch_bound(model, settings.t_end, point)[0]) if model.has_rates else 1.0
        self.lam = self.most if model.has_rates else float(model.switch_rate.evaluate(point))
        self.pair_rate = float(model.interaction_rate.evaluate(point)) * count / (count - count % 2)
        # By the label that they leave.
        self.switches = [model.switches_from(label) for label in range(len(model.labels))]
        self.weights = [[_weight(model, rule) for rule in rules] for rules in self.switches]

    def divide(self, span: float) -> tuple[int, float]:
        """The step shrinks a little where it does not divide the `span`."""
        per_time = max(1 / (self.settings.dt or PAPER_DT), self.pair_rate)
        per_time = max(per_time, self.lam * self.model.has_rates)
        steps = max(math.ceil(span * per_time * (1 - ROUNDING)), 0)
        return steps, span / max(steps, 1)

    def step(self, t: float, dt: float) -> None:
        count = len(self.labels)
        switching = np.flatnonzero(self.rng.random(count) < self.lam * dt)
        pairs = self.rng.permutation(count)[: count - count % 2].reshape(-1, 2)
        pairs = pairs[self.rng.random(len(pairs)) < self.pair_rate * dt]
        if not len(switching) + len(pairs):
            return
        scope = self.agents.point | self.agents.census(self.model.rule_symbols) | {"t": t}

        switches = list(self.draw_switches(switching, scope))
        for rule, agents, states in list(self.draw_meetings(pairs, scope)):
            self.labels[agents], self.states[agents] = rule.target, states
        for rule, agents in switches:
            if len(agents):
                self.agents.switch(rule, agents[self.labels[agents] == rule.source], scope)

    def draw_switches(self, agents: np.ndarray, scope: Values) -> Iterator[tuple[Rule, np.ndarray]]:
        """Draw each agent's label from T(v, t; new | old)."""
        old = self.labels[agents]
        for source in set(old.tolist()):
            group = agents[old == source]
            theirs, draws = {**scope, "v": self.states[group]}, self.rng.random(len(group))
            switches, weights = self.switches[source], self.weights[source]
            for rule, chosen in choose(switches, theirs, self.most * draws, weights):
                yield rule, group[chosen]

    def draw_meetings(
        self, pairs: np.ndarray, scope: Values
    ) -> Iterator[tuple[Rule, np.ndarray, Array]]:
        """Each agent follows the rules for its own label and its partner's. The two have one draw
        between the alternatives, and one of each shared noise."""
        draws = self.rng.random(len(pairs) * self.model.meets_by_chance)
        shared = {n: self.agents.draw_noise(n, len(pairs)) for n in sorted(self.model.shared)}
        for role in (0, 1) if len(pairs) else ():
            agents, partners = pairs[:, role], pairs[:, 1 - role]
            own, theirs = self.labels[agents], self.labels[partners]
            personal = {**shared, "v": self.states[agents], "v_star": self.states[partners]}
            for pair in sorted(set(zip(own.tolist(), theirs.tolist(), strict=True))):
                if not (rules := self.model.meetings.get((*pair, role))):
                    continue
                group = np.flatnonzero((own == pair[0]) & (theirs == pair[1]))
                takers = [(rules[0], group)]
                if self.model.meets_by_chance:
                    those = {**scope, **select(personal, group)}
                    chosen = choose(rules, those, draws[group])
                    takers = [(rule, group[some]) for rule, some in chosen]
                for rule, meetings in takers:
                    those = {**scope, **select(personal, meetings)}
                    yield rule, agents[meetings], self.agents.new_states(rule, those)

    def measure(self, record: np.ndarray, sample: int) -> float:
        """Fill in the record at one output time, and return the burden."""
        values = self.agents.point | self.agents.census(self.model.burden.symbols)
        for label, mean_symbol in enumerate(self.model.mean_symbols):
            v = self.states[self.labels == label]
            record["mass"][sample, label] = len(v) / len(self.labels)
            if len(v):
                record["state_mean"][sample, label] = values[mean_symbol] = v.mean()
                record["state_variance"][sample, label] = v.var()
            if self.settings.bins:
                counts, _ = np.histogram(v, self.settings.bins)
                record["histogram"][sample, label] = counts / len(self.labels)
        burden = record["burden"][sample] = float(self.model.plain_burden.evaluate(values))
        if not math.isfinite(burden):
            raise burden_fault(self.model, sample * self.settings.interval)
        return burden
