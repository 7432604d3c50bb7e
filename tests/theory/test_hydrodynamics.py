import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from kinetic import InputError, theory
from tests.theory.support import misfit, raw_moments, replicates, variant

MODEL = "contagion_load_dependent"


def test_figure_3_without_noise():
    limit = theory.hydrodynamic_limit(MODEL, {"nu1": 0.2}, t_end=20, samples=21)
    undiagnosed = limit.sel(time=[2, 5, 20], label="undiagnosed")
    assert_allclose(undiagnosed.mass, [0.6832, 0.6768, 0.8938], atol=5e-5)
    assert_allclose(undiagnosed.state_mean, [0.4040, 0.2187, 0.0537], atol=5e-5)
    assert_allclose(undiagnosed.state_variance, 0, atol=1e-12)
    assert (limit.state_mean.sel(label="quarantined")[1:] == 0).all()


def test_noise_gives_the_variance_of_the_local_equilibrium():
    limit = theory.hydrodynamic_limit(MODEL, {"nu1": 0.2, "sigma_eta": 0.3}, t_end=1, samples=2)
    relative = (limit.state_variance / limit.state_mean**2).sel(label="undiagnosed")
    assert_allclose(relative, 0.09 / (0.32 - 0.09), rtol=1e-5)


def test_a_local_equilibrium_that_is_known_exactly():
    """Beta(2, 2) shares give Gamma(2, 1/2), over which exp(−mv) has a closed form."""
    model = variant(
        MODEL,
        *("uniform, mean: 0, std: sigma_eta", "beta, a: 2, b: 2"),
        *("(1 - nu1 + eta) * v + nu2 * v_star", "eta * (v + v_star)"),
    )

    def derivative(t, state):
        mass, load = state
        spared = 1 / (1 + load / mass / 2)
        return 0.4 * (1 - mass) - 0.8 * mass * (1 - spared**2), -0.8 * load * (1 - spared**3)

    limit = theory.hydrodynamic_limit(model, t_end=10, samples=6)
    expected = solve_ivp(derivative, (0, 10), [1, 0.5], t_eval=limit.time.values, rtol=1e-9)
    assert_allclose(raw_moments(limit)[:2, :, 0], expected.y, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("noise", "other_noise"), [(0, 0.3), (0.3, 0)])
def test_particles_approach_the_limit_as_mu_grows(noise, other_noise):
    settings = {"agents": 10_000, "t_end": 4, "samples": 3}

    def undiagnosed(result):
        return raw_moments(result).isel(order=[0, 1], time=[1, 2], label=0)

    limit, other = (
        undiagnosed(theory.hydrodynamic_limit(MODEL, {"nu1": 0.2, "sigma_eta": s}, **settings))
        for s in (noise, other_noise)
    )
    slow, medium, fast = (
        undiagnosed(replicates(MODEL, {"nu1": 0.2, "sigma_eta": noise, "mu": mu}, 10, **settings))
        for mu in (1, 6, 256)
    )
    assert misfit(slow, limit) > misfit(medium, limit) > 1 > misfit(fast, limit)
    assert misfit(fast, other) > 1


def test_meetings_with_an_empty_label_clear_nothing():
    rule = "  - {agent: undiagnosed, partner: quarantined, state: v / 2}\ninitial:"
    model = variant("contagion_constant", "initial:", rule)
    assert not theory.hydrodynamic_limit(model, {"nu1": 0.2}, t_end=1).burden[1:].any()
    with pytest.raises(InputError, match=r"undiagnosed meets quarantined.*'quarantined' is empty"):
        theory.hydrodynamic_limit(model, {"nu1": 0.2, "alpha": 0}, t_end=1)


@pytest.mark.parametrize(
    ("model", "point", "message"),
    [
        (MODEL, {}, r"undiagnosed meets undiagnosed.*⟨p \+ q⟩ = 1\.2"),
        (MODEL, {"nu1": 0.01, "nu2": 0.01, "sigma_eta": 0.3}, "finite variance"),
        ("death", {}, "no meeting changes the state of 'dead'"),
    ],
)
def test_refusals_say_why(model, point, message):
    with pytest.raises(InputError, match=message):
        theory.hydrodynamic_limit(model, point)
