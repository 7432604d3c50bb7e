"""The averaged coefficients of affine rules."""

from itertools import combinations_with_replacement

import numpy as np

from kinetic.errors import InputError
from kinetic.model.algebra import Affine, affine_form
from kinetic.model.definition import Rule
from kinetic.model.expressions import ONE, Array
from kinetic.theory.case import Case
from kinetic.theory.noise import average

P, Q, SHIFT = range(3)


def require_affine(rule: Rule, purpose: str) -> Affine:
    if (form := affine_form(rule.state)) is None:
        raise InputError(
            f"{rule.origin}: {purpose}, because this rule is not of the form "
            "p * v + q * v_star + shift; use kinetic.simulate"
        )
    return form


def coefficient_moments(case: Case, purpose: str) -> tuple[Array, Array]:
    """Means [a, own, partner] and mean products [a, b, own, partner] of (p − 1, q, shift).

    The averages are over the noises and the two roles, and are 0 where there is no rule.
    """
    model, count = case.model, len(case.model.labels)
    first, second = np.zeros((3, count, count)), np.zeros((3, 3, count, count))
    averages = {}
    for rule in model.meeting_rules if case.mu > 0 else ():
        form = require_affine(rule, purpose)
        change = [form.p - ONE, form.q, form.shift]
        means = np.array([average(part, model.noise, case.point) for part in change])
        if not np.isfinite(means).all():
            raise InputError(f"{rule.origin}: {purpose}, because this rule has no finite mean")
        products = np.zeros((3, 3))
        for a, b in combinations_with_replacement(range(3), 2):
            value = average(change[a] * change[b], model.noise, case.point)
            products[a, b] = products[b, a] = value
        averages[rule] = means, products
    for (own, partner, _), (rule,) in model.meetings.items() if averages else ():
        first[..., own, partner] += averages[rule][0] / 2
        second[..., own, partner] += averages[rule][1] / 2
    return first, second
