"""How slowly a model's labels and states even out: a time scale for runs, and never a verdict."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import Array, Mask, Values
from kinetic.model.rule import Rule

SETTLING = 4.0  # relaxation times, after which 2% of a transient is left
NUDGE = 1e-7  # of a mass, for a derivative
UNSEEN = 1e-4  # arrivals in a run; fewer would not show in the longest follow-up either
NEVER = 1e-5  # a mode this much slower than the fastest is rounding: a conserved quantity


def times_of_a_period(start: Array | float, period: Array) -> Array:
    """[k, point]: times from `start` on, over which to average a rate."""
    return start + period * np.linspace(0, 1, 31 if period.any() else 1, endpoint=False)[:, None]


@dataclass(frozen=True)
class Timescales:
    """The moves at some masses. Each rate is averaged over `times`, and is the fastest among
    its label's `states`. Only the `occupied` labels count."""

    model: Model
    values: Values
    masses: Array  # [label, point]
    states: Array  # [k, label, point]
    times: Array  # [k, point]
    occupied: Mask  # [label, point]

    def relaxation_time(self) -> Array:
        """Of the slowest mode, with the rates frozen; 0 if nothing moves."""
        return _slowest(-np.linalg.eigvals(self._generator(self.masses)).real, ROUNDING)

    def feedback_time(self) -> Array:
        """The same with rates that follow the masses. Two habits that win converts from each
        other turn over fast, and yet one takes long to prevail."""
        labels, count = self.masses.shape
        if not self.model.moves_read_masses:
            return np.zeros(count)
        flows, each = self._net_flows(self.masses), np.eye(labels)[:, :, None]
        nudged = [self._net_flows(self.masses + NUDGE * (one - self.masses)) for one in each]
        slopes = (np.stack(nudged, axis=1) - flows[:, None]) / NUDGE
        slopes *= self.occupied.T[:, None] & self.occupied.T[:, :, None]
        fastest = abs(self._generator(self.masses)).max(axis=(1, 2))[:, None]
        modes = abs(np.linalg.eigvals(slopes))
        return _slowest(np.where(modes > NEVER * fastest, modes, 0), 0)

    def state_time(self) -> Array:
        """The longest that a rule takes to renew the states, as a slow campaign of vaccines does.
        Infection is left out, because it ends with the burden."""
        model, rates = self.model, [np.zeros(self.masses.shape[1])]
        noise = {name: law.moment(1, self.values) for name, law in model.noise.items()}
        for rule in model.rules if model.states_matter else ():
            if not rule.sets_state or (rule.moves and model.reads_masses(rule)):
                continue
            if rule.partner is None:
                scope = self._scope(rule, self.masses) | noise
                step = NUDGE * (1 + abs(scope["v"]))
                nudged = rule.state.evaluate(scope | {"v": scope["v"] + step})
                forgotten = abs((nudged - rule.state.evaluate(scope)) / step - 1)
                share = np.where(forgotten > NEVER, np.fmin(forgotten, 1), 1)
            else:  # its partners may be few, and then it hardly matters
                scope, share = self._scope(rule, np.ones(self.masses.shape)), np.ones(())
            rates.append(self._usual(_rate(model, rule, scope) * share, rule))
        return _slowest(np.transpose(rates), NEVER)

    def arrival_time(self, agents: int, horizon: float) -> Array:
        """The longest wait for an agent to enter a label, as for a mutant or a far town's first
        case. Waits so far beyond the `horizon` that no run could see them do not count."""
        inflows = agents * self._flows(self.masses).clip(0).sum(axis=1)
        return _slowest(np.where(inflows * horizon > UNSEEN, inflows, 0), 0)

    def _net_flows(self, masses: Array) -> Array:
        return self._flows(masses).sum(axis=1)

    def _flows(self, masses: Array) -> Array:
        return masses.T[:, :, None] * self._generator(masses)

    def _generator(self, masses: Array) -> Array:
        """[point, from, to]"""
        labels, count = masses.shape
        rates = np.zeros((count, labels, labels))
        for rule in self.model.moves:
            rate = self._usual(_rate(self.model, rule, self._scope(rule, masses)), rule)
            rates[:, rule.source, rule.target] += rate
            rates[:, rule.source, rule.source] -= rate
        return rates

    def _scope(self, rule: Rule, masses: Array) -> dict[str, Any]:
        model, states = self.model, np.clip(self.states, *self.model.domain.ends(self.values))
        scope = {**self.values, **dict(zip(model.mass_symbols, masses, strict=True))}
        scope |= zip(model.mean_symbols, states.swapaxes(0, 1), strict=True)
        own, theirs = states[:, rule.source], states[:, rule.partner or 0]
        return scope | {"t": self.times[:, None], "v": own, "v_star": theirs}

    def _usual(self, rate: Array, rule: Rule) -> Array:
        course = np.array(rate, ndmin=3)
        return (reduce(np.add, course) / len(course)).max(axis=0) * self.occupied[rule.source]


def _rate(model: Model, rule: Rule, scope: Values) -> Array:
    """Repeated instants count as the rate that leaves as many agents behind; others as none."""
    chance = np.nan_to_num(rule.chance.evaluate(scope), posinf=0)
    chance = np.clip(chance, 0, None if rule.is_rate else 1)
    if rule.at is None:
        return model.clock_of(rule).evaluate(scope) * chance
    if not (rule.at.step and rule.at.for_ever):
        return 0 * chance
    return -np.log(np.maximum(1 - chance, np.exp(-SETTLING))) / rule.at.step.evaluate(scope)


def _slowest(modes: np.ndarray, least: float) -> Array:
    moving = modes > least * modes.max(axis=1, keepdims=True)
    return 1 / np.min(modes, axis=1, where=moving, initial=np.inf)
