"""The kernel's shortcuts must not show: in means, in spreads, or with very few agents."""

import json
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from kinetic.model.syntax.reader import parse_model
from tests.support import replicates, z_between, z_score

POINT = {"nu2": 0.6, "gamma": 0.6, "mu": 2, "baseline": 0.5}


@cache
def final_values(method, agents, count, mu=2):
    dt = 0.02 if method == "nanbu" else None
    settings = {"agents": agents, "t_end": 1, "samples": 2, "method": method, "dt": dt}
    runs = replicates("contagion_load_dependent", POINT | {"mu": mu}, count, **settings)
    return np.stack([runs["mass"][:, -1, 0], runs["burden"][:, -1]], axis=-1)


def squared_deviations(values):
    return (values - values.mean(axis=0)) ** 2


@pytest.mark.parametrize(("agents", "count"), [(2, 1500), (3, 1500), (100, 200)])
def test_engines_agree_on_means_and_spreads(agents, count):
    events, nanbu = final_values("events", agents, 4000), final_values("nanbu", agents, count)
    assert z_between(events, nanbu).max() < 4
    assert z_between(squared_deviations(events), squared_deviations(nanbu)).max() < 4


def test_the_comparison_would_notice_an_odd_agent_that_never_makes_up_for_sitting_out():
    slower = final_values("events", 3, 4000, mu=2 * 2 / 3)
    assert z_between(slower, final_values("nanbu", 3, 1500)).max() > 4


@pytest.mark.parametrize("agents", [2, 3, 100, 5000])
def test_switch_counts_have_the_binomial_spread(agents):
    # Each agent leaves on its own. Fixed event counts would make the spread smaller.
    point, t = {"alpha": 1, "beta": 0}, 0.5
    runs = replicates("contagion_constant", point, 3000, agents=agents, t_end=t, samples=2)
    stay = np.exp(-t)
    squares = (runs["mass"][:, -1, 0] - stay) ** 2
    assert z_score(squares, stay * (1 - stay) / agents) < 4
    with_fixed_counts = (stay * (1 - stay) - t * stay**2) / agents
    assert z_score(squares, with_fixed_counts) > 4


# No agent depends on its partner, so the means obey a linear system at any N.
INDEPENDENT = parse_model("""
labels: [up, down]
switch_rate: 1
interaction_rate: 1
switches: [{from: up, to: down, probability: 1}, {from: down, to: up, probability: 0.5}]
interactions: [{agent: up, partner: any, state: 1.5 * v}, {agent: down, partner: any, state: 0}]
initial: {up: {mass: 1, state: 1}}
""")


@pytest.mark.slow
@pytest.mark.parametrize(("agents", "count"), [(2, 10_000), (101, 5000), (20_000, 400)])
def test_the_splitting_leaves_no_bias(agents, count):
    switching, meeting = np.array([[-1, 0.5], [1, -0.5]]), np.diag([0.5, -1])
    burden = replicates(INDEPENDENT, {}, count, agents=agents, t_end=1, samples=2)["burden"][:, -1]
    assert z_score(burden, expm(switching + meeting)[:, 0].sum()) < 4
    if agents > 100:  # the test can see the error of a splitting that is not symmetric
        lopsided = np.linalg.matrix_power(expm(meeting / 20) @ expm(switching / 20), 20)
        assert z_score(burden, lopsided[:, 0].sum()) > 4


def test_probabilities_see_the_masses_of_the_moment():
    # Early SIR is a branching process, with a mean that stale masses would make too small.
    point = {"beta": 1, "gamma": 0, "infected0": 0.5}
    mass = replicates("sir", point, 20_000, agents=2, t_end=2, samples=2)["mass"][:, -1, 0]
    assert z_score(mass, 0.5 * np.exp(-0.5 * 2)) < 4
    point = {"beta": 1, "gamma": 0, "infected0": 0.02}
    mass = replicates("sir", point, 400, agents=40_000, t_end=3, samples=2)["mass"][:, -1, 1]

    def logistic(rate):
        return 1 / (1 + 49 * np.exp(-3 * rate))

    assert z_score(mass, logistic(1)) < 4
    assert z_score(mass, logistic(np.log(1.025) / 0.025)) > 4  # masses frozen for half a turn


TIMED = parse_model("""
labels: [a, b]
parameters: {stop: 0.333}
switch_rate: 2
switches: [{from: a, to: b, probability: "(0.5 + t) if t < stop else 0"}]
initial: {a: {mass: 1}}
""")


@pytest.mark.parametrize("agents", [10, 30_000])
def test_probabilities_see_the_time_of_the_event(agents):
    runs = replicates(
        TIMED, {}, 3000 if agents == 10 else 200, agents=agents, t_end=0.45, samples=2
    )
    assert z_score(runs["mass"][:, -1, 0], np.exp(-0.333 - 0.333**2)) < 4
    assert z_score(runs["mass"][:, -1, 0], np.exp(-0.45 - 0.45**2)) > 4


EVERYTHING = parse_model("""
labels: [a, b, c]
parameters: {push: 0.3}
switch_rate: 1
interaction_rate: 2
noise:
  flat: {law: uniform, low: 0.2, high: 1}
  other: {law: uniform, mean: 0.5, std: 0.2}
  fixed: {law: constant, value: push}
  share: {law: beta, a: 2, b: 3}
  gain: {law: gamma, shape: 3, scale: 0.2}
  tail: {law: inverse_gamma, shape: 6, scale: 2}
  skew: {law: lognormal, mean: 0.5, std: 0.3}
switches:
  - {from: a, to: b, probability: "0.5 * tanh(v)"}
  - {from: a, to: c, probability: "0.4 * v^2 / (1 + v^2) + 0.1 * (0.5 < v <= 1)"}
  - {from: b, to: a, probability: "min(1, sqrt(v)) * abs(cos(3 * t))"}
  - {from: c, to: b, probability: "mass(a) * max(0.2, sin(v))"}
interactions:
  - {agent: a, partner: a, state: "share * (v + v_star)", partner_state: "flat * v_star + fixed"}
  - {agent: a, partner: any, state: "gain * v + skew * v_star"}
  - {agent: b, partner: a, state: "log(1 + v * flat) + other * v_star ** 0.7"}
  - {agent: c, partner: any, state: "tail if v > v_star else exp(-v) * flat * other"}
initial:
  a: {mass: 0.5, state: {law: gamma, shape: 2, scale: 0.5}}
  b: {mass: 0.3, state: {law: lognormal, mean: 1, std: 0.5}}
  c: {mass: 0.2, state: {law: beta, a: 1, b: 2}}
burden: mass(a) * mean(a) + mass(c)
""")


@pytest.mark.slow
def test_engines_agree_on_a_model_with_every_feature():
    def summary(parameters, **method):
        settings = {"agents": 4000, "t_end": 1, "samples": 2, "bins": (0, 0.4, 1), **method}
        runs = replicates(EVERYTHING, parameters, 20, **settings)
        names = ("mass", "state_mean", "state_variance", "burden", "histogram")
        return np.hstack([runs[name][:, -1].reshape(20, -1) for name in names])

    nanbu = summary({}, method="nanbu", dt=0.01)
    assert z_between(summary({}), nanbu).max() < 4
    assert z_between(summary({"push": 0.5}), nanbu).max() > 4


@pytest.mark.slow
def test_a_long_chain_of_labels_has_poisson_masses():
    labels = 17
    names = [f"s{k}" for k in range(labels)]
    steps = [{"from": a, "to": b, "probability": 1} for a, b in pairwise(names)]
    text = {"labels": names, "switch_rate": 1, "switches": steps, "initial": {"s0": {"mass": 1}}}
    runs = replicates(parse_model(json.dumps(text)), {}, 30, agents=5000, t_end=12, samples=2)
    last = runs["mass"][:, -1, -1]
    assert z_score(last, stats.poisson.sf(labels - 2, 12)) < 4
    assert z_score(last, stats.poisson.sf(labels - 1, 12)) > 4
