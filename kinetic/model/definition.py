"""A parsed model."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property

from kinetic.inputs.entries import Place
from kinetic.model.expressions import Expr, mass_of, mean_of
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
    scale: float = 1.0  # multiplies the states; invasion runs start from tiny ones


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
    places: dict[str, Place]  # of the rates, "initial", "initial.LABEL" and "noise.NAME"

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
            [[str(start.mass), str(start.state), start.scale] for start in self.initial],
        ]
        return hashlib.sha256(json.dumps(meaning).encode()).hexdigest()[:32]
