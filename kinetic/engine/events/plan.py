"""Which work the kernel may leave out, and how long the turns of its splitting are."""

from functools import reduce
from typing import Any

import numpy as np

from kinetic.engine.codegen import layout
from kinetic.engine.settings import RunSettings
from kinetic.model.algebra import affine_form
from kinetic.model.analysis.bounds import meeting_bounds, switch_bound
from kinetic.model.definition import FROM_ZERO_UP, LARGEST_STATE, ROUNDING, Model
from kinetic.model.expressions import Array, Mask, Values
from kinetic.model.intervals import bounds

# In one turn, an agent has at most this many events on average. The splitting's relative error is
# of the order of its square over 12.
EVENTS_PER_AGENT = 0.05
# Longer turns gain no speed, so with more agents the error shrinks, faster than the noise does.
EVENTS_PER_TURN = 2048  # the most that poisson.TABLE_SIZE has room for


def plan_runs(model: Model, settings: RunSettings, values: Values) -> dict[int, Any]:
    """The constants that `layout` names, as numbers or as arrays over the points.

    An attempt or a meeting whose draw is above a proven bound would do nothing. So the kernel
    leaves those out, and makes the rest at a rate that is lower by that bound. This is thinning.
    """
    own_bound, proven = switch_bound(model, settings.t_end, values)
    if settings.common_random_numbers:  # points have the same events only if they thin them alike
        bound = _next_power_of_two(own_bound) if model.has_rates else np.ones(())
        meeting_bound = np.ones(())
    else:
        bound = own_bound
        meeting_bound = _meeting_bound(model, settings, values)
    useful_share = np.where(proven, own_bound / np.where(bound > 0, bound, 1), 1)

    attempt_rate = model.transitions.switch_clock.evaluate(values) * bound
    meeting_rate = model.interaction_rate.evaluate(values) * meeting_bound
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
        layout.USEFUL: useful_share,
        layout.MEETING_BOUND: meeting_bound,
        layout.NOISY: _has_noise(model, values),
        layout.CHECK_SWITCHES: ~proven,
        layout.CHECK_STATES: ~rules_are_safe(model, values),
        layout.LOWEST: lowest,
        layout.HIGHEST: highest,
        layout.CEILING: settings.ceiling,
    }


def _next_power_of_two(bound: Array) -> Array:
    """A bound on rates that many points share. 0 and the powers of two stay as they are."""
    fraction, exponent = np.frexp(bound)
    return np.ldexp(np.ceil(2 * fraction), exponent - 1)


def _meeting_bound(model: Model, settings: RunSettings, values: Values) -> Array:
    """No meeting with a draw above this does anything, whatever the two labels."""
    if not model.meets_by_chance:
        return np.ones(())
    return reduce(np.maximum, meeting_bounds(model, settings.t_end, values).values())


def _has_noise(model: Model, values: Values) -> Mask:
    """Whether any noise has a spread. Only uniform and constant laws are known to have none."""
    noisy = np.array(False)
    for law in model.noise.values():
        if law.kind not in ("uniform", "constant"):
            return np.array(True)
        low, high = law.support(values)
        noisy = noisy | (low != high)
    return noisy


def rules_are_safe(model: Model, values: Values) -> Mask:
    """Whether all meetings are affine with no negative part, so that no new state needs a check.

    Such rules can still overflow. That is blow-up if the burden reads the states, and otherwise an
    error that has to name its rule.
    """
    ranges = model.noise_ranges(values)
    safe = np.array(model.burden_reads_states and model.domain == FROM_ZERO_UP)
    for form in map(affine_form, {row.state for row in model.transitions.at_meetings}):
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
