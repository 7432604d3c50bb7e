"""The averaged coefficients of affine rules."""

from itertools import combinations_with_replacement

import numpy as np

from kinetic.errors import InputError
from kinetic.model.algebra import Affine, linear_terms
from kinetic.model.definition import Model
from kinetic.model.expressions import ONE, V_STAR, ZERO, Array, V, Values
from kinetic.model.rule import Rule
from kinetic.model.statistics import reads_surroundings
from kinetic.theory.case import Case
from kinetic.theory.noise import average
from kinetic.theory.rules import pair_clock

P, Q, SHIFT = range(3)


def refusal(origin: object, purpose: str, reason: str) -> InputError:
    return InputError(f"{origin}: {purpose}, because {reason}; use kinetic.simulate")


def require_affine(rule: Rule, purpose: str) -> Affine:
    """The coefficients may read the time, masses and means."""
    terms = linear_terms(rule.state, {"v", "v_star"})
    if not terms.keys() <= {V, V_STAR, ONE}:
        reason = "this rule is not of the form p * v + q * v_star + shift"
        raise refusal(rule.state_origin, purpose, reason)
    return Affine(*(terms.get(term, ZERO) for term in (V, V_STAR, ONE)))


def rule_moments(model: Model, rule: Rule, scope: Values, purpose: str) -> tuple[Array, Array]:
    """Means [a] and mean products [a, b] of the coefficients of what the target label gains.

    They are (p, q, shift), with p − 1 for an agent that was there before: a p near 1 then keeps
    its digits.
    """
    p, q, shift = require_affine(rule, purpose)
    gain = [p if rule.moves else p - ONE, q, shift]
    means = np.array([average(part, model.noise, scope) for part in gain])
    products = np.zeros((3, 3))
    for a, b in combinations_with_replacement(range(3), 2):
        products[a, b] = products[b, a] = average(gain[a] * gain[b], model.noise, scope)
    return means, products


def require_mean(rule: Rule, means: Array, purpose: str) -> None:
    if not np.isfinite(means).all():
        raise InputError(f"{rule.state_origin}: {purpose}, because this rule has no finite mean")


def exchange_moments(case: Case, purpose: str) -> tuple[Array, Array]:
    """Means [a, own, partner] and mean products [a, b, own, partner] of (p − 1, q, shift).

    They serve the paper's limits, in which only switches change labels and only meetings change
    states. The averages are over the noises and the two roles, and are 0 where there is no rule.
    """
    model, count = case.model, len(case.model.labels)
    for pulse in model.pulses:
        raise refusal(pulse.origin, purpose, "this switch acts at instants")
    for switch in model.switches:
        if switch.sets_state:
            raise refusal(switch.state_origin, purpose, "this switch sets a state")
    first, second = np.zeros((3, count, count)), np.zeros((3, 3, count, count))
    for rule in model.meeting_rules if case.mu > 0 else ():
        if rule.moves:
            raise refusal(rule.origin, purpose, "this meeting changes a label")
        if rule.chance != ONE:
            raise refusal(rule.origin, purpose, "this meeting has a probability")
        if reads_surroundings(rule.state):
            raise refusal(rule.state_origin, purpose, "this rule reads t, a mass or a mean")
        means, products = rule_moments(model, rule, case.point, purpose)
        require_mean(rule, means, purpose)
        share = pair_clock(model, rule).evaluate(case.point) / case.mu
        first[..., rule.source, rule.partner] += share * means
        second[..., rule.source, rule.partner] += share * products
    return first, second
