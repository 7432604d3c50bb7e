"""The studies in cases/, from the config to the dataset."""

import numpy as np
import pytest
import yaml

import kinetic
from kinetic.regimes.threshold.result import ThresholdStatus
from kinetic.regimes.verdict import Reason, Regime
from tests.regimes.support import CASES

pytestmark = pytest.mark.slow
SWEEPS = yaml.safe_load((CASES / "config.yaml").read_text())["sweeps"]


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(CASES)

    def run(name, **changes):
        return kinetic.run_sweep(SWEEPS[name] | changes, tmp_path, cores=1)

    return run


def has_levels(ds, exact):
    close = abs(ds.endemic_burden - exact) <= 3 * ds.endemic_burden_error + 0.02 * exact
    return bool((ds.regime == Regime.ENDEMIC).all() and close.all())


def test_trough(study):
    ds = study("trough")
    exact = (1 - 0.2 / ds.beta) * ds.omega / (ds.omega + 0.2)
    assert has_levels(ds, exact)
    assert not has_levels(ds, 1.15 * exact)
    assert ds.time[-1] == 200 < ds.time_reached.min()
    # Here the first trough holds 11 of the million agents, and many runs end in it.
    narrow = ds.sel(beta=0.4, omega=0.003)
    assert narrow.regime_reason == Reason.SURVIVORS_SETTLE
    assert 0 < narrow.p_eradication < 1


def test_low_season(study):
    ds = study("low_season")
    assert has_levels(ds, 0.0566)
    assert float(ds.cycle_low) == pytest.approx(0.003, abs=0.001)
    assert float(ds.cycle_high) == pytest.approx(0.129, rel=0.05)


def test_aliasing(study):
    ds = study("aliasing")
    assert has_levels(ds, 0.320)
    assert (ds.regime_reason == Reason.CYCLES).all()
    assert (study("aliasing", follow_up=False).regime == Regime.UNDECIDED).all()


def test_slow_outbreak(study):
    assert study("slow_outbreak").regime_reason == Reason.EXTINCT


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_at_rest(study, seed):
    assert has_levels(study("at_rest", seed=seed), 0.2)


def test_slow_meetings(study):
    ds = study("slow_meetings")
    assert (ds.regime_reason == Reason.SETTLED).all()
    assert (abs(ds.invasion_rate - ds.mu * (0.2 - ds.nu1)) < 5 * ds.invasion_rate_error).all()


def test_far_plateau(study):
    long = kinetic.simulate(
        "contagion_load_dependent", SWEEPS["far_plateau"]["fixed"], t_end=20_000
    )
    assert has_levels(study("far_plateau"), float(long.burden[30:].mean()))
    assert long.burden[30:].min() > 3e10


def test_no_burden(study):
    with pytest.warns(UserWarning, match=r"no_burden.yaml:4: initial: the burden is always zero"):
        ds = study("no_burden")
    assert (ds.regime, ds.regime_reason) == (Regime.UNDECIDED, Reason.NO_BURDEN)


@pytest.mark.parametrize(
    ("name", "exact"), [("lockdown", 0.4), ("resident", 0.4), ("few_with_full_loads", 0.2)]
)
def test_thresholds(study, name, exact):
    ds = study(name)
    assert ds.threshold_status == ThresholdStatus.FOUND
    assert ds.threshold_low <= exact <= ds.threshold_high
    above = ds[ds.threshold.along] > exact
    np.testing.assert_array_equal(ds.regime, np.where(above, Regime.ENDEMIC, Regime.ERADICATION))


def test_a_threshold_beside_points_that_die_by_chance_is_not_found(study):
    ds = study("lockdown", agents=40, grid={"beta": [0.1, 0.42, 0.9]})
    assert ds.regime.sel(beta=0.42) == Regime.ERADICATION
    assert ds.threshold_status == ThresholdStatus.CONTRADICTS_REGIMES


def test_linear_stability_is_undefined_where_only_full_loads_spread(tmp_path):
    path = tmp_path / "loads.yaml"
    path.write_text((CASES / "load_zero_or_one.yaml").read_text().replace("burden: mass(I)", ""))
    rates = kinetic.theory.growth_rate(path, {"p": [0, 0.8]})
    assert rates.isnull().values.tolist() == [False, True]
