"""`method: counts` as a user meets it."""

import numpy as np
import pytest

import kinetic
from kinetic.cli.setup import check
from kinetic.model.catalog import load_model
from kinetic.model.syntax.reader import parse_model
from kinetic.plan.advice import faster_settings
from kinetic.plan.shards import simulation_memory_mb
from tests.regimes.support import EPIDEMIC, SIS, assert_found, edge, is_level, sweep_of, verdict
from tests.support import write_config

SIR_TEXT = load_model("sir").text


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("viral_load", r"method: .*viral_load.*interactions\[0\].* reads v_star; use `events`"),
        ("contagion_constant", r"method: .*burden.* reads mean\("),
        (parse_model(SIR_TEXT + "observables: {g: gini()}"), r"observables.g reads gini\(\)"),
    ],
)
def test_a_model_that_reads_states_is_refused(model, message):
    with pytest.raises(kinetic.InputError, match=message):
        kinetic.simulate(model, method="counts")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "counts", "bins": [0, 1]}, "bins: `method: counts` has no states"),
        ({"method": "counts", "agents": 10**12 + 1}, "at most 1,000,000,000,000"),
        ({"agents": 10**10}, "at most 2,000,000,000, unless you set `method: counts`"),
        ({"method": "counts", "t_end": 1e15}, "past the limit"),
    ],
)
def test_settings_that_are_refused(settings, message):
    with pytest.raises(kinetic.InputError, match=message):
        sweep_of("sir", **settings)


def test_a_trillion_agents_need_no_memory_and_pass_no_limit():
    sweep = sweep_of("sir", method="counts", agents=10**12, t_end=10_000)
    assert simulation_memory_mb(sweep, 2, 1) < 1000


def test_check_says_when_counts_would_be_faster(tmp_path, capsys):
    check(write_config(tmp_path, {"demo": {"model": "sir", "agents": 10**6}}))
    assert "`method: counts` would be about " in capsys.readouterr().out
    assert not list(faster_settings(sweep_of("sir", method="counts")))
    assert not list(faster_settings(sweep_of("sir", bins=[0, 1])))
    assert not list(faster_settings(sweep_of("viral_load")))


@pytest.mark.slow
def test_one_case_in_a_trillion_is_judged():
    settings = {"method": "counts", "agents": 10**12}
    result = verdict(EPIDEMIC, SIS | {"i0": 1e-12, "beta": 5}, **settings)
    assert is_level(result, 0.96)
    assert_found(edge(EPIDEMIC, "beta", [0.1, 0.5], fixed=SIS, **settings), 0.2)


@pytest.mark.slow
def test_a_sweep_and_the_repeat_of_one_of_its_runs(tmp_path):
    settings = {"method": "counts", "agents": 10**12, "t_end": 730}
    grid = {"R0": [0.5, 3], "campaign": [100, 300]}
    ds = kinetic.run_sweep({"model": "seirs", "grid": grid, **settings}, tmp_path, cores=1)
    assert "state_mean" not in ds
    np.testing.assert_allclose(ds.mass.sum("label"), 1, rtol=1e-14)
    assert (ds.mass.sel(time=0, label="I") == 20e-12).all()
    assert (ds.p_eradication.sel(R0=0.5) == 1).all()
    assert (ds.endemic_burden.sel(R0=3) > 0.01).all()

    run = ds.sel(R0=3, campaign=300).isel(replicate=1)
    again = kinetic.simulate("seirs", {"R0": 3}, seed=int(run.seed), **settings)
    for name in ("mass", "burden", "incidence"):
        np.testing.assert_array_equal(again[name], run[name])


def test_theory_takes_the_settings_of_a_run_on_counts():
    exact = kinetic.theory.moments("sir", method="counts", agents=10**12, samples=2)
    assert float(exact.mass[-1, 2]) == pytest.approx(0.8941, abs=1e-4)
