"""A model at many parameter points, and what its expressions read there."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Mask, Values, select
from kinetic.model.transitions import Transition

# A transition that applies at none of these states is taken never to apply.
TRIAL_STATES = (1e-3, 0.1, 0.5, 1.0, 3.0, 10.0, 1e3, 1e9)


@dataclass(frozen=True)
class Points:
    model: Model
    values: Values  # for each parameter a number, or an array [point]
    count: int

    def select(self, chosen: Mask) -> "Points":
        return Points(self.model, select(self.values, chosen), int(chosen.sum()))

    def zeros(self) -> Array:
        return np.zeros(self.count)

    def nowhere(self) -> Mask:
        return np.zeros(self.count, bool)

    @cached_property
    def initial_masses(self) -> Array:
        """[label, point]"""
        masses = np.maximum(self.model.initial_masses(self.values, self.count), 0)
        return masses / masses.sum(axis=0)

    @cached_property
    def initially_loaded(self) -> Mask:
        """[label, point]: it starts with agents whose states are not 0."""
        return (self.initial_masses > 0) & self.model.starts_loaded(self.values, self.count)

    @cached_property
    def trial_states(self) -> list[Array]:
        """States in the domain at which to ask whether a transition can apply, 0 first."""
        low, high = self.model.domain.ends(self.values)
        states = [0.0]
        if self.model.chances_read_states:
            states += TRIAL_STATES
            if np.any(low < 0):
                states += [-state for state in TRIAL_STATES]
        return [np.clip(state, low, high) for state in states]

    def scope(self, masses: Array) -> dict[str, Any]:
        """What any transition reads at t = 0, if every state is 0."""
        states = dict.fromkeys(["v", "v_star", *self.model.mean_symbols], 0.0)
        by_name = dict(zip(self.model.mass_symbols, masses, strict=True))
        return {**self.values, **by_name, **states, "t": 0.0}

    def scope_of(self, row: Transition, masses: Any, state: Any = 0.0) -> dict[str, Any]:
        """What one transition reads at t = 0, if every agent has this `state`. `masses` is indexed
        by label, and needs only the labels that the transition reads."""
        states = dict.fromkeys(row.state_labels, state)
        by_name = {self.model.mass_symbols[label]: masses[label] for label in row.labels_read}
        return {**self.values, **by_name, **states, "t": 0.0}

    def burden(self, masses: Array, means: Array) -> Array:
        """[..., point], from `masses` and `means` [label, ..., point] that broadcast."""
        scope = dict(self.values)
        scope.update(zip(self.model.mass_symbols, masses, strict=True))
        scope.update(zip(self.model.mean_symbols, means, strict=True))
        shape = np.broadcast_shapes(masses.shape[1:], means.shape[1:], (self.count,))
        return np.broadcast_to(self.model.burden.evaluate(scope), shape)
