"""Whether a model that names no burden is about the eradication of its mean state."""

from itertools import product
from typing import Any

import numpy as np

from kinetic.model.definition import Model, Rule
from kinetic.model.expressions import ZERO, Array, Values

# Two agents' states, as shares of the domain or of 1. They are unequal, and then both zero.
OWN, OTHER = np.array([0.13, 0.47, 0.89, 0.0]), np.array([0.71, 0.59, 0.31, 0.0])


def is_about_eradication(model: Model) -> bool:
    """Not if states go below zero or stay above it, like opinions, or only change hands, like
    wealth. Nor if the model says what to observe instead, and zero does not last."""
    if not model.extensions and not model.observables:
        return True
    if model.domain.low != ZERO:
        return False
    with np.errstate(all="ignore"):
        gains = np.array([np.broadcast_to(gain, len(OWN)) for gain in _gains(model)], ndmin=2)
    if not gains.size or not (abs(gains) > 1e-9).any():
        return not model.observables and not any(rule.sets_state for rule in model.rules)
    return not (model.observables and (abs(gains[:, -1]) > 1e-9).any())


def _gains(model: Model) -> list[Array]:
    """What each kind of event adds to the total state on average, at the default parameters."""
    values = model.defaults
    size = min(model.domain.ends(values)[1], 1)
    own, other = size * OWN, size * OTHER
    scope: dict[str, Any] = {
        **values,
        "t": 1.0,
        **dict.fromkeys(model.mass_symbols, 1 / len(model.labels)),
    }
    scope |= {name: law.moment(1, values) for name, law in model.noise.items()}

    def gain(rules: tuple[Rule, ...], v: Array, v_star: Array) -> Array:
        at: Values = scope | dict.fromkeys(model.mean_symbols, (v + v_star) / 2)
        at = {**at, "v": v, "v_star": v_star}
        return sum((r.chance.evaluate(at) * (r.state.evaluate(at) - v) for r in rules), 0 * v)

    # A switch is applied to both agents, so that a tax which is handed back adds nothing.
    gains = [gain((r,), own, other) + gain((r,), other, own) for r in model.switches + model.pulses]
    for a, b in product(range(len(model.labels)), repeat=2):
        first, second = model.meetings.get((a, b, 0), ()), model.meetings.get((b, a, 1), ())
        gains.append(gain(first, own, other) + gain(second, other, own))
    return gains
