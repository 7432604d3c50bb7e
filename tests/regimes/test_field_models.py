"""Verdicts and thresholds with rates, instants, infection at meetings, domains and spreads."""

import numpy as np
import pytest
import yaml
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from kinetic import InputError
from kinetic.model.catalog import load_model
from kinetic.regimes.verdict import Reason, Regime
from tests.regimes.support import assert_found, edge, is_level, sweep_of, verdict

pytestmark = pytest.mark.slow

CONTACTS = yaml.safe_load("""
labels: [S, I]
parameters: {p: 0.25, open: 10, cure: 0, i0: 0.01, imported: 0, arrival: 500}
interaction_rate: 2
interactions: [{agent: S, partner: I, probability: p * (t % 10 < open), becomes: I}]
switches:
  - {from: I, to: S, rate: 1/5}
  - {from: I, to: S, probability: cure, at: {start: 3, step: 5}}
  - {from: S, to: I, probability: imported, at: arrival}
initial: {I: {mass: i0}, S: {mass: rest}}
burden: mass(I)
""")


def test_infection_at_meetings():
    result = verdict(CONTACTS)
    assert result["regime"] == Regime.ENDEMIC
    assert is_level(result, 0.6)
    assert verdict(CONTACTS, {"p": 0.09})["regime"] == Regime.ERADICATION
    assert_found(edge(CONTACTS, "p", [0.05, 0.3]), 0.1)


def test_contacts_on_three_days_in_ten():
    assert_found(edge(CONTACTS, "p", [0.1, 0.6], fixed={"open": 3}), 1 / 3)
    assert verdict(CONTACTS, {"open": 3, "p": 0.3})["regime"] == Regime.ERADICATION
    assert verdict(CONTACTS, {"open": 3, "p": 0.5})["regime_reason"] == Reason.CYCLES


def test_repeated_cures():
    assert_found(edge(CONTACTS, "cure", [0.3, 0.95]), -np.expm1(-0.3 * 5))
    assert verdict(CONTACTS, {"cure": 0.8})["regime"] == Regime.ERADICATION
    result = verdict(CONTACTS, {"cure": 0.5})
    assert result["regime_reason"] == Reason.CYCLES
    assert is_level(result, 0.6 + np.log(0.5) / 5 / 0.5)  # log I returns to itself in a period


@pytest.mark.parametrize(("p", "regime"), [(0.25, Regime.ENDEMIC), (0.05, Regime.ERADICATION)])
def test_an_import_after_t_end_is_waited_for(p, regime):
    result = verdict(CONTACTS, {"i0": 0, "imported": 0.01, "p": p})
    assert result["regime"] == regime
    assert result["time_reached"] > 500


@pytest.mark.parametrize("burden", ["mass(I)", "mean()"])
def test_viral_load(burden):
    model = yaml.safe_load(load_model("viral_load").text) | {"burden": burden}
    assert verdict(model)["regime"] == Regime.ERADICATION  # one outbreak
    assert verdict(model, {"omega": 0.2, "p": 0.2})["regime"] == Regime.ERADICATION
    result = verdict(model, {"omega": 0.2})
    assert result["regime"] == Regime.ENDEMIC
    assert is_level(result, {"mass(I)": 0.25, "mean()": 0.25 * 0.4}[burden])
    found = edge(model, "p", [0.1, 0.5], tolerance=0.005, fixed={"omega": 0.2})
    assert_found(found, 0.25, 0.005)


def test_the_coverage_that_stops_seasonal_seirs():
    def growth_in_a_year(coverage):
        kept = np.exp(-365 / 180)
        immune = coverage / (1 - (1 - coverage) * kept)

        def change(t, cases):
            force = 1.3 / 7 * (1 + 0.2 * np.cos(2 * np.pi * t / 365))
            force *= 1 - immune * np.exp(-(t - 300) / 180)
            return ([[-1 / 3, force], [1 / 3, -1 / 7]] @ cases.reshape(2, 2)).ravel()

        year = solve_ivp(change, (300, 665), np.eye(2).ravel(), rtol=1e-9, atol=1e-30).y[:, -1]
        return np.log(np.linalg.eigvals(year.reshape(2, 2)).max())

    found = edge("seirs", "coverage", [0.1, 0.9], fixed={"R0": 1.3}, t_end=730)
    assert_found(found, brentq(growth_in_a_year, 0.1, 0.9))
    settings = {"t_end": 730, "agents": 10**5}
    assert verdict("seirs", {"R0": 1.3, "coverage": 0.9}, **settings)["regime"] == 1
    assert verdict("seirs", {"R0": 4}, **settings)["regime_reason"] == Reason.CYCLES


@pytest.mark.parametrize("source", ["v_star", "mean()"])
def test_loads_that_are_cleared_at_a_rate(source):
    model = {
        "labels": ["a"],
        "parameters": {"nu": 0.1},
        "interaction_rate": 1,
        "interactions": [{"agent": "a", "partner": "a", "state": f"v + nu * {source}"}],
        "switches": [{"from": "a", "to": "a", "rate": 0.4, "state": "v / 2"}],
        "initial": {"a": {"mass": 1, "state": 1}},
    }
    assert verdict(model, {"nu": 0.19})["regime"] == Regime.ERADICATION
    assert verdict(model, {"nu": 0.21})["regime"] == Regime.BLOW_UP
    assert_found(edge(model, "nu", [0.1, 0.4], tolerance=0.005), 0.2, 0.005)


def test_opinions_that_decide_who_is_infected():
    """Those with a negative opinion, a half, take no care."""
    model = yaml.safe_load("""
    labels: [S, I]
    domain: {min: -1, max: 1}
    parameters: {beta: 0.8}
    switches:
      - {from: S, to: I, rate: beta * mass(I) * (v < 0)}
      - {from: I, to: S, rate: 0.2}
    initial:
      S: {mass: 0.99, state: &any {law: uniform, low: -1, high: 1}}
      I: {mass: 0.01, state: *any}
    burden: mass(I)
    """)
    result = verdict(model)
    assert result["regime"] == Regime.ENDEMIC
    assert is_level(result, 0.25)
    assert verdict(model, {"beta": 0.35})["regime"] == Regime.ERADICATION
    assert_found(edge(model, "beta", [0.2, 0.8], tolerance=0.01), 0.4, 0.01)


def test_probes_of_a_model_with_counts_are_not_shared_between_sizes():
    model = CONTACTS | {"labels": ["S", "I", "immune"]}
    model["initial"] = model["initial"] | {"immune": {"count": 5000}}
    assert_found(edge(model, "p", [0.05, 0.3], agents=10_000), 0.2)
    assert_found(edge(model, "p", [0.05, 0.3], agents=25_000), 0.125)


@pytest.mark.parametrize("beta", [0.3, 0.5])
def test_a_slow_campaign_that_changes_states_is_waited_for(beta):
    """In the end everybody is half as susceptible."""
    model = yaml.safe_load("""
    labels: [S, I]
    domain: {min: 0, max: 1}
    parameters: {beta: 0.5}
    switches:
      - {from: S, to: I, rate: beta * (1 - v) * mass(I)}
      - {from: I, to: S, rate: 0.2}
      - {from: S, to: S, probability: 0.1, at: {start: 100, step: 100}, state: 0.5}
    initial: {I: {mass: 0.01}, S: {mass: rest}}
    burden: mass(I)
    """)
    result = verdict(model, {"beta": beta}, follow_up={"longest": 256}, agents=3000)
    assert result["regime"] == (Regime.ENDEMIC if beta > 0.4 else Regime.ERADICATION)
    assert beta < 0.4 or is_level(result, 0.2)


@pytest.mark.parametrize("period", [30, 365])
def test_the_level_of_a_burden_that_jumps_and_fades(period):
    model = yaml.safe_load("""
    labels: [a]
    parameters: {period: 1}
    switches:
      - {from: a, to: a, rate: 1, state: v / 2}
      - {from: a, to: a, probability: 1, at: {start: 1, step: period}, state: v + 1}
    initial: {a: {mass: 1}}
    """)
    result = verdict(model, {"period": period}, agents=2000)
    assert result["regime_reason"] == Reason.CYCLES
    error = result["endemic_burden_error"]
    assert abs(result["endemic_burden"] - 2 / period) < 2 * error < 0.2 * 2 / period
    assert result["cycle_high"] > 0.8


def test_a_spread_as_the_burden():
    model = yaml.safe_load(load_model("opinion").text) | {"burden": "polarisation"}
    assert verdict(model, {"g": 0.3, "kappa": 0})["regime"] == Regime.ERADICATION
    result = verdict(model, {"g": 0.1, "kappa": 0.1, "m": 0}, agents=50_000)
    assert result["regime"] == Regime.ENDEMIC
    assert is_level(result, 0.1 / (2 * 0.9 + 0.1))


def test_wealth_has_no_regime_and_no_extra_run():
    result = verdict("wealth", agents=200, t_end=10)
    assert (result["regime"], result["regime_reason"]) == (0, Reason.NOT_ABOUT_ERADICATION)
    assert result["time_reached"] == 10
    with pytest.raises(InputError, match="threshold: the model has no burden to eradicate"):
        sweep_of("wealth", grid={"saving": [0, 1]}, threshold={"along": "saving"})
