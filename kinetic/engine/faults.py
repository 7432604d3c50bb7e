"""Saying which rule took a run out of its model's domain. Both engines use the same words."""

import math

from kinetic.model.definition import Model, Rule
from kinetic.model.expressions import Values

# How far outside [0, 1] a probability may be by rounding, or by the kernel's fast `exp`.
PROBABILITY_SLACK = 1e-9


class Fault(Exception):
    """A run cannot go on. The batch adds the point and the seed."""


class Overflow(Exception):
    """A state outgrew floating point between two output times, so the run ends as blow-up."""


def probability_fault(model: Model, source: int, values: Values) -> Fault:
    """For the switches from `source`; `values` has the parameters, `v`, `t` and the masses."""
    switches = model.switches_from(source)
    probabilities = [float(switch.probability.evaluate(values)) for switch in switches]
    when = f"at v={values['v']:.6g}, t={values['t']:.6g}"
    for switch, probability in zip(switches, probabilities, strict=True):
        if not -PROBABILITY_SLACK <= probability <= 1 + PROBABILITY_SLACK:
            return Fault(
                f"{switch.origin}: the probability is {probability:.10g} {when}; keep it in [0, 1]"
            )
    return Fault(
        f"{' and '.join(switch.origin for switch in switches)}: the probabilities sum to "
        f"{sum(probabilities):.10g} {when}; keep their sum at 1 or below"
    )


def state_fault(
    model: Model, rule: Rule, state: float, v: float, v_star: float, ceiling: float
) -> Fault | Overflow:
    """For a new `state` outside [0, LARGEST_STATE), which `rule` made from `v` and `v_star`."""
    # An infinity made from modest states is a division by zero, not growth.
    grew = state > 0 and (math.isfinite(state) or max(v, v_star) > min(ceiling, 700))
    if grew and model.burden_reads_states:
        return Overflow()
    what = "negative" if state < 0 else "NaN" if math.isnan(state) else "too large"
    return Fault(
        f"{rule.origin}: the new state is {what} ({state:.6g}) for an agent at {v:.6g} with a "
        f"partner at {v_star:.6g}; keep it finite and at 0 or above"
    )


def burden_fault(model: Model, time: float) -> Fault:
    return Fault(f"{model.places['burden']}: is not finite at t={time:.6g}; guard its divisions")
