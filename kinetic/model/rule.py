"""A rule as the model file has it. `transitions.py` turns the rules into a table."""

from dataclasses import dataclass
from functools import cached_property

from kinetic.model.expressions import ONE, Expr, V
from kinetic.model.instants import Instants

# An agent's label, its partner's label, and its role. A meeting hands out the roles 0 and 1 at
# random, and only `partner_state` and `partner_becomes` tell them apart.
MeetingSide = tuple[int, int, int]
ROLES = (0, 1)


@dataclass(frozen=True)
class Rule:
    """What may happen to an agent of label number `source`: it takes the label `target` and the
    `state`. Expressions are from its own side, so `v` is its state and `v_star` its partner's."""

    source: int
    target: int
    chance: Expr  # a probability, unless `is_rate`
    state: Expr
    origin: str  # where it was written and what it says, for messages
    state_origin: str
    is_rate: bool = False
    at: Instants | None = None  # the times of a pulse
    partner: int | None = None  # the label that it meets

    @property
    def moves(self) -> bool:
        """Whether the agent changes its label."""
        return self.target != self.source

    @cached_property
    def sets_state(self) -> bool:
        return self.state != V

    @cached_property
    def symbols(self) -> frozenset[str]:
        """All that its chance and its new state read. Keeping the state does not read it."""
        if self.sets_state:
            return self.chance.symbols | self.state.symbols
        return self.chance.symbols


def is_plain(alternatives: tuple[Rule, ...]) -> bool:
    """Whether a meeting surely applies one rule, which keeps the label."""
    if len(alternatives) != 1:
        return False
    (rule,) = alternatives
    return rule.chance == ONE and not rule.moves
