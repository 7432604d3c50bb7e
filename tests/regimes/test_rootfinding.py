"""The root finder, on made-up rates with a known crossing."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import bdtr

from kinetic.regimes.invasion.measurement import Measurement
from kinetic.regimes.invasion.probes import BLOCKS, FITTED_BLOCKS
from kinetic.regimes.threshold import interval
from kinetic.regimes.threshold.result import Threshold, ThresholdStatus
from kinetic.regimes.threshold.rootfinding import RootFinder

AXIS = tuple(k / 20 for k in range(1, 17))
TOLERANCE = 0.002
MIDDLES = (np.arange(BLOCKS) + 0.5) / BLOCKS


@dataclass
class Outcome:
    verdict: Threshold
    positions: list[float]
    cost: int
    rounds: int

    def covers(self, root):
        return self.verdict.low <= root <= self.verdict.high


def solve(rate, axis=AXIS, *, noise=0.002, seed=0, budget=400, start=lambda t: 0, lead=None):
    """`start(t)` is added to the rate at time t, where a run of the first length ends at 1."""
    rng = np.random.default_rng(seed)
    finder = RootFinder(axis, TOLERANCE, budget)
    asked, cost, rounds = [], 0, 0
    while positions := finder.ask():
        asked, cost, rounds = asked + positions, cost + len(positions) * finder.stretch, rounds + 1
        for x in positions:
            spread = (noise(x) if callable(noise) else noise) * math.sqrt(
                FITTED_BLOCKS / finder.stretch
            )
            blocks = spread * rng.standard_normal((2, BLOCKS))
            blocks[0] += rate(x) + start(MIDDLES * finder.stretch)
            blocks[1] += lead(MIDDLES * finder.stretch) if lead else 0
            finder.tell(x, Measurement(growth=blocks[0], leads=blocks[1:], unrest=np.zeros(())))
    return Outcome(finder.result, asked, cost, rounds)


def covers_often_enough(shape, axis, roots, count, **options):
    """False if so few intervals cover that true 95% ones would do so once in a thousand times."""
    covered = 0
    for seed, root in enumerate(np.linspace(*roots, count)):
        outcome = solve(lambda x, root=root: shape(x, root), axis, seed=seed, **options)
        covered += outcome.covers(root)
        assert all(axis[0] <= x <= axis[-1] for x in outcome.positions)
        if outcome.verdict.status == ThresholdStatus.FOUND:
            assert outcome.verdict.high - outcome.verdict.low <= 2 * TOLERANCE
    return bdtr(covered, count, 0.95) > 1e-3


def falling(x, root):
    return root - x


@pytest.mark.parametrize(
    ("shape", "axis", "roots", "noise"),
    [
        pytest.param(falling, AXIS, (0.1, 0.7), 0.003, id="falling"),
        pytest.param(lambda x, c: math.expm1(15 * (x - c)), (0, 1), (0.1, 0.7), 0.03, id="bent"),
        pytest.param(lambda x, c: math.log(x / c), (1e-3, 0.1, 10, 1e3), (0.1, 1), 0.003, id="log"),
        pytest.param(lambda x, c: math.tanh(50 * (x - c)), AXIS, (0.2, 0.6), 0.05, id="saturating"),
        pytest.param(lambda x, c: np.sign(x - c), AXIS, (0.11, 0.69), 0.05, id="jump"),
        pytest.param(falling, (0.27, 0.28), (0.271, 0.279), 0.002, id="narrow axis"),
        pytest.param(falling, AXIS, (0.3, 0.3), 0.002, id="on an axis value"),
        pytest.param(falling, AXIS, (0.8, 0.8), 0.002, id="at an end"),
        pytest.param(falling, AXIS, (0.05, 0.056), 0.002, id="near an end"),
        pytest.param(
            lambda x, c: x * (c - x), (0, 1), (0.06, 0.1), lambda x: x / 500, id="zero at an end"
        ),
    ],
)
def test_intervals_cover_the_crossing(shape, axis, roots, noise):
    assert covers_often_enough(shape, axis, roots, 50, noise=noise)


def test_the_coverage_check_rejects_intervals_that_are_too_narrow(monkeypatch):
    monkeypatch.setattr(interval, "QUANTILE", 0.8)
    assert not covers_often_enough(falling, AXIS, (0.1, 0.7), 50, noise=0.003)


def test_runs_after_the_scan_stay_near_the_crossing_and_are_few():
    outcomes = [solve(lambda x: 0.276 - x, noise=0.0015, seed=seed) for seed in range(20)]
    assert all(outcome.verdict.status == ThresholdStatus.FOUND for outcome in outcomes)
    assert all(outcome.positions[: len(AXIS)] == list(AXIS) for outcome in outcomes)
    assert max(abs(x - 0.276) for o in outcomes for x in o.positions[len(AXIS) :]) < 0.03
    assert np.mean([outcome.cost for outcome in outcomes]) < 35
    assert np.mean([outcome.rounds for outcome in outcomes]) < 5


def test_positions_are_axis_values_or_round_decimals():
    axis = (0.0123, 0.2345, 0.4567, 0.6789, 0.8901)
    positions = set(solve(lambda x: 0.3 - x, axis).positions)
    assert positions > set(axis)
    assert all(x == round(x, 3) for x in positions - set(axis))


@pytest.mark.parametrize(
    ("rate", "noise", "status"),
    [
        (lambda x: x + 0.1, 0.002, "NO_CROSSING"),
        (lambda x: 0.04 - x, 0.002, "NO_CROSSING"),
        (lambda x: 0.0, 0.0, "NO_CROSSING"),
        (lambda x: (x - 0.2) * (x - 0.6), 0.001, "SEVERAL_CROSSINGS"),
        (lambda x: math.sin(20 * x), 0.01, "SEVERAL_CROSSINGS"),
        (lambda x: (x - 0.315) * (x - 0.335), 1e-6, "SEVERAL_CROSSINGS"),  # between axis values
        (lambda x: 0.0, 0.002, "TOLERANCE_NOT_REACHED"),
        (lambda x: (x - 0.3) ** 2, 1e-4, "TOLERANCE_NOT_REACHED"),  # touches, or dips just below
    ],
)
def test_no_number_is_given_without_a_single_crossing(rate, noise, status):
    verdict = solve(rate, noise=noise).verdict
    assert verdict.status.name == status
    assert np.isnan([verdict.value, verdict.low, verdict.high]).all()


def test_a_burden_that_stays_put_counts_as_not_eradicated():
    outcome = solve(lambda x: min(0.333 - x, 0), noise=0)
    assert outcome.verdict.status == ThresholdStatus.FOUND
    assert outcome.covers(0.333)


@pytest.mark.parametrize("budget", [4, 10, 30, 100])
def test_a_spent_budget_leaves_a_wide_interval(budget):
    outcome = solve(lambda x: 0.3 - x, noise=0.02, budget=budget)
    assert outcome.verdict.status == ThresholdStatus.TOLERANCE_NOT_REACHED
    assert outcome.cost <= budget
    assert outcome.covers(0.3)
    assert outcome.verdict.high - outcome.verdict.low > 2 * TOLERANCE


def fading(t):
    return 0.1 * np.exp(-4 * t)  # moves the crossing of unlengthened runs by 0.012


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({"start": fading}, id="slow start"),
        pytest.param({"start": lambda t: -fading(t)}, id="slow start from below"),
        pytest.param({"start": lambda t: 0.05 * np.sin(17 * t)}, id="seasons"),
        # The whole hardly bends, and only the lead of one label shows that it has not settled.
        pytest.param(
            {"start": lambda t: -0.01 * np.exp(-t), "lead": lambda t: 0.01 * np.exp(-t)}, id="towns"
        ),
    ],
)
def test_unsettled_runs_do_not_move_the_interval_off_the_crossing(options):
    assert covers_often_enough(falling, AXIS, (0.2, 0.6), 20, noise=0.001, **options)
