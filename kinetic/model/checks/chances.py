"""Checks of the probabilities and rates of switches and meetings."""

from collections import ChainMap
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from kinetic.model.analysis.rate_ranges import rate_range
from kinetic.model.checks.check import TIMES_LOOKED_AT, Check
from kinetic.model.definition import LARGEST_STATE, ROUNDING, Model
from kinetic.model.expressions import Array, Expr, Mask, Values, sum_of
from kinetic.model.intervals import Ranges
from kinetic.model.transitions import Rows, Transition

STATES_TRIED = (0.001, 0.5, 0.999)  # as shares of the range of an initial law
GOLDEN_STEP = (5**0.5 - 1) / 2  # its multiples fall on every phase of any season


def is_probability(value: Array) -> Mask:
    """Whether `value` is in [0, 1], up to rounding."""
    return (value >= -ROUNDING) & (value <= 1 + ROUNDING)


def check_at_start(model: Model, values: Values) -> Iterator[Check]:
    """Among the initial agents every chance is valid, and so is the sum of alternatives."""
    scope = _scope_at_start(model, values)
    for row in model.transitions.switches:
        if row.is_rate:
            yield from _check_sum((row,), model, scope)
    for rows in model.transitions.draws:
        if rows[0].is_pulse:
            continue
        for row in rows:
            yield from _check_sum((row,), model, scope)
        if len(rows) > 1:
            yield from _check_sum(rows, model, scope)


def check_rates_during_run(model: Model, t_end: float, values: Values) -> Iterator[Check]:
    """Up to `t_end`, every rate has a bound, and at no time is it sure to be negative."""
    ranges = model.ranges(values, t_end, np.inf)
    ranges_at_a_time = {name: ends for name, ends in ranges.items() if name != "t"}

    for row in model.transitions.switches:
        if not row.is_rate:
            continue
        low, high = rate_range(model, row.chance, values, ranges)
        is_bounded = high < LARGEST_STATE
        yield Check(row.origin, _asking_for_a_bound(row, model), ~is_bounded, high, [row.chance])
        if "t" in row.chance.symbols and np.any(low < -ROUNDING):
            yield from _check_sign(row, model, t_end, values, ranges_at_a_time)


def _scope_at_start(model: Model, values: Values) -> dict[str, Any]:
    scope = {**values, "t": 0.0}
    for label, start in enumerate(model.initial):
        mass = model.start_masses[label].evaluate(values)
        scope[model.mass_symbols[label]] = mass
        if model.mean_symbols[label] in model.chance_symbols:
            scope[model.mean_symbols[label]] = np.where(mass > 0, start.state.moment(1, values), 0)
    return scope


def _check_sum(rows: Rows, model: Model, scope: dict[str, Any]) -> Iterator[Check]:
    """One row's chance, or the sum of alternatives. It stops at the first states that fail."""
    first = rows[0]
    total = sum_of(row.chance for row in rows)
    varies = not total.symbols <= model.parameters.keys()
    has_witness, trials = _initial_agents(first, total, model, scope)
    for states in trials:
        value = total.evaluate(ChainMap(states, scope) if states else scope)
        if first.is_rate:
            wrong = ~(np.isfinite(value) & (value >= -ROUNDING))
        else:
            wrong = ~is_probability(value)
        if varies:  # a constant is wrong even if no agent has that chance at the start
            wrong = wrong & has_witness
        if np.any(wrong):
            yield Check(first.origin, _describe_sum(rows, model, varies), wrong, value, [total])
            return


def _initial_agents(
    row: Transition, chance: Expr, model: Model, scope: Values
) -> tuple[Any, list[dict[str, Any]]]:
    """Where there are agents for the row at the start, and some states that they have."""
    exist = np.True_
    states: dict[str, list[Array]] = {}
    for name, label in (("v", row.source), ("v_star", row.partner)):
        if label is None:
            continue
        exist = exist & (scope[model.mass_symbols[label]] > 0)
        if name in chance.symbols:
            low, high = model.initial[label].state.support(scope)
            exist = exist & np.isfinite(high - low)  # an unbounded law gives no witness
            states[name] = [low + share * (high - low) for share in STATES_TRIED]
    return exist, [dict(zip(states, chosen, strict=True)) for chosen in product(*states.values())]


def _describe_sum(rows: Rows, model: Model, varies: bool) -> str:
    first = rows[0]
    if len(rows) == 1:
        what = f"the {first.chance_kind} is"
    else:
        others = "rules at this meeting for" if first.is_meeting else "switches from"
        what = f"with the other {others} {model.labels[first.source]} it sums to"
    when = " at the start" if varies else ""
    if first.is_rate:
        mend = "keep it at 0 or above"
    else:
        clock = "interaction_rate" if first.is_meeting else "switch_rate"
        mend = f"keep it in [0, 1], and raise {clock} to be faster"
    return f"{what} {{}}{when}; {mend}"


def _asking_for_a_bound(row: Transition, model: Model) -> str:
    message = (
        "this rate may grow without limit; "
        'cap it a little above its highest value, as in rate: "min(..., 5)"'
    )
    divisors = (part.args[1] for part in row.chance.walk() if part.op == "/")
    if not row.chance.symbols.isdisjoint(row.state_labels):
        message += ", or give the `domain` both its ends"
    if any(not divisor.symbols.isdisjoint(model.mass_symbols) for divisor in divisors):
        message += ". It divides by a mass; if that mass is constant, write it with parameters"
    return message


def _check_sign(
    row: Transition, model: Model, t_end: float, values: Values, ranges: Ranges
) -> Iterator[Check]:
    """Look for a time at which its rate is negative in some population, and positive in none."""
    for time in np.sort(np.arange(TIMES_LOOKED_AT) * GOLDEN_STEP % 1) * t_end:
        low, high = rate_range(model, row.chance, {**values, "t": time}, ranges)
        wrong = (low < -ROUNDING) & (high <= 0)
        if np.any(wrong):
            message = f"the rate is negative at t={time:.6g}; keep it at 0 or above"
            yield Check(row.origin, message, wrong, low, [row.chance])
            return
