"""A parsed model."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinetic.inputs.entries import Place
from kinetic.model.expressions import Array, Expr, Mask, Values, mass_of, mean_of
from kinetic.model.laws import Law

# States live in [0, LARGEST_STATE), and those below SMALLEST_STATE become 0. Their squares then
# neither overflow nor become subnormal, which is slow on many processors.
SMALLEST_STATE = 1e-150
LARGEST_STATE = 1e140
FAR = 1e30  # stands in for the end of an unbounded law
# How far rounding may carry a probability, a sum of masses or a coefficient past its limit.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Parameter:
    default: float
    min: float | None = None
    max: float | None = None
    description: str = ""


@dataclass(frozen=True)
class Switch:
    """An attempt takes an agent from label number `source` to `target` with `probability`."""

    source: int
    target: int
    probability: Expr
    origin: str  # where it was written and what it says, for messages


@dataclass(frozen=True)
class Rule:
    """An agent's new state, from its own state `v` and its partner's `v_star`."""

    state: Expr
    origin: str


@dataclass(frozen=True)
class Initial:
    mass: Expr
    state: Law


@dataclass(frozen=True, eq=False)
class Model:
    """Labels are referred to by their position in `labels`.

    `rules` maps (own label, partner's label, role) to a rule; a missing key means no change. A
    meeting hands out roles 0 and 1 at random, and only `partner_state` tells them apart.
    """

    name: str
    text: str
    description: str
    labels: tuple[str, ...]
    parameters: dict[str, Parameter]  # sorted by name
    switch_rate: Expr
    interaction_rate: Expr
    noise: dict[str, Law]  # sorted by name
    switches: tuple[Switch, ...]  # sorted by source and target
    rules: dict[tuple[int, int, int], Rule]  # sorted by key
    initial: tuple[Initial, ...]  # one for each label
    burden: Expr  # of parameters, mass(LABEL) and mean(LABEL); an empty label's mean is 0
    places: dict[str, Place]  # by key, as in "burden", "initial.LABEL" and "noise.NAME"

    @property
    def defaults(self) -> dict[str, float]:
        return {name: parameter.default for name, parameter in self.parameters.items()}

    @property
    def mass_symbols(self) -> list[str]:
        return [mass_of(label) for label in self.labels]

    @property
    def mean_symbols(self) -> list[str]:
        return [mean_of(label) for label in self.labels]

    @property
    def burden_reads_states(self) -> bool:
        return not self.burden.symbols.isdisjoint(self.mean_symbols)

    @property
    def probability_symbols(self) -> frozenset[str]:
        return frozenset().union(*(switch.probability.symbols for switch in self.switches))

    @property
    def switches_read_masses(self) -> bool:
        return not self.probability_symbols.isdisjoint(self.mass_symbols)

    @property
    def symbols(self) -> frozenset[str]:
        """All that a run reads."""
        rules = frozenset().union(*(rule.state.symbols for rule in self.rules.values()))
        laws = [law for name, law in self.noise.items() if name in rules]
        laws += [start.state for start in self.initial]
        others = [self.switch_rate, self.interaction_rate, self.burden]
        others += [start.mass for start in self.initial]
        others += [argument for law in laws for argument in law.arguments]
        return rules.union(self.probability_symbols, *(part.symbols for part in others))

    @property
    def states_matter(self) -> bool:
        return self.burden_reads_states or "v" in self.probability_symbols

    def initial_masses(self, values: Values, count: int) -> Array:
        """[label, point]"""
        masses = [np.broadcast_to(start.mass.evaluate(values), count) for start in self.initial]
        return np.array(masses)

    def starts_loaded(self, values: Values, count: int) -> Mask:
        """[label, point]: its initial law gives states other than 0."""
        tops = [np.broadcast_to(start.state.support(values)[1], count) for start in self.initial]
        return np.array(tops) > 0

    def noise_ranges(self, values: Values) -> dict[str, tuple[Array, Array]]:
        supports = {name: law.support(values) for name, law in self.noise.items()}
        return {name: (low, np.minimum(high, FAR)) for name, (low, high) in supports.items()}

    def switches_from(self, source: int) -> list[Switch]:
        return [switch for switch in self.switches if switch.source == source]

    @cached_property
    def digest(self) -> str:
        """A hash of what the model means, blind to comments, layout, defaults and its path."""
        meaning = [
            self.labels,
            [str(self.switch_rate), str(self.interaction_rate), str(self.burden)],
            [[name, str(law)] for name, law in self.noise.items()],
            [[s.source, s.target, str(s.probability)] for s in self.switches],
            [[*key, str(rule.state)] for key, rule in self.rules.items()],
            # The 1.0 means nothing, but the keys of stored runs depend on it.
            [[str(start.mass), str(start.state), 1.0] for start in self.initial],
        ]
        return hashlib.sha256(json.dumps(meaning).encode()).hexdigest()[:32]
