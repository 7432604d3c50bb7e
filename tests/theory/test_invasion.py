"""Growth rates of models with rates, infection at meetings and carriers' loads."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kinetic import InputError, theory
from kinetic.model.catalog import load_model
from kinetic.theory.stability import growth_rates
from tests.theory.support import meeting, misfit, raw_moments, replicates, switch, variant, written

INFECTION = "{agent: S, partner: I, probability: p * v_star, becomes: I, state: v0}"
MIRRORED = "{agent: I, partner: S, probability: p * v, partner_becomes: I, partner_state: v0}"
AS_SWITCH = (
    *("interactions:\n  - " + INFECTION + "\nswitches:", "switches:\n  - INFECTION"),
    *("INFECTION", "{from: S, to: I, rate: mu * p * mean(), state: v0}"),
)


def rate(model, **parameters):
    return theory.growth_rate(model, parameters).values


def seir(*switches, **sections):
    course = [switch("I", "R", rate=0.25), switch("R", "S", rate=0.01), switch("S", "R", rate=0.01)]
    initial = {"E": {"count": 10}, "S": {"mass": "rest"}}
    return written(
        **{"labels": list("SEIR"), "initial": initial, "burden": "mass(I)"} | sections,
        switches=[*course, *switches],
        switch_rate=2,
        interaction_rate=3,
    )


ONSET = switch("E", "I", rate=0.3)


@pytest.mark.parametrize(
    "model",
    [
        seir(ONSET, switch("S", "E", probability="0.6 * mass(I)")),
        seir(ONSET, switch("S", "E", rate="1.2 * mass(I)")),
        seir(ONSET, switch("S", "E", rate="mass(I)"), switch("S", "E", probability="mass(I) / 10")),
        seir(ONSET, interactions=[meeting("S", "I", probability=0.4, becomes="E")]),
        seir(ONSET, interactions=[meeting("I", "S", probability=0.4, partner_becomes="E")]),
        seir(
            switch("S", "E", rate="1.2 * mass(I)"),
            interactions=[meeting("E", "any", probability=0.1, becomes="I")],
        ),
    ],
)
def test_every_spelling_of_seir_has_one_rate(model):
    assert_allclose(rate(model), np.linalg.eigvals([[-0.3, 0.6], [0.3, -0.25]]).max())


def test_the_healthy_are_not_taken_for_carriers():
    model = written(
        labels=list("SEIR"),
        interaction_rate=1,
        switches=[switch("S", "E", rate="mass(I)"), switch("I", "R", rate=0.2)],
        interactions=[meeting("E", "S", becomes="I")],
        initial={"I": {"mass": 0.01}, "S": {"mass": "rest"}},
        burden="mass(I)",
    )
    assert np.isnan(rate(model))


def test_seasons_and_campaigns_have_no_rate():
    rates = rate("seirs", amplitude=[0, 0.2], coverage=[0, 0.3])
    steady = np.linalg.eigvals([[-1 / 3, 2 / 7], [1 / 3, -1 / 7]]).max()
    assert_allclose(rates, [[steady, np.nan], [np.nan, np.nan]])
    assert np.isnan(rate(seir(ONSET, switch("S", "E", rate="mass(I) * (100 < t % 365 < 101)"))))


def test_the_threshold_itself_has_no_sign():
    values = {"R0": 1, "gamma": np.linspace(0.05, 3, 50), "amplitude": 0, "coverage": 0}
    assert not growth_rates(load_model("seirs"), values).any()


def test_counts_of_residents_are_shares_of_the_agents():
    model = variant("viral_load", "  S: {mass", "  R: {count: 100}\n  S: {mass")
    assert_allclose(theory.growth_rate(model, agents=400), 0.8 * 0.75 - 0.4)
    with pytest.raises(InputError, match="agents"):
        theory.growth_rate(model, agents="many")


@pytest.mark.parametrize("edits", [(), (INFECTION, MIRRORED), AS_SWITCH])
def test_viral_load_at_random_points(edits):
    names = ["mu", "p", "v0", "k", "gamma", "omega"]
    mu, p, v0, k, gamma, _ = columns = np.random.default_rng(3).random((6, 100))
    values = dict(zip(names, columns, strict=True), mu=4 * mu, infected0=np.arange(100) % 2 / 10)
    expected = np.maximum(4 * mu * p * v0 - gamma - k, -gamma)  # carriers outlast their loads
    assert_allclose(growth_rates(variant("viral_load", *edits), values), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        (("p * v_star", "0.1 + p * v_star"), np.linalg.eigvals([[0, 1], [0.16, 0.4]]).max()),
        (("I, state: v0}", "I, state: v + v0}"), 0.4),  # the healthy have no load
        (("gamma, state: 0", "gamma"), 0.4),
        (("0.75 * v", "v**2"), np.nan),
        (("I, state: v0}", "I, state: v_star}"), np.nan),
        (("rate: 4 * k", "rate: 4 * k * v"), np.nan),
        (("I, state: v0}", "I}", "mass: rest", "mass: rest, state: 0.5"), np.nan),
        (("burden: mass(I)", "burden: mean()"), np.nan),
    ],
)
def test_carriers_close_only_if_their_flows_are_linear(edits, expected):
    assert_allclose(rate(variant("viral_load", *edits)), expected)


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        (("p * v_star", "p * v_star**2"), "S meets I.*not linear in the states"),
        (("rate: gamma", "rate: gamma * (1 - v)"), "I → R.*depends on v"),
    ],
)
def test_refusals_say_why(edits, message):
    with pytest.raises(InputError, match=message):
        theory.growth_rate(variant("viral_load", *edits))


def test_loads_follow_the_moment_equations():
    model = written(
        labels=["A", "B"],
        interaction_rate=2,
        switches=[switch("B", "A", rate=0.7, state="0.5 * v + 0.9 * mean(A)")],
        interactions=[
            meeting("A", "A", probability=0.3, state="v + v_star", partner_becomes="B"),
            meeting("A", "B", probability="mass(A)", becomes="B", state="v / 2 + v_star"),
        ],
        initial={"A": {"mass": 1, "state": 1e-9}},
        burden="mean()",
    )
    burden = theory.moments(model, t_end=40, samples=5).burden.values
    assert_allclose(rate(model), np.log(burden[-1] / burden[-2]) / 10, atol=1e-6)


def test_an_infection_that_brings_a_load_is_seen_through_a_passing_stage():
    initial = {"E": {"count": 10, "state": 1}, "S": {"mass": "rest"}}
    infection = switch("S", "E", rate="mass(I)", state=1)
    assert np.isnan(rate(seir(ONSET, infection, initial=initial, burden="mean()")))


def test_a_label_counts_if_it_gets_loads_only_on_the_way():
    model = written(
        labels=["A", "B"],
        switches=[
            switch("A", "B", rate=1, state="v * mass(A)"),
            switch("B", "B", rate=0.1, state=0),
        ],
        initial={"A": {"mass": 1, "state": 1}},
        burden="mean()",
    )
    assert_allclose(rate(model), -0.1)


def test_a_load_that_reaches_the_burden_by_a_dying_flow_does_not_set_its_rate():
    model = written(
        labels=["A", "B"],
        parameters={"gain": 1},
        interaction_rate=1,
        switches=[switch("A", "B", rate=0.5)],
        interactions=[
            meeting("A", "B", state="0.7 * v + v_star"),
            meeting("B", "B", state="gain * v"),
        ],
        initial={"A": {"mass": 0.5, "state": 1}, "B": {"mass": 0.5, "state": 1}},
        burden="mass(A) * mean(A)",
    )
    # B's load grows at 0.2, but A drains at 0.5, so the burden falls.
    burden = theory.moments(model, {"gain": 1.2}, t_end=60, samples=7).burden.values
    assert_allclose(np.log(burden[-1] / burden[-2]) / 10, -0.3, atol=1e-4)
    assert np.isnan(rate(model, gain=1.2))


def test_a_dying_flow_from_a_load_that_fades_faster_does_not_matter():
    model = written(
        labels=["A", "B", "C"],
        parameters={"loss": 1},
        switches=[
            switch("A", "B", rate=1, state="v * mass(A)"),
            switch("A", "C", rate="loss"),
            switch("B", "B", rate=1.5, state=0),
        ],
        initial={"A": {"mass": 1, "state": 1}},
        burden="mass(B) * mean(B)",
    )
    assert_allclose(rate(model, loss=[0.1, 2]), [np.nan, -1.5])


def test_a_chance_that_compares_two_loads_has_no_rate():
    rule = "  - {agent: undiagnosed, partner: quarantined, probability: v_star > v, state: v_star}"
    assert np.isnan(rate(variant("contagion_constant", "initial:", f"{rule}\ninitial:"), alpha=0.1))


@pytest.mark.slow
def test_particles_carry_a_load_that_grows_at_the_rate():
    point, settings = {"infected0": 2e-4}, {"agents": 1_000_000, "t_end": 4, "samples": 2}
    load = raw_moments(replicates("viral_load", point, 24, **settings))[1].sel(label="I")
    growth = np.log(load.isel(time=1) / load.isel(time=0)) / 4
    assert misfit(growth, theory.growth_rate("viral_load", point)) < 1
    assert misfit(growth, theory.growth_rate("viral_load", point | {"k": 0.26})) > 1
