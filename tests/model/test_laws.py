import numpy as np
import pytest
from scipy import stats

from kinetic.model.expressions import number
from kinetic.model.laws import Law, uniform_law
from tests.support import z_score


def law(kind, *arguments):
    return Law(kind, tuple(map(number, arguments)))


@pytest.mark.parametrize(
    ("ours", "reference"),
    [
        (law("uniform", 1, 3), stats.uniform(1, 2)),
        (uniform_law(number(2), number(3**-0.5)), stats.uniform(1, 2)),
        (law("gamma", 2.5, 0.4), stats.gamma(2.5, scale=0.4)),
        (law("inverse_gamma", 5, 3), stats.invgamma(5, scale=3)),
        (law("lognormal", 2, 2), stats.lognorm(np.log(2) ** 0.5, scale=2**0.5)),
        (law("beta", 2, 5), stats.beta(2, 5)),
        (law("normal", 2, 0.7), stats.norm(2, 0.7)),
        (law("exponential", 3), stats.expon(scale=3)),
    ],
)
def test_draws_moments_and_support_match_scipy(ours, reference):
    draws = ours.family.draw(np.random.default_rng(1), *ours.evaluate({}), 20_000)
    assert stats.kstest(draws, reference.cdf).pvalue > 1e-3
    assert stats.kstest(1.05 * draws, reference.cdf).pvalue < 1e-3
    assert [ours.moment(k, {}) for k in (1, 2, 3)] == pytest.approx(
        list(map(reference.moment, (1, 2, 3)))
    )
    assert list(map(float, ours.support({}))) == pytest.approx(reference.support())


def test_bernoulli():
    coin = law("bernoulli", 0.3)
    draws = coin.family.draw(np.random.default_rng(1), 0.3, 20_000)
    assert set(draws) == {0, 1} == set(map(float, coin.support({})))
    assert z_score(draws, 0.3) < 4 < z_score(draws, 0.33)
    assert [coin.moment(k, {}) for k in (0, 1, 2)] == [1, 0.3, 0.3]


def test_a_moment_that_does_not_exist_is_infinite():
    assert law("inverse_gamma", 2, 1).moment(2, {}) == np.inf
