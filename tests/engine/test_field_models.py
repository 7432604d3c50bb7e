"""The field's standard models against their known results."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import odeint
from scipy.optimize import brentq

from kinetic.model.catalog import load_model
from kinetic.model.syntax.reader import parse_model
from tests.support import replicates, z_score

slow = pytest.mark.slow
NANBU = {"method": "nanbu", "dt": 0.05}


def shares_below(runs):
    """At each inner edge of the bins, at the end."""
    return runs["histogram"][:, -1, 0].cumsum(axis=-1)[:, :-1]


@pytest.mark.parametrize("method", [{}, NANBU], ids=["events", "nanbu"])
@pytest.mark.parametrize("saving", [0, 0.3])
def test_wealth_is_conserved(saving, method):
    runs = replicates("wealth", {"saving": saving}, 2, agents=501, t_end=40, samples=5, **method)
    np.testing.assert_allclose(runs["burden"], 1, rtol=1e-13)
    assert runs["state_variance"][:, -1].min() > 0.3


@slow
def test_wealth_drifts_if_each_partner_draws_its_own_share():
    model = parse_model(load_model("wealth").text.replace("shared: true", "shared: false"))
    runs = replicates(model, {}, 2, agents=501, t_end=40, samples=2)
    assert abs(runs["burden"][:, -1] - 1).min() > 1e-3


def test_a_random_split_gives_the_exponential_law():
    edges = (0, 0.1, 0.5, 1, 2, 4, 1e9)
    runs = replicates("wealth", {"saving": 0}, 30, agents=10**4, t_end=40, samples=2, bins=edges)
    below, gini = shares_below(runs), runs["observables"][:, -1, 0]
    assert z_score(below, stats.expon.cdf(edges[1:-1])).max() < 4
    assert z_score(below, stats.gamma(1.05, scale=1 / 1.05).cdf(edges[1:-1])).max() > 4
    assert z_score(gini, 0.5) < 4 < z_score(gini, 0.505)


@pytest.mark.parametrize("saving", [0.2, 0.7])
def test_saving_narrows_the_law(saving):
    runs = replicates("wealth", {"saving": saving}, 30, agents=10**4, t_end=60, samples=2)
    variance, exact = runs["observables"][:, -1, 1], (1 - saving) / (1 + 2 * saving)
    assert z_score(variance, exact) < 4 < z_score(variance, 1.03 * exact)


@slow
@pytest.mark.parametrize("method", [{}, NANBU], ids=["events", "nanbu"])
def test_kacs_gas_keeps_its_energy_and_becomes_normal(method):
    edges = (-1e9, -2, -1, -0.3, 0.5, 1.5, 1e9)
    runs = replicates("kac", {}, 20, agents=3000, t_end=25, samples=3, bins=edges, **method)
    energy = runs["observables"][..., 0]
    np.testing.assert_allclose(energy / energy[:, :1], 1, rtol=1e-13)
    assert z_score(shares_below(runs), stats.norm.cdf(edges[1:-1])).max() < 4
    assert z_score(shares_below(runs), stats.t(10, scale=0.8**0.5).cdf(edges[1:-1])).max() > 4


@slow
def test_opinions_settle_at_a_beta_law():
    edges, point = (-1, -0.6, -0.2, 0.2, 0.6, 0.9, 1), {"g": 0.005, "kappa": 0.4, "m": 0.2}
    runs = replicates("opinion", point, 24, agents=5000, t_end=1000, samples=2, bins=edges)
    assert runs["histogram"][:, -1].sum(axis=-1) == pytest.approx(1)

    def misfit(kappa):  # the mean wanders at any finite N, so each run is held to its own
        m = runs["state_mean"][:, -1]
        law = stats.beta((1 + m) / kappa, (1 - m) / kappa, loc=-1, scale=2)
        return z_score(shares_below(runs) - law.cdf(edges[1:-1]), 0).max()

    assert misfit(0.4) < 4 < misfit(0.44)


DEFFUANT = parse_model("""
labels: [agents]
domain: {min: 0, max: 1}
parameters: {d: 0.5}
interaction_rate: 1
interactions:
  - {agent: agents, partner: agents, probability: abs(v - v_star) < d, state: (v + v_star) / 2}
initial: {agents: {mass: 1, state: {law: uniform, low: 0, high: 1}}}
""")


@slow
@pytest.mark.parametrize("clusters", [1, 2, 3, 5])
def test_bounded_confidence_leaves_about_one_cluster_in_two_bounds(clusters):
    d, edges = 1 / (2 * clusters + 0.5), tuple(np.linspace(0, 1, 401))
    runs = replicates(DEFFUANT, {"d": d}, 9, agents=3000, t_end=600, samples=2, bins=edges)
    assert np.median((runs["histogram"][:, -1, 0] > 0.05).sum(axis=-1)) == clusters
    np.testing.assert_allclose(runs["burden"][:, -1], runs["burden"][:, 0], rtol=1e-13)


@pytest.mark.parametrize(
    ("settings", "count"),
    [
        ({"agents": 30_000}, 30),
        pytest.param({"agents": 2000, "method": "nanbu", "dt": 0.05}, 16, marks=slow),
    ],
    ids=["events", "nanbu"],
)
def test_the_final_size_of_infection_by_load(settings, count):
    def final_size(r0):
        return brentq(lambda z: 1 - z - 0.99 * np.exp(-r0 * z), 0.01, 1)

    size = (
        1 - replicates("viral_load", {}, count, t_end=70, samples=2, **settings)["mass"][:, -1, 0]
    )
    r0, error = 2 * 0.5 * 0.8 / (0.2 + 0.2), 1.02 if "dt" not in settings else 1.15
    assert z_score(size, final_size(r0)) < 4 < z_score(size, final_size(error * r0))


@slow
@pytest.mark.parametrize("method", ["events", "counts"])
def test_seirs_follows_its_equations_through_a_campaign(method):
    def change(masses, t):
        s, e, i, r = masses
        caught = 2 / 7 * (1 + 0.2 * np.cos(2 * np.pi * t / 365)) * s * i
        return [r / 180 - caught, caught - e / 3, e / 3 - i / 7, i / 7 - r / 180]

    def exact(coverage):
        before = odeint(change, [0.99, 0, 0.01, 0], [0, 15], rtol=1e-10)[-1]
        after = before + coverage * before[0] * np.array([-1, 0, 0, 1])
        return odeint(change, after, [15, 60, 90, 120], rtol=1e-10)[1:]

    point, settings = {"cases0": 1000, "campaign": 15}, {"t_end": 120, "samples": 5}
    mass = replicates("seirs", point, 24, agents=10**5, method=method, **settings)["mass"][:, 2:]
    assert z_score(mass, exact(0.3)).max() < 4 < z_score(mass, exact(0.33)).max()


SIS = parse_model("""
labels: [S, I]
interaction_rate: 1
interactions: [{agent: S, partner: I, becomes: I}]
switches: [{from: I, to: S, rate: 0.4}]
initial: {I: {count: 1}, S: {mass: rest}}
burden: mass(I)
""")


@slow
@pytest.mark.parametrize("method", ["events", "counts"])
def test_one_case_dies_out_with_the_chance_one_over_r0(method):
    runs = replicates(SIS, {}, 4000, agents=2000, t_end=20, samples=2, method=method)
    died = runs["burden"][:, -1] == 0
    assert z_score(died, 0.4) < 4 < z_score(died, 0.45)


MORAN = """
labels: [mutant, resident]
parameters: {f: 1.5}
initial: {mutant: {count: 2}, resident: {mass: rest}}
burden: mass(mutant)
"""
MORAN_BY_RATES = """
derived: {fitness: f * mass(mutant) + mass(resident)}
switches:
  - {from: resident, to: mutant, rate: f * mass(mutant) / fitness}
  - {from: mutant, to: resident, rate: mass(resident) / fitness}
"""
MORAN_BY_MEETINGS = """
interaction_rate: 2
interactions:
  - {agent: mutant, partner: resident, probability: f / (1 + f), partner_becomes: mutant}
  - {agent: mutant, partner: resident, probability: 1 / (1 + f), becomes: resident}
"""


@slow
@pytest.mark.parametrize("method", ["events", "counts"])
@pytest.mark.parametrize("rules", [MORAN_BY_RATES, MORAN_BY_MEETINGS], ids=["rates", "meetings"])
def test_fixation_in_the_moran_process(rules, method):
    settings = {"agents": 10, "t_end": 150, "samples": 2, "method": method}
    final = replicates(parse_model(MORAN + rules), {}, 6000, **settings)["burden"][:, -1]
    assert np.isin(final, (0, 1)).all()
    right, wrong = ((1 - f**-2) / (1 - f**-10) for f in (1.5, 1.6))
    assert z_score(final, right) < 4 < z_score(final, wrong)
