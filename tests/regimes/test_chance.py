"""Chance in a few runs must never outweigh the others, for either verdict."""

import numpy as np
import pytest
from scipy.stats import binom

from kinetic.regimes.verdict import Reason, Regime
from tests.regimes.support import CASES, EPIDEMIC, SIS, judge

RESERVOIR = CASES / "reservoir.yaml"


def is_plausible(share, runs, probability):
    """False if a share of so many runs is this far off only once in a thousand times."""
    low, high = binom.interval(0.999, runs, probability)
    return low <= round(share * runs) <= high


@pytest.mark.slow
def test_a_single_first_case_that_can_take_off_is_not_eradication():
    betas = np.array([0.03, 0.035, 0.04])
    grid, fixed = {"beta": betas.tolist()}, {"cases": 1}
    found = judge(RESERVOIR, agents=5000, replicates=16, fixed=fixed, grid=grid)
    assert set(found["regime_reason"]) <= {Reason.REPLICATES_DIFFER, Reason.SURVIVORS_SETTLE}
    # A run dies out with the probability 1 / R0, where R0 = 45 beta.
    for share, beta in zip(found["p_eradication"], betas, strict=True):
        assert is_plausible(share, 16, 1 / (45 * beta))
        assert not is_plausible(share, 16, 1.0)


@pytest.mark.slow
def test_a_run_whose_loads_have_faded_counts_as_dead():
    settings = {"agents": 5000, "replicates": 16, "follow_up": False}
    found = judge(RESERVOIR, fixed={"cases": 1, "beta": 0.03}, **settings)
    assert found["p_eradication"] == 14 / 16


@pytest.mark.parametrize("replicates", [1, 4, 16])
def test_unlucky_first_cases_never_make_a_point_above_the_threshold_eradicated(replicates):
    """At R0 = 1.1, all of 16 runs die out at one point in five."""
    grid, fixed = {"beta": np.linspace(0.22, 0.24, 20).tolist()}, SIS | {"i0": 1e-5}
    settings = {"method": "counts", "agents": 100_000, "replicates": replicates}
    found = judge(EPIDEMIC, grid=grid, fixed=fixed, **settings)
    assert (found["regime"] != Regime.ERADICATION).all()
    assert (found["p_eradication"] > 0.5).mean() > 0.5


def test_without_follow_up_runs_one_dead_first_case_gives_no_verdict():
    grid, fixed = {"beta": np.linspace(0.22, 0.24, 20).tolist()}, SIS | {"i0": 1e-5}
    settings = {"method": "counts", "agents": 100_000, "replicates": 1, "follow_up": False}
    found = judge(EPIDEMIC, grid=grid, fixed=fixed, **settings)
    died = found["p_eradication"] == 1
    assert died.sum() > 10
    assert (found["regime_reason"][died] == Reason.TOO_FEW_RUNS).all()


def test_first_cases_below_the_threshold_are_eradicated():
    grid, fixed = {"beta": [0.1, 0.15, 0.19]}, SIS | {"i0": 1e-5}
    found = judge(EPIDEMIC, grid=grid, fixed=fixed, method="counts", agents=100_000)
    assert (found["regime_reason"] == Reason.EXTINCT).all()


@pytest.mark.parametrize("t_end", [40, 400])
def test_a_trough_that_half_of_all_runs_survive_is_left_to_chance(t_end):
    """The sweep's own single run ends before the trough, or dies in it at many points."""
    grid = {"beta": np.linspace(0.6, 0.601, 20).tolist()}
    fixed = {"immunity": 0.2, "waning": 0.004, "i0": 0.01}
    settings = {"method": "counts", "agents": 70_000, "replicates": 1, "t_end": t_end}
    found = judge(EPIDEMIC, grid=grid, fixed=fixed, **settings)
    assert (found["regime"] != Regime.ERADICATION).all()
    assert ((found["p_eradication"] > 0) & (found["p_eradication"] < 1)).all()


def test_a_last_case_that_lingers_is_no_endemic_level():
    """With hardly any transmission, about one run in 200 keeps one case through its late half."""
    grid = {"beta": np.linspace(0, 1e-6, 200).tolist()}
    settings = {"method": "counts", "agents": 10_000, "t_end": 41}
    found = judge(EPIDEMIC, grid=grid, fixed=SIS | {"i0": 0.01}, **settings)
    assert (found["regime"] == Regime.ERADICATION).all()


def test_a_few_agents_who_can_never_recover_are_a_level():
    found = judge(EPIDEMIC, fixed={"beta": 0, "i0": 0.0003}, method="counts", agents=10_000)
    assert found["regime"] == Regime.ENDEMIC
