"""Which work the kernel may leave out, and how long the turns of its splitting are."""

import numpy as np
from numpy.typing import NDArray

from kinetic.engine.settings import RunSettings
from kinetic.model.algebra import affine_form
from kinetic.model.definition import FROM_ZERO_UP, ROUNDING, Model
from kinetic.model.expressions import Array, Values
from kinetic.model.intervals import bounds

# In one turn, an agent has at most this many events on average. The splitting's relative error is
# of the order of its square over 12.
EVENTS_PER_AGENT = 0.05
# Longer turns gain no speed, so with more agents the error shrinks, faster than the noise does.
EVENTS_PER_TURN = 2048  # the most that poisson.TABLE_SIZE has room for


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
