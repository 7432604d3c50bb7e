"""What each key of a model means, in cases with an exact answer, for every engine that runs it."""

import numpy as np
import pytest
import xarray as xr

import kinetic
from kinetic.engine import order
from kinetic.engine.order import gini_and_quantiles
from kinetic.model.syntax.reader import parse_model
from tests.support import replicates, z_score

NANBU = {"method": "nanbu", "dt": 0.01}
slow = pytest.mark.slow
WITH_STATES = pytest.mark.parametrize("method", [pytest.param({}, marks=slow), NANBU], ids=str)
WITH_COUNTS = pytest.mark.parametrize(
    "method", [{}, NANBU, pytest.param({"method": "counts"}, marks=slow)], ids=str
)

PULSES = parse_model("""
labels: [a, b, c]
parameters: {first: 0.3, leak: 0}
switches:
  - {from: a, to: b, probability: 0.5, at: {start: first, step: 0.3}}
  - {from: a, to: c, probability: 0.5 * mass(a), at: [0.6]}
  - {from: b, to: a, probability: 1, at: 0.6}
  - {from: b, to: c, rate: leak * t}
initial: {a: {mass: 1}}
observables: {lost: mass(c) / (t > 0)}
burden: mass(b)
""")


@WITH_COUNTS
def test_a_sample_is_after_its_instant_and_all_pulses_read_the_moment_before(method):
    runs = replicates(PULSES, {}, 30, agents=2000, t_end=0.7, samples=8, **method)
    assert (runs["mass"][:, 2] == [1, 0, 0]).all()
    assert (runs["mass"][:, 3] == runs["mass"][:, 5]).all()
    assert z_score(runs["mass"][:, 3, 1], 0.5) < 4
    assert z_score(runs["mass"][:, 6], [0.625, 0.25, 0.125]).max() < 4
    assert np.isnan(runs["observables"][:, 0]).all()
    assert (runs["observables"][:, 1:, 0] == runs["mass"][:, 1:, 2]).all()


@WITH_COUNTS
@pytest.mark.parametrize("first", [0, 0.37])
def test_time_runs_on_between_an_instant_and_a_sample(method, first):
    end = first + 0.25
    runs = replicates(
        PULSES, {"first": first, "leak": 2}, 12, agents=5000, t_end=end / 1.1, samples=2, **method
    )
    assert (runs["burden"][:, 0] > 0).all() == (first == 0)
    right, wrong = (0.5 * np.exp(start**2 - (end / 1.1) ** 2) for start in (first, first + 0.2))
    assert z_score(runs["burden"][:, 1], right) < 4 < z_score(runs["burden"][:, 1], wrong)


PAIRS = parse_model("""
labels: [x, y, z, left, right, both]
interaction_rate: 1
interactions:
  - {agent: x, partner: x, probability: 0.2, becomes: both}
  - {agent: x, partner: x, probability: 0.3, becomes: left, partner_becomes: right}
  - {agent: y, partner: z, probability: 0.5, becomes: x}
  - {agent: z, partner: y, probability: 0.5, becomes: x}
initial: {y: {count: 7}, z: {mass: rest}}
burden: mass(x)
""")


@pytest.mark.parametrize(
    "method", [pytest.param({}, marks=slow), NANBU, pytest.param({"method": "counts"}, marks=slow)]
)
def test_one_draw_serves_the_whole_meeting(method):
    method = method | {"dt": 0.5} if "dt" in method else method
    runs = replicates(PAIRS, {}, 20, agents=21, t_end=100, samples=11, **method)
    x, y, z, left, right, both = np.rint(21 * runs["mass"]).T
    assert (y[0] == 7).all()
    assert (z - y == 7).all()
    assert (left == right).all()
    assert (x % 2 == 0).all()
    share = left[-1] / (left[-1] + both[-1] / 2)
    assert z_score(share, 0.6) < 4 < z_score(share, 0.3)


FRAGILE = parse_model("""
labels: [a, b]
domain: {min: -1, max: top}
parameters: {top: 1, push: 0, shove: 0, jolt: 0, fade: 0, rise: 0, late: 0, nudge: 0}
interaction_rate: 1
switches:
  - {from: a, to: b, rate: 1 - fade * mass(b)}
  - {from: b, to: b, rate: 1, state: v - push + nudge * (0.1 + 0.2 - 0.3)}
  - {from: a, to: a, probability: 1, at: 1, state: v + jolt}
  - {from: b, to: a, probability: late * mass(b), at: 1.5}
interactions:
  - {agent: a, partner: b, probability: 0.5, partner_state: v_star + shove}
  - {agent: a, partner: b, probability: rise * t, becomes: b}
initial: {a: {mass: 1, state: top}}
""")


@WITH_STATES
@pytest.mark.parametrize(
    ("point", "message"),
    [
        ({"push": 1.5}, r":8: switches\[1\].state.* outside the domain \(-2\).* in \[-1, 1\]"),
        ({"shove": 1e-6}, r"interactions\[0\].partner_state.* outside the domain"),
        ({"jolt": 1, "top": 3}, r"switches\[2\].state.* \(4\).* in \[-1, 3\]"),
        ({"fade": 1e4}, r"switches\[0\].rate.* the rate is -"),
        ({"rise": 0.4}, r"interactions\[0\].* and .*interactions\[1\].* sum to 1\."),
        ({"late": 3}, r"switches\[3\].* the probability is 2\..* t=1.5"),
    ],
)
def test_nothing_is_clipped(point, message, method):
    with pytest.raises(kinetic.RunError, match=message):
        kinetic.simulate(FRAGILE, point, agents=500, t_end=2, samples=3, **method)


@WITH_STATES
def test_a_rounding_past_the_domain_is_no_fault(method):
    run = kinetic.simulate(FRAGILE, {"nudge": 100}, agents=500, t_end=2, samples=3, **method)
    assert run.state_mean.max() == 1


@WITH_STATES
def test_rules_see_the_mean_of_the_moment(method):
    """A mean that lags by half a turn of the kernel would make this grow 2% too slowly."""
    model = parse_model("""
    labels: [a]
    switches: {from: a, to: a, rate: 1, state: v + mean(a)}
    initial: {a: {mass: 1, state: 1}}
    """)
    agents = 20_000 if not method else 2000
    burden = replicates(model, {}, 20, agents=agents, t_end=2, samples=2, **method)["burden"][:, -1]
    step = method.get("dt", 1e-9)
    right, lagging = ((1 + dt) ** (2 / dt) for dt in (step, 10 * step if method else 0.025))
    assert z_score(burden, right) < 4 < z_score(burden, lagging)


@pytest.mark.parametrize("at_once", [1 << 18, 700])
@pytest.mark.parametrize("label", [None, 1, 2, 3])
def test_gini_and_quantiles_in_one_piece_or_in_bands(monkeypatch, at_once, label):
    monkeypatch.setattr(order, "AGENTS_AT_ONCE", at_once)
    monkeypatch.setattr("kinetic.engine.population.AGENTS_AT_ONCE", at_once)
    monkeypatch.setattr(order, "_ranks", lambda: np.arange(float(at_once)))
    rng, levels = np.random.default_rng(1), [0, 0.25, 0.9, 1]
    labels = rng.integers(3, size=3000).astype(np.uint8)
    states = np.where(labels == 2, 0.1, rng.exponential(size=3000) * (rng.random(3000) < 0.6))
    before = states.copy()
    gini, quantiles = gini_and_quantiles(labels, states, label, levels)
    v = states if label is None else states[labels == label] if label < 3 else np.zeros(1)
    assert gini == pytest.approx(abs(v - v[:, None]).mean() / (2 * v.mean() or 1), abs=1e-14)
    assert quantiles == pytest.approx(np.quantile(v, levels))
    assert (states == before).all()


def test_observables_do_not_change_a_run_and_end_with_it():
    text = kinetic.simulate("contagion_constant", agents=10, t_end=1).attrs["model"]
    observed = parse_model(
        f"{text}observables:\n  spread: variance()\n  top: quantile(1)\n  load: mean()"
    )
    point, settings = {"nu2": 0.9, "alpha": 0.1}, {"agents": 300, "t_end": 50, "ceiling": 100}
    run = kinetic.simulate(observed, point, **settings)
    plain = kinetic.simulate("contagion_constant", point, **settings).drop_vars("run_seconds")
    xr.testing.assert_equal(run[list(plain)], plain)
    xr.testing.assert_allclose(run["load"], run.burden)
    assert run.burden.max() > 100
    assert (run.top.notnull() == run.burden.notnull()).all()
    second = (run.mass * (run.state_variance + run.state_mean**2)).sum("label", min_count=1)
    xr.testing.assert_allclose(run.spread, second - run.burden**2)


def test_a_burden_that_names_an_observable_stops_at_the_ceiling():
    text = kinetic.simulate("wealth", agents=10, t_end=1).attrs["model"]
    run = kinetic.simulate(
        parse_model(text + "burden: gini"), t_end=5, ceiling=0.2, **NANBU | {"dt": 0.05}
    )
    reached = run.burden.dropna("time").values
    assert reached[-2] <= 0.2 < reached[-1]
    xr.testing.assert_equal(run.burden, run.gini)
    assert run.mass[len(reached) :].isnull().all()


def test_counts_are_of_the_runs_own_agents():
    start = kinetic.simulate(PAIRS, agents=10**5 + 3, t_end=0.01, samples=2, **NANBU).mass[0]
    assert start.sel(label="y") * (10**5 + 3) == pytest.approx(7)
    with pytest.raises(kinetic.InputError, match="these are 7 agents, and a run has 6"):
        kinetic.simulate(PAIRS, agents=6)
