"""Large models take other paths: sparse matrices, other solvers and rates evaluated in layers."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.stats import poisson

from kinetic import theory
from tests.theory.support import meeting, switch, written


def total(labels):
    return " + ".join(f"mass({label})" for label in labels)


def towns(count):
    """SIS in equal towns on a ring, with travel. Together they behave as one town does."""
    switches, initial = [], {}
    for town in range(count):
        neighbour = (town + 1) % count
        force = f"beta * {count} * (0.9 * mass(I{town}) + 0.1 * mass(I{neighbour}))"
        switches += [
            switch(f"S{town}", f"I{town}", rate=force),
            switch(f"I{town}", f"S{town}", rate="gamma"),
            switch(f"S{town}", f"S{neighbour}", rate="travel"),
            switch(f"I{town}", f"I{neighbour}", rate="travel"),
        ]
        initial |= {f"S{town}": {"mass": 0.99 / count}, f"I{town}": {"mass": 0.01 / count}}
    return written(
        labels=list(initial),
        parameters={"beta": 0.5, "gamma": 0.2, "travel": 0.1},
        switches=switches,
        initial=initial,
        burden=total(f"I{town}" for town in range(count)),
    )


def test_the_growth_rate_of_many_equal_towns_is_that_of_one():
    rates = theory.growth_rate(towns(160), {"beta": [0.1, 0.2, 0.5]})
    assert_allclose(rates, [-0.1, 0, 0.3], rtol=1e-10)


def test_the_growth_rate_of_a_long_chain_of_stages_solves_its_renewal_equation():
    stages = [f"E{k}" for k in range(200)]
    model = written(
        labels=["S", *stages, "I"],
        switches=[
            switch("S", "E0", rate="3 * mass(I)"),
            *(switch(a, b, rate=100) for a, b in zip(stages, [*stages[1:], "I"], strict=True)),
            switch("I", "S", rate=1),
        ],
        initial={"S": {"mass": 0.99}, "I": {"mass": 0.01}},
        burden="mass(I)",
    )
    expected = brentq(lambda r: 3 / (1 + r) * (1 + r / 100) ** -200 - 1, 0, 3, xtol=1e-14)
    assert_allclose(theory.growth_rate(model), expected, rtol=1e-10)


@pytest.mark.parametrize("travel", [0.1, 1e6], ids=["explicit", "stiff"])
def test_many_equal_towns_follow_the_logistic_curve_of_one(travel):
    solution = theory.moments(towns(40), {"travel": travel}, t_end=20, samples=5)
    expected = 0.6 / (1 + 59 * np.exp(-0.3 * solution.time))
    assert_allclose(solution.burden, expected, rtol=1e-7)


def test_agents_carry_their_states_down_a_long_chain():
    labels = [f"A{k}" for k in range(70)]
    steps = pairwise(labels)
    model = written(
        labels=labels,
        switches=[switch(source, target, rate=1, state="v + 2") for source, target in steps],
        interaction_rate=1,
        interactions=[meeting(label, label, state="(v + v_star) / 2") for label in labels],
        initial={"A0": {"mass": 1, "state": 1}},
    )
    end = theory.moments(model, t_end=3, samples=2).isel(time=-1, label=slice(20))
    assert_allclose(end.mass, poisson.pmf(np.arange(20), 3), rtol=1e-7)
    assert_allclose(end.state_mean, 1 + 2 * np.arange(20), rtol=1e-7)
