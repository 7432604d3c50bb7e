"""How slowly a model's labels even out: a time scale for runs, and never a verdict."""

import numpy as np

from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import Array, Mask, Values

SETTLING = 4.0  # relaxation times, after which 2% of a transient is left


def times_of_a_period(start: Array | float, period: Array) -> Array:
    """[k, point]: times from `start` on, over which to average a rate."""
    return start + period * np.linspace(0, 1, 31 if period.any() else 1, endpoint=False)[:, None]


def relaxation_time(
    model: Model, values: Values, masses: Array, states: Array, times: Array, occupied: Mask
) -> Array:
    """Of the slowest mode of the switches, with their rates frozen; 0 if nothing moves.

    `masses` and `occupied` are [label, point]. Each rate is averaged over `times` [k, point], and
    is the fastest among its label's `states` [k, label, point].
    """
    labels, count = masses.shape
    scope = {**values, **dict(zip(model.mass_symbols, masses, strict=True)), "t": times[:, None]}
    rates = np.zeros((count, labels, labels))
    for switch in model.switches:
        probability = switch.probability.evaluate(scope | {"v": states[:, switch.source]})
        probability = (
            np.array(np.fmin(np.fmax(probability, 0), 1), ndmin=3).mean(axis=0).max(axis=0)
        )
        rate = model.switch_rate.evaluate(values) * probability * occupied[switch.source]
        rates[:, switch.source, switch.target] += rate
        rates[:, switch.source, switch.source] -= rate
    modes = -np.linalg.eigvals(rates).real
    moving = modes > ROUNDING * modes.max(axis=1, keepdims=True)
    return 1 / np.min(modes, axis=1, where=moving, initial=np.inf)
