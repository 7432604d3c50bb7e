"""Saying which rule took a run out of its model's domain. All engines use the same words."""

import math
from collections.abc import Sequence

from kinetic.model.definition import FROM_ZERO_UP, Model
from kinetic.model.expressions import Values
from kinetic.model.rule import Rule

# How far outside [0, 1] a probability may be by rounding, or by the kernel's fast `exp`.
PROBABILITY_SLACK = 1e-9
LARGEST_EXPONENT = 700  # `exp` of little more than this overflows


class Fault(Exception):
    """A run cannot go on. The batch adds the point and the seed."""


class Overflow(Exception):
    """A state outgrew floating point between two output times, so the run ends as blow-up."""


def chance_fault(alternatives: Sequence[Rule], values: Values) -> Fault:
    """For `alternatives` whose chances an engine found invalid: names the first that is wrong on
    its own, or else their sum.

    `values` has the parameters, `v`, `t` and all else that the chances read, at that moment.
    """
    at_meeting = alternatives[0].partner is not None
    shown = ("v", "v_star", "t") if at_meeting else ("v", "t")
    when = "at " + ", ".join(f"{name}={values[name]:.6g}" for name in shown)

    probabilities = {}  # by where they were written
    for rule in alternatives:
        chance = float(rule.chance.evaluate(values))
        if rule.is_rate:
            if not -PROBABILITY_SLACK <= chance < math.inf:
                mend = "keep it finite and at 0 or above"
                return Fault(f"{rule.origin}: the rate is {chance:.10g} {when}; {mend}")
        elif not -PROBABILITY_SLACK <= chance <= 1 + PROBABILITY_SLACK:
            mend = "keep it in [0, 1]"
            return Fault(f"{rule.origin}: the probability is {chance:.10g} {when}; {mend}")
        else:
            probabilities[rule.origin] = chance

    origins, total = " and ".join(probabilities), sum(probabilities.values())
    mend = "keep their sum at 1 or below"
    return Fault(f"{origins}: the probabilities sum to {total:.10g} {when}; {mend}")


def state_fault(
    model: Model, rule: Rule, state: float, values: Values, ceiling: float
) -> Fault | Overflow:
    """For a new state that is outside the domain, NaN or too large.

    One that simply grew too large is an Overflow, provided that the burden shows such growth.

    Parameters
    ----------
    model, rule
        The rule made the state.
    state
        The new state.
    values
        The parameters, the agent's old state `v`, and at a meeting its partner's `v_star`.
    ceiling
        That of the run. An old state above it counts as having grown.
    """
    low, high = map(float, model.domain.ends(values))
    v, v_star = values["v"], values.get("v_star", 0.0)
    in_domain = low <= state <= high
    # An infinity made from modest states is a division by zero, not growth.
    was_large = max(abs(v), abs(v_star)) > min(ceiling, LARGEST_EXPONENT)
    grew = math.isfinite(state) or was_large
    if in_domain and grew and model.burden_reads_states:
        return Overflow()

    if model.domain == FROM_ZERO_UP:
        outside, mend = "negative", "keep it finite and at 0 or above"
    else:
        outside, mend = "outside the domain", f"keep it in [{low:g}, {high:g}], or widen `domain`"
    if math.isnan(state):
        what = "NaN"
    elif in_domain:
        what = "too large"
    else:
        what = outside
    who = f"an agent at {v:.6g}"
    if rule.partner is not None:
        who += f" with a partner at {v_star:.6g}"
    return Fault(f"{rule.state_origin}: the new state is {what} ({state:.6g}) for {who}; {mend}")


def burden_fault(model: Model, time: float) -> Fault:
    """For a burden that is NaN or infinite at the sample of this `time`."""
    return Fault(f"{model.places['burden']}: is not finite at t={time:.6g}; guard its divisions")
