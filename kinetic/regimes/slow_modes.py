"""Can a mode that is too slow for the runs still change anything?

Rare travel between towns takes very long to even out their sizes, but that is of no account if they
are even already. To tell, the flows at the runs' late masses are followed into the future, to first
order and with their noise. This is the linear noise approximation. Like every timescale here, it
only says whether the runs may be trusted.
"""

import math
from dataclasses import dataclass

import numpy as np

from kinetic.model.analysis.timescales import SETTLING, Timescales
from kinetic.model.expressions import Array, Mask
from kinetic.regimes.ensemble import Ensemble
from kinetic.regimes.transients import flows_of

# Shares of a label's mass.
LEFT_OF_A_TRANSIENT = math.exp(-SETTLING)  # about 2%; so much is left after any wait
HARMLESS_WANDER = 0.1  # a standard deviation; zero is then ten of them away

FIRST_STEP = 1e-3  # events of the fastest kind; Euler's step errs by about this share


@dataclass(frozen=True)
class Forecast:
    """How the masses change in a span of `time`."""

    time: float
    response: Array  # [label, label]: what becomes of a small change of the masses at the start
    drift: Array  # [label]: the mean change
    covariance: Array  # [label, label]: of the change

    def doubled(self) -> "Forecast":
        """For twice the time: the second span adds the same, and carries on what the first did."""
        response = self.response
        return Forecast(
            time=2 * self.time,
            response=response @ response,
            drift=self.drift + response @ self.drift,
            covariance=self.covariance + response @ self.covariance @ response.T,
        )

    def until(self, time: float) -> "Forecast":
        """Doubled until it reaches this `time`."""
        forecast = self
        while forecast.time < time:
            forecast = forecast.doubled()
        return forecast


def slow_modes_are_spent(ensemble: Ensemble, timescales: Timescales, asked: Mask) -> Mask:
    """Whether no mass will drift or wander far, between the end of the fast modes and the slowest.

    The answer is false at all but the `asked` points. It is false too in a model whose states
    matter, since its flows do not follow from its masses.
    """
    agents = ensemble.settings.agents
    time_before_late_half = ensemble.settings.t_end / 2 - ensemble.schedule.last_change
    points = np.flatnonzero(asked & (time_before_late_half > 0)).tolist()
    are_spent = np.zeros(len(asked), bool)
    if ensemble.model.states_matter or not points:
        return are_spent

    slowest = np.maximum(timescales.relaxation_time(), timescales.feedback_time())
    flows = flows_of(timescales)
    for point in points:
        # Half of that time, so that a mode which the runs have just outlasted is counted too.
        soon = _forecast(
            timescales, point, flows[:, point], agents, time_before_late_half[point] / 2
        )
        in_the_end = soon.until(SETTLING * slowest[point])
        drift = abs(in_the_end.drift - soon.drift)
        wander = np.sqrt(abs(np.diag(in_the_end.covariance - soon.covariance)))

        masses = timescales.masses[:, point]
        counting_noise = np.sqrt(masses * agents + 1) / agents
        stays_put = drift <= LEFT_OF_A_TRANSIENT * masses + counting_noise
        stays_near = wander <= HARMLESS_WANDER * masses + counting_noise
        are_spent[point] = (stays_put & stays_near).all()
    return are_spent


def _forecast(
    timescales: Timescales, point: int, flows: Array, agents: int, time: float
) -> Forecast:
    """For this `time`, at a `point` whose moves have these `flows`."""
    table = timescales.model.transitions
    labels = np.eye(table.label_count)
    changes = labels[table.move_targets] - labels[table.move_sources]  # [move, label]
    slopes = timescales.jacobian(point).toarray()

    events = max(abs(slopes).max() * time, FIRST_STEP)
    step = time / 2 ** math.ceil(math.log2(events / FIRST_STEP))
    first_step = Forecast(
        time=step,
        response=labels + slopes * step,
        drift=flows @ changes * step,
        covariance=(changes.T * flows) @ changes * step / agents,
    )
    return first_step.until(time)
