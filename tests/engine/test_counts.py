"""The engine on counts, against exact results and the event kernel."""

from functools import cache

import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.stats import chi2, chisquare

from kinetic.model.catalog import load_model
from tests.regimes.support import EPIDEMIC, SIR, SIS, sweep_of
from tests.support import ROOT, replicates, z_between, z_score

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

    exact = odeint(change, [0.05, 0], np.linspace(0, 1000, 11), rtol=1e-10, atol=1e-12)[:, 0]
    run = runs({"a": 0.4}, 1, SEASONS, agents=10**12, t_end=1000.0, samples=11)
    np.testing.assert_allclose(run["burden"][0], exact, rtol=0.005)


def test_a_seed_keeps_its_numbers():
    """Stored follow-up runs and probes rely on it."""
    run = runs(SIR | {"waning": 0.01}, 1, agents=10**5, t_end=300.0)
    assert run["mass"][0, -1] * 10**5 == pytest.approx([39270, 2590, 58140])
