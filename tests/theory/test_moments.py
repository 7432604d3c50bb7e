import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import kinetic
from kinetic import InputError, theory
from kinetic.model.expressions import number
from kinetic.model.laws import Law
from kinetic.model.syntax.parser import parse_expression
from kinetic.theory.noise import average
from tests.theory.support import (
    distance,
    distance_allowed,
    gamma_exchange,
    misfit,
    raw_moments,
    replicates,
    variant,
)

FORCE = "beta * mass(infected)"


def test_results_line_up_with_a_run():
    settings = {"agents": 100, "t_end": 0.9, "samples": 10, "seed": 3}
    run = kinetic.simulate("contagion_constant", **settings)
    exact = theory.moments("contagion_constant", **settings)
    assert all(exact[name].identical(run[name]) for name in run.coords)
    for name in ("mass", "state_mean", "state_variance", "burden"):
        assert (exact[name].dims, exact[name].attrs) == (run[name].dims, run[name].attrs)
        assert (exact[name].isnull() == run[name].isnull()).all()


def test_constant_contagion_solves_the_papers_equations():
    alpha, beta, lam, mu, nu1, nu2, gamma = 0.3, 0.5, 2.0, 3.0, 0.05, 0.2, 0.3

    def undiagnosed(t):
        return (beta + alpha * np.exp(-lam * (alpha + beta) * t)) / (alpha + beta)

    def loads(t, m):
        flow = lam * (beta * m[1] - alpha * m[0])
        return flow + mu * (nu2 - nu1) * undiagnosed(t) * m[0], -flow - mu * gamma * m[1]

    point = {"alpha": alpha, "beta": beta, "lam": lam, "mu": mu, "nu1": nu1}
    result = theory.moments("contagion_constant", point, t_end=10, samples=11)
    times = result.time.values
    expected = integrate.solve_ivp(loads, (0, 10), [0.5, 0], t_eval=times, rtol=1e-11, atol=1e-13)
    assert_allclose(result.mass[:, 0], undiagnosed(times), rtol=1e-8)
    assert_allclose(raw_moments(result)[1], expected.y.T, rtol=1e-7)


def test_exchange_solves_the_papers_equations():
    point = {"p_mean": 0.6, "q_mean": 0.5, "p_std": 0.2, "q_std": 0.1, "mu": 2}
    result = theory.moments("exchange", point, t_end=5, samples=6)
    t, growth, decay, source = result.time.values, 2 * 0.1, 2 * (0.4 + 0.26 - 1), 2 * 2 * 0.3
    driven = source / (2 * growth - decay)
    energy = driven * np.exp(2 * growth * t) + (4 / 3 - driven) * np.exp(decay * t)
    assert_allclose(raw_moments(result)[1:, :, 0], [np.exp(growth * t), energy], rtol=1e-8)


def test_sir_reaches_its_final_size():
    spared = optimize.brentq(lambda s: s - 0.99 * np.exp(-2.5 * (1 - s)), 0, 0.5)
    recovered = theory.moments("sir").mass.sel(label="recovered", time=200)
    assert_allclose(recovered, 1 - spared, rtol=1e-8)
    assert round(float(recovered), 3) == 0.894


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "point", "wrong", "t_end"),
    [
        ("contagion_constant", {"mu": 2, "sigma_eta": 0.2, "sigma_xi": 0.2}, {"sigma_xi": 0}, 4),
        ("contagion_constant", {"alpha": 0.2, "lam": 2}, {"alpha": 0.21}, 4),
        ("exchange", {"q_mean": 0.4, "p_std": 0.2}, {"p_std": 0.17}, 4),
        ("sir", {}, {"gamma": 0.205}, 60),
        ("death", {"epsilon": 0.1, "kappa": 0.25, "t_stop": 1.5}, {"t_stop": 1.55}, 2),
        ("birth", {"epsilon": 0.1, "kappa": 0.25}, {"beta": 0.51}, 2),
    ],
)
def test_particles_follow_the_moment_equations(model, point, wrong, t_end):
    settings = {"agents": 50_000, "t_end": t_end, "samples": 5}
    runs = raw_moments(replicates(model, point, 20, **settings))
    assert misfit(runs, raw_moments(theory.moments(model, point, **settings))) < 1
    assert misfit(runs, raw_moments(theory.moments(model, point | wrong, **settings))) > 1


@pytest.mark.parametrize("a", [0.5, 3])
def test_beta_shares_lead_to_the_gamma_law(a):
    bins = {"start": 0, "stop": 8, "num": 161}
    settings = {"agents": 50_000, "t_end": 40, "samples": 2}
    end = kinetic.simulate(gamma_exchange(), {"a": a}, bins=bins, **settings).isel(time=-1, label=0)
    mean, allowed = float(end.state_mean), distance_allowed(50_000)
    assert distance(end.histogram, stats.gamma(a, scale=mean / a).cdf) < allowed
    assert distance(end.histogram, stats.gamma(1.2 * a, scale=mean / a / 1.2).cdf) > allowed
    exact = theory.moments(gamma_exchange(), {"a": a}, **settings)
    assert_allclose(exact.state_variance[-1], 1 / a, rtol=1e-4)


@pytest.mark.parametrize(
    ("probability", "exposure"),
    [
        ("0.1 if t < 7.3 else 0", 0.73),
        ("0.1 * (t >= 5) * (t <= 10)", 0.5),
        ("abs(t - 12.3456789) < 1e-5", 2e-5),
        ("0.1 if sin(t) > 0 else 0", 0.1 * (20 - 3 * np.pi)),
        ("exp(-(10 * (t - 13))**2)", np.sqrt(np.pi) / 10),
    ],
)
def test_no_jump_or_pulse_in_time_is_missed(probability, exposure):
    result = theory.moments(variant("sir", FORCE, probability), t_end=20, samples=5)
    assert_allclose(-np.log(result.mass[-1, 0] / 0.99), exposure, rtol=1e-5)


def test_a_control_holds_a_mass_at_its_threshold():
    model = variant("sir", FORCE, "(0.1 if mass(infected) > 0.05 else beta) * mass(infected)")
    mass = theory.moments(model, t_end=40, samples=3).mass
    assert_allclose(mass.sel(label="infected")[1:], 0.05, rtol=1e-5)
    assert_allclose(mass.sel(label="recovered").diff("time")[1], 0.2 * 0.05 * 20, rtol=1e-5)


def test_a_difference_of_masses_is_followed_down_to_its_rounding():
    model = variant("sir", FORCE, "beta * (1 - mass(susceptible) - mass(recovered))")
    assert_allclose(
        theory.moments(model, t_end=500).mass, theory.moments("sir", t_end=500).mass, atol=1e-8
    )


def test_a_tiny_burden_keeps_its_digits():
    burden = theory.moments("contagion_constant", t_end=500, samples=6).burden
    assert_allclose(np.log(burden[-1] / burden[-2]) / 100, -0.150735772, rtol=1e-7)


def test_blow_up_ends_at_the_ceiling():
    result = theory.moments("exchange", {"q_mean": 1.3}, t_end=1000, ceiling=1e30)
    assert (result.burden.notnull() == (result.time < np.log(1e30))).all()


def test_an_infinite_variance_leaves_the_means():
    result = theory.moments("death", {"kappa": 3}, t_end=1, samples=2)
    assert_allclose(result.state_mean[-1], 1)
    assert result.state_variance.isnull().all()


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("contagion_load_dependent", {}, r"undiagnosed → quarantined.*do not close.*depends on v"),
        (variant("exchange", "q * v_star", "q * v_star**2"), {}, "agents meets agents.*not close"),
        (variant("sir", FORCE, "t / 50"), {}, r"susceptible → infected.*sum to 1\.04 at t = 52"),
        (variant("sir", FORCE, "0.1 - t / 50"), {}, "susceptible → infected.*probability is -"),
        ("sir", {"t_end": -1}, "t_end"),
        ("sir", {"sample": 3}, "samples"),
        ("sir", {"bins": [0, 1]}, "no histogram"),
    ],
)
def test_refusals_say_why(model, settings, message):
    with pytest.raises(InputError, match=message):
        theory.moments(model, **settings)


@pytest.mark.parametrize(
    ("kind", "arguments", "law"),
    [
        ("uniform", (0.1, 2), stats.uniform(0.1, 1.9)),
        ("gamma", (0.7, 2), stats.gamma(0.7, scale=2)),
        ("inverse_gamma", (6, 2), stats.invgamma(6, scale=2)),
        ("lognormal", (np.exp(0.5), np.sqrt(np.e**2 - np.e)), stats.lognorm(1)),
        ("beta", (0.5, 3), stats.beta(0.5, 3)),
    ],
)
def test_noise_averages(kind, arguments, law):
    noise = dict.fromkeys("xy", Law(kind, tuple(map(number, arguments))))

    def mean(text):
        return average(parse_expression(text, ["x", "y"], []), noise, {})

    assert_allclose(mean("(x - y)**2 / 2"), law.var())
    assert_allclose(mean("y if x > 0.4 else 0"), law.sf(0.4) * law.mean(), rtol=1e-9)
    root = law.expect(lambda x: np.sqrt(x - 0.4), lb=0.4)  # undefined where it is not taken
    expected = root * law.mean() + 2 * law.cdf(0.4)
    assert_allclose(mean("y * sqrt(x - 0.4) if x > 0.4 else 2"), expected, rtol=1e-5)
    assert_allclose(mean("exp(-x) * y"), law.expect(lambda x: np.exp(-x)) * law.mean(), rtol=1e-6)
    assert_allclose(mean("x / (x + y)"), 0.5, atol=1e-3)
