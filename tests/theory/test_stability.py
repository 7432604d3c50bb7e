import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.linalg import expm

from kinetic import InputError, theory
from kinetic.model.catalog import load_model
from kinetic.model.syntax.reader import parse_model
from kinetic.theory.linear.edges import Edges
from kinetic.theory.linear.markov_chain import chain_limit
from kinetic.theory.stability import growth_rates
from tests.theory.support import variant

RULE = "(1 - nu1 + eta) * v + nu2 * v_star"


def rate(model, **parameters):
    return theory.growth_rate(model, parameters).values


def epidemic(labels, switches, initial, burden, **parameters):
    routes = [f"{{from: {a}, to: {b}, probability: '{p}'}}" for a, b, p in switches]
    masses = [f"{label}: {{mass: {mass}}}" for label, mass in initial.items()]
    return parse_model(f"""
        labels: {list(labels)}
        parameters: {parameters}
        switch_rate: 1
        switches: [{", ".join(routes)}]
        initial: {{{", ".join(masses)}}}
        burden: {burden}
    """)


def test_rates_of_figures_1_and_2():
    assert_allclose(rate("contagion_constant", alpha=[0.8, 0.2]), [-0.15074, 0.04126], atol=5e-6)


def test_contagion_matches_its_matrix_at_random_points():
    names = ["alpha", "beta", "gamma", "nu1", "nu2", "lam", "mu"]
    alpha, beta, gamma, nu1, nu2, lam, mu = columns = np.random.default_rng(1).random((7, 200))
    matrix = [
        [mu * (nu2 - nu1) * beta / (alpha + beta) - lam * alpha, lam * beta],
        [lam * alpha, -lam * beta - mu * gamma],
    ]
    expected = np.linalg.eigvals(np.transpose(matrix)).real.max(axis=1)
    values = dict(zip(names, columns, strict=True))
    assert_allclose(growth_rates(load_model("contagion_constant"), values), expected, atol=1e-12)


def test_a_label_counts_only_if_somebody_gets_there():
    assert_allclose(rate("contagion_constant", alpha=0, nu1=1), -0.8)
    assert_allclose(rate("contagion_constant", lam=0, nu1=1), -0.8)
    # Here those with a load do get there, and then leave more slowly than the others recover.
    assert_allclose(rate("contagion_load_dependent", nu1=1), -0.7)


def test_a_label_that_drains_still_counts():
    assert_allclose(rate("contagion_constant", beta=0, alpha=[0.1, 0.8]), [-0.1, -0.3])


@pytest.mark.parametrize("burden", ["min(mean(), 0.1)", "tanh(100 * mean())"])
def test_a_burden_that_saturates_has_the_rate_of_small_loads(burden):
    model = variant("contagion_constant", "initial:", f"burden: {burden}\ninitial:")
    assert_allclose(rate(model), -0.15074, atol=5e-6)


def test_the_neutral_case_has_no_sign():
    values = {"nu1": np.linspace(0, 0.9, 91), "nu2": np.linspace(0, 0.9, 91), "sigma_eta": 0.05}
    assert not growth_rates(load_model("contagion_load_dependent"), values).any()


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("v + nu2 * v_star / (1 + v_star)", 0.2),
        ("min(v + nu2 * v_star, 1)", 0.2),
        ("abs(v) + nu2 * (1 - exp(-2 * v_star)) + v * v_star + v**2", 0.4),
        ("tanh(v) + sin(v_star) * cos(v) * sqrt(4 + v) + log(1 + v)", 3.0),
        ("v + nu2 * v_star if v_star > 0 else v", 0.2),
        ("v + v_star if eta > 0.1 else v", (1 - 1 / np.sqrt(3)) / 2),
        ("exp(eta) * v / (1 + v)", np.sinh(0.1 * np.sqrt(3)) / (0.1 * np.sqrt(3)) - 1),
        ("v + nu2 * sqrt(v_star)", np.nan),
        ("max(v, v_star)", np.nan),
        ("1 if v_star > 0 else v", np.nan),
        ("v + 0.1", np.nan),
    ],
)
def test_rules_are_linearised_at_zero(rule, expected):
    model = variant("contagion_constant", RULE, rule)
    assert_allclose(rate(model, alpha=0, sigma_eta=0.1), expected)


def test_asymmetric_and_cross_label_rules_match_the_moment_equations():
    model = variant(
        "contagion_constant",
        f'"{RULE}"}}',
        '"0.5 * v", partner_state: "v_star + 0.9 * v"}\n'
        '  - {agent: undiagnosed, partner: quarantined, state: "v + 0.3 * v_star"}',
    )
    burden = theory.moments(model, t_end=60, samples=7).burden.values
    assert_allclose(rate(model), np.log(burden[-1] / burden[-2]) / 10, atol=1e-7)


def test_masses_that_steer_switches_settle_first():
    model = variant("contagion_constant", "probability: beta", "probability: mass(quarantined)")
    alpha = np.array([0.01, 0.3, 0.8])
    quarantined = (np.sqrt(alpha**2 + 4 * alpha) - alpha) / 2
    expected = [rate("contagion_constant", alpha=a, beta=b) for a, b in np.c_[alpha, quarantined]]
    assert_allclose(rate(model, alpha=alpha), expected, atol=1e-7)


def test_masses_that_steer_switches_may_drain_a_label():
    model = variant("contagion_constant", "probability: beta", "probability: mass(undiagnosed) / 2")
    assert_allclose(rate(model), -0.3)


def test_sir_has_its_invasion_rate():
    assert_allclose(rate("sir", lam=2, infected0=[0, 0.01, 1]), 0.6)
    assert_allclose(rate("sir", beta=0), -0.2)


@pytest.mark.parametrize("burden", ["mass(I)", "1 - mass(S)"])
@pytest.mark.parametrize("force", ["0.5 * mass(I)", "0.5 * (1 - mass(S))"])
def test_sis(burden, force):
    model = epidemic("SI", [("S", "I", force), ("I", "S", 0.2)], {"S": 0.9, "I": 0.1}, burden)
    assert_allclose(rate(model), 0.3)


def test_hidden_stages_count_as_infected():
    switches = [
        ("S", "E", "0.5 * mass(I) + 0.3 * mass(A)"),
        *[("E", "I", 0.1), ("E", "A", 0.2), ("I", "R", 0.25), ("A", "R", 0.4), ("R", "S", 0.01)],
    ]
    model = epidemic("SEIAR", switches, {"S": 0.99, "E": 0.01}, "mass(I)")
    matrix = [[-0.3, 0.5, 0.3], [0.1, -0.25, 0], [0.2, 0, -0.4]]
    assert_allclose(rate(model), np.linalg.eigvals(matrix).real.max())


def test_vaccination_sets_the_state_that_is_invaded():
    switches = [("S", "I", "0.8 * mass(I)"), ("I", "R", 0.2), ("S", "R", 0.03), ("R", "S", 0.01)]
    model = epidemic("SIR", switches, {"S": 0.99, "I": 0.01}, "mass(I)")
    assert_allclose(rate(model), 0.8 / 4 - 0.2, atol=1e-12)


def test_a_town_counts_only_if_the_disease_can_reach_it():
    switches = [
        *[("S", "I", "0.5 * mass(I)"), ("I", "S", 0.2), ("s", "i", "mass(i)"), ("i", "s", 0.2)],
        *[(a, b, "travel") for a, b in ["Ss", "sS", "Ii", "iI"]],
    ]
    initial = {"S": 0.2, "I": 0.1, "s": 0.7}
    model = epidemic("SIsi", switches, initial, "mass(I) + mass(i)", travel=0)
    joined = np.linalg.eigvalsh([[0.25 - 0.3, 0.1], [0.1, 0.5 - 0.3]]).max()
    assert_allclose(rate(model, travel=[0, 0.1]), [0.5 * 0.3 - 0.2, joined])


def test_imported_cases_leave_no_zero_state():
    switches = [("S", "I", "0.5 * mass(I) + imported"), ("I", "S", 0.2)]
    model = epidemic("SI", switches, {"S": 0.9, "I": 0.1}, "mass(I)", imported=0)
    assert_allclose(rate(model, imported=[0, 0.01]), [0.3, np.nan])


def test_probabilities_that_change_with_time_have_no_rate():
    assert_allclose(rate("death", t_stop=[1e30, 5]), [-0.5, np.nan])


def test_a_model_without_a_linearisation_says_why():
    model = variant("contagion_load_dependent", "initial:", "burden: mass(quarantined)\ninitial:")
    assert growth_rates(model, {}) is None
    with pytest.raises(InputError, match=r"undiagnosed → quarantined.*depends on v"):
        theory.growth_rate(model)


def test_chain_limit_matches_the_matrix_exponential_on_reducible_chains():
    generator = np.random.default_rng(2)
    rates = generator.uniform(0.2, 1, (6, 6, 100)) * (generator.random((6, 6, 100)) < 0.2)
    start = generator.dirichlet(np.ones(6), 100)
    expected = [
        masses @ expm(1e4 * (matrix - np.diag(matrix.sum(axis=1))))
        for masses, matrix in zip(start, rates.transpose(2, 0, 1), strict=True)
    ]
    sources, targets = np.nonzero(~np.eye(6, dtype=bool))
    chain = Edges(sources, targets, rates[sources, targets])
    assert_allclose(chain_limit(start.T, chain).T, expected, atol=1e-9)


def test_critical_alpha_of_the_paper():
    alpha = theory.critical_alpha("contagion_constant", {"μ": [1, 10]})
    assert_allclose(alpha, [0.276095, 0.772968], atol=5e-7)


def test_the_growth_rate_vanishes_at_critical_alpha():
    grid = {"lam": [0.5, 3], "mu": [0.3, 1], "nu1": [0, 0.15], "baseline": [0.5, 1]}
    alpha = theory.critical_alpha("contagion_load_dependent", grid)
    rates = theory.growth_rate("contagion_load_dependent", {**grid, "alpha": alpha})
    assert rates.sizes == dict.fromkeys(grid, 2)
    assert_allclose(rates, 0, atol=1e-12)


def test_no_alpha_eradicates_if_quarantine_neither_clears_nor_ends():
    grid = {"nu1": 0.5, "gamma": 0, "beta": [0, 0.4]}
    assert list(theory.critical_alpha("contagion_constant", grid)) == [np.inf, 0]
    assert list(np.sign(theory.growth_rate("contagion_constant", grid))) == [0, -1]


def test_critical_alpha_without_screening():
    alpha = theory.critical_alpha("contagion_load_dependent", {"nu1": [0.1, 0.2, 0.3]})
    assert list(alpha) == [np.inf, 0, 0]
    with pytest.raises(InputError, match="growth_rate"):
        theory.critical_alpha("sir")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"alhpa": 0.1}, "did you mean 'alpha'"),
        ({"alpha": 0.1, "α": 0.2}, "keep one spelling"),
        ({"alpha": [0.5, 2]}, "at most 1"),
        ({"alpha": "high"}, "not a number"),
        ({"alpha": xr.DataArray([np.nan])}, "not a finite number"),
        ({"alpha": []}, "a list of numbers"),
        ({"sigma_eta": [0, 0.9]}, "narrow the noise eta"),
        ({"alpha": xr.DataArray([0, 1], dims="x"), "mu": xr.DataArray([1], dims="x")}, "differ"),
    ],
)
def test_wrong_parameters_are_named(parameters, message):
    with pytest.raises(InputError, match=message):
        theory.growth_rate("contagion_constant", parameters)


def test_sweeps_get_their_rates_without_heavy_imports():
    code = "import sys, kinetic.theory.stability; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"scipy", "xarray", "numba"}.isdisjoint(loaded)
