"""What is accepted in a model and its runs, but can hardly be meant."""

import math
import warnings
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from kinetic.engine.population import apportion
from kinetic.model.analysis.reachability import reachable_from_start
from kinetic.model.definition import NO_MASS, Model
from kinetic.model.expressions import COMPARISONS, Expr, Mask, Values


def warn(messages: Iterable[str]) -> None:
    """As Python warnings, on the line that called the caller."""
    for message in messages:
        warnings.warn(message, stacklevel=3)


def run_warnings(
    model: Model, agents: int, values: Values, count: int, axes: Collection[str] = ()
) -> Iterator[str]:
    """For `count` points, which are named by their `axes`."""

    def where(wrong: Mask) -> str:
        point = ", ".join(f"{axis}={values[axis][wrong.argmax()]:.12g}" for axis in axes)
        return "" if wrong.all() else f" at some points, such as {point}"

    if "agents" in model.parameters and "agents" not in axes:
        yield (
            f"{model.places['parameters.agents']}: a parameter does not set the population, which "
            f"is {agents:,}; set `agents` beside `t_end`, and rename the parameter"
        )
    yield from model.warnings
    written = {(r.origin, r.chance): None for r in model.rules if not r.at}
    written |= {(r.state_origin, r.state): None for r in model.rules if not r.at}
    for origin, expression in written:
        tests = [part for part in expression.walk() if part.op in ("==", "!=")]
        if any(_moves_with_time(side) for test in tests for side in test.args):
            yield (
                f"{origin}: time equals a value only for an instant, so this test never "
                "acts; give it a span, as in 30 <= t < 31, or give a switch `at: 30`"
            )
    masses = model.initial_masses(values, count)
    lost = (apportion(masses.T, agents).T == 0) & (masses > NO_MASS)
    for label in np.flatnonzero(lost.any(axis=1)):
        least = masses[label, lost[label]].min()
        yield (
            f"{model.places[f'initial.{model.labels[label]}']}: the mass {least:g} rounds to none "
            f"of the {agents:,} agents{where(lost[label])}; use {math.ceil(1 / least):,} or more"
        )
    if model.has_regimes and (idle := ~reachable_from_start(model, values, count).burdened).any():
        place = model.places.get("burden")
        mend = "start with agents that carry it, or choose another"
        if place is None:
            place = model.places["initial"]
            mend = "it is the mean state unless you add a line such as `burden: mass(LABEL)`"
        yield f"{place}: the burden is always zero{where(idle)}, so no regime can be told; {mend}"


def _moves_with_time(expression: Expr) -> bool:
    """Whether it never rests on one value, as `min(t, 30)` or `t > 30` does."""
    rests = expression.op in (*COMPARISONS, "if", "min", "max", "floor")
    return expression.name == "t" or (not rests and any(map(_moves_with_time, expression.args)))
