"""What can be shown to be wrong with a model at given parameter values, before any run.

Each check has a witness, so a valid model is never refused. What depends on the course of a run
is left to the engines.
"""

import numpy as np

from kinetic.inputs.entries import Place, Problems
from kinetic.model.analysis.memory import once_per_point
from kinetic.model.checks import chances, pulses, start, states
from kinetic.model.checks.check import failures
from kinetic.model.definition import Model
from kinetic.model.expressions import Values


def check_points(model: Model, values: Values, place: Place, problems: Problems) -> None:
    """Check the `model` at every point.

    `values` has a number or an array for each parameter, and they broadcast. What is wrong is
    added to `problems`, under the `place` that chose those values.
    """
    for message in _faults_of_points(model, values):
        problems.add(place, message)


def check_until(
    model: Model, t_end: float, values: Values, place: Place, problems: Problems
) -> None:
    """Check what depends on the length `t_end` of a run, at points that `check_points` has passed.
    The other arguments are as there."""
    for message in _faults_of_runs(model, t_end, values):
        problems.add(place, message)


@once_per_point
@np.errstate(all="ignore")
def _faults_of_points(model: Model, values: Values) -> list[str]:
    found = [
        *failures(start.check_setup(model, values), model, values),
        *failures(start.check_initial(model, values), model, values),
        *failures(pulses.check_instants(model, values), model, values),
    ]
    if found:  # the other checks build on the laws and the masses
        return found
    return [
        *failures(chances.check_at_start(model, values), model, values),
        *failures(states.check_new_states(model, values), model, values),
    ]


@once_per_point
@np.errstate(all="ignore")
def _faults_of_runs(model: Model, t_end: float, values: Values) -> list[str]:
    return [
        *failures(pulses.check_during_run(model, t_end, values), model, values),
        *failures(chances.check_rates_during_run(model, t_end, values), model, values),
    ]
