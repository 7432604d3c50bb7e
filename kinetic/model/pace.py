"""How slowly a model's labels even out: a time scale for runs, and never a verdict."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from kinetic.model.definition import ROUNDING, Model, Rule
from kinetic.model.expressions import Array, Mask, Values

SETTLING = 4.0  # relaxation times, after which 2% of a transient is left
NUDGE = 1e-7  # of a mass, for a derivative
UNSEEN = 1e-4  # arrivals in a run; fewer would not show in the longest follow-up either
NEVER = 1e-5  # a mode this much slower than the fastest is rounding: a conserved quantity


def times_of_a_period(start: Array | float, period: Array) -> Array:
    """[k, point]: times from `start` on, over which to average a rate."""
    return start + period * np.linspace(0, 1, 31 if period.any() else 1, endpoint=False)[:, None]


@dataclass(frozen=True)
class Pace:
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
        model, (labels, count) = self.model, masses.shape
        scope = {**self.values, **dict(zip(model.mass_symbols, masses, strict=True))}
        states = np.clip(self.states, *model.domain.ends(self.values))
        scope |= zip(model.mean_symbols, states.swapaxes(0, 1), strict=True)
        scope["t"] = self.times[:, None]
        rates = np.zeros((count, labels, labels))
        for rule in model.moves:
            scope["v"], scope["v_star"] = states[:, rule.source], states[:, rule.partner or 0]
            course = np.array(_rate(model, rule, scope), ndmin=3)
            rate = (reduce(np.add, course) / len(course)).max(axis=0) * self.occupied[rule.source]
            rates[:, rule.source, rule.target] += rate
            rates[:, rule.source, rule.source] -= rate
        return rates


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
