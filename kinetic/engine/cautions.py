"""Warnings about what is accepted in a model and its runs, but can hardly be meant."""

import math
import warnings
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache

import numpy as np

from kinetic.engine.population import apportion
from kinetic.model.analysis.reachability import can_have_burden
from kinetic.model.definition import NO_MASS, Model
from kinetic.model.expressions import COMPARISONS, Expr, Mask, T, Values

# These can hold one value for a while although their arguments move, as `min(t, 30)` does.
CAN_REST = frozenset({*COMPARISONS, "if", "min", "max", "floor"})


def warn(messages: Iterable[str]) -> None:
    """Give the `messages` as Python warnings, on the line that called the caller."""
    for message in messages:
        warnings.warn(message, stacklevel=3)


def run_warnings(
    model: Model, agents: int, values: Values, count: int, axes: Collection[str] = ()
) -> Iterator[str]:
    """The warnings for runs at some points.

    Parameters
    ----------
    model
        The model in a population of this size.
    agents
        How many each run has.
    values
        For every parameter, a number or an array with one for each point.
    count
        The number of points.
    axes
        The parameters that differ between the points, by which a message names one.
    """
    if "agents" in model.parameters and "agents" not in axes:
        yield (
            f"{model.places['parameters.agents']}: a parameter does not set the population, which "
            f"is {agents:,}; set `agents` beside `t_end`, and rename the parameter"
        )
    yield from model.warnings
    yield from _tests_that_never_act(model)
    yield from _masses_that_round_to_nobody(model, agents, values, count, axes)
    if model.has_regimes:
        yield from _burden_that_is_always_zero(model, values, count, axes)


@lru_cache(maxsize=128)
def _tests_that_never_act(model: Model) -> tuple[str, ...]:
    """Such as `t == 30`. In a pulse, which acts at an instant, that may well be meant."""
    rows = [row for row in model.transitions if not row.is_pulse]
    written = [(row.origin, row.chance) for row in rows]
    written += [(row.state_origin, row.state) for row in rows]
    return tuple(
        f"{origin}: time equals a value only for an instant, so this test never "
        "acts; give it a span, as in 30 <= t < 31, or give a switch `at: 30`"
        for origin, expression in dict.fromkeys(written)
        if _tests_for_an_instant(expression)
    )


def _tests_for_an_instant(expression: Expr) -> bool:
    if "t" not in expression.symbols:
        return False
    if expression.op in ("==", "!=") and any(map(_never_rests, expression.args)):
        return True
    return any(map(_tests_for_an_instant, expression.args))


def _never_rests(expression: Expr) -> bool:
    """Whether time keeps changing its value."""
    if expression.op in CAN_REST:
        return False
    return expression == T or any(map(_never_rests, expression.args))


def _masses_that_round_to_nobody(
    model: Model, agents: int, values: Values, count: int, axes: Collection[str]
) -> Iterator[str]:
    masses = model.initial_masses(values, count)  # [label, point]
    counts = apportion(masses.T, agents).T
    is_lost = (counts == 0) & (masses > NO_MASS)
    for label in np.flatnonzero(is_lost.any(axis=1)):
        place = model.places[f"initial.{model.labels[label]}"]
        least = masses[label, is_lost[label]].min()
        where = _at_which_points(is_lost[label], values, axes)
        yield (
            f"{place}: the mass {least:g} rounds to none of the {agents:,} agents{where}; "
            f"use {math.ceil(1 / least):,} or more"
        )


def _burden_that_is_always_zero(
    model: Model, values: Values, count: int, axes: Collection[str]
) -> Iterator[str]:
    stays_zero = ~can_have_burden(model, values, count)
    if not stays_zero.any():
        return
    if "burden" in model.places:
        place = model.places["burden"]
        mend = "start with agents that carry it, or choose another"
    else:
        place = model.places["initial"]
        mend = "it is the mean state unless you add a line such as `burden: mass(LABEL)`"
    where = _at_which_points(stays_zero, values, axes)
    yield f"{place}: the burden is always zero{where}, so no regime can be told; {mend}"


def _at_which_points(applies: Mask, values: Values, axes: Collection[str]) -> str:
    """A phrase that names the first point to which a warning `applies`; none if it does to all."""
    if applies.all():
        return ""
    first = applies.argmax()
    point = ", ".join(f"{axis}={values[axis][first]:.12g}" for axis in axes)
    return f" at some points, such as {point}"
