"""Checks of the clocks, the noises, the domain and the initial population."""

from collections.abc import Iterator

import numpy as np

from kinetic.inputs.entries import Place
from kinetic.model.checks.check import Check
from kinetic.model.checks.states import is_outside_domain, where_states_belong
from kinetic.model.definition import LARGEST_STATE, ROUNDING, STATE_ZERO, Initial, Model
from kinetic.model.expressions import ZERO, Expr, Values, sum_of
from kinetic.model.laws import Law

MASS_TOLERANCE = 1e-6  # lets a third be written with seven decimals
COUNT_TOLERANCE = 1e-9  # relative; a count may be worked out from parameters


def check_setup(model: Model, values: Values) -> Iterator[Check]:
    """The two clocks run forward, the noises are defined, and the domain is not empty."""
    clocks = {"switch_rate": model.switch_rate, "interaction_rate": model.interaction_rate}
    for key, clock in clocks.items():
        rate = clock.evaluate(values)
        valid = np.isfinite(rate) & (rate >= 0)
        yield Check(model.places.get(key), "is {}; make it 0 or more", ~valid, rate, [clock])

    for name, law in model.noise.items():
        yield _check_law(law, model.places[f"noise.{name}"], values)

    low, high = model.domain.ends(values)
    message = "min is {}, and not below max; change one"
    ends = [model.domain.low, model.domain.high]
    yield Check(model.places.get("domain"), message, ~(low < high), low, ends)


def check_initial(model: Model, values: Values) -> Iterator[Check]:
    """Each label starts with a valid amount and valid states, and the amounts add up."""
    zero_is_outside = np.any(is_outside_domain(0.0, model, values))
    for label, start, share in zip(model.labels, model.initial, model.start_masses, strict=True):
        place = model.places.get(f"initial.{label}")
        if place is None:  # a label that is left out is empty
            continue
        yield from _check_amount(start, place, values)
        if start.state != STATE_ZERO or zero_is_outside:
            yield from _check_state(start, share, place, model, values)
    yield _check_total(model, values)


def _check_state(
    start: Initial, share: Expr, place: Place, model: Model, values: Values
) -> Iterator[Check]:
    yield _check_law(start.state, place, values)
    # A state that is left out is 0, which matters only if the label has agents.
    matters = (share.evaluate(values) > ROUNDING) | (start.state.arguments != (ZERO,))
    message = "the state can be {}; choose a law that stays " + where_states_belong(model)
    for end in start.state.support(values):
        wrong = matters & is_outside_domain(end, model, values)
        yield Check(place, message, wrong, end, start.state.arguments)


def _check_amount(start: Initial, place: Place, values: Values) -> Iterator[Check]:
    if start.amount is None:
        return
    amount = start.amount.evaluate(values)
    if start.is_count:
        valid = (amount >= 0) & (abs(amount - amount.round()) <= COUNT_TOLERANCE * amount)
        message = "the count is {}; make it a whole number, 0 or more"
    else:
        valid = amount >= -ROUNDING
        message = "the mass is {}; make it 0 or more"
    yield Check(place, message, ~valid, amount, [start.amount])


def _check_total(model: Model, values: Values) -> Check:
    wrong = abs(sum_of(model.start_masses).evaluate(values) - 1) > MASS_TOLERANCE
    given = []
    for start, share in zip(model.initial, model.start_masses, strict=True):
        if start.amount is None:  # the others may leave it less than nothing
            wrong = wrong | (share.evaluate(values) < -ROUNDING)
        else:
            given.append(share)

    total = sum_of(given).evaluate(values)
    message = "the masses sum to {}; make them sum to 1 (a third is `1/3`), or one of them `rest`"
    if model.has_counts:
        total = total * model.agents
        message = (
            f"these are {{}} agents, and a run has {model.agents:,}; change `agents` or the "
            "counts, and give one label `mass: rest`"
        )
    return Check(model.places["initial"], message, wrong, total, given)


def _check_law(law: Law, place: Place, values: Values) -> Check:
    arguments = law.evaluate(values)
    valid = law.family.is_valid(*arguments)
    for argument in arguments:
        valid = valid & (abs(argument) < LARGEST_STATE)
    message = f"the {law.kind} law is undefined; it needs {law.family.requirement}"
    return Check(place, message, ~valid, 0.0, law.arguments)
