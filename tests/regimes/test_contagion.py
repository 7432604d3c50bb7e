"""Verdicts on the contagion models, and on other burdens made of states."""

import numpy as np
import pytest

import kinetic
from kinetic.regimes.growth import GrowthRateStatus, fit_growth
from kinetic.regimes.verdict import Reason, Regime
from tests.regimes.support import STORE, is_level, judge, sweep_of, verdict

CONSTANT, LOAD = "contagion_constant", "contagion_load_dependent"
FIGURES = [
    (CONSTANT, {}, Regime.ERADICATION),
    (CONSTANT, {"alpha": 0.2}, Regime.BLOW_UP),
    (LOAD, {"mu": 10, "nu1": 0.2}, Regime.ERADICATION),
    (LOAD, {"nu1": 0.2}, Regime.ERADICATION),
    (LOAD, {"mu": 10}, Regime.ENDEMIC),
    (LOAD, {}, Regime.ENDEMIC),
]


def one_label(state, start=1, **parameters):
    return {
        "labels": "a",
        "parameters": parameters,
        "interaction_rate": 1,
        "interactions": {"agent": "a", "partner": "a", "state": state},
        "initial": {"a": {"mass": 1, "state": start}},
    }


@pytest.mark.parametrize("options", [{}, {"t_end": 1}, {"samples": 2}, {"replicates": 1}], ids=str)
@pytest.mark.parametrize(("model", "parameters", "regime"), FIGURES)
def test_the_papers_figures(model, parameters, regime, options):
    result = verdict(model, parameters, **options)
    assert result["regime"] == regime
    assert result["p_eradication"] == (regime == Regime.ERADICATION)
    assert np.isfinite(result["endemic_burden"]) == (regime == Regime.ENDEMIC)
    assert np.isfinite(result["endemic_mass"]).all() == (regime == Regime.ENDEMIC)
    alone = verdict(model, parameters, follow_up=False, **options)
    assert alone["regime"] in (regime, Regime.UNDECIDED)


@pytest.mark.parametrize(
    "parameters",
    [
        {"alpha": 0.02, "beta": 1, "mu": 0.5},  # has lost only a fifth of its burden by t_end
        {"alpha": 1, "beta": 0.02, "mu": 0.5},  # crashes, and then looks flat
        {"alpha": 0.02, "beta": 0.02},
        {"alpha": 0.05, "mu": 3, "sigma_eta": 0.2},  # no probe can show that the rate is just 0
    ],
)
def test_a_fall_like_one_over_t_is_eradication(parameters):
    assert verdict(LOAD, parameters | {"nu1": 0.2})["regime"] == Regime.ERADICATION


def test_a_slow_approach_is_endemic_at_the_level_that_it_will_reach():
    result = verdict(LOAD, {"nu1": 0.19})
    long = kinetic.simulate(LOAD, {"nu1": 0.19}, t_end=3000).burden
    assert is_level(result, float(long[50:].mean()))
    assert not is_level(result, float(long.sel(time=150)))
    assert abs(result["invasion_rate"] - 0.01) < 4 * result["invasion_rate_error"] < 0.001


def test_the_way_back_from_an_overshoot_is_not_eradication():
    point = {"alpha": 0.13, "beta": 0.027, "mu": 5, "lam": 0.3, "nu1": 0.17, "baseline": 0.5}
    result = verdict(LOAD, point)
    assert result["growth_rate"] < -0.01
    assert result["regime"] == Regime.ENDEMIC


@pytest.mark.parametrize(
    ("model", "parameters", "reason"),
    [
        (LOAD, {"alpha": 0.05, "mu": 10}, Reason.SLOWING_AT_CEILING),
        (CONSTANT, {"alpha": 0.05, "mu": 10}, Reason.UNCHECKED_GROWTH),
        (CONSTANT, {"alpha": 0.02, "beta": 0.02, "mu": 0.5}, Reason.UNCHECKED_GROWTH),
        # Small burdens die out here, but the start overshoots before quarantine sets in.
        (CONSTANT, {"alpha": 0.9, "beta": 0.001, "mu": 10, "lam": 0.05}, Reason.PASSED_CEILING),
    ],
)
def test_kinds_of_blow_up(model, parameters, reason):
    assert verdict(model, parameters, agents=1000)["regime_reason"] == reason


def test_overflow_between_two_samples_is_blow_up_and_underflow_is_extinction():
    result = verdict(CONSTANT, {"alpha": 0.05, "mu": 10}, agents=1000, t_end=2000, samples=2)
    assert result["regime"] == Regime.BLOW_UP
    result = verdict(LOAD, {"mu": 10, "nu1": 0.9, "gamma": 0.9}, agents=500)
    assert result["regime_reason"] == Reason.EXTINCT


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_conserved_burden_is_endemic(noise):
    result = verdict(CONSTANT, {"alpha": 0, "nu1": 0.2, "sigma_eta": noise})
    assert result["regime_reason"] == Reason.CONSERVED
    assert is_level(result, 0.5)


@pytest.mark.parametrize(
    ("factor", "source", "regime", "level"),
    [
        (0.5, 1e-9, Regime.ENDEMIC, 2e-9),  # it falls a millionfold, but not to zero
        (0.99, 0.1, Regime.ENDEMIC, 10),
        (0.999, 0, Regime.ERADICATION, np.nan),
        (1.001, 0, Regime.BLOW_UP, np.nan),
        (1, 0.1, Regime.UNDECIDED, np.nan),  # it grows like t
    ],
)
def test_a_rule_with_a_source(factor, source, regime, level):
    result = verdict(one_label("p * v + s", p=1, s=0), {"p": factor, "s": source}, agents=200)
    assert result["regime"] == regime
    assert result["endemic_burden"] == pytest.approx(level, rel=0.01, nan_ok=True)


def test_a_fall_towards_a_level_is_no_eradication_where_small_burdens_die_out():
    model = one_label("0.7 * v + v_star**2 / (1 + v_star**2)", start=30)
    result = verdict(model, agents=1000, t_end=10)
    assert result["endemic_burden"] == pytest.approx(3, rel=0.01)
    assert result["invasion_rate"] < 0


def test_a_small_part_that_grows_decides_although_the_whole_falls():
    model = {
        "labels": ["a", "b"],
        "interaction_rate": 1,
        "interactions": [
            {"agent": "a", "partner": "any", "state": "0.95 * v"},
            {"agent": "b", "partner": "any", "state": "1.005 * v"},
        ],
        "initial": {"a": {"mass": 0.5, "state": 1}, "b": {"mass": 0.5, "state": 1e-9}},
    }
    assert verdict(model, agents=1000, t_end=100)["regime"] == Regime.BLOW_UP
    assert verdict(model, agents=1000, t_end=100, follow_up=False)["regime"] == Regime.UNDECIDED


def test_a_negative_burden_is_undecided():
    model = one_label("0.5 * v") | {"burden": "mean(a) - 0.5"}
    assert verdict(model, agents=100)["regime_reason"] == Reason.NEGATIVE_BURDEN


def test_algorithm_1_is_followed_up_by_itself():
    result = judge(LOAD, grid={"nu1": [0, 0.3]}, method="nanbu", dt=0.5, agents=500, t_end=20)
    assert result["regime"].tolist() == [Regime.ENDEMIC, Regime.ERADICATION]


@pytest.mark.parametrize(
    ("parameters", "rate", "largest_error"),
    [
        ({}, -0.15074, 0.005),
        ({"alpha": 0.2}, 0.04126, 0.002),
        ({"alpha": 0.9, "beta": 0.05, "mu": 10}, -0.775, 0.15),  # a late fit gives −2.3
    ],
)
def test_growth_rates_match_theory(parameters, rate, largest_error):
    result = verdict(CONSTANT, parameters)
    assert result["growth_rate_status"] == GrowthRateStatus.FITTED
    assert abs(result["growth_rate"] - rate) < 3 * result["growth_rate_error"] < 3 * largest_error


def test_growth_rate_errors_are_neither_too_small_nor_too_large():
    sweep = sweep_of(CONSTANT, fixed={"alpha": 0.2}, agents=1000, replicates=160)
    records = STORE.read(sweep.runs(range(160)))
    for replicates in (1, 4):
        with np.errstate(all="ignore"):
            results = fit_growth(sweep.model, sweep.settings, records.reshape(-1, replicates))
        ratio = results["growth_rate"].std(ddof=1) / results["growth_rate_error"].mean()
        assert 0.5 < ratio < 1.35  # 40 rates give their spread to 11%; errors lean to caution


def test_errors_of_levels_are_neither_too_small_nor_too_large():
    results = [verdict(LOAD, agents=1000, seed=seed) for seed in range(40)]
    levels, errors = np.array([[r["endemic_burden"], r["endemic_burden_error"]] for r in results]).T
    assert 0.5 < levels.std(ddof=1) / errors.mean() < 1.35


def test_no_growth_rate_where_few_agents_carry_the_burden():
    result = verdict(CONSTANT, {"alpha": 0.9, "beta": 0.05, "mu": 10}, agents=200)
    assert result["regime"] == Regime.ERADICATION
    assert result["growth_rate_status"] == GrowthRateStatus.TOO_FEW_CARRIERS
    assert np.isnan([result["growth_rate"], result["growth_rate_error"]]).all()


@pytest.mark.parametrize("replicates", [1, 4, 12])
def test_results_do_not_depend_on_the_other_points(replicates):
    grid = {"alpha": [0, 0.3, 0.9], "mu": [0, 2], "nu1": [0.03, 0.2], "baseline": [0, 0.4]}
    options = {"agents": 300, "t_end": 40, "replicates": replicates, "follow_up": {"longest": 16}}
    sweep, crowd = sweep_of(LOAD, grid=grid, **options), judge(LOAD, grid=grid, **options)
    assert set(crowd["regime"]) >= {Regime.ERADICATION, Regime.ENDEMIC, Regime.BLOW_UP}
    for point in range(sweep.point_count):
        alone = verdict(LOAD, sweep.values_at(np.array(point)), **options)
        for name, value in alone.items():
            assert value.tobytes() == crowd[name][point].tobytes(), name


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_the_unit_of_time_does_not_matter(unit):
    fixed, grid = {"lam": 1 / unit, "mu": 1 / unit}, {"nu1": [0, 0.19, 0.2, 0.21]}
    result = judge(LOAD, grid=grid, fixed=fixed, t_end=200 * unit, agents=2000)
    assert result["regime"].tolist() == 2 * [Regime.ENDEMIC] + 2 * [Regime.ERADICATION]


@pytest.mark.parametrize("replicates", [1, 3])
@pytest.mark.parametrize("samples", [2, 3, 8, 9, 13, 16, 17, 19])
def test_any_shape_of_runs_gives_numbers_or_nan(samples, replicates):
    grid = dict.fromkeys(("alpha", "beta", "nu1", "gamma"), (0, 0.3, 1))
    options = {"agents": 2 + samples % 3, "t_end": 50, "ceiling": 100, "bins": [0, 1]}
    options |= {"samples": samples, "replicates": replicates, "follow_up": {"longest": 4}}
    results = judge(LOAD, grid=grid, **options)
    assert not any(np.isinf(values).any() for values in results.values())
    levelled = (results["regime"] == Regime.ENDEMIC) & (
        results["regime_reason"] != Reason.LEVEL_UNKNOWN
    )
    np.testing.assert_array_equal(results["endemic_burden"] > 0, levelled)
    np.testing.assert_array_equal(results["endemic_burden_error"] >= 0, levelled)
    np.testing.assert_allclose(results["endemic_mass"][levelled].sum(axis=1), 1)
    fitted = results["growth_rate_status"] == GrowthRateStatus.FITTED
    np.testing.assert_array_equal(np.isfinite(results["growth_rate"]), fitted)
