"""Saying which rule took a run out of its model's domain. All engines use the same words."""

import math
from collections.abc import Sequence

from kinetic.model.definition import FROM_ZERO_UP, Model
from kinetic.model.expressions import Values
from kinetic.model.rule import Rule

# How far outside [0, 1] a probability may be by rounding, or by the kernel's fast `exp`.
PROBABILITY_SLACK = 1e-9


class Fault(Exception):
    """A run cannot go on. The batch adds the point and the seed."""


class Overflow(Exception):
    """A state outgrew floating point between two output times, so the run ends as blow-up."""


def chance_fault(alternatives: Sequence[Rule], values: Values) -> Fault:
    """`values` has the parameters, `v`, `t` and all else that the rules' chances read."""
    shown = ("v", "v_star", "t") if alternatives[0].partner is not None else ("v", "t")
    when = "at " + ", ".join(f"{name}={values[name]:.6g}" for name in shown)
    chances = {rule: float(rule.chance.evaluate(values)) for rule in alternatives}
    for rule, chance in chances.items():
        if rule.is_rate and not -PROBABILITY_SLACK <= chance < math.inf:
            mend = "keep it finite and at 0 or above"
            return Fault(f"{rule.origin}: the rate is {chance:.10g} {when}; {mend}")
        if not rule.is_rate and not -PROBABILITY_SLACK <= chance <= 1 + PROBABILITY_SLACK:
            mend = "keep it in [0, 1]"
            return Fault(f"{rule.origin}: the probability is {chance:.10g} {when}; {mend}")
    summed = {rule.origin: chance for rule, chance in chances.items() if not rule.is_rate}
    return Fault(
        f"{' and '.join(summed)}: the probabilities sum to {sum(summed.values()):.10g} {when}; "
        "keep their sum at 1 or below"
    )


def state_fault(
    model: Model, rule: Rule, state: float, values: Values, ceiling: float
) -> Fault | Overflow:
    """For a new `state` that `rule` made from the `v` and any `v_star` among the `values`."""
    low, high = map(float, model.domain.ends(values))
    v, v_star = values["v"], values.get("v_star", 0.0)
    # An infinity made from modest states is a division by zero, not growth.
    grew = math.isfinite(state) or max(abs(v), abs(v_star)) > min(ceiling, 700)
    if low <= state <= high and grew and model.burden_reads_states:
        return Overflow()
    what, mend = "outside the domain", f"keep it in [{low:g}, {high:g}], or widen `domain`"
    if model.domain == FROM_ZERO_UP:
        what, mend = "negative", "keep it finite and at 0 or above"
    what = "NaN" if math.isnan(state) else "too large" if low <= state <= high else what
    partner = f" with a partner at {v_star:.6g}" * (rule.partner is not None)
    return Fault(
        f"{rule.state_origin}: the new state is {what} ({state:.6g}) for an agent at {v:.6g}"
        f"{partner}; {mend}"
    )


def burden_fault(model: Model, time: float) -> Fault:
    return Fault(f"{model.places['burden']}: is not finite at t={time:.6g}; guard its divisions")
