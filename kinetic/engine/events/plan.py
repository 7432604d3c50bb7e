"""Which work the kernel may leave out, and how long the turns of its splitting are."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinetic.engine.codegen import layout
from kinetic.engine.settings import RunSettings
from kinetic.model.algebra import affine_form
from kinetic.model.analysis.bounds import meeting_bounds, switch_bound, switch_clock
from kinetic.model.definition import FROM_ZERO_UP, LARGEST_STATE, ROUNDING, Model
from kinetic.model.expressions import Array, Values
from kinetic.model.intervals import bounds

# In one turn, an agent has at most this many events on average. The splitting's relative error is
# of the order of its square over 12.
EVENTS_PER_AGENT = 0.05
# Longer turns gain no speed, so with more agents the error shrinks, faster than the noise does.
EVENTS_PER_TURN = 2048  # the most that poisson.TABLE_SIZE has room for


def plan_runs(model: Model, settings: RunSettings, values: Values) -> dict[int, Any]:
    """The constants that `layout` names, as numbers or as arrays over the points."""
    bound, proven = switch_bound(model, settings.t_end, values)
    gates = meeting_bounds(model, settings.t_end, values).values() if model.meets_by_chance else [1]
    gate = reduce(np.maximum, gates)
    spreads = (
        np.not_equal(*law.support(values)) if law.kind in ("uniform", "constant") else True
        for law in model.noise.values()
    )
    own = bound
    if settings.common_random_numbers:
        # Points have the same events only if they thin them alike. Rates need a bound all the
        # same, and many points share the next power of two.
        fraction, exponent = np.frexp(bound)
        bound = np.ldexp(np.ceil(2 * fraction), exponent - 1) if model.has_rates else np.ones(())
        gate = 1
    attempt_rate = switch_clock(model).evaluate(values) * bound
    meeting_rate = model.interaction_rate.evaluate(values) * gate
    steps = splitting_steps(settings, attempt_rate, meeting_rate)
    lowest, highest = model.domain.ends(values, np.nextafter(LARGEST_STATE, 0))
    return {
        layout.STEPS: steps,
        layout.STEP: settings.interval / steps,
        layout.DELAY: 0,
        layout.UNSEEN: 0,
        layout.ATTEMPT_RATE: attempt_rate * settings.agents,
        layout.MEETING_RATE: meeting_rate * settings.agents / 2,
        layout.BOUND: bound,
        layout.USEFUL: np.where(proven, own / np.where(bound > 0, bound, 1), 1),
        layout.MEETING_BOUND: gate,
        layout.NOISY: reduce(np.logical_or, spreads, np.False_),
        layout.CHECK_SWITCHES: ~proven,
        layout.CHECK_STATES: ~rules_are_safe(model, values),
        layout.LOWEST: lowest,
        layout.HIGHEST: highest,
        layout.CEILING: settings.ceiling,
    }


def rules_are_safe(model: Model, values: Values) -> NDArray[np.bool_]:
    """Whether all meetings are affine with no negative part, so that no new state needs a check.

    Such rules can still overflow. That is blow-up if the burden reads the states, and otherwise an
    error that has to name its rule.
    """
    ranges = model.noise_ranges(values)
    safe = np.array(model.burden_reads_states and model.domain == FROM_ZERO_UP)
    for form in map(affine_form, {rule.state for rule in model.meeting_rules}):
        if form is None:
            return np.array(False)
        for part in form:
            low, high = bounds(part, values, ranges)
            safe = safe & (low >= -ROUNDING) & np.isfinite(high)
    return safe


def splitting_steps(settings: RunSettings, attempt_rate: Array, meeting_rate: Array) -> Array:
    """The number of steps between two samples, for the rates of one agent."""
    per_agent = min(EVENTS_PER_AGENT, EVENTS_PER_TURN / settings.agents)
    fastest = np.maximum(attempt_rate, meeting_rate)
    return np.maximum(np.ceil(settings.interval * fastest / per_agent), 1)
