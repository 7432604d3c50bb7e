"""The kernel's own numerical building blocks, against NumPy and SciPy."""

import numpy as np
import pytest
from numba import njit
from scipy import stats

from kinetic.engine.codegen import arithmetic
from kinetic.engine.codegen.intrinsics import fill_random, pointer
from kinetic.engine.codegen.layout import GENERATORS
from kinetic.engine.events import poisson
from kinetic.engine.events.plan import EVENTS_PER_TURN
from kinetic.engine.events.source import generate
from kinetic.model.analysis.bounds import switch_bound
from kinetic.model.catalog import load_model
from kinetic.model.syntax.reader import parse_model


@njit
def exponentials(x):
    for k in range(len(x)):
        x[k] = arithmetic.fast_exp(x[k])
    return x


def test_fast_exp_keeps_its_error_bound():
    x = np.concatenate([np.linspace(-708, 709, 1_000_001), np.linspace(-1, 1, 100_001)])
    assert np.max(abs(exponentials(x.copy()) / np.exp(x) - 1)) < arithmetic.EXP_ERROR
    special = exponentials(np.array([0, -1e9, -np.inf, 1e9, np.inf, np.nan, -1e-9]))
    np.testing.assert_array_equal(special, [1, 0, 0, np.inf, np.inf, np.nan, np.exp(-1e-9)])


def test_each_lane_is_numpys_sfc64():
    generators = [np.random.SFC64(seed) for seed in range(GENERATORS)]
    lanes = np.array([g.state["state"]["state"] for g in generators]).T.copy()
    words = np.zeros((2, 50, GENERATORS), np.uint64)
    fill = njit(lambda lanes, out: fill_random(pointer(lanes), pointer(out), 2 * out.size))
    for half in words:
        fill(lanes, half)
    np.testing.assert_array_equal(words.reshape(100, -1).T, [g.random_raw(100) for g in generators])


@njit
def poisson_quantiles(table, mean, uniforms):
    poisson.fill_poisson_table(pointer(table), mean)
    for k in range(len(uniforms)):
        uniforms[k] = poisson.draw_poisson(pointer(table), uniforms[k])
    return uniforms


@pytest.mark.parametrize("mean", [0, 1e-6, 0.3, 7, 98, 100, 500.5, EVENTS_PER_TURN * 1.001])
def test_poisson_counts_are_the_exact_quantiles(mean):
    uniforms = np.concatenate([np.random.default_rng(0).random(2000), [1e-12, 1 - 1e-9]])
    table = np.full(poisson.TABLE_SIZE + 1, -1.0)
    counts = poisson_quantiles(table, float(mean), uniforms.copy())
    np.testing.assert_array_equal(counts, stats.poisson.ppf(uniforms, mean))
    assert table[-1] == -1


@pytest.mark.parametrize(
    ("probability", "bound"),
    [
        ("0.3 * (1 - exp(-v))", 0.3),
        ("0.5 * mass(b) + 0.01 * t", 0.6),
        ("0.2 if v > 1 else 0.4", 0.4),
        ("0.1 * v", 1),  # may pass 1, so every attempt is checked
        ("0.2 * sin(t)", 1),  # may be negative
        ("0.1 * sqrt(1 - t)", 1),  # may be NaN
    ],
)
def test_attempts_are_left_out_only_below_a_proven_bound(probability, bound):
    model = parse_model(
        f"{{labels: [a, b], switch_rate: 1, initial: {{a: {{mass: 1}}}},"
        f" switches: [{{from: a, to: b, probability: '{probability}'}}]}}"
    )
    assert switch_bound(model, 10, {}) == (pytest.approx(bound), bound < 1)


def test_nothing_that_a_user_wrote_reaches_the_generated_source():
    model = load_model("contagion_load_dependent")
    renamed = model.text.replace("quarantined", "import os").replace("gamma", "eval")
    renamed = renamed.replace("(1 - eval", "(0.98765 - eval")
    source = generate(parse_model(renamed)).source
    assert not any(text in source for text in ("import os", "eval", "98765"))
    assert source == generate(model).source
