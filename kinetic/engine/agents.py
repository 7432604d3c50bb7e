"""The agents of one run, and what a rule does to a group of them, in plain NumPy.

`nanbu` makes whole runs with this, and gives it the rules as written. `events` uses it for pulses,
and gives it rows of the table of transitions, which are rules too.
"""

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kinetic.engine.faults import PROBABILITY_SLACK, chance_fault, state_fault
from kinetic.engine.population import Labels, pieces
from kinetic.model.definition import LARGEST_STATE, ROUNDING, SMALLEST_STATE, Model
from kinetic.model.expressions import Array, Expr, Values, select
from kinetic.model.rule import Rule


@dataclass
class Agents:
    model: Model
    point: dict[str, Any]
    ceiling: float
    labels: Labels  # changed in place, as are the states
    states: Array
    rng: np.random.Generator

    @cached_property
    def _noise_arguments(self) -> dict[str, list[Array]]:
        return {name: law.evaluate(self.point) for name, law in self.model.noise.items()}

    @cached_property
    def _domain(self) -> tuple[float, float]:
        low, high = self.model.domain.ends(self.point)
        return float(low), float(high)

    def census(self, read: Set[str]) -> dict[str, Any]:
        """Each label's mass and mean by symbol, or at least those that are `read`."""
        mass_symbols, mean_symbols = self.model.mass_symbols, self.model.mean_symbols
        if read.isdisjoint(mass_symbols + mean_symbols):
            return {}
        counts = self._sum_by_label(None)
        census = dict(zip(mass_symbols, counts / len(self.labels), strict=True))
        if not read.isdisjoint(mean_symbols):
            means = self._sum_by_label(self.states) / np.maximum(counts, 1)
            census.update(zip(mean_symbols, means, strict=True))
        return census

    def _sum_by_label(self, terms: Array | None) -> Array:
        """Of one term for each agent; without `terms`, the number of agents."""
        sums = np.zeros(len(self.model.labels))
        for piece in pieces(0, len(self.labels)):
            weights = None if terms is None else terms[piece]
            sums += np.bincount(self.labels[piece], weights, minlength=len(sums))
        return sums

    def draw_noise(self, name: str, count: int) -> Array:
        return self.model.noise[name].family.draw(self.rng, *self._noise_arguments[name], count)

    def new_states(self, rule: Rule, scope: Values) -> Array:
        """For the agents whose states are `v` in the `scope`. Noise that it lacks is drawn."""
        count = len(scope["v"])
        lacking = rule.state.symbols - scope.keys()
        noise = {name: self.draw_noise(name, count) for name in self.model.noise if name in lacking}
        states = np.broadcast_to(rule.state.evaluate({**scope, **noise}), count)

        low, high = self._domain
        least, most = states.min(initial=np.inf), states.max(initial=-np.inf)
        if not (low <= least and most <= high and max(-least, most) < LARGEST_STATE):
            states = self._undo_rounding(rule, states, scope)
        return np.where(abs(states) < SMALLEST_STATE, 0, states)

    def _undo_rounding(self, rule: Rule, states: Array, scope: Values) -> Array:
        """Move new states back into the domain. Raises if more than rounding took one out."""
        inside = np.clip(states, *self._domain)
        slack = ROUNDING * (abs(scope["v"]) + abs(scope.get("v_star", 0)) + abs(inside))
        valid = (abs(states - inside) <= slack) & (abs(states) < LARGEST_STATE)
        if not valid.all():
            first = valid.argmin()
            raise state_fault(self.model, rule, states[first], select(scope, first), self.ceiling)
        return inside

    def switch(self, rule: Rule, agents: np.ndarray, scope: Values) -> None:
        """Apply the `rule` to the `agents` with these indices."""
        self.labels[agents] = rule.target
        if rule.sets_state:
            self.states[agents] = self.new_states(rule, {**scope, "v": self.states[agents]})

    def pulse(self, pulses: Sequence[Rule], t: float) -> None:
        """Every agent takes one of its label's `pulses`, or none. All read the moment before."""
        if not pulses:
            return
        scope = self.point | self.census(self.model.rule_symbols) | {"t": t}
        for piece in pieces(0, len(self.labels)):
            old_labels = self.labels[piece].copy()  # so that nobody takes two in a row
            for source in sorted({pulse.source for pulse in pulses}):
                group = piece.start + np.flatnonzero(old_labels == source)
                alternatives = [pulse for pulse in pulses if pulse.source == source]
                draws = self.rng.random(len(group))
                for rule, chosen in choose(alternatives, scope | {"v": self.states[group]}, draws):
                    self.switch(rule, group[chosen], scope)


def choose(
    alternatives: Sequence[Rule], scope: Values, draws: Array, weights: Sequence[Expr] | None = None
) -> Iterator[tuple[Rule, np.ndarray]]:
    """Lay the alternatives' weights end to end, and give each with the draws that fall on it.

    Raises Fault if the chances are invalid for any of the agents.

    Parameters
    ----------
    alternatives
        The rules of which an agent follows one or none.
    scope
        All that they read: for each name, one number or one for each agent.
    draws
        One for each agent.
    weights
        One for each alternative. By default they are the chances.
    """
    start = total_probability = np.zeros(())
    for position, rule in enumerate(alternatives):
        chance = rule.chance.evaluate(scope)
        if not rule.is_rate:
            total_probability = total_probability + chance
        valid = (chance >= -PROBABILITY_SLACK) & (chance < np.inf)
        valid &= total_probability <= 1 + PROBABILITY_SLACK
        if not valid.all() and len(draws):
            raise chance_fault(alternatives, select(scope, valid.argmin()))

        weight = weights[position] if weights else rule.chance
        end = start + (chance if weight is rule.chance else weight.evaluate(scope))
        yield rule, np.flatnonzero((start <= draws) & (draws < end))
        start = end
