"""Timescales, against models whose modes are known."""

import numpy as np
import pytest

from kinetic.model.analysis.timescales import Timescales
from kinetic.model.syntax.reader import parse_model

SIS = """
labels: [S, I]
parameters: {beta: 0.5, gamma: 0.2}
switches:
  - {from: S, to: I, rate: beta * INFECTED}
  - {from: I, to: S, rate: gamma}
initial: {S: {mass: 0.9}, I: {mass: 0.1}}
burden: mass(I)
"""


def timescales(model, masses, **parameters):
    """At each column of `masses`, with every label counted."""
    masses = np.array(masses, float)
    states, times = np.zeros((1, *masses.shape)), np.zeros((1, masses.shape[1]))
    everywhere = np.ones(masses.shape, bool)
    return Timescales(model, model.defaults | parameters, masses, states, times, everywhere)


def test_rates_modes_and_slopes_at_the_endemic_state():
    found = timescales(parse_model(SIS.replace("INFECTED", "mass(I)")), [[0.4], [0.6]])
    assert found.transition_rates()[:, 0] == pytest.approx([0.3, 0.2])
    assert found.relaxation_time() == pytest.approx(1 / 0.5)
    assert found.feedback_time() == pytest.approx(1 / (0.5 - 0.2), rel=1e-5)
    assert found.arrival_time(agents=100, horizon=10) == pytest.approx(1 / 12)
    assert found.jacobian(0).toarray() == pytest.approx(np.array([[-0.3, 0], [0.3, 0]]), abs=1e-6)


@pytest.mark.parametrize("infected", ["mass(I)", "(1 - mass(S))"])
def test_the_jacobian_gives_the_invasion_rate_however_the_infected_are_written(infected):
    model, masses = parse_model(SIS.replace("INFECTED", infected)), np.array([1.0, 0.0])
    found = timescales(model, np.transpose([masses, masses]), beta=np.array([0.5, 0.1]))
    for point, rate in enumerate([0.3, -0.1]):
        jacobian = found.jacobian(point).toarray()
        assert jacobian[:, 1] - jacobian @ masses == pytest.approx([-rate, rate], abs=1e-6)
