"""Verdicts on simulated runs of the contagion models."""

import itertools
from functools import cache

import numpy as np
import pytest

from kinetic.engine.batch import empty_records, run_batch
from kinetic.engine.settings import RunSettings
from kinetic.model.catalog import load_model
from kinetic.regimes.verdict import GrowthRateStatus, Regime, judge
from kinetic.theory.stability import growth_rates

CONSTANT, LOAD = load_model("contagion_constant"), load_model("contagion_load_dependent")
USUAL = RunSettings(10_000, 200.0, 101)
FIGURES = [
    (CONSTANT, {}, Regime.ERADICATION),
    (CONSTANT, {"alpha": 0.2}, Regime.BLOW_UP),
    (LOAD, {"mu": 10, "nu1": 0.2}, Regime.ERADICATION),
    (LOAD, {"nu1": 0.2}, Regime.ERADICATION),
    (LOAD, {"mu": 10}, Regime.ENDEMIC),
    (LOAD, {}, Regime.ENDEMIC),
]


@cache
def simulate(model, settings=USUAL, replicates=4, **parameters):
    batch = run_batch(model, settings, model.defaults | parameters, range(replicates))
    assert not batch.failures
    return batch.records[None]


def verdict(model, settings=USUAL, **options):
    results = judge(model, settings, simulate(model, settings, **options))
    assert not any(np.isinf(values).any() for values in results.values())
    return {name: values[0] for name, values in results.items()}


@cache
def unseen_grid(model):
    axes = {
        "alpha": [0.07, 0.31, 0.93],
        "beta": [0.11, 0.67],
        "mu": [0.7, 2.3],
        "nu1": [0.03, 0.17],
    }
    values = dict(zip(axes, np.array(list(itertools.product(*axes.values()))).T, strict=True))
    fixed = model.defaults | {"baseline": 0.35, "sigma_eta": 0.1}
    runs = fixed | {name: np.repeat(column, 4) for name, column in values.items()}
    records = run_batch(model, USUAL, runs, range(100, 100 + len(runs["mu"]))).records
    return records.reshape(-1, 4), growth_rates(model, fixed | values)


@pytest.mark.parametrize(("model", "parameters", "regime"), FIGURES)
def test_the_papers_figures(model, parameters, regime):
    result = verdict(model, **parameters)
    assert result["regime"] == regime
    assert result["p_eradication"] == (regime == Regime.ERADICATION)
    assert np.isfinite(result["endemic_burden"]) == (regime == Regime.ENDEMIC)
    assert np.isfinite(result["endemic_mass"]).all() == (regime == Regime.ENDEMIC)


@pytest.mark.parametrize(("model", "parameters", "regime"), FIGURES)
def test_the_papers_figures_from_one_short_run(model, parameters, regime):
    settings = RunSettings(50_000, 50.0, 51)
    assert verdict(model, settings, replicates=1, **parameters)["regime"] == regime


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"alpha": 0.02, "beta": 1, "mu": 0.5},  # loses only a fifth of its burden
        {"alpha": 1, "beta": 0.02, "mu": 0.5},  # crashes, and then looks flat
        {"alpha": 0.02, "beta": 0.02},
        {"alpha": 0.05, "mu": 3, "sigma_eta": 0.2},
    ],
)
def test_a_fall_like_one_over_t_is_eradication(parameters):
    assert verdict(LOAD, nu1=0.2, **parameters)["regime"] == Regime.ERADICATION


def test_a_slow_approach_is_endemic_at_the_level_that_it_will_reach():
    result = verdict(LOAD, nu1=0.19)
    assert result["regime"] == Regime.ENDEMIC
    plateau = simulate(LOAD, RunSettings(10_000, 1500.0, 31), 1, nu1=0.19)["burden"][
        ..., 15:
    ].mean()
    last = simulate(LOAD, USUAL, nu1=0.19)["burden"][..., -1].mean()
    assert abs(result["endemic_burden"] - plateau) < abs(last - plateau) / 2


def test_a_full_quarantine_is_not_a_burden():
    assert simulate(CONSTANT, USUAL)["mass"][..., -1, 1].min() > 0.6
    assert verdict(CONSTANT)["regime"] == Regime.ERADICATION


@pytest.mark.parametrize("samples", [101, 2])
def test_passing_the_ceiling_is_blow_up(samples):
    settings = RunSettings(1000, 2000.0 if samples == 2 else 200.0, samples)
    model = CONSTANT if samples == 2 else LOAD  # the first overflows between its two samples
    assert np.isnan(simulate(model, settings, alpha=0.05, mu=10)["burden"][..., -1]).all()
    assert verdict(model, settings, alpha=0.05, mu=10)["regime"] == Regime.BLOW_UP


def test_underflow_is_eradication():
    settings, point = RunSettings(500, 200.0, 101), {"mu": 10, "nu1": 0.9, "gamma": 0.9}
    assert (simulate(LOAD, settings, **point)["burden"][..., -1] == 0).all()
    result = verdict(LOAD, settings, **point)
    assert (result["regime"], result["p_eradication"]) == (Regime.ERADICATION, 1)


@pytest.mark.parametrize(
    ("parameters", "rate", "largest_error"),
    [
        ({}, -0.15074, 0.005),
        ({"alpha": 0.2}, 0.04126, 0.002),
        ({"alpha": 0.9, "beta": 0.05, "mu": 10}, -0.775, 0.15),  # a late fit gives −2.3
    ],
)
def test_growth_rates_match_theory(parameters, rate, largest_error):
    result = verdict(CONSTANT, **parameters)
    assert result["growth_rate_status"] == GrowthRateStatus.FITTED
    assert abs(result["growth_rate"] - rate) < 3 * result["growth_rate_error"] < 3 * largest_error


def test_growth_rate_errors_are_neither_too_small_nor_too_large():
    settings = RunSettings(1000, 200.0, 101)
    records = simulate(CONSTANT, settings, 160, alpha=0.2)
    for replicates in (1, 4):
        results = judge(CONSTANT, settings, records.reshape(-1, replicates))
        ratio = results["growth_rate"].std(ddof=1) / results["growth_rate_error"].mean()
        assert 0.5 < ratio < 1.35  # 40 rates give their spread to 11%; errors lean to caution


def test_no_growth_rate_where_few_agents_carry_the_burden():
    result = verdict(CONSTANT, RunSettings(200, 200.0, 101), alpha=0.9, beta=0.05, mu=10)
    assert result["regime"] == Regime.ERADICATION
    assert result["growth_rate_status"] == GrowthRateStatus.TOO_FEW_CARRIERS
    assert np.isnan([result["growth_rate"], result["growth_rate_error"]]).all()


def test_a_high_noisy_plateau_is_endemic():
    settings, point = RunSettings(2000, 200.0, 101), {"alpha": 0.7, "mu": 12}
    late = simulate(LOAD, settings, **point)["burden"][..., 50:]
    assert (late.std(axis=2) > 0.1 * late.mean()).all()
    result = verdict(LOAD, settings, **point)
    assert result["regime"] == Regime.ENDEMIC
    assert result["endemic_burden"] == pytest.approx(late.mean(), rel=0.15)
    assert result["endemic_mass"].sum() == pytest.approx(1)


def test_a_climb_to_a_plateau_is_not_blow_up():
    point = {"alpha": 0.06, "beta": 0.9}
    burden = simulate(LOAD, USUAL, **point)["burden"].mean(axis=(0, 1))
    assert burden[-1] > 3 * burden[50]
    result = verdict(LOAD, **point)
    assert result["regime"] == Regime.ENDEMIC
    assert result["endemic_burden"] > burden[-1]


def test_slowing_that_the_start_explains_is_not_a_plateau():
    assert verdict(CONSTANT, alpha=0.02, beta=0.02, mu=0.5)["regime"] == Regime.BLOW_UP


def test_the_way_back_from_an_overshoot_is_not_eradication():
    point = {"alpha": 0.13, "beta": 0.027, "mu": 5, "lam": 0.3, "nu1": 0.17, "baseline": 0.5}
    assert growth_rates(LOAD, point) > 0.01
    result = verdict(LOAD, **point)
    assert result["growth_rate"] < -0.01
    assert result["regime"] != Regime.ERADICATION


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_conserved_burden_is_endemic(noise):
    result = verdict(CONSTANT, alpha=0, nu1=0.2, sigma_eta=noise)
    assert result["regime"] == Regime.ENDEMIC
    assert result["endemic_burden"] == pytest.approx(0.5, rel=0.03)


@pytest.mark.parametrize("model", [CONSTANT, LOAD], ids=["constant", "screening"])
def test_an_unseen_grid_agrees_with_linear_stability(model):
    records, rates = unseen_grid(model)
    regime = judge(model, USUAL, records)["regime"]
    grows, falls = rates >= 0.01, rates <= -0.01
    assert min(grows.sum(), falls.sum()) >= 4
    assert Regime.ERADICATION not in regime[grows]
    assert set(regime[falls]) <= {Regime.ERADICATION, Regime.UNDECIDED}
    assert model is LOAD or Regime.ENDEMIC not in regime[grows]
    assert (regime[grows | falls] == Regime.UNDECIDED).mean() <= 0.05


@pytest.mark.parametrize("replicates", [1, 4, 12])
def test_results_do_not_depend_on_the_other_points(replicates):
    records = unseen_grid(LOAD)[0].reshape(-1, replicates)
    crowd = judge(LOAD, USUAL, np.tile(records, (20, 1)))
    for point in range(0, len(records), max(1, len(records) // 24)):
        for name, values in judge(LOAD, USUAL, records[point : point + 1]).items():
            assert values[0].tobytes() == crowd[name][point - len(records)].tobytes(), name


def test_the_unit_of_time_does_not_matter():
    records = unseen_grid(LOAD)[0]
    usual, fast = judge(LOAD, USUAL, records), judge(LOAD, RunSettings(10_000, 0.2, 101), records)
    np.testing.assert_array_equal(usual["regime"], fast["regime"])
    np.testing.assert_allclose(1000 * usual["growth_rate"], fast["growth_rate"])


def test_a_point_with_a_missing_run_is_not_run():
    records = np.repeat(simulate(LOAD, USUAL), 2, axis=0)
    records[0, 2] = empty_records(LOAD, USUAL, 1)[0]
    results = judge(LOAD, USUAL, records)
    assert results.pop("regime").tolist() == [Regime.NOT_RUN, Regime.ENDEMIC]
    assert results.pop("growth_rate_status")[0] == GrowthRateStatus.NOT_RUN
    assert all(np.isnan(values[0]).all() for values in results.values())
    assert judge(LOAD, USUAL, records[:0])["endemic_mass"].shape == (0, 2)


@pytest.mark.parametrize("samples", [2, 3, 5])
def test_few_samples_decide_only_the_obvious(samples):
    settings = RunSettings(1000, 200.0, samples)
    regimes = [verdict(model, settings, **point)["regime"] for model, point, _ in FIGURES]
    assert regimes == [Regime.ERADICATION] + 5 * [Regime.UNDECIDED]


@pytest.mark.parametrize("settings", [RunSettings(10_000, 1.0, 101), RunSettings(10, 200.0, 101)])
@pytest.mark.parametrize(("model", "parameters", "regime"), FIGURES)
def test_poor_runs_give_no_wrong_verdict(model, parameters, regime, settings):
    assert verdict(model, settings, **parameters)["regime"] in (regime, Regime.UNDECIDED)


@pytest.mark.parametrize("replicates", [1, 3])
@pytest.mark.parametrize("samples", range(2, 20))
def test_any_shape_of_runs_gives_numbers_or_nan(samples, replicates):
    settings = RunSettings(2 + samples % 3, 50.0, samples, ceiling=100, bins=(0.0, 1.0))
    generator = np.random.default_rng(samples)
    names = ("alpha", "beta", "nu1", "nu2", "gamma")
    values = {name: generator.choice([0, 0.3, 1], 20).repeat(replicates) for name in names}
    batch = run_batch(LOAD, settings, LOAD.defaults | values, range(20 * replicates))
    results = judge(LOAD, settings, batch.records.reshape(20, replicates))
    assert not any(np.isinf(values).any() for values in results.values())
    endemic = results["regime"] == Regime.ENDEMIC
    np.testing.assert_array_equal(results["endemic_burden"] > 0, endemic)
    np.testing.assert_allclose(results["endemic_mass"][endemic].sum(axis=1), 1)
    fitted = results["growth_rate_status"] == GrowthRateStatus.FITTED
    np.testing.assert_array_equal(np.isfinite(results["growth_rate"]), fitted)
