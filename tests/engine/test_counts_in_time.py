"""Rates that change with time, on counts. Agents leave on their own, so a rate's integral shows."""

import json

import numpy as np
import pytest
from scipy.special import beta, i0

from kinetic.model.syntax.reader import parse_model
from tests.support import replicates, z_score

pytestmark = pytest.mark.slow
END = 1000.0
# Each with its integral up to END, which holds 159 crests of the sine.
SHAPES = {
    "t % 365 < 0.01": 0.03,
    "exp(-((t - 50) / 0.01)^2)": 0.01 * np.pi**0.5,
    "sin(t) > 0.99999": 159 * 2 * np.arccos(0.99999),
    "max(0, 1 - abs(t - 333.3) / 0.001)": 0.001,
    "1 / (1 + ((t - 77) / 0.001)^2)": 0.001 * (np.arctan(77e3) + np.arctan(923e3)),
    "tanh(1000 * (t - 20)) - tanh(1000 * (t - 20.01))": 0.02,
    "cos(t)^2000 * (t <= 2 * pi)": 2 * beta(1000.5, 0.5),
    "floor(100 * t) == 4321": 0.01,
    "1 + 0.01 * (t % 100 >= 90)": 1001,
    "1 + 0.02 * cos(2 * pi * t / 125)": 1000,
    "exp(3 * sin(2 * pi * t / 250))": 1000 * i0(3),
    "sqrt(t) + log(1 + t)": 1000**1.5 / 1.5 + 1001 * np.log(1001) - 1000,
    "t^3": 1000**4 / 4,
    "2 if 0 < t - 60 * (mass(a) + mass(b)) < 0.001 else 0": 0.002,
    "min(t, t) * (t >= t)": 1000**2 / 2,
}
MODEL = parse_model(
    json.dumps(
        {
            "labels": ["a", "b"],
            "parameters": {"shape": 0, "height": 1, "start": 0},
            "switches": {
                "from": "a",
                "to": "b",
                "rate": " + ".join(
                    f"(height * ({shape}) if shape == {k} else 0)" for k, shape in enumerate(SHAPES)
                ),
            },
            "initial": {"a": {"mass": "1 - start"}, "b": {"mass": "start"}},
            "burden": "mass(a)",
        }
    )
)


def survivors(shape, count, agents, start=0.0):
    """Their share, with a rate whose integral is 1."""
    point = {"shape": list(SHAPES).index(shape), "height": 1 / SHAPES[shape], "start": start}
    settings = {"agents": agents, "t_end": END, "samples": 2, "method": "counts"}
    return replicates(MODEL, point, count, **settings)["burden"][:, -1] / (1 - start)


@pytest.mark.parametrize("start", [0, 0.5])
@pytest.mark.parametrize("shape", SHAPES)
def test_leaps_miss_no_pulse(shape, start):
    assert -np.log(survivors(shape, 1, 10**12, start)) == pytest.approx(1, abs=2e-4)


@pytest.mark.parametrize("shape", SHAPES)
def test_single_events_miss_no_pulse(shape):
    left = survivors(shape, 200, 90)
    assert z_score(left, np.exp(-1)) < 4 < z_score(left, np.exp(-1.1))


def test_a_few_agents_among_leaps_follow_a_rate_that_others_move():
    model = parse_model("""
    labels: [a, b, c, d]
    switches:
      - {from: a, to: b, rate: 1}
      - {from: c, to: d, rate: mass(b) * t}
    initial: {c: {count: 5}, b: {count: 1000}, a: {mass: rest}}
    burden: mass(c)
    """)
    settings = {"agents": 10**9, "t_end": 2.0, "samples": 2, "method": "counts"}
    left = replicates(model, {}, 100_000, **settings)["burden"][:, -1] * 1e9 / 5
    hazard = 1 + 3 * np.exp(-2)
    assert z_score(left, np.exp(-hazard)) < 4 < z_score(left, np.exp(-1.02 * hazard))
