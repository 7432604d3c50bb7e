"""Weakly coupled towns and imported cases, whose slowest timescale says little of their fate."""

import numpy as np
import pytest

from kinetic.regimes.verdict import Reason, Regime
from tests.regimes.support import CASES, is_level, judge, verdict

COUNTS = {"method": "counts", "agents": 100_000}
TWO_TOWNS = {
    "labels": ["S0", "I0", "S1", "I1"],
    "parameters": {"beta0": 0.3, "beta1": 0.1, "travel": 1e-7, "spill": 0, "size": 0.5},
    "switches": [
        {"from": "S0", "to": "I0", "rate": "2 * beta0 * mass(I0)"},
        {"from": "S1", "to": "I1", "rate": "2 * beta1 * (mass(I1) + spill * mass(I0))"},
        *({"from": f"I{town}", "to": f"S{town}", "rate": 0.2} for town in (0, 1)),
        *(
            {"from": f"{stage}{town}", "to": f"{stage}{1 - town}", "rate": "travel"}
            for stage in "SI"
            for town in (0, 1)
        ),
    ],
    "initial": {"S0": {"mass": "size - 0.01"}, "I0": {"mass": 0.01}, "S1": {"mass": "1 - size"}},
    "burden": "mass(I0) + mass(I1)",
}


@pytest.mark.slow
def test_far_towns_in_which_cases_cannot_multiply_are_not_waited_for():
    found = judge(CASES / "weak_travel.yaml", grid={"eps": [0.0001, 0.001, 0.003]}, **COUNTS)
    assert (found["regime_reason"] == Reason.SETTLED).all()
    assert is_level(found, 1 / 12).all()
    assert not is_level(found, 1.1 / 12).any()


@pytest.mark.slow
def test_a_far_town_in_which_cases_multiply_is_waited_for():
    """Its first case comes after some 500 units of time, and doubles the level."""
    found = verdict(TWO_TOWNS, {"beta1": 0.3, "travel": 0, "spill": 4e-7}, **COUNTS)
    assert found["regime"] == Regime.ENDEMIC
    assert is_level(found, 1 / 3)


def test_rare_travel_between_towns_of_equal_size_is_not_waited_for():
    found = verdict(TWO_TOWNS, **COUNTS)
    assert found["regime_reason"] == Reason.SETTLED
    assert is_level(found, 1 / 6)


def test_rare_travel_that_will_empty_a_town_below_its_threshold_is_waited_for():
    """R0 is 1.28 in the first town at its start, and 0.8 once the towns are equal."""
    fixed = {"beta0": 0.16, "size": 0.8}
    found = judge(TWO_TOWNS, fixed=fixed, grid={"travel": [1e-8, 1e-4]}, **COUNTS)
    assert found["regime"].tolist() == [Regime.UNDECIDED, Regime.ERADICATION]


@pytest.mark.slow
def test_a_small_town_with_imported_measles_is_endemic():
    found = verdict(CASES / "measles_town.yaml", {"p": 0.5}, t_end=7300, **COUNTS)
    assert found["regime"] == Regime.ENDEMIC
    # The unvaccinated births that do not stay susceptible, times the length of a case.
    level = (0.5 - 1 / 15) / 18_250 / 0.2
    assert is_level(found, level)
    assert not is_level(found, 1.5 * level)
    assert np.isnan(found["invasion_rate"])
