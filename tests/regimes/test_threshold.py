"""The threshold search, on real runs."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.in_memory import MemoryStore
from kinetic.model.catalog import load_model
from kinetic.regimes.threshold.consistency import checked_against
from kinetic.regimes.threshold.reinfection import both_must_grow
from kinetic.regimes.threshold.result import Threshold, ThresholdStatus
from kinetic.regimes.verdict import Reason, is_bistable
from tests.regimes.support import CASES, EPIDEMIC, SIR, SIS, assert_found, compartments, edge, judge

AXIS = (0.05, 0.2, 0.35, 0.5, 0.8)
CONSTANT, LOAD = "contagion_constant", "contagion_load_dependent"


def closed_form(beta, mu=1.0):
    return (np.sqrt(beta**2 + 0.8 * beta * (beta + 0.3 * mu) / 0.3) - beta) / 2


def changed(tmp_path, old, new):
    (tmp_path / "model.yaml").write_text(load_model(CONSTANT).text.replace(old, new))
    return tmp_path / "model.yaml"


def test_the_papers_threshold_is_recovered_from_runs_that_samples_and_bins_do_not_change():
    found = edge(CONSTANT, "alpha", AXIS, store=(store := MemoryStore()))
    assert_found(found, 0.276095)
    assert found.value == pytest.approx(0.2761, abs=0.002)
    assert edge(CONSTANT, "alpha", AXIS, samples=7, bins=[0, 1], store=store) == found
    assert found.runs == len(store.made) <= 40
    assert not found.grows_above


@pytest.mark.parametrize("axis", [(0, 0.1, 0.2), (0, 0.13, 0.47), (0.2, 0.5)])
def test_without_screening_the_threshold_is_nu1_equal_to_nu2(axis):
    assert_found(edge(LOAD, "nu1", axis), 0.2)


def test_screening_with_slow_release_and_many_meetings():
    found = edge(LOAD, "alpha", AXIS, fixed={"beta": 0.03, "mu": 6, "baseline": 0.5})
    assert_found(found, closed_form(0.03, mu=6) / 0.5)


def test_runs_too_short_to_settle_do_not_move_the_threshold():
    assert_found(edge(CONSTANT, "alpha", AXIS, t_end=5, fixed={"beta": 0.05}), closed_form(0.05))


@pytest.mark.parametrize("fixed", [{}, {"nu1": 0.2}, {"nu1": 0.5}, {"mu": 0}])
def test_without_screening_diagnosis_has_no_threshold(fixed):
    found = edge(LOAD, "alpha", AXIS, fixed=fixed)
    assert found.status == ThresholdStatus.NO_CROSSING
    assert np.isnan(found.value)


def test_a_threshold_at_the_end_of_a_parameters_range_stays_within_it():
    found = edge(CONSTANT, "alpha", (0, 0.4, 0.8), fixed={"nu1": 0.2})
    assert_found(found, 0)
    assert found.low == 0


@pytest.mark.slow
def test_tiny_loads_survive_a_rule_that_rounds(tmp_path):
    model = changed(tmp_path, "nu2 * v_star", "nu2 * (1 - exp(-v_star))")
    assert_found(edge(model, "alpha", AXIS, tolerance=0.004, agents=3000), 0.276095, 0.004)


@pytest.mark.slow
def test_tiny_loads_after_a_late_change_of_policy(tmp_path):
    """Until the change they fall by far more than floating point could follow."""
    model = changed(tmp_path, "probability: alpha", "probability: alpha if t > 900 else 1")
    found = edge(model, "alpha", AXIS, tolerance=0.01, agents=3000, fixed={"beta": 0.1, "mu": 3})
    assert_found(found, closed_form(0.1, mu=3), 0.01)


@pytest.mark.parametrize(
    ("fixed", "uses_up"), [(SIS | {"i0": 0.5}, False), (SIR, True), (SIR | {"waning": 0.01}, False)]
)
def test_epidemics_invade_from_beta_equal_to_gamma(fixed, uses_up):
    found = edge(EPIDEMIC, "beta", (0, 0.5), tolerance=0.0005, fixed=fixed)
    assert_found(found, 0.2, 0.0005)
    assert (found.grows_above, found.is_of_outbreaks) == (True, uses_up)


@pytest.mark.parametrize(
    ("switches", "initial", "exact"),
    [
        pytest.param(
            [
                ("S", "E", "b * mass(I)"),
                ("E", "I", 0.3),
                ("I", "S", 0.2),
                ("S", "V", 0.02),
                ("V", "S", 0.02),
            ],
            {"S": 0.7, "I": 0.3},
            0.4,
            id="the exposed carry it, and vaccination settles first",
        ),
        pytest.param(
            [("S", "I", "b * mass(J)"), ("I", "S", 0.2), ("T", "J", "mass(I)"), ("J", "T", 0.2)],
            {"S": 0.1, "I": 0.1, "T": 0.3, "J": 0.5},
            0.25,
            id="hosts and vectors keep their numbers",
        ),
        pytest.param(
            [
                ("S", "I", "b * mass(J) / (mass(T) + mass(J))"),
                ("T", "J", "0.1 * mass(I) / (mass(S) + mass(I))"),
                *[("I", "S", 0.2), ("J", "T", 0.2)],
            ],
            {"S": 0.1, "I": 0.1, "T": 0.8},
            0.4,
            id="each group has a denominator of its own",
        ),
        pytest.param(
            [("N", "I", "b * mass(I)"), ("I", "S", 0.2), ("S", "I", "b / 2 * mass(I)")],
            {"N": 0.9, "I": 0.1},
            0.4,
            id="first infections spread sooner than the later ones can last",
        ),
        pytest.param(
            [("N", "I", "b / 2 * mass(I)"), ("I", "S", 0.2), ("S", "I", "b * mass(I)")],
            {"N": 0.999, "I": 0.001},
            0.4,
            id="later infections could last sooner than the first ones spread",
        ),
        pytest.param(
            [
                ("N", "I", "b * mass(I)"),
                *[("I", "R", 0.2), ("R", "S", 0.05), ("S", "I", "0.8 * b * mass(I)")],
            ],
            {"N": 0.9, "I": 0.1},
            0.25,
            id="immunity wanes to a partial one",
        ),
    ],
)
@pytest.mark.slow
def test_the_seed_meets_the_population_that_the_model_has_without_it(switches, initial, exact):
    assert_found(edge(compartments(switches, initial, b=0.5), "b", AXIS), exact)


def test_the_threshold_is_the_edge_of_the_map_where_first_infections_run_out():
    """They spread from R0 = 1, but reinfections only from 2."""
    axis, counts = [0.8, 1.2, 1.5, 1.8, 2.2, 3], {"method": "counts", "agents": 1_000_000}
    found = edge(CASES / "reinfection.yaml", "R0", axis, **counts)
    assert_found(found, 2)
    on_axis = judge(CASES / "reinfection.yaml", grid={"R0": axis}, **counts)
    assert on_axis["regime"].tolist() == [1, 1, 1, 1, 2, 2]
    assert (
        checked_against(found, np.array(axis), on_axis["regime"], np.zeros(len(axis), bool))
        == found
    )


@pytest.mark.slow
def test_a_slow_resident_settles_first():
    assert_found(edge(CASES / "two_strains.yaml", "b2", (0.15, 0.3), fixed={"b1": 0.21}), 0.21)


@pytest.mark.slow
def test_seasons_average_out():
    assert_found(edge(CASES / "seasons_in_days.yaml", "beta", (0.1, 0.5), fixed={"a": 0.9}), 0.2)
    assert_found(edge(CASES / "seasons_in_years.yaml", "R0", (0.5, 2), t_end=10), 1)


def test_a_burden_that_cannot_vanish_is_not_measurable():
    found = edge(EPIDEMIC, "beta", AXIS, fixed=SIS | {"imports": 0.01})
    assert (found.status, found.runs) == (ThresholdStatus.NOT_MEASURABLE, 0)


def test_a_probe_that_fails_is_not_read_as_a_rate(tmp_path):
    model = changed(tmp_path, "probability: alpha", "probability: alpha if v > 1e-9 else 2")
    assert edge(model, "alpha", AXIS, agents=100).status == ThresholdStatus.NOT_MEASURABLE


@pytest.mark.parametrize(
    ("regimes", "rate_below", "uses_up", "stands"),
    [
        ([1, 1, 2, 2], np.nan, False, True),
        ([1, 0, 0, 3], np.nan, False, True),
        ([1, 1, 1, 2], np.nan, False, False),
        ([1, 1, 0, 1], np.nan, False, False),
        ([1, 1, 1, 1], np.nan, True, True),  # outbreaks that end
        ([1, 1, 1, 2], np.nan, True, False),  # they last further on, so the edge lies there
        ([1, 2, 2, 2], 0.1, False, False),
        ([1, 2, 2, 2], np.nan, False, False),
        ([1, 2, 2, 2], -0.1, False, True),  # bistable
    ],
)
def test_a_threshold_that_contradicts_its_neighbours_is_not_found(
    regimes, rate_below, uses_up, stands
):
    found = Threshold(
        ThresholdStatus.FOUND, 2.5, 2.4, 2.6, grows_above=True, is_of_outbreaks=uses_up
    )
    axis, rates = np.array([1.0, 2, 3, 4]), np.array([np.nan, rate_below, np.nan, np.nan])
    expected = ThresholdStatus.FOUND if stands else ThresholdStatus.CONTRADICTS_REGIMES
    assert checked_against(found, axis, np.array(regimes), rates < 0).status == expected
    mirrored = replace(found, grows_above=False), axis, np.array(regimes[::-1]), rates[::-1] < 0
    assert checked_against(*mirrored).status == expected


@pytest.mark.parametrize(
    ("regimes", "rates", "grows", "status"),
    [
        ([1, 1, 0, 1], [-1, -1, -1, -1], False, "NO_CROSSING"),
        ([2, 0, 2, 3], [1, 1, 1, 1], True, "NO_CROSSING"),
        ([1, 1, 2, 2], [-1, -1, -1, -1], False, "BISTABLE"),
        ([1, 1, 2, 2], [1, 1, 1, 1], True, "CONTRADICTS_REGIMES"),  # outbreaks fade out
    ],
)
def test_where_the_regime_changes_without_a_crossing_the_status_says_why(
    regimes, rates, grows, status
):
    found = Threshold(ThresholdStatus.NO_CROSSING, grows_above=grows)
    checked = checked_against(found, np.arange(4.0), np.array(regimes), np.array(rates) < 0)
    assert checked.status.name == status


@pytest.mark.parametrize(
    ("reason", "rate", "expected"),
    [
        (Reason.SETTLED, -0.1, True),
        (Reason.PASSED_CEILING, -0.1, True),
        (Reason.SETTLED, -0.001, False),
        (Reason.SETTLED, np.nan, False),
        (Reason.CONSERVED, -0.1, False),
        (Reason.EXTINCT, -0.1, False),
    ],
)
def test_a_point_is_bistable_only_if_its_rate_is_below_zero_by_its_error(reason, rate, expected):
    assert is_bistable(np.int8(reason), rate, 0.01) == expected


def crossing_at(value, *, grows_above):
    return Threshold(ThresholdStatus.FOUND, value, value - 0.1, value + 0.1, 5, grows_above)


ALWAYS = Threshold(ThresholdStatus.NO_CROSSING, runs=5, grows_above=True)
NEVER = Threshold(ThresholdStatus.NO_CROSSING, runs=5)
ABOVE_1, ABOVE_2 = crossing_at(1, grows_above=True), crossing_at(2, grows_above=True)
BELOW_1, BELOW_2 = crossing_at(1, grows_above=False), crossing_at(2, grows_above=False)


@pytest.mark.parametrize(
    ("one", "other", "status", "value"),
    [
        (ABOVE_1, ABOVE_2, "FOUND", 2),
        (BELOW_1, BELOW_2, "FOUND", 1),
        (ALWAYS, ABOVE_1, "FOUND", 1),
        (NEVER, ABOVE_1, "NO_CROSSING", np.nan),
        (ALWAYS, NEVER, "NO_CROSSING", np.nan),
        (ABOVE_1, BELOW_2, "SEVERAL_CROSSINGS", np.nan),
        (BELOW_1, ABOVE_2, "NO_CROSSING", np.nan),
        (ABOVE_1, Threshold(ThresholdStatus.NOT_MEASURABLE, runs=5), "NOT_MEASURABLE", np.nan),
    ],
)
def test_a_burden_lasts_where_first_and_later_infections_both_spread(one, other, status, value):
    for edge_of_both in (both_must_grow(one, other), both_must_grow(other, one)):
        assert edge_of_both.status.name == status
        assert edge_of_both.value == pytest.approx(value, nan_ok=True)
        assert edge_of_both.runs == 10


def test_a_generous_cap_on_a_rate_does_not_widen_the_interval():
    found = edge(CASES / "malaria.yaml", "nets", [0, 0.9], method="counts")
    assert_found(found, 1 - 1 / 2.7**0.5)  # R0 = 2.7 (1 - nets)²
