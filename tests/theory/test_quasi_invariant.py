import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import kinetic
from kinetic import InputError, theory
from tests.theory.support import (
    distance,
    distance_allowed,
    misfit,
    replicates,
    scheme_error,
    selective,
    variant,
)

BINS = {"start": 0, "stop": 4, "num": 81}
SOLUTIONS = [("death", theory.death_solution), ("birth", theory.birth_solution)]
EQUILIBRIUM = "{law: inverse_gamma, shape: 1 + 2 / kappa, scale: 2 * mean0 / kappa}"
FLAT = "{law: uniform, low: 0, high: 2}"


def equilibrium_cdf(kappa, mean):
    return lambda v: theory.inverse_gamma_equilibrium(v, kappa=kappa, mean=mean).cdf.values


@pytest.mark.parametrize("kappa", [0.25, 1.5])
def test_the_equilibrium_has_no_flux(kappa):
    g = theory.inverse_gamma_equilibrium(np.linspace(0.2, 9, 20_001), kappa=kappa, mean=2)
    flux = kappa / 2 * (g.v**2 * g.density).differentiate("v") + (g.v - 2) * g.density
    assert abs(flux[1:-1]).max() < 1e-5
    assert_allclose(g.state_variance, 4 * kappa / (2 - kappa))


def test_particles_choose_the_corrected_law_over_the_printed_one():
    kappa, agents = 0.25, 20_000
    model, point = variant("death", EQUILIBRIUM, FLAT), {"kappa": kappa, "beta": 0}
    run = kinetic.simulate(model, point, agents=agents, t_end=8, samples=2, bins=BINS)
    end = run.isel(time=-1, label=0)
    mean = float(end.state_mean)
    assert distance(end.histogram, equilibrium_cdf(kappa, mean)) < distance_allowed(agents)
    printed = stats.invgamma(2 * kappa + 1, scale=2 * kappa * mean)
    assert distance(end.histogram, printed.cdf) > 0.5


@pytest.mark.parametrize(("name", "solution"), SOLUTIONS)
def test_both_labels_keep_the_equilibrium_shape(name, solution):
    point = {"kappa": 0.4, "mean0": 1.5, "living0": 0.6}
    settings = {"agents": 10_000, "t_end": 2, "samples": 3, "bins": [0, 0.8, 1.1, 1.5, 2, 3, 9]}
    runs = replicates(name, point, 12, **settings).histogram
    assert misfit(runs, solution(point, **settings).histogram) < 1
    assert misfit(runs, solution(point | {"kappa": 0.5}, **settings).histogram) > 1
    assert misfit(runs, solution(point | {"beta": 0.6}, **settings).histogram) > 1


@pytest.mark.slow
def test_survivors_relax_once_deaths_stop():
    point = {"kappa": 0.4, "beta": 1, "t_stop": 1}
    settings = {"t_end": 12, "samples": 13, "bins": BINS}
    run = kinetic.simulate(selective("death"), point, agents=20_000, **settings).isel(label=0)
    solved = theory.fokker_planck(selective("death"), point, nodes=500, **settings).isel(label=0)
    assert solved.state_mean[1] < 0.9
    assert_allclose(solved.mass[1:], solved.mass[1], rtol=1e-10)
    assert_allclose(solved.state_mean[1:], solved.state_mean[1], rtol=1e-6)
    relaxed = equilibrium_cdf(0.4, float(solved.state_mean[1]))
    assert distance(solved.histogram[-1] / solved.mass[1], relaxed) < 1e-3

    assert (run.mass[1:] == run.mass[1]).all()
    shape, allowed = run.histogram[-1] / run.mass[1], distance_allowed(20_000 * float(run.mass[1]))
    # The mean of finitely many agents wanders, by about √(κt/N), and takes the shape along.
    assert_allclose(run.state_mean[-1], run.state_mean[1], rtol=4 * np.sqrt(0.5 * 11 / 20_000))
    assert distance(shape, equilibrium_cdf(0.4, float(run.state_mean[-1]))) < allowed
    assert distance(shape, equilibrium_cdf(0.4, 1)) > allowed


@pytest.mark.parametrize(("name", "solution"), SOLUTIONS)
def test_the_scheme_is_of_second_order(name, solution):
    errors = [scheme_error(name, solution, refinement) for refinement in (1, 2, 4)]
    assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.1)
    assert errors[-1] < 1e-3


@pytest.mark.parametrize(("name", "solution"), SOLUTIONS)
def test_the_default_resolution_gives_the_explicit_density(name, solution):
    solved, exact = theory.fokker_planck(name, t_end=2, samples=3), solution(t_end=2, samples=3)
    assert solved.coords.identical(exact.coords)
    for variable in exact:
        assert_allclose(solved[variable], exact[variable], atol=1e-3)


def test_the_variance_relaxes_as_its_own_equation_says():
    model = variant("death", EQUILIBRIUM, FLAT)
    solved = theory.fokker_planck(model, {"kappa": 0.2}, t_end=2, samples=5)
    clock = (1 - np.exp(-0.5 * solved.time)) / 0.5  # ∫ ρ₁ dt
    expected = 1 / 9 + (1 / 3 - 1 / 9) * np.exp(-1.8 * clock)
    assert_allclose(solved.state_variance[:, 0], expected, rtol=2e-3)


@pytest.mark.parametrize("kappa", [0.001, 5])
def test_huge_steps_keep_positivity_and_mass(kappa):
    model = variant("birth", EQUILIBRIUM, "1", "epsilon * beta", "epsilon * beta * (v > 1)")
    solved = theory.fokker_planck(model, {"kappa": kappa, "beta": 50}, steps=2, samples=3)
    assert solved.density.min() >= 0
    assert_allclose(solved.mass.sum("label"), 1, rtol=1e-9)


def test_the_unborn_are_thinned_by_their_own_beta():
    unborn = theory.fokker_planck(selective("birth"), t_end=2, samples=3).density[:, 1]
    t, v = unborn.time, unborn.v
    expected = unborn[0] * np.exp(-0.5 * (t + 1 - np.cos(t)) * v**2 / (1 + v**2))
    assert abs(unborn - expected).max() < 1e-5


@pytest.mark.slow
def test_particles_follow_the_equation_when_beta_depends_on_v():
    name, point = "death", {"kappa": 0.6, "beta": 1}
    settings = {"agents": 10_000, "t_end": 2, "samples": 3, "bins": [0, 0.5, 0.7, 1, 1.4, 2, 9]}
    runs = replicates(selective(name), point, 12, **settings).histogram
    assert misfit(runs, theory.fokker_planck(selective(name), point, **settings).histogram) < 1
    blind = variant(name, "epsilon * beta", "epsilon * beta * (1 + sin(t)) * 0.44")
    assert misfit(runs, theory.fokker_planck(blind, point, **settings).histogram) > 1


def test_an_observable_may_be_called_density():
    model = variant("death", "initial:", "observables: {density: mass(living)}\ninitial:")
    solved = theory.fokker_planck(model, nodes=50, steps=2, samples=2)
    assert_allclose(solved.density, solved.mass.sel(label="living"))
    assert solved.density_.dims == ("time", "label", "v")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.fokker_planck("death", nodes=3), "nodes: 3 is out of range"),
        (lambda: theory.fokker_planck("death", t_end=1e6), "t_end: the fastest rate would take"),
        (lambda: theory.fokker_planck("death", steps=0.5), "steps: must be a whole number"),
        (lambda: theory.fokker_planck(variant("death", "* beta", "* (9 - v)")), "living → dead"),
        (lambda: theory.fokker_planck(variant("death", "p * v", "p * v**2")), "living meets"),
        (lambda: theory.inverse_gamma_equilibrium(kappa=0), "kappa: is 0"),
        (lambda: theory.inverse_gamma_equilibrium("wide", kappa=1), "v: give a number"),
    ],
)
def test_refusals_say_why(call, message):
    with pytest.raises(InputError, match=message):
        call()
