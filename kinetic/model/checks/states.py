"""Checks that the states which the rules give stay in the domain."""

from collections.abc import Iterator
from itertools import islice, product
from typing import Any

import numpy as np

from kinetic.model.algebra import Affine, affine_form
from kinetic.model.checks.check import Check
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import ZERO, Expr, Values
from kinetic.model.intervals import Interval
from kinetic.model.statistics import reads_surroundings
from kinetic.model.transitions import Transition

MOST_CORNERS = 256  # of the noises' ranges; all of them for up to eight noises
SHOWN_AS_INFINITE = 1e20  # a larger value comes from the stand-in for the end of an unbounded law


def check_new_states(model: Model, values: Values) -> Iterator[Check]:
    """For the two kinds of rule that have a witness: a fresh draw, and an affine rule."""
    # `partner: any` makes many rows of one written state.
    as_written = {(row.state, row.state_origin): row for row in model.transitions if row.sets_state}
    for row in as_written.values():
        if model.extensions and _is_drawn_afresh(row.state):
            yield from _check_fresh_state(row, model, values)
            continue
        # A chance that reads the states may be there to keep the rule from those it would harm.
        is_guarded = not row.chance.symbols <= model.parameters.keys()
        if not is_guarded and model.domain.low == ZERO and (form := affine_form(row.state)):
            yield from _check_affine_state(row, form, model, values)


def is_outside_domain(state: Any, model: Model, values: Values) -> Any:
    """Whether `state` is beyond the domain of `model` by more than rounding, at each point."""
    low, high = model.domain.ends(values)
    is_below = state < low - ROUNDING * (1 + abs(low))
    is_above = state > high + ROUNDING * (1 + abs(high))
    return is_below | is_above


def where_states_belong(model: Model) -> str:
    """The end of a check's message."""
    if not model.has_own_domain:
        return "at 0 or above, or add `domain: {{min: -.inf}}`"
    return "in the `domain`"


def _is_drawn_afresh(state: Expr) -> bool:
    return state.symbols.isdisjoint({"v", "v_star"}) and not reads_surroundings(state)


def _check_fresh_state(row: Transition, model: Model, values: Values) -> Iterator[Check]:
    message = "the new state can be {}; keep it " + where_states_belong(model)
    for end in _extremes(row.state, model, values):
        wrong = is_outside_domain(end, model, values)
        yield Check(row.state_origin, message, wrong, _as_shown(end), [row.state])


def _check_affine_state(
    row: Transition, form: Affine, model: Model, values: Values
) -> Iterator[Check]:
    """No part of p·v + q·v* + shift may be negative, unless another can make up for it."""
    lowest_shift, highest_shift = _extremes(form.shift, model, values)
    for factor, what in ((form.p, "factor of v"), (form.q, "factor of v_star")):
        lowest, _ = _extremes(factor, model, values)
        # With a positive shift, `1 - v / 2` is harmless for as long as the states are small.
        wrong = (lowest < -ROUNDING) & (highest_shift <= 0)
        yield _negative_part(row, factor, what, model, wrong, lowest)

    # Without noise, `v - 0.1` is harmless for as long as the states are large.
    wrong = (lowest_shift < -ROUNDING) & (lowest_shift < highest_shift)
    yield _negative_part(row, form.shift, "added term", model, wrong, lowest_shift)


def _negative_part(
    row: Transition, part: Expr, what: str, model: Model, wrong: Any, lowest: Any
) -> Check:
    noises = sorted(part.symbols & model.noise.keys())
    mend = f"narrow the noise {', '.join(noises)}" if noises else "keep it at 0 or above"
    message = f"the {what} can be {{}}, which could make a state negative; {mend}"
    causes = [part, *(argument for name in noises for argument in model.noise[name].arguments)]
    return Check(row.state_origin, message, wrong, _as_shown(lowest), causes)


def _extremes(part: Expr, model: Model, values: Values) -> Interval:
    """The lowest and highest value of `part` with each noise at an end of its range."""
    noises = sorted(part.symbols & model.noise.keys())
    ranges = model.noise_ranges(values)
    lowest = highest = np.array(np.nan)
    for corner in islice(product(*(ranges[name] for name in noises)), MOST_CORNERS):
        value = part.evaluate({**values, **dict(zip(noises, corner, strict=True))})
        lowest, highest = np.fmin(lowest, value), np.fmax(highest, value)
    return lowest, highest


def _as_shown(value: Any) -> Any:
    return np.where(abs(value) > SHOWN_AS_INFINITE, np.copysign(np.inf, value), value)
