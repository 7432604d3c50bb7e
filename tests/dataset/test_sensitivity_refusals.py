"""What has no Sobol indices, and what is offered in its place."""

import re

import numpy as np
import pytest

from kinetic.dataset.sensitivity.analysis import sensitivity
from kinetic.dataset.sensitivity.overview import overviews, sensitivity_table
from kinetic.regimes.verdict import Regime
from tests.dataset.made_up_saltelli import (
    epidemic,
)
from tests.dataset.refusals import refusal


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda ds: (ds.isel(point=slice(160)), "burden"), "has 160 of them"),
        (lambda ds: (ds.isel(point=[0, *range(320)]), "burden"), "twice"),
        (lambda ds: (ds.isel(point=3), "burden"), "all 320 points"),
        (lambda ds: (ds, "nu1"), "no result"),
        (lambda ds: (ds.assign_coords(beta=ds.beta.variable.roll(point=1)), "burden"), "follows"),
        (lambda ds: (ds.assign_attrs(settings='{"grid": {}}'), "burden"), "design: saltelli"),
        (lambda ds: (ds.drop_attrs(deep=False), "burden"), "lost the attribute"),
        (lambda ds: (ds.assign_attrs(has_regimes=0), "eradication"), "no regimes"),
        (lambda ds: (ds, "regime"), "use 'eradication'"),
        (lambda ds: (ds, ds.regime), "use 'eradication'"),
        (lambda ds: (ds, "eradicaton"), "did you mean 'eradication'"),
        (lambda ds: (ds, "peak.endemic_burden"), "no time series"),
        (lambda ds: (ds, ["burden"]), "one result"),
        (lambda ds: (ds, ds.burden.mean("point")), "no value for each point"),
        (lambda ds: (ds, ds.alpha.astype(str)), "real numbers"),
        (lambda ds: (ds, epidemic(seed=1).burden), "other values of alpha"),
        (lambda ds: (ds, (ds.alpha + 0.3) - ds.alpha), "does not vary"),
        (lambda ds: (ds, ds.point == 2), "too few points"),
        (lambda ds: (ds, ds.alpha.where(ds.point > 1, np.inf)), "2 of 320 points"),
        (lambda ds: (ds.where(ds.point > 2), "eradication"), "3 of 320"),
    ],
)
def test_what_has_no_indices_is_refused(ask, words):
    assert words in refusal(*ask(epidemic()))


@pytest.mark.parametrize(
    "options", [{"time": 11}, {"time": "end"}, {"summary": "mean"}, {"summary": "peak", "time": 1}]
)
def test_a_wrong_summary_or_time_is_refused(options):
    assert re.match("time|unknown summary|give either", refusal(epidemic(), "burden", **options))


def test_an_endemic_level_is_refused_where_there_is_eradication():
    ds = epidemic()
    message = refusal(ds, "endemic_burden")
    assert f"({int((ds.regime == 1).sum())} eradication)" in message
    assert "ds.endemic_burden.where(ds.regime != 1, 0)" in message


def test_undecided_points_are_refused_and_counted():
    ds = epidemic()
    ds.regime[:7], ds.endemic_burden[:7] = Regime.UNDECIDED, np.nan
    for name in "eradication", "p_eradication", "endemic_burden":
        message = refusal(ds, name)
        assert "7 undecided" in message
        assert "`regime_reason` says why" in message
        assert ".where" not in message


def test_an_extinction_time_is_refused_if_one_run_survives():
    ds = epidemic()
    ds["extinction_time"] = ds.peak_burden.copy()
    ds.extinction_time[4, 1] = np.nan
    message = refusal(ds, "extinction_time")
    assert "1 of 320 points" in message
    assert "fillna(ds.time.max())" in message


def test_stopped_runs_point_to_an_earlier_time_and_missing_ones_to_the_sweep():
    ds = epidemic()
    ds = ds.reindex(time=[0.0, 2.5, 5.0, 10.0], method="nearest")
    ds.regime[3], ds.burden[3, 0, -1], ds.peak_time[3, 0] = Regime.BLOW_UP, np.nan, 5
    assert "(1 blow-up)" in refusal(ds, "burden")
    assert "give an earlier `time`, or `summary='peak'`" in refusal(ds, "burden")
    sensitivity(ds, "burden", time=2.5)
    sensitivity(ds, "burden", summary="peak")
    assert "stopped" in sensitivity(ds, "peak_burden").attrs["cautions"]
    ds.regime[9], ds.burden[9], ds.peak_burden[9] = Regime.NOT_RUN, np.nan, np.nan
    message = refusal(ds, "burden")
    assert "1 not run" in message
    assert message.endswith("Run the sweep to its end.")


def test_the_overview_brackets_a_few_undecided_points_and_refuses_many():
    ds = epidemic(256)
    nearest = np.argsort(abs(ds.theory_growth_rate.values))
    ds["regime"][nearest[:40]] = Regime.UNDECIDED
    found = next(overviews(ds)).analyses[0]
    surely, perhaps = (sensitivity(ds, y) for y in (ds.regime == 1, ds.regime <= 1))
    assert found.indices["total_order"].tolist() == surely.total_order.values.tolist()
    for either in surely, perhaps:
        assert (found.indices["total_order_low"] <= either.total_order_low).all()
        assert (found.indices["first_order_high"] >= either.first_order_high).all()
    assert "follow_up: {longest: 1024}" in refusal(ds, "eradication")
    ds["regime"][nearest[:100]] = Regime.UNDECIDED
    assert refusal(ds, "eradication") in next(overviews(ds)).refusals


def test_the_table_has_what_can_be_analysed_and_says_why_not_the_rest():
    ds = epidemic()
    ds["endemic_burden"][ds.endemic_burden.argmax("point")] = np.nan
    table, lines = sensitivity_table(overviews(ds))
    assert list(table.result.unique()) == ["eradication", "peak burden", "burden at time 10"]
    assert table.total[1].startswith(f"{sensitivity(ds, 'eradication').total_order[1]:.2f} (")
    assert refusal(ds, "endemic_burden") in lines
    table, lines = sensitivity_table(overviews(ds.assign_attrs(settings="{}")))
    assert table.empty
    assert not lines
