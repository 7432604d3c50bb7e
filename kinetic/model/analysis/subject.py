"""Whether a model that names no burden is about the eradication of its mean state."""

from itertools import product
from typing import Any

import numpy as np

from kinetic.model.definition import Model
from kinetic.model.expressions import ZERO, Array, Mask
from kinetic.model.rule import Rule

CASES, DRAWS = 48, 2000  # pairs of states, each at a time of its own; and noises for each
SURE = 5.0  # standard errors


def is_about_eradication(model: Model) -> bool:
    """Not if states go below zero or stay above it, like opinions, or only change hands, like
    wealth. Nor if the model says what to observe instead, and zero does not last."""
    if not model.extensions and not model.observables:
        return True
    if model.domain.low != ZERO:
        return False
    if not any(rule.sets_state for rule in model.rules):
        return not model.observables
    states = np.geomspace(1e-3, 1e3, CASES)
    if np.isfinite(top := model.domain.ends(model.defaults)[1]):
        states = top * states / (1 + states)
    with np.errstate(all="ignore"):
        if model.observables and _total_changes(model, 0 * states):
            return False
        return _total_changes(model, states)


def _total_changes(model: Model, states: Array) -> bool:
    """Whether some kind of event changes the total state on average, at the default parameters."""
    generator, values = np.random.default_rng(0), model.defaults
    own, other = states[:, None], generator.permutation(states)[:, None]
    scope: dict[str, Any] = {
        **values,
        "t": generator.permutation(np.geomspace(0.1, 1e4, CASES))[:, None],
    }
    scope |= dict.fromkeys(model.mass_symbols, 1 / len(model.labels))
    scope |= dict.fromkeys(model.mean_symbols, (own + other) / 2)
    try:
        for name, law in model.noise.items():
            scope[name] = law.family.draw(generator, *law.evaluate(values), DRAWS)
    except ValueError:  # a law that the checks are about to refuse
        return True

    def changes(first: tuple[Rule, ...], second: tuple[Rule, ...]) -> Mask:
        gain = np.zeros((CASES, 1))
        for rules, v, v_star in (first, own, other), (second, other, own):
            at = scope | {"v": v, "v_star": v_star}
            gain = gain + sum(r.chance.evaluate(at) * (r.state.evaluate(at) - v) for r in rules)
        noise = SURE * gain.std(axis=1) / np.sqrt(DRAWS)
        return abs(gain.mean(axis=1)) > noise + 1e-9 * np.maximum(own, other)[:, 0]

    # A switch is applied to both agents, so that a tax which is handed back adds nothing.
    events: list[tuple[tuple[Rule, ...], ...]]
    events = [((rule,), (rule,)) for rule in model.switches + model.pulses]
    for a, b in product(range(len(model.labels)), repeat=2):
        events.append((model.meetings.get((a, b, 0), ()), model.meetings.get((b, a, 1), ())))
    distinct = {
        tuple(tuple((r.chance, r.state) for r in side) for side in e): e for e in events if any(e)
    }
    return any(changes(*event).any() for event in distinct.values())
