"""The coefficients of affine rules, v′ = p·v + q·v* + s, averaged over the noises."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kinetic.errors import InputError
from kinetic.model.algebra import Affine, linear_terms
from kinetic.model.definition import Model
from kinetic.model.expressions import ONE, V_STAR, ZERO, Array, V, Values
from kinetic.model.statistics import reads_surroundings
from kinetic.model.transitions import Transition
from kinetic.theory.batch import ExpressionBatch
from kinetic.theory.case import Case

P, Q, SHIFT = range(3)  # the positions of p, q and s along an axis of coefficients
PAIRS = list(combinations_with_replacement((P, Q, SHIFT), 2))


class Averages(NamedTuple):
    """Of the coefficients (p, q, s) of what a label gains when a transition ends in it.

    An agent that was in the label before brings only v′ − v, so its p stands for p − 1. That way a
    p near 1 keeps its digits.
    """

    means: Array  # [coefficient, ...]
    products: Array  # [coefficient, coefficient, ...]: the mean of the product of the two


def refusal(origin: object, conclusion: str, reason: str) -> InputError:
    return InputError(f"{origin}: {conclusion}, because {reason}; use kinetic.simulate")


def require_affine(row: Transition, conclusion: str) -> Affine:
    """The coefficients of its new state, which may read the time, masses and means."""
    terms = linear_terms(row.state, {"v", "v_star"})
    if not terms.keys() <= {V, V_STAR, ONE}:
        reason = "this rule is not of the form p * v + q * v_star + shift"
        raise refusal(row.state_origin, conclusion, reason)
    return Affine(*(terms.get(term, ZERO) for term in (V, V_STAR, ONE)))


def require_means(rows: Sequence[Transition], has_mean: ArrayLike, conclusion: str) -> None:
    for k in np.flatnonzero(np.logical_not(has_mean)).tolist():
        origin = rows[k].state_origin
        raise InputError(f"{origin}: {conclusion}, because this rule has no finite mean")


class Coefficients:
    """Of some transitions. One that is not affine is refused with the `conclusion`."""

    def __init__(self, model: Model, rows: Sequence[Transition], conclusion: str) -> None:
        gains = []
        for row in rows:
            p, q, shift = require_affine(row, conclusion)
            gains.append((p if row.moves else p - ONE, q, shift))
        means = [gain[a] for a in (P, Q, SHIFT) for gain in gains]
        products = [gain[a] * gain[b] for a, b in PAIRS for gain in gains]
        self._means = ExpressionBatch(means, model.noise)
        self._products = ExpressionBatch(products, model.noise)
        self._count = len(rows)

    def average(self, scope: Values) -> Averages:
        """With the transitions along the last axis."""
        means = self._means.evaluate(scope).reshape(3, self._count)
        by_pair = self._products.evaluate(scope).reshape(len(PAIRS), self._count)
        products = np.empty((3, 3, self._count))
        for (a, b), values in zip(PAIRS, by_pair, strict=True):
            products[a, b] = products[b, a] = values
        return Averages(means, products)


def exchange_averages(case: Case, conclusion: str) -> Averages:
    """Of a meeting of two labels, with the last axes [own label, partner's label].

    They serve the paper's limits, in which only switches change labels and only meetings change
    states. Any other model is refused with the `conclusion`. The averages are also over the two
    roles in a meeting, and are 0 where there is no rule.
    """
    table = case.model.transitions
    for pulse in table.pulses:
        raise refusal(pulse.origin, conclusion, "this switch acts at instants")
    for switch in table.switches:
        if switch.sets_state:
            raise refusal(switch.state_origin, conclusion, "this switch sets a state")
    for row in case.exchanges:
        if row.moves:
            raise refusal(row.origin, conclusion, "this meeting changes a label")
        if row.chance != ONE:
            raise refusal(row.origin, conclusion, "this meeting has a probability")
        if reads_surroundings(row.state):
            raise refusal(row.state_origin, conclusion, "this rule reads t, a mass or a mean")
    by_row = Coefficients(case.model, case.exchanges, conclusion).average(case.point)
    require_means(case.exchanges, np.isfinite(by_row.means).all(axis=0), conclusion)

    pairs = (table.label_count, table.label_count)
    means, products = np.zeros((3, *pairs)), np.zeros((3, 3, *pairs))
    for k, row in enumerate(case.exchanges):
        share_of_roles = row.clock.evaluate(case.point) / case.mu
        means[..., row.source, row.partner] += share_of_roles * by_row.means[..., k]
        products[..., row.source, row.partner] += share_of_roles * by_row.products[..., k]
    return Averages(means, products)
