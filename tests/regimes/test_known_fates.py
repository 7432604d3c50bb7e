"""A small part of benchmarks/regimes.py."""

from collections import Counter
from dataclasses import replace

import pytest

from benchmarks.known_fates import draw_fate
from benchmarks.regimes import judge_fate
from kinetic.regimes.verdict import Regime

SEED, POINTS = 3, 100
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def outcomes():
    return [judge_fate(draw_fate(SEED, number), SEED) for number in range(POINTS)]


def test_no_verdict_is_wrong_and_few_are_undecided(outcomes):
    followed, alone = (sum((pair[k].counts() for pair in outcomes), Counter()) for k in (0, 1))
    assert followed["wrong"] == alone["wrong"] == followed["levels far"] == alone["levels far"] == 0
    assert followed["undecided"] <= 0.02 * POINTS < alone["undecided"] < POINTS
    assert followed["levels close"] >= 0.95 * followed["endemic"] > POINTS / 4


def test_the_count_rejects_wrong_fates_and_levels(outcomes):
    levelled = [outcome for outcome, _ in outcomes if outcome.counts()["levels"]]
    dead = [replace(o, fate=replace(o.fate, regimes=(Regime.ERADICATION,))) for o in levelled]
    assert all(outcome.counts()["wrong"] for outcome in dead)
    close = sum(
        replace(o, true_level=1.2 * o.true_level).counts()["levels close"] for o in levelled
    )
    assert close < len(levelled) / 4
