"""The engine on counts, against exact results and the event kernel."""

import re
from functools import cache

import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.special import softmax
from scipy.stats import chi2, chisquare

from kinetic.engine.batch import run_batch
from kinetic.engine.settings import RunSettings, Seeding
from kinetic.model.catalog import load_model
from kinetic.model.syntax.reader import parse_model
from kinetic.regimes.invasion.measurement import LEAP_ERROR
from tests.regimes.support import EPIDEMIC, SIR, SIS, sweep_of
from tests.support import ROOT, mean_and_error, replicates, z_between, z_score

MODEL = sweep_of(EPIDEMIC).model
SEASONS = load_model(ROOT / "tests" / "regimes" / "cases" / "seasons_in_days.yaml")


def runs(parameters, count, model=MODEL, method="counts", samples=2, **settings):
    return replicates(model, parameters, count, method=method, samples=samples, **settings)


def final_sizes(agents, beta, gamma):
    """The exact law of the number who recover, from one case."""

    @cache
    def law(susceptible, infected):
        if not infected:
            return np.eye(agents + 1)[agents - susceptible]
        catch = beta * susceptible / agents
        caught = law(susceptible - 1, infected + 1) if susceptible else 0
        return (catch * caught + gamma * law(susceptible, infected - 1)) / (catch + gamma)

    return law(agents - 1, 1)[1:]


def test_final_sizes_of_sir_with_thirty_agents():
    mass = runs(SIR | {"i0": 1 / 30}, 4000, agents=30, t_end=1000.0)["mass"][:, -1, 2]
    seen = np.bincount(np.rint(30 * mass).astype(int), minlength=31)[1:]
    assert chisquare(seen, 4000 * final_sizes(30, 0.5, 0.2)).pvalue > 1e-3
    assert chisquare(seen, 4000 * final_sizes(30, 0.58, 0.2)).pvalue < 1e-3


def test_one_case_among_a_billion_dies_out_with_chance_one_over_r0():
    died = runs(SIS | {"i0": 1e-9}, 3000, agents=10**9, t_end=40.0)["mass"][:, -1, 1] == 0
    assert z_score(died, 0.4) < 3.5 < z_score(died, 0.45)


def test_leaps_keep_the_mean_and_the_variance_at_rest():
    """SIS at its level has the variance γ/(βN). Leaps of first order would add a tenth."""
    infected = runs(SIS | {"i0": 0.6}, 1, agents=10**6, t_end=400_000.0, samples=20_001)["burden"][
        0
    ]
    assert z_score(infected, 0.6) < 3.5
    low, high = chi2.ppf([5e-4, 1 - 5e-4], 20_000) / 20_000
    assert low < infected.var() / 0.4e-6 < high < 1.05


def test_a_trough_between_leaps_and_single_events_agrees_with_the_event_kernel():
    point, settings = SIR | {"waning": 0.01}, {"agents": 3000, "t_end": 160.0, "samples": 5}
    ours, wrong = (
        runs(point | {"waning": w}, 1000, **settings)["mass"][:, 1:] for w in (0.01, 0.0105)
    )
    theirs = runs(point, 400, method="events", **settings)["mass"][:, 1:]
    assert z_between(ours, theirs).max() < 4 < z_between(wrong, theirs).max()
    assert z_between(ours[:, -1, 1] < 1e-9, theirs[:, -1, 1] < 1e-9) < 4


def test_a_pulse_far_shorter_than_a_step():
    pulse = {"beta": 0, "i0": 0, "imports": 10, "start": 77.7, "stop": 77.7001}
    infected = runs(pulse, 100, agents=10**8, t_end=1000.0)["burden"][:, -1]
    assert z_score(infected, -np.expm1(-1e-3)) < 3.5 < z_score(infected, 1.005e-3)


def test_seasons_follow_their_equations():
    def change(masses, t):
        i, r = masses
        return [
            (0.3 * (1 + 0.4 * np.cos(2 * np.pi * t / 365)) * (1 - i - r) - 0.2) * i,
            0.2 * i - 0.05 * r,
        ]

    exact = odeint(change, [0.05, 0], np.linspace(0, 1000, 11), rtol=1e-12, atol=1e-14)[:, 0]
    run = runs({"a": 0.4}, 1, SEASONS, agents=10**12, t_end=1000.0, samples=11)
    np.testing.assert_allclose(run["burden"][0], exact, rtol=2e-4)


@pytest.mark.parametrize("rate", [-0.2, -0.05, 0.001, 0.3, 5])
def test_a_probe_has_its_rate_to_within_the_allowance(rate):
    point = MODEL.defaults | SIS | {"beta": 0.2 + rate}
    probe = Seeding((1,), (), 2**26)
    growth = runs(point, 16, agents=2**52, t_end=400.0, probe=probe)["growth"][:, -1] / 400
    mean, error = mean_and_error(growth)
    assert abs(mean - rate) < LEAP_ERROR * max(0.2 + rate, 0.2) + 4 * error


@pytest.mark.parametrize("agents", [2, 3, 100, 5000, 10**12])
def test_agents_that_leave_on_their_own_have_the_binomial_spread(agents):
    mass = runs(SIR | {"beta": 0, "i0": 1}, 20_000, agents=agents, t_end=2.5)["mass"][:, -1, 1]
    stay = np.exp(-0.5)
    assert abs(mass.mean() - stay) < 4 * mean_and_error(mass)[1] + 1e-5 * stay
    squares, variance = (mass - mass.mean()) ** 2, stay * (1 - stay) / agents
    assert z_score(squares, variance) < 4 < z_score(squares, 1.1 * variance)


def test_a_run_does_not_depend_on_its_batch():
    settings, betas = RunSettings(5000, 100.0, 11, "counts"), np.array([0.3, 0.9, 0.5])
    together = run_batch(MODEL, settings, MODEL.defaults | SIR | {"beta": betas}, [7, 8, 9]).records
    alone = run_batch(MODEL, settings, MODEL.defaults | SIR, [9]).records
    for name in ("seed", "mass", "burden"):
        assert (together[name][2] == alone[name][0]).all()


@pytest.mark.parametrize("agents", [200, 10**9])
def test_an_invalid_probability_fails_its_own_run_unless_the_ceiling_came_first(agents):
    point = MODEL.defaults | {"beta": 9, "k": np.array([0, 0.5]), "i0": 0.1}
    batch = run_batch(MODEL, RunSettings(agents, 5.0, 101, "counts"), point, [1, 2])
    assert list(batch.failures) == [1]
    assert re.search(r"switches\[0\].* the probability is 1\.00.* seed 2", batch.failures[1])
    assert batch.records["burden"][0, -1] > 0.99

    batch = run_batch(MODEL, RunSettings(agents, 5.0, 101, "counts", ceiling=0.3), point, [1, 2])
    reached = batch.records["burden"][1][np.isfinite(batch.records["mass"][1, :, 0])]
    assert not batch.failures
    assert reached[-2] <= 0.3 < reached[-1]


@pytest.mark.slow
@pytest.mark.parametrize("agents", [400, 3000])
def test_sis_at_rest_has_the_exact_law_where_leaps_and_events_take_turns(agents):
    def moments(beta):
        n = np.arange(1, agents + 1)
        logs = np.cumsum(np.log(np.r_[1, beta * n[:-1] * (1 - n[:-1] / agents) / (0.2 * n[1:])]))
        law = softmax(logs)
        return law @ n / agents, law @ (n / agents - law @ n / agents) ** 2

    settings = {"agents": agents, "t_end": 1e5, "samples": 2001}
    infected = runs(SIS | {"i0": 0.6}, 100, **settings)["burden"][:, 1:].ravel()
    (mean, variance), (wrong, _) = moments(0.5), moments(0.501)
    assert z_score(infected, mean) < 4 < z_score(infected, wrong)
    squares = (infected - mean) ** 2
    assert z_score(squares, variance) < 4 < z_score(squares, 1.03 * variance)


@pytest.mark.slow
@pytest.mark.parametrize("steepness", [300, 1e12])
def test_rates_that_answer_steeply_to_the_masses(steepness):
    """The labels turn over far more slowly than the level is restored."""
    model = parse_model("""
    labels: [a, b]
    parameters: {k: 1}
    switches:
      - {from: a, to: b, rate: 1 + tanh(k * (0.5 - mass(b)))}
      - {from: b, to: a, rate: 1}
    initial: {a: {mass: 1}}
    burden: mass(b)
    """)
    level = runs({"k": steepness}, 400, model, agents=10**9, t_end=5.0, samples=11)["burden"]
    assert abs(level[:, 2:] - 0.5).max() < 2e-4
    if steepness == 300:
        squares, variance = (level[:, 2:].ravel() - 0.5) ** 2, 0.5 / (2 + steepness / 2) / 1e9
        assert z_score(squares, variance) < 4 < z_score(squares, 1.25 * variance)


def test_a_seed_keeps_its_numbers():
    """Stored follow-up runs and probes rely on it."""
    run = runs(SIR | {"waning": 0.01}, 1, agents=10**5, t_end=300.0)
    assert run["mass"][0, -1] * 10**5 == pytest.approx([38103, 2755, 59142])
