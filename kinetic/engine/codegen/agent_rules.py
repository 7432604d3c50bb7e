"""A model's transitions in the form that both agent kernels, `events` and `lanes`, need."""

from typing import NamedTuple

from kinetic.engine.codegen.constants import Constants
from kinetic.engine.codegen.layout import MODEL_CONSTANTS
from kinetic.engine.codegen.noise import NoiseBuffer
from kinetic.model.algebra import affine_form, linear_terms
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import ONE, V_STAR, ZERO, Expr, V, number
from kinetic.model.rule import ROLES
from kinetic.model.transitions import Transition

FACTORS = (V, V_STAR, ONE)  # what the parts of an affine rule multiply, in the order of `Affine`


class Term(NamedTuple):
    """One term of a linear rule, but for its coefficient: a factor times a draw."""

    factor: Expr  # one of FACTORS
    draw: Expr  # ONE in a term without noise


class AgentRules:
    """What the writers of one agent kernel's functions share."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.table = table = model.transitions
        self.constants = Constants(model.parameters.keys(), MODEL_CONSTANTS)

        self.state_setters = state_setters(model)
        self._outcomes = {switch: outcome for outcome, switch in self.state_setters.items()}
        set_states = [switch.state for switch in self.state_setters.values()]
        self.switch_noise = NoiseBuffer(model, set_states, roles=1)

        # Each distinct new state at a meeting. An agent with no rule keeps its state, V.
        states = list(dict.fromkeys([V, *(row.state for row in table.at_meetings)]))
        self.meeting_noise = NoiseBuffer(model, states, len(ROLES), model.shared)
        self.meeting_states = {
            state: self.meeting_noise.in_terms_of_draws(state) for state in states
        }
        # For those of them that are linear in the states and in the draws, their coefficients.
        self.coefficients: dict[Expr, dict[Term, Expr]] = {}
        for state, with_draws in self.meeting_states.items():
            coefficients = self._linear_coefficients(with_draws)
            if coefficients is not None:
                self.coefficients[state] = coefficients

    def outcome_of(self, switch: Transition) -> int:
        """The outcome of an attempt that makes this switch; see `state_setters`."""
        return self._outcomes.get(switch, switch.target)

    @property
    def outcome_type(self) -> str:
        """The smallest integer type that holds every outcome."""
        highest = max(self.state_setters, default=len(self.model.labels))
        return "uint8" if highest < 2**8 else "uint16"

    def _linear_coefficients(self, state: Expr) -> dict[Term, Expr] | None:
        form = affine_form(state)
        if form is None:
            return None
        coefficients = {}
        for factor, part in zip(FACTORS, form, strict=True):
            for draw, coefficient in linear_terms(part, self.meeting_noise.rows.keys()).items():
                if coefficient == ZERO:
                    continue
                if draw.args:  # a function of draws, such as their product
                    return None
                coefficients[Term(factor, draw)] = _without_rounding_below_zero(coefficient)
        return coefficients


def state_setters(model: Model) -> dict[int, Transition]:
    """The switches that set a state, by their outcome.

    The outcome of an attempt is one small number. Below the number of labels, it is the agent's
    new label, and its state stays. The number of labels itself means that a chance was invalid.
    The numbers above that stand for these switches.
    """
    setters = (switch for switch in model.transitions.switches if switch.sets_state)
    return dict(enumerate(setters, start=len(model.labels) + 1))


def _without_rounding_below_zero(coefficient: Expr) -> Expr:
    """`1 - 0.9 - 0.1` is −3e-17, which must count as the 0 that it stands for."""
    if not any(part.op in ("+", "-") for part in coefficient.walk()):
        return coefficient
    slightly_negative = Expr("<", (coefficient, ZERO)) * Expr(">", (coefficient, number(-ROUNDING)))
    return Expr("if", (slightly_negative, ZERO, coefficient))
