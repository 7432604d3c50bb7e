import json

import numpy as np
import pytest
import xarray as xr

import kinetic
from kinetic.engine import ENGINE_VERSION
from kinetic.engine.events import compiled_runs
from kinetic.engine.population import apportion

METHODS = [{"method": "events"}, {"method": "nanbu", "dt": 0.02}]
both_engines = pytest.mark.parametrize("method", METHODS, ids=lambda method: method["method"])
SMALL = {"agents": 500, "t_end": 2, "samples": 5}


def values(run):
    return run.drop_vars("run_seconds")


@both_engines
def test_a_run_has_the_documented_variables(method):
    run = kinetic.simulate(
        "contagion_constant", {"α": "2e-1"}, bins=[0, 0.5, 99], **SMALL, **method
    )
    assert {name: variable.dims for name, variable in run.items()} == {
        **dict.fromkeys(("mass", "state_mean", "state_variance"), ("time", "label")),
        "burden": ("time",),
        "histogram": ("time", "label", "bin"),
        "seed": (),
        "run_seconds": (),
    }
    assert all(variable.attrs["long_name"] for variable in run.variables.values())
    assert json.loads(run.attrs["settings"])["fixed"]["alpha"] == 0.2
    assert run.state_mean.sel(time=0, label="quarantined").isnull()
    np.testing.assert_allclose(run.mass.sum("label"), 1)
    np.testing.assert_allclose(run.histogram.sum("bin"), run.mass)
    np.testing.assert_allclose((run.mass * run.state_mean).sum("label"), run.burden)


def test_engines_measure_the_same_start_alike():
    settings = {**SMALL, "bins": {"start": 0.1, "stop": 0.9, "num": 12}}
    first, second = (kinetic.simulate("contagion_constant", **settings, **m) for m in METHODS)
    xr.testing.assert_allclose(values(first).isel(time=0), values(second).isel(time=0), rtol=1e-12)


@both_engines
def test_a_seed_decides_the_run(method):
    one, again, other = (kinetic.simulate("sir", seed=s, **SMALL, **method) for s in (7, 7, 8))
    xr.testing.assert_identical(values(one), values(again))
    assert not one.mass.equals(other.mass)


def test_pausing_for_interrupts_changes_nothing(monkeypatch):
    whole = kinetic.simulate("sir", **SMALL)
    monkeypatch.setattr(compiled_runs, "EVENTS_PER_CALL", 1)
    xr.testing.assert_identical(values(whole), values(kinetic.simulate("sir", **SMALL)))


# If these numbers change, stored runs no longer match their keys: raise ENGINE_VERSION.
PINNED = {1: [0.521422185654, 0.546645983616, 0.518245787835, 0.2042]}


def test_a_seed_gives_the_same_numbers_as_long_as_the_engine_version_stands():
    noisy = {"sigma_eta": 0.3, "sigma_xi": 0.2}
    runs = [
        kinetic.simulate("contagion_load_dependent", noisy, **SMALL, **METHODS[0]),
        kinetic.simulate("contagion_load_dependent", noisy, **SMALL, **METHODS[1]),
        kinetic.simulate("contagion_constant", agents=200_000, t_end=1, samples=2),
        kinetic.simulate("sir", agents=5000, t_end=20, samples=3),
    ]
    assert [float(run.burden[-1]) for run in runs] == pytest.approx(
        PINNED[ENGINE_VERSION], rel=1e-9
    )


@both_engines
def test_a_run_stops_at_its_ceiling(method):
    run = kinetic.simulate(
        "contagion_constant", {"alpha": 0, "nu2": 1}, ceiling=1, **SMALL, **method
    )
    assert run.burden[1] < 1 < run.burden[2]
    assert values(run).drop_vars("seed").isel(time=[3, 4]).to_array().isnull().all()


def test_overflow_between_samples_stores_no_infinity():
    point = {"alpha": 0, "nu2": 1, "mu": 50}
    run = kinetic.simulate("contagion_constant", point, agents=50, t_end=100, samples=3)
    assert run.burden[1:].isnull().all()


def test_fast_decay_ends_at_exactly_zero():
    point = {"alpha": 1, "beta": 0, "mu": 20, "gamma": 0.9}
    run = kinetic.simulate("contagion_constant", point, agents=100, t_end=100, samples=101)
    assert run.burden[-1] == 0
    assert (run.burden.where(run.burden > 0).min() > 1e-160) & run.burden.notnull().all()


def test_output_times_are_decimal_exact():
    run = kinetic.simulate("sir", agents=100, t_end=1, samples=11)
    assert run.time.values.tolist() == [k / 10 for k in range(11)]


def test_masses_are_shared_out_by_largest_remainder():
    masses = np.array([[1 / 3, 1 / 3, 1 / 3], [0.99, 0.01, 0], [0.26, 0.37, 0.37]])
    assert apportion(masses, 10).tolist() == [[4, 3, 3], [10, 0, 0], [2, 4, 4]]


@pytest.mark.parametrize(
    ("parameters", "settings", "message"),
    [
        ({"alpa": 1}, {}, "did you mean 'alpha'"),
        ({"alpha": 1.5}, {}, "alpha must be at most 1"),
        ({"alpha": float("nan")}, {}, "not a finite number"),
        ({}, {"agents": 1}, "agents: must be at least 2"),
        ({}, {"agent": 10}, "did you mean 'agents'"),
        ({"mu": 10}, {"method": "nanbu", "dt": 0.2}, r"dt: 0.2 is above .* use 0.1 or less"),
        ({"sigma_xi": 0.41}, {}, "narrow the noise xi"),
    ],
)
def test_bad_arguments_are_named(parameters, settings, message):
    with pytest.raises(kinetic.InputError, match=message):
        kinetic.simulate("contagion_constant", parameters, **settings)


def test_a_small_variance_beside_a_large_mean_keeps_its_digits(tmp_path):
    path = tmp_path / "narrow.yaml"
    path.write_text(
        "{labels: a, initial: {a: {mass: 1, state: {law: uniform, mean: 1e9, std: 1}}}}"
    )
    variance = kinetic.simulate(path, agents=10_000, samples=2).state_variance
    np.testing.assert_allclose(variance, 1, atol=4 * (0.8 / 10_000) ** 0.5)
