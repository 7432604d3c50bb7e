"""Whether a model that names no burden is about the eradication of its mean state."""

from typing import Any

import numpy as np

from kinetic.model.definition import Model
from kinetic.model.expressions import ZERO, Array, Expr

CASES = 48  # pairs of states, each at a time of its own
DRAWS = 2000  # of the noises, for each case
SIGNIFICANT_STANDARD_ERRORS = 5.0
RELATIVE_ROUNDING = 1e-9  # of the larger state of a pair

Outcomes = tuple[tuple[Expr, Expr], ...]  # for one agent: the chance and the new state of each


def is_about_eradication(model: Model) -> bool:
    """Not if states go below zero or stay above it, like opinions, or only change hands, like
    wealth. Nor if the model says what to observe instead, and zero does not last."""
    if not model.extensions and not model.observables:
        return True
    if model.domain.low != ZERO:
        return False
    if not any(row.sets_state for row in model.transitions):
        return not model.observables

    states = np.geomspace(1e-3, 1e3, CASES)
    _, highest = model.domain.ends(model.defaults)
    if np.isfinite(highest):
        states = highest * states / (1 + states)
    with np.errstate(all="ignore"):
        if model.observables and _total_changes(model, np.zeros(CASES)):
            return False
        return _total_changes(model, states)


def _total_changes(model: Model, states: Array) -> bool:
    """Whether some kind of event changes the total state on average, at the default parameters."""
    generator = np.random.default_rng(0)
    own = states[:, None]
    other = generator.permutation(states)[:, None]
    scope: dict[str, Any] = dict(model.defaults)
    scope["t"] = generator.permutation(np.geomspace(0.1, 1e4, CASES))[:, None]
    scope |= dict.fromkeys(model.mass_symbols, 1 / len(model.labels))
    scope |= dict.fromkeys(model.mean_symbols, (own + other) / 2)
    try:
        for name, law in model.noise.items():
            scope[name] = law.family.draw(generator, *law.evaluate(model.defaults), DRAWS)
    except ValueError:  # a law that the checks are about to refuse
        return True

    as_first = scope | {"v": own, "v_star": other}
    as_second = scope | {"v": other, "v_star": own}
    rounding = RELATIVE_ROUNDING * np.maximum(own, other)[:, 0]
    for first, second in _kinds_of_event(model):
        gain = _expected_gain(first, as_first) + _expected_gain(second, as_second)
        standard_error = gain.std(axis=1) / np.sqrt(DRAWS)
        if np.any(abs(gain.mean(axis=1)) > SIGNIFICANT_STANDARD_ERRORS * standard_error + rounding):
            return True
    return False


def _kinds_of_event(model: Model) -> set[tuple[Outcomes, Outcomes]]:
    """What may happen to each of two agents."""
    table = model.transitions
    events: set[tuple[Outcomes, Outcomes]] = set()
    # A switch is applied to both agents, so that a tax which is handed back adds nothing.
    for row in (*table.switches, *table.pulses):
        outcomes = ((row.chance, row.state),)
        events.add((outcomes, outcomes))

    def at_meeting(own: int, theirs: int, role: int) -> Outcomes:
        return tuple((row.chance, row.state) for row in table.meetings.get((own, theirs, role), ()))

    for own, theirs, role in table.meetings:
        first, second = (own, theirs) if role == 0 else (theirs, own)
        events.add((at_meeting(first, second, 0), at_meeting(second, first, 1)))
    return events


def _expected_gain(outcomes: Outcomes, scope: dict[str, Any]) -> Array:
    """[case, draw]: the change of the state `v`, weighted by the chances of the `outcomes`."""
    gain = np.zeros((CASES, 1))
    for chance, state in outcomes:
        gain = gain + chance.evaluate(scope) * (state.evaluate(scope) - scope["v"])
    return gain
