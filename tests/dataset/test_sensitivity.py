import re

import numpy as np
import pytest
import xarray as xr
from scipy.stats import sobol_indices

import kinetic
from kinetic.dataset.sensitivity.analysis import analyse, sensitivity
from tests.dataset.made_up_saltelli import (
    BOTH_BELOW,
    CIRCLE,
    ISHIGAMI,
    LINEAR,
    UNIT,
    both_below,
    epidemic,
    ishigami,
    linear,
    saltelli,
    with_noise,
)
from tests.dataset.refusals import refusal


def orders(found, end=""):
    return np.array([found[f"first_order{end}"], found[f"total_order{end}"]])


def covers(found, exact):
    return (orders(found, "_low") <= exact + 1e-12) & (exact - 1e-12 <= orders(found, "_high"))


def agrees(found, exact):
    """Within the width of the interval, which is about four standard errors."""
    width = orders(found, "_high") - orders(found, "_low")
    return bool((abs(orders(found) - exact) <= width + 1e-12).all())


def same(one, other):
    return np.allclose(orders(one), orders(other), atol=1e-9)


@pytest.mark.parametrize(
    ("function", "ranges", "exact"), [(ishigami, CIRCLE, ISHIGAMI), (both_below, UNIT, BOTH_BELOW)]
)
def test_indices_match_closed_forms(function, ranges, exact):
    ds = saltelli(4096, ranges)
    found = sensitivity(ds.assign(y=function(ds)), "y")
    assert list(found.parameter.values) == list(ranges)
    assert covers(found, exact).all()
    assert not agrees(found, exact[::-1])
    assert not agrees(found, exact[:, [1, 0, 2]])
    in_blocks = function(ds).to_numpy().reshape(-1, 5).T.ravel()  # all of A, then all of B, ...
    assert not agrees(sensitivity(ds.assign(y=("point", in_blocks)), "y"), exact)


def test_log_uniform_inputs_in_the_order_of_the_ranges():
    ds = saltelli(4096, {"mu": (1, 100, "log"), "alpha": (0, 60)})
    variances = np.array([(100**2 - 1) / (2 * np.log(100)) - (99 / np.log(100)) ** 2, 60**2 / 12])
    found = sensitivity(ds, ds.mu + ds.alpha)
    assert list(found.parameter.values) == ["mu", "alpha"]
    assert covers(found, variances / variances.sum()).all()
    assert not agrees(found, np.array([99**2, 60**2]) / (99**2 + 60**2))


def test_the_indices_are_scipys_and_repeat_and_leave_the_dataset_alone():
    ds = saltelli(64, CIRCLE)
    ds["y"] = ishigami(ds)
    before, values = ds.copy(deep=True), ds.y.to_numpy().reshape(64, 1, 5).T
    theirs = sobol_indices(func={"f_A": values[0], "f_B": values[1], "f_AB": values[2:]}, n=64)
    found = sensitivity(ds, "y")
    assert orders(found) == pytest.approx(np.array([theirs.first_order, theirs.total_order]))
    sensitivity(saltelli(8), saltelli(8).alpha)
    assert found.identical(sensitivity(ds, "y"))
    assert ds.identical(before)


@pytest.mark.parametrize(("scale", "offset"), [(1e200, 0), (1e-200, 0), (-1, 1e9)])
def test_units_do_not_matter(scale, offset):
    ds = saltelli(64)
    plain, scaled = (sensitivity(ds, y) for y in (linear(ds), scale * linear(ds) + offset))
    xr.testing.assert_allclose(plain, scaled, atol=1e-5)


def test_one_range_explains_everything():
    ds = saltelli(256, {"alpha": (0, 1)})
    found = sensitivity(ds, ds.alpha**2)
    assert covers(found, 1).all()
    assert "one range" in found.attrs["cautions"]


def test_intervals_narrow_as_the_root_of_the_size_also_when_rows_are_grouped():
    widths = []
    for ds in saltelli(2**10, CIRCLE), saltelli(2**16, CIRCLE):
        found = sensitivity(ds, ishigami(ds))
        widths.append(orders(found, "_high") - orders(found, "_low"))
    assert widths[0] / widths[1] == pytest.approx(8, rel=0.2)  # each width is good to about 4%


def test_a_parameter_that_never_flipped_a_verdict_is_not_surely_idle():
    ds = saltelli(16)
    found = sensitivity(ds, ds.alpha < 0.5).sel(parameter="beta")
    assert found.total_order == 0
    assert found.total_order_high > 0.3


def test_a_variance_that_rests_on_few_points_brings_a_caution():
    ds = saltelli(256)
    assert "too narrow" in sensitivity(ds, np.exp(40 * ds.alpha * ds.beta)).attrs["cautions"]
    assert not sensitivity(ds, linear(ds)).attrs["cautions"]


COVERAGE = {
    "Ishigami": (CIRCLE, lambda ds, seed: ishigami(ds), ISHIGAMI),
    "0 or 1": (UNIT, lambda ds, seed: both_below(ds), BOTH_BELOW),
    "half noise": (
        UNIT,
        lambda ds, seed: with_noise(linear(ds), np.sqrt(5 / 12), 1, seed=seed),
        LINEAR / 2 + [[0], [0.5]],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("size", [64, 1024])
@pytest.mark.parametrize("case", COVERAGE)
def test_intervals_cover_the_truth(case, size):
    (ranges, function, exact), trials, hits = COVERAGE[case], 200, []
    for seed in range(trials):
        ds = saltelli(size, ranges, seed=seed)
        hits.append(covers(sensitivity(ds, function(ds, seed)), exact))
    shares = np.mean(hits, axis=0)
    print(f"{case}, size {size}: {shares.mean():.3f} on average, {shares.min():.3f} at worst")
    assert shares.min() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / trials)
    assert case != "half noise" or shares.mean() < 0.99


# Noise


def test_independent_noise_is_measured_and_raises_every_total():
    ds = saltelli(4096)
    found = sensitivity(ds, with_noise(linear(ds), np.sqrt(4 * 5 / 36), 4))  # a quarter of all
    assert found.noise_share == pytest.approx(0.25, abs=0.015)  # four standard errors
    assert found.total_order_noise.values == pytest.approx(0.25, abs=0.02)
    assert agrees(found, 0.75 * LINEAR + [[0], [0.25]])
    assert not agrees(found, LINEAR)


def test_noise_that_all_points_share_is_in_no_index():
    ds = saltelli(256, common_random_numbers=True)
    luck = xr.DataArray([-1.0, 0.0, 1.0], {"replicate": range(3)})
    assert sensitivity(ds, linear(ds) + luck).noise_share == pytest.approx(0)
    found = sensitivity(ds, linear(ds) + luck * ds.alpha)
    assert found.noise_share == pytest.approx(1 / 3 / 5, rel=0.02)
    assert found.total_order_noise.values == pytest.approx([1 / 3 / 5, 0, 0], rel=0.05)


def test_noise_from_standard_errors_follows_a_filled_result_but_not_a_changed_one():
    ds = epidemic(256)
    filled = ds.endemic_burden.where(ds.regime != 1, 0)
    expected = 0.01**2 * (ds.regime == 2).mean() / filled.var()
    for found in sensitivity(ds, filled), sensitivity(ds.assign(y=filled), "y"):
        assert found.noise_share == pytest.approx(float(expected), rel=0.05)
    assert np.isnan(sensitivity(ds, 100 * filled).noise_share)
    ds = ds.assign(y=linear(ds), y_error=xr.full_like(ds.alpha, 0.1))
    assert sensitivity(ds, "y").noise_share == pytest.approx(0.01 * 12 / 5, rel=0.02)


def test_unknown_noise_is_nan_with_its_reason_and_theory_has_none():
    ds = epidemic()
    for data, name, reason in (
        (ds.isel(replicate=[0]), "burden", "one replicate"),
        (ds.isel(replicate=0), "burden", "one replicate"),
        (ds, "eradication", "one verdict"),
    ):
        found = sensitivity(data, name)
        assert np.isnan(found.noise_share)
        assert reason in found.noise_share.attrs["note"]
    assert sensitivity(ds, "theory_growth_rate").noise_share == 0


def test_the_smallest_total_bounds_unknown_noise_only_with_independent_seeds():
    def words(**settings):
        ds = saltelli(1024, **settings)
        return analyse(ds, with_noise(linear(ds), np.sqrt(5 / 36), 1)).noise_in_words()

    assert 25 <= int(re.fullmatch(r"unknown, at most (\d+)%", words())[1]) <= 30
    assert words(common_random_numbers=True) == "unknown"


# What can be asked


def test_series_are_summarised_run_by_run():
    ds = epidemic()
    for name, options, values in (
        ("burden", {}, ds.burden.sel(time=10)),
        ("final.burden", {}, ds.burden.sel(time=10)),
        ("burden", {"time": 4}, ds.burden.sel(time=5)),
        ("burden", {"summary": "peak"}, ds.peak_burden),
        ("peak.burden", {}, ds.peak_burden),
    ):
        assert same(sensitivity(ds, name, **options), sensitivity(ds, values.mean("replicate")))


def test_eradication_is_the_regime_unless_the_name_is_taken():
    ds = epidemic()
    found = sensitivity(ds, "eradication")
    for values in ds.regime == 1, (ds.regime == 1).astype(int):
        assert same(found, sensitivity(ds, values))
    ds["eradication"] = linear(ds)
    assert same(sensitivity(ds, "eradication"), sensitivity(ds, linear(ds)))
    assert same(sensitivity(ds, "eradication_"), found)
    assert "'eradication_'" in refusal(ds, "regime")


def test_crossed_axes_stay_and_a_constant_place_has_no_indices():
    ds = saltelli(64, grid={"parameter": [0.0, 1.0, 3.0]}, point="point_")
    found = sensitivity(ds, ds.parameter * (ds.parameter * ds.alpha + ds.beta))
    assert found.first_order.dims == ("parameter_", "parameter")
    assert same(found.sel(parameter=3), sensitivity(ds, 3 * ds.alpha + ds.beta))
    assert found.isel(parameter=0).to_dataarray().isnull().all()
    assert "does not vary at 1 of 3" in found.attrs["cautions"]


def test_reordered_points_are_put_back():
    ds = epidemic()
    found = sensitivity(ds, "burden")
    assert sensitivity(ds.sortby("alpha"), "burden").identical(found)
    assert same(sensitivity(ds, ds.burden.sortby("beta")), found)


# A real sweep

DECAY = """
labels: [alive, dead]
parameters: {dose: 1, idle: 0, potency: 1}
switches: [{from: alive, to: dead, rate: dose * potency}]
initial: {alive: {mass: 1}}
burden: mass(alive)
observables: {cost: idle * mass(dead)}
"""


@pytest.mark.slow
@pytest.mark.parametrize("common", [False, True])
def test_a_real_sweep_matches_quadrature(tmp_path, common):
    (tmp_path / "decay.yaml").write_text(DECAY)
    ranges = {
        "potency": {"low": 0.2, "high": 4, "scale": "log"},
        "idle": {"low": 0, "high": 1},
        "dose": {"low": 0.2, "high": 1},
    }
    sweep = {"model": str(tmp_path / "decay.yaml"), "method": "counts", "follow_up": False}
    sweep |= {"agents": 8, "replicates": 2, "t_end": 1, "samples": 3, "seed": 1}
    sweep |= {"sample": {"design": "saltelli", "size": 2048, "ranges": ranges}}
    if common:
        sweep |= {"common_random_numbers": True, "method": "events"}
    found = sensitivity(kinetic.run_sweep(sweep, tmp_path, cores=1), "burden")
    assert list(found.parameter.values) == list(ranges)
    if common:  # a parameter that no rule reads then changes no run
        assert found.total_order[1] == found.total_order_noise[1] == 0
        return

    u = (np.arange(500) + 0.5) / 500
    alive = np.exp(-np.outer(0.2 * 20**u, 0.2 + 0.8 * u))  # [potency, dose]
    noise = np.mean(alive * (1 - alive)) / (8 * 2)
    alone = np.array([alive.mean(axis=1).var(), 0, alive.mean(axis=0).var()])
    in_all = np.array([alive.var(axis=0).mean(), 0, alive.var(axis=1).mean()])
    exact = np.array([alone, in_all + noise]) / (alive.var() + noise)
    assert agrees(found, exact)
    assert not agrees(found, exact[:, ::-1])
    assert not agrees(found, np.array([alone, in_all]) / alive.var())
    assert found.noise_share == pytest.approx(noise / (alive.var() + noise), rel=0.1)  # 4 errors
