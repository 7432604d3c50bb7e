"""Checks of the switches that act at instants."""

from collections.abc import Iterator

import numpy as np

from kinetic import limits
from kinetic.model.checks.chances import is_probability
from kinetic.model.checks.check import TIMES_LOOKED_AT, Check
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import Array, Values
from kinetic.model.instants import NEVER
from kinetic.model.transitions import Transition


def check_instants(model: Model, values: Values) -> Iterator[Check]:
    """Every `at` starts at 0 or later, steps forward, and stops after its start."""
    for pulse in model.transitions.pulses:
        at = pulse.instants
        for start in at.starts:
            time = start.evaluate(values)
            valid = np.isfinite(time) & (time >= 0)
            message = "`at` has the time {}; make it 0 or more"
            yield Check(pulse.origin, message, ~valid, time, [start])
        if at.step is None:
            continue

        first, step, stop = (part.evaluate(values) for part in at.expressions)
        valid = np.isfinite(step) & (step > 0)
        message = "`at` has the step {}; make it more than 0"
        yield Check(pulse.origin, message, ~valid, step, [at.step])
        if at.stop != NEVER:
            message = "`at` stops at {}, before its start; change one"
            yield Check(pulse.origin, message, ~(stop >= first), stop, at.expressions)


def check_during_run(model: Model, t_end: float, values: Values) -> Iterator[Check]:
    """No pulse has too many instants up to `t_end`, or an invalid probability at its first ones."""
    most = limits.INSTANTS_PER_RUN
    message = f"`at` has {{}} instants in a run, past the limit of {most:,}; use a `rate`"
    for pulse in model.transitions.pulses:
        count = pulse.instants.count(values, t_end)
        yield Check(pulse.origin, message, count > most, count, pulse.instants.expressions)
        if _is_foreseeable(pulse, model):
            yield from _check_probability(pulse, model, t_end, values)


def _is_foreseeable(pulse: Transition, model: Model) -> bool:
    """Whether its probability is known before the run."""
    return pulse.chance.symbols - {"t"} <= model.parameters.keys()


def _check_probability(
    pulse: Transition, model: Model, t_end: float, values: Values
) -> Iterator[Check]:
    """Alone, and in a sum with the pulses of its label that act at the same instant. It stops at
    the first instant at which either fails."""
    from_its_label = model.transitions.leaving(pulse.source)
    rivals = [row for row in from_its_label if row.is_pulse and _is_foreseeable(row, model)]
    instants_differ = len(rivals) > 1 or "t" in pulse.chance.symbols

    for time in _first_instants(pulse, t_end, values, TIMES_LOOKED_AT if instants_differ else 1):
        scope = {**values, "t": time}
        probability = pulse.chance.evaluate(scope)
        wrong = ~is_probability(probability)
        if np.any(wrong):
            message = "the probability is {}; keep it in [0, 1]"
            yield Check(pulse.origin, message, wrong, probability, [pulse.chance])
            return

        total = sum(
            rival.chance.evaluate(scope) * rival.instants.include(values, time) for rival in rivals
        )
        wrong = np.greater(total, 1 + ROUNDING)
        if np.any(wrong):
            message = "with the other switches at that instant it sums to {}; keep that in [0, 1]"
            yield Check(pulse.origin, message, wrong, total, [rival.chance for rival in rivals])
            return


def _first_instants(pulse: Transition, t_end: float, values: Values, most: int) -> list[Array]:
    """All that are listed, or the first `most` of a series. A point with fewer repeats its last."""
    at = pulse.instants
    starts = [start.evaluate(values) for start in at.starts]
    if at.step is None or most == 1:
        return starts
    step = at.step.evaluate(values)
    last = np.maximum(at.last(values, t_end), starts[0])
    return [np.minimum(starts[0] + number * step, last) for number in range(most)]
