"""Proven bounds on how often the rules apply, by which the engines thin their events.

Every function takes the `model`, the time `t_end` up to which the bound must hold, and `values`
with a number or an array for each parameter. The results broadcast as those arrays do.
"""

from functools import cache

import numpy as np

from kinetic.model.analysis.memory import once_per_point
from kinetic.model.analysis.rate_ranges import rate_range
from kinetic.model.definition import LARGEST_STATE, ROUNDING, Model
from kinetic.model.expressions import Array, Expr, Mask, Values
from kinetic.model.intervals import Ranges, bounds
from kinetic.model.transitions import Rows


def attempt_rate(model: Model, t_end: float, values: Values) -> Array:
    """An agent's attempts to switch in unit time, after thinning."""
    clock = model.transitions.switch_clock.evaluate(values)
    return clock * _bound_on_weights(model, t_end, values)


def switch_bound(model: Model, t_end: float, values: Values) -> tuple[Array, Mask]:
    """A bound on the sum of the switches' weights from any label, and whether all their chances
    are proven valid.

    Attempts above the bound would do nothing, so they are left out. Probabilities that are not
    proven valid count as 1. The bound is infinite if a rate has none.
    """
    return _bound_on_weights(model, t_end, values), _switches_are_valid(model, t_end, values)


def meeting_bounds(model: Model, t_end: float, values: Values) -> dict[tuple[int, int], Array]:
    """For pairs of labels, by role: a meeting with a draw above this does nothing. Probabilities
    that are not proven valid count as 1, so that every one of them is looked at."""
    ranges = model.ranges(values, t_end, LARGEST_STATE)

    @cache  # `partner: any` gives many sides the same chances
    def bound_on(chances: tuple[Expr, ...]) -> Array:
        return np.fmin(_highest_sum(chances, values, ranges), 1)

    found: dict[tuple[int, int], Array] = {}
    for (own, theirs, role), rows in model.transitions.meetings.items():
        pair = (own, theirs) if role == 0 else (theirs, own)
        found[pair] = np.maximum(found.get(pair, 0), bound_on(_probabilities(rows)))
    return found


@once_per_point
def _bound_on_weights(model: Model, t_end: float, values: Values) -> Array:
    ranges = model.ranges(values, t_end, LARGEST_STATE)
    # A rate that is bounded only by the largest state is of no use.
    unlimited_ranges = model.ranges(values, t_end, np.inf)
    switch_rate = model.switch_rate.evaluate(values)

    bound = np.zeros(())
    for probabilities, rates in _distinct_switches(model):
        total = np.fmin(_highest_sum(probabilities, values, ranges), 1.0)
        if model.has_rates:
            highest = (rate_range(model, rate, values, unlimited_ranges)[1] for rate in rates)
            total = switch_rate * total + sum(np.maximum(rate, 0) for rate in highest)
        bound = np.maximum(bound, total)
    return bound


@once_per_point
def _switches_are_valid(model: Model, t_end: float, values: Values) -> Mask:
    ranges = model.ranges(values, t_end, LARGEST_STATE)
    valid = np.array(True)
    for probabilities, rates in _distinct_switches(model):
        valid = valid & (_highest_sum(probabilities, values, ranges) <= 1 + ROUNDING)
        for rate in rates:
            low, high = bounds(rate, values, ranges)
            valid = valid & (low >= -ROUNDING) & np.isfinite(high)
    return valid


def _distinct_switches(model: Model) -> set[tuple[tuple[Expr, ...], tuple[Expr, ...]]]:
    """The probabilities and the rates of the switches from each label. Many labels share them."""
    found = set()
    for label in range(len(model.labels)):
        rows = model.transitions.switches_from(label)
        found.add((_probabilities(rows), tuple(row.chance for row in rows if row.is_rate)))
    return found


def _probabilities(rows: Rows) -> tuple[Expr, ...]:
    return tuple(row.chance for row in rows if not row.is_rate)


def _highest_sum(probabilities: tuple[Expr, ...], values: Values, ranges: Ranges) -> Array:
    """NaN where one of them may be negative or undefined."""
    total = np.zeros(())
    for probability in probabilities:
        low, high = bounds(probability, values, ranges)
        total = total + np.where(low >= -ROUNDING, high, np.nan)
    return total
