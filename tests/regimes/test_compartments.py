"""Verdicts on burdens made of masses."""

import numpy as np
import pytest
from scipy.integrate import odeint

from kinetic.regimes.growth import GrowthRateStatus
from kinetic.regimes.verdict import Reason, Regime
from tests.regimes.support import EPIDEMIC, SIR, SIS, compartments, is_level, verdict

PULSE = SIS | {"i0": 0, "imports": 0.01, "start": 500, "stop": 501}


@pytest.mark.parametrize(
    ("parameters", "options"),
    [
        pytest.param(SIR, {}, id="over"),
        pytest.param(SIR, {"t_end": 70}, id="a few are still infected"),
        pytest.param(SIR, {"t_end": 16}, id="flat, but at the peak"),
        pytest.param(SIS | {"beta": 0.1}, {}, id="below the edge"),
        pytest.param(SIS | {"beta": 0.2, "i0": 0.5}, {"t_end": 30}, id="like 1/t"),
        pytest.param(SIR | {"waning": 1e-4}, {"t_end": 30}, id="a trough too deep for N"),
        pytest.param(PULSE | {"beta": 0.1}, {}, id="a late import fades"),
        pytest.param(SIS | {"beta": 0.1, "k": 5.7, "i0": 0.9}, {}, id="lingers at a lost level"),
    ],
)
def test_eradication(parameters, options):
    result = verdict(EPIDEMIC, parameters, **options)
    assert (result["regime"], result["p_eradication"]) == (Regime.ERADICATION, 1)
    assert np.isnan([result["endemic_burden"], *result["endemic_mass"]]).all()
    alone = verdict(EPIDEMIC, parameters, follow_up=False, **options)
    assert alone["regime"] in (Regime.ERADICATION, Regime.UNDECIDED)


@pytest.mark.parametrize(
    ("parameters", "options", "masses"),
    [
        (SIS, {}, [0.4, 0.6, 0]),
        (SIS, {"replicates": 1}, [0.4, 0.6, 0]),
        (SIS, {"t_end": 8}, [0.4, 0.6, 0]),
        (SIS, {"samples": 2}, [0.4, 0.6, 0]),
        (SIS | {"i0": 0.6}, {"agents": 100}, [0.4, 0.6, 0]),
        (SIS | {"beta": 0.21, "i0": 0.5}, {"agents": 100_000, "t_end": 30}, [20 / 21, 1 / 21, 0]),
        (SIR | {"waning": 0.02}, {}, [0.4, 0.6 / 11, 6 / 11]),
        (SIS | {"beta": 0, "i0": 0, "imports": 0.002}, {}, [100 / 101, 1 / 101, 0]),
        (SIS | {"beta": 0, "i0": 0, "imports": 0.002, "start": 500}, {}, [100 / 101, 1 / 101, 0]),
        (PULSE, {}, [0.4, 0.6, 0]),
        ({"beta": 0.01}, {}, [0, 1, 0]),
    ],
)
def test_levels_are_the_equilibria(parameters, options, masses):
    result = verdict(EPIDEMIC, parameters, **options)
    assert result["regime_reason"] == Reason.SETTLED
    assert is_level(result, masses[1])
    assert not is_level(result, 1.15 * masses[1])
    assert result["endemic_mass"] == pytest.approx(masses, rel=0.06)
    assert np.isnan([result["cycle_low"], result["cycle_high"]]).all()
    alone = verdict(EPIDEMIC, parameters, follow_up=False, **options)
    assert alone["regime"] == Regime.UNDECIDED or is_level(alone, masses[1])
    assert alone["time_reached"] == options.get("t_end", 200)


def test_a_bistable_point_has_the_fate_of_its_start_and_a_negative_invasion_rate():
    point = SIS | {"beta": 0.1, "k": 8}
    high, low = (verdict(EPIDEMIC, point | {"i0": i0}) for i0 in (0.3, 0.1))
    assert (high["regime"], low["regime"]) == (Regime.ENDEMIC, Regime.ERADICATION)
    assert is_level(high, (7 + np.sqrt(17)) / 16)
    assert high["invasion_rate"] == pytest.approx(-0.1, rel=0.002)


def test_replicates_that_end_differently_leave_the_point_undecided():
    result = verdict(EPIDEMIC, SIS | {"i0": 0.001, "beta": 0.4}, agents=1000, replicates=64)
    assert result["regime_reason"] == Reason.REPLICATES_DIFFER
    assert abs(result["p_eradication"] - 0.5) < 3 * 0.5 / 8  # one case dies out with chance 1/R0


def test_a_few_longer_runs_that_die_by_chance_are_no_eradication():
    """Each dies in its first trough with a chance of 0.6, so four of them often all do."""
    point = SIR | {"beta": 0.4, "waning": 0.003}
    results = [
        verdict(EPIDEMIC, point, agents=10**6, t_end=1, replicates=1, seed=s) for s in range(12)
    ]
    assert {result["regime_reason"] for result in results} <= {
        Reason.SURVIVORS_SETTLE,
        Reason.REPLICATES_DIFFER,
    }


def test_one_case_that_dies_out_in_a_few_runs_is_no_eradication():
    point, options = SIS | {"i0": 0.001, "beta": 0.4}, {"agents": 1000, "replicates": 1}
    for follow_up in (False, True):
        results = [
            verdict(EPIDEMIC, point, seed=s, follow_up=follow_up, **options) for s in range(8)
        ]
        assert Regime.ERADICATION not in {result["regime"] for result in results}
        assert any(result["growth_rate_status"] != GrowthRateStatus.FITTED for result in results)
    assert verdict(EPIDEMIC, point | {"beta": 0.1}, **options)["regime"] == Regime.ERADICATION


@pytest.mark.slow
def test_a_habit_that_spreads_slowly_behind_a_fast_turnover_decides():
    switches = [("S", "I", "0.6 * mass(I)"), ("I", "S", "0.1 + 0.5 * mass(careful)")]
    switches += [("lax", "careful", "0.402 * mass(careful)"), ("careful", "lax", "0.4 * mass(lax)")]
    model = compartments(switches, {"S": 0.3, "I": 0.2, "lax": 0.4, "careful": 0.1})
    assert verdict(model)["regime"] == Regime.ERADICATION
    assert verdict(model, follow_up=False)["regime"] == Regime.UNDECIDED


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_a_far_town_has_its_first_case_before_the_level_counts(seed):
    switches = [("S", "I", "0.6 * mass(I)"), ("T", "J", "0.4 * mass(J) + 1e-6 * mass(I)")]
    switches += [("I", "S", 0.1), ("J", "T", 0.1)]
    model = compartments(switches, {"S": 0.4, "I": 0.1, "T": 0.5}, "mass(I) + mass(J)")
    assert is_level(verdict(model, seed=seed), 1 / 3 + 1 / 4)


@pytest.mark.slow
def test_a_rule_for_a_band_of_prevalence_can_act():
    switches = [("S", "I", "0.5 * mass(I)"), ("I", "S", 0.4), ("Q", "S", 0.1)]
    switches += [("I", "Q", "0.05 * (0.005 < mass(I) < 0.3)")]
    model = compartments(switches, {"S": 0.9, "I": 0.1}, "mass(Q)")
    assert is_level(verdict(model), 0.1 / 3)


def test_no_burden_at_all_is_undecided():
    result = verdict(EPIDEMIC, SIS | {"i0": 0}, agents=100)
    assert (result["regime_reason"], result["p_eradication"]) == (Reason.NO_BURDEN, 0)
    assert result["growth_rate_status"] == GrowthRateStatus.TOO_FEW_CARRIERS


def test_a_zero_that_can_be_left_is_no_extinction():
    result = verdict(EPIDEMIC, SIS | {"beta": 0, "i0": 0.1, "imports": 1e-7}, agents=100)
    assert (result["regime"], result["p_eradication"]) == (Regime.UNDECIDED, 0)


def test_the_growth_rate_of_a_mass_counts_its_agents():
    result = verdict(EPIDEMIC, SIS | {"beta": 0, "i0": 1})
    assert abs(result["growth_rate"] + 0.2) < 3 * result["growth_rate_error"] < 0.1


@pytest.mark.slow
def test_a_longer_run_that_is_invalid_leaves_the_point_undecided():
    model = compartments(
        [("S", "I", "c * t * mass(I)"), ("I", "S", 0.2)], {"S": 0.9, "I": 0.1}, c=0.04
    )
    assert verdict(model)["regime_reason"] == Reason.LONGER_RUN_INVALID
    assert verdict(model, follow_up=False)["regime_reason"] == Reason.RULES_STILL_CHANGING


@pytest.mark.slow
def test_a_limit_cycle_has_the_range_and_the_mean_of_its_equations():
    switches = [("S", "I", "8 * mass(I)**2 + 0.003"), ("I", "R", 0.2), ("R", "S", "w")]
    model = compartments(switches, {"S": 0.9, "I": 0.1}, w=0.02)

    def change(masses, t):
        i, r = masses
        return [(8 * i**2 + 0.003) * (1 - i - r) - 0.2 * i, 0.2 * i - 0.02 * r]

    exact = odeint(change, [0.1, 0], np.arange(0, 8000, 0.25))[8000:, 0]
    result = verdict(model, agents=100_000, t_end=20)
    assert result["regime_reason"] == Reason.CYCLES
    assert is_level(result, exact.mean())
    assert result["cycle_low"] == pytest.approx(exact.min(), rel=0.1)
    assert result["cycle_high"] == pytest.approx(exact.max(), rel=0.1)
