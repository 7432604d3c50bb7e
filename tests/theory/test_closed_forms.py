"""The moment equations of models with rates, instants, domains and observables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from kinetic import InputError, theory
from kinetic.model.expressions import number
from kinetic.model.laws import Law
from kinetic.model.syntax.parser import parse_expression
from kinetic.theory.noise import average
from tests.theory.support import meeting, misfit, raw_moments, replicates, switch, variant, written

EVERYWHERE = {"min": "-.inf"}


def two_labels(*switches, state=1, **sections):
    initial = {"A": {"mass": 1, "state": state}}
    return written(labels=["A", "B"], switches=list(switches), initial=initial, **sections)


@pytest.mark.parametrize("saving", [0, 0.5, 0.8])
def test_wealth_with_saving_settles_at_its_variance(saving):
    result = theory.moments("wealth", {"saving": saving}, t_end=200, samples=2)
    assert_allclose(result["variance"], [0, (1 - saving) / (1 + 2 * saving)], atol=1e-8)
    assert result.gini.isnull().all() and "gini()" in result.gini.comment


def test_wealth_has_that_variance_in_the_hydrodynamic_limit():
    limit = theory.hydrodynamic_limit("wealth", t_end=1, samples=2)
    assert_allclose(limit["variance"], 0.25, rtol=1e-4)


def test_kacs_gas_keeps_its_energy_while_its_mean_fades():
    model = variant("kac", "mean: 0, std", "mean: -2, std")
    result = theory.moments(model, t_end=60, samples=31)
    assert_allclose(result.energy, 5, rtol=1e-8)
    assert_allclose(result.state_mean[:, 0], -2 * np.exp(-result.time), atol=1e-8)


def test_a_sample_at_an_instant_is_taken_after_it():
    pulse = switch("A", "B", probability=0.5, at={"start": 0, "step": 0.1}, state="v + t")
    result = theory.moments(two_labels(pulse), t_end=0.9, samples=4)
    assert_allclose(result.mass[:, 0], 0.5 ** np.array([1, 4, 7, 10]))
    assert_allclose(result.state_mean[1, 1], np.average([1, 1.1, 1.2, 1.3], weights=[8, 4, 2, 1]))


def test_pulses_at_one_instant_read_the_moment_before():
    model = two_labels(
        switch("A", "B", probability=0.3, at=[1], state="mass(A)"),
        switch("A", "B", probability=0.7, at=[1], state="3 + mean(B)"),
        switch("B", "A", probability=1, at=[1]),
    )
    end = theory.moments(model, t_end=2, samples=2).isel(time=-1)
    assert_allclose([end.mass, end.state_mean], [[0, 1], [np.nan, 2.4]])
    assert_allclose(end.state_variance[1], 0.84)


@pytest.mark.parametrize(
    ("rate", "exposure"),
    [
        ("t % 7 < 1e-5", 3e-5),
        ("t % 7 > 7 - 1e-5", 2e-5),
        ("0.1 * (floor(t) % 7 == 5)", 0.3),
        ("0.1 * (t > 3 and not t > 4 or t > 19.5)", 0.15),
    ],
)
def test_no_repeated_window_is_missed(rate, exposure):
    result = theory.moments(two_labels(switch("A", "B", rate=rate)), t_end=20, samples=2)
    assert_allclose(-np.log(result.mass[-1, 0]), exposure, rtol=1e-5)


def test_a_control_with_two_conditions_holds_a_mass_at_its_threshold():
    force = "(0.1 if t > 1 and not (mass(infected) < 0.05 or t > 99) else beta) *"
    mass = theory.moments(variant("sir", "beta *", force), t_end=40, samples=3).mass
    assert_allclose(mass.sel(label="infected")[1:], 0.05, rtol=1e-5)


def test_the_mean_of_a_label_that_starts_empty_steers_a_rule():
    model = two_labels(
        switch("A", "B", rate=1, state=-2),
        switch("B", "B", rate=1, state="-2 * v / mean(B)"),
        switch("A", "A", rate=1, state="v + mean(B)"),
        domain=EVERYWHERE,
    )
    result = theory.moments(model, t_end=10, samples=6)
    assert_allclose(result.state_mean[:, 0], 1 - 2 * result.time, rtol=1e-6)


def test_counts_are_shares_of_the_agents():
    assert_allclose(theory.moments("seirs", agents=400, t_end=1).burden[0], 0.05)


def test_observables_and_the_burden_read_variances():
    model = two_labels(
        switch("A", "B", rate=1, state=3),
        observables={"spread": "variance()", "late": "t * mass(B) + variance(B)"},
        burden="spread",
    )
    result = theory.moments(model, t_end=2, samples=5)
    moved = 1 - np.exp(-result.time)
    assert_allclose([result.spread, result.burden], [4 * moved * (1 - moved)] * 2, atol=1e-8)
    assert_allclose(result.late, result.time * moved, atol=1e-8)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("viral_load", r"S meets I.*depends on v_star"),
        ("opinion", "agents meets agents.*not of the form"),
        (two_labels(switch("A", "B", rate=1, state="v**2")), r"A → B: v\*\*2.*not of the form"),
        (two_labels(switch("A", "B", probability="v > 0", at=[1])), "A → B.*depends on v"),
        (two_labels(switch("A", "B", rate="mass(A) - 3 * mass(B) * (t > 1)")), "the rate is -"),
        (two_labels(switch("A", "B", probability="2 * mass(A)", at=[1])), "sum to 2 at t = 1"),
        (two_labels(switch("A", "B", probability=0.1, at={"start": 0, "step": 1e-9})), "instants"),
        (two_labels(switch("A", "B", rate="(1000 * t) % 1")), "jump too often"),
        (two_labels(switch("A", "A", rate=1, state="v + 1"), domain={"max": 5}), "`domain`"),
        (two_labels(switch("A", "B", rate=1), burden="gini(A)"), r"burden.*not gini\(A\)"),
        (two_labels(switch("A", "B", rate=1), burden="variance() / mass(B)"), "not finite at t=0"),
    ],
)
def test_refusals_say_why(model, message):
    with pytest.raises(InputError, match=message):
        theory.moments(model)


@pytest.mark.parametrize(
    ("kind", "arguments", "law"),
    [
        ("normal", (-0.3, 2), stats.norm(-0.3, 2)),
        ("exponential", (0.7,), stats.expon(scale=0.7)),
        ("bernoulli", (0.03,), stats.bernoulli(0.03)),
    ],
)
def test_noise_averages(kind, arguments, law):
    def mean(text):
        noise = {"x": Law(kind, tuple(map(number, arguments)))}
        return average(parse_expression(text, ["x"], []), noise, {})

    assert_allclose(mean("x > 0.4"), law.sf(0.4), rtol=1e-9)
    assert_allclose(mean("tanh(x)"), law.expect(np.tanh), rtol=1e-5)
    odd = sum(law.cdf(k + 1 - 1e-9) - law.cdf(k - 1e-9) for k in range(-21, 21, 2))
    assert_allclose(mean("floor(x) % 2"), odd, atol=1e-3)


@pytest.mark.slow
def test_particles_follow_a_model_with_every_key():
    model = written(
        labels=["A", "B"],
        parameters={"p": 0.4, "kick": 0.5},
        domain=EVERYWHERE,
        interaction_rate=2,
        noise={
            "x": {"law": "normal", "mean": 0.2, "std": 0.5, "shared": True},
            "y": {"law": "bernoulli", "p": 0.3},
        },
        switches=[
            switch("B", "A", rate="1 + t % 0.6", state="y * v - mass(A)"),
            switch("A", "B", probability="kick", at=[0.5, 1], state="v + mean()"),
        ],
        interactions=[
            meeting("A", "A", probability="p", state="x * v_star", partner_becomes="B"),
            meeting("A", "A", probability="mass(B) / 2", state="v - x"),
            meeting("A", "B", probability=0.5, becomes="B", partner_state="(v + v_star) / 2"),
        ],
        initial={
            "A": {"count": 15_000, "state": {"law": "normal", "mean": -1, "std": 0.5}},
            "B": {"mass": "rest", "state": {"law": "exponential", "mean": 1}},
        },
        observables={"spread": "variance() + t"},
    )
    settings = {"agents": 20_000, "t_end": 2, "samples": 5}
    runs, exact = replicates(model, {}, 30, **settings), theory.moments(model, **settings)
    assert misfit(raw_moments(runs), raw_moments(exact)) < 1
    assert misfit(runs.spread, exact.spread) < 1 and runs.spread.attrs == exact.spread.attrs
    for wrong in ({"p": 0.44}, {"kick": 0.52}):
        assert misfit(raw_moments(runs), raw_moments(theory.moments(model, wrong, **settings))) > 1


@pytest.mark.slow
def test_particles_follow_seasons_and_campaigns():
    point = {"cases0": 2000, "campaign": 20}
    settings = {"agents": 200_000, "t_end": 80, "samples": 5}
    runs = replicates("seirs", point, 16, **settings).mass
    assert misfit(runs, theory.moments("seirs", point, **settings).mass) < 1
    for wrong in ({"coverage": 0.32}, {"amplitude": 0.17}):
        assert misfit(runs, theory.moments("seirs", point | wrong, **settings).mass) > 1
