"""Both engines against a solution of the Boltzmann equation that uses no particles."""

import numpy as np
import pandas as pd
import pytest

from kinetic.model.catalog import load_model
from tests.support import DATA, mean_and_error, replicates

TABLE = pd.read_csv(DATA / "contagion.csv")
CASES = list(TABLE.case.unique())
REFERENCE_ERROR = 0.003


def excess(case, count, t_end, *, change=None, step_error=0.0, **settings):
    """The largest deviation from the table, as a multiple of what is allowed."""
    rows = TABLE[(TABLE.case == case) & (TABLE.time <= t_end)]
    model = load_model(rows.model.iloc[0])
    point = {name: rows[name].iloc[0] for name in model.parameters} | (change or {})
    runs = replicates(model, point, count, t_end=t_end, samples=t_end + 1, **settings)
    at = rows.time.astype(int).to_numpy()
    values = np.concatenate([runs["mass"][:, at, :1], runs["state_mean"][:, at]], axis=-1)
    mean, error = mean_and_error(values)
    expected = rows[["rho1", "m1", "m2"]].to_numpy()
    return np.max(abs(mean - expected) / ((REFERENCE_ERROR + step_error) * expected + 4 * error))


@pytest.mark.parametrize("case", CASES)
def test_events_match_the_reference(case):
    assert excess(case, 40, 20, agents=10_000) < 1


@pytest.mark.parametrize("case", CASES)
def test_a_recovery_rate_that_is_5_percent_off_is_rejected(case):
    assert excess(case, 40, 20, agents=10_000, change={"gamma": 0.315}) > 1


def nanbu_excess(case, **options):
    # The scheme is of first order: its relative error is about Δt times the sum of the rates.
    rates = TABLE[TABLE.case == case].eval("lam + mu").iloc[0]
    dt = 0.02 / rates
    return excess(
        case, 12, 2, agents=3000, method="nanbu", dt=dt, step_error=rates * dt / 2, **options
    )


@pytest.mark.slow
@pytest.mark.parametrize("case", ["figure_1", "figure_4", "figure_5", "noisy", "screening"])
def test_nanbu_matches_the_reference(case):
    assert nanbu_excess(case) < 1


@pytest.mark.slow
def test_nanbu_rejects_a_wrong_contagion_rate():
    assert nanbu_excess("figure_1", change={"nu2": 0.26}) > 1
