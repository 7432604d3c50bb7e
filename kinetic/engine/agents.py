"""The agents of one run, and what a rule does to a group of them, in plain NumPy."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from kinetic.engine.faults import PROBABILITY_SLACK, chance_fault, state_fault
from kinetic.engine.population import Labels, pieces
from kinetic.model.analysis.bounds import weight_of
from kinetic.model.definition import LARGEST_STATE, ROUNDING, SMALLEST_STATE, Model
from kinetic.model.expressions import Array, Values, select
from kinetic.model.rule import Rule


@dataclass
class Agents:
    model: Model
    point: dict[str, Any]
    ceiling: float
    labels: Labels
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
        """Each label's mass and mean, or at least those that are `read`."""
        masses, means = self.model.mass_symbols, self.model.mean_symbols
        if read.isdisjoint(masses + means):
            return {}
        parts, labels = list(pieces(0, len(self.labels))), len(masses)
        counts = reduce(np.add, (np.bincount(self.labels[p], None, labels) for p in parts))
        found = dict(zip(masses, counts / len(self.labels), strict=True))
        if not read.isdisjoint(means):
            sums = reduce(
                np.add, (np.bincount(self.labels[p], self.states[p], labels) for p in parts)
            )
            found |= zip(means, sums / np.maximum(counts, 1), strict=True)
        return found

    def draw_noise(self, name: str, count: int) -> Array:
        return self.model.noise[name].family.draw(self.rng, *self._noise_arguments[name], count)

    def new_states(self, rule: Rule, scope: Values) -> Array:
        """For the agents whose states are `v` in the `scope`. Noise that it lacks is drawn."""
        v, (low, high) = scope["v"], self._domain
        fresh = [name for name in self.model.noise if name in rule.state.symbols - scope.keys()]
        noise = {name: self.draw_noise(name, len(v)) for name in fresh}
        state = np.broadcast_to(rule.state.evaluate({**scope, **noise}), len(v))
        least, most = state.min(initial=np.inf), state.max(initial=-np.inf)
        if not (low <= least and most <= high and max(-least, most) < LARGEST_STATE):
            inside = np.clip(state, low, high)  # only ever by a rounding; more is a fault
            slack = ROUNDING * (abs(v) + abs(scope.get("v_star", 0)) + abs(inside))
            valid = (abs(state - inside) <= slack) & (abs(state) < LARGEST_STATE)
            if not valid[k := valid.argmin()]:
                raise state_fault(self.model, rule, state[k], select(scope, k), self.ceiling)
            state = inside
        return np.where(abs(state) < SMALLEST_STATE, 0, state)

    def switch(self, rule: Rule, agents: np.ndarray, scope: Values) -> None:
        self.labels[agents] = rule.target
        if rule.sets_state:
            self.states[agents] = self.new_states(rule, {**scope, "v": self.states[agents]})

    def pulse(self, pulses: Sequence[Rule], t: float) -> None:
        """Every agent takes one of its label's pulses, or none. All read the moment before."""
        scope = self.point | self.census(self.model.rule_symbols) | {"t": t}
        for piece in pieces(0, len(self.labels) if pulses else 0):
            old = self.labels[piece].copy()
            for source in sorted({pulse.source for pulse in pulses}):
                group = piece.start + np.flatnonzero(old == source)
                alternatives = [pulse for pulse in pulses if pulse.source == source]
                theirs, draws = scope | {"v": self.states[group]}, self.rng.random(len(group))
                for rule, chosen in choose(self.model, alternatives, theirs, draws):
                    self.switch(rule, group[chosen], scope)


def choose(
    model: Model, alternatives: Sequence[Rule], scope: Values, draws: Array
) -> Iterator[tuple[Rule, np.ndarray]]:
    """Lay the alternatives' weights end to end, and see on which each draw falls."""
    total = probability = np.zeros(())
    for rule in alternatives:
        chance = rule.chance.evaluate(scope)
        probability = probability + (0.0 if rule.is_rate else chance)
        valid = (chance >= -PROBABILITY_SLACK) & (chance < np.inf)
        valid &= probability <= 1 + PROBABILITY_SLACK
        if not valid.all() and len(draws):
            raise chance_fault(alternatives, select(scope, valid.argmin()))
        weight = weight_of(model, rule)
        end = total + (chance if weight is rule.chance else weight.evaluate(scope))
        yield rule, np.flatnonzero((total <= draws) & (draws < end))
        total = end
