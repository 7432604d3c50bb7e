"""What the page holds, read without a browser."""

import re
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from kinetic.explorer import explorer_page
from kinetic.explorer.page import SCRIPTS
from kinetic.explorer.reasons import SENTENCES, THRESHOLD_SENTENCES
from kinetic.model.catalog import load_model
from kinetic.plan.config import load_config
from kinetic.regimes.threshold.result import ThresholdStatus
from kinetic.regimes.verdict import Reason
from kinetic.store.study import Study
from kinetic.wording import with_error, with_interval
from kinetic.workflow.jobs import model_from_study
from tests.explorer.support import content_of, noise_sweep, swept, text_of
from tests.support import DATA, SIS, TINY, write_config

MODEL = load_model(TINY["model"]).text


def test_every_reason_has_a_sentence_of_its_own():
    assert set(SENTENCES) == set(Reason)
    assert len(set(SENTENCES.values())) == len(Reason)
    assert set(THRESHOLD_SENTENCES) == set(ThresholdStatus) - {ThresholdStatus.FOUND}


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.083217, 0.00041, "0.0832 ± 0.0004"),
        (0.083217, 0.00141, "0.0832 ± 0.0014"),
        (-0.00001, 0.004, "0.000 ± 0.004"),
        (12345.6, 520, "12300 ± 500"),
        (1.1712e-5, 9.1e-7, "(1.17 ± 0.09)e-5"),
        (0.083217, 0, "0.0832"),
        (0.083217, float("nan"), "0.0832"),
        (float("nan"), float("nan"), ""),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert with_error(value, error) == text


def test_a_threshold_is_rounded_to_its_interval():
    assert with_interval(0.276095, 0.27189, 0.28071) == "0.276 (0.272 to 0.281)"


def test_every_script_is_in_the_page():
    names = {path.name for path in files("kinetic.explorer").joinpath("assets").iterdir()}
    assert names == {"page.html", "page.css", *(f"{script}.js" for script in SCRIPTS)}


def test_the_quantities_are_the_tables_though_declared_names_win_over_results(tmp_path):
    text = MODEL.replace("parameters:\n", "parameters:\n  peak_time: 1\n")
    (tmp_path / "m.yaml").write_text(text + "observables: {cycle_low: -14 * peak_time * t}\n")
    grid = {"peak_time": [1, 2], "alpha": [0.2, 0.8]}
    page = explorer_page("demo", swept(tmp_path, model=str(tmp_path / "m.yaml"), grid=grid))
    table = pd.read_csv(tmp_path / "results" / "demo.csv")
    quantities = {one["name"]: one for one in content_of(page)["quantities"]}
    assert set(quantities) == set(table.loc[:, "time_reached":]) - {"regime", "regime_reason"}
    assert {"peak_time_", "cycle_low_", "final.cycle_low"} < set(quantities)
    for name, quantity in quantities.items():
        if not quantity["flags"]:
            assert_allclose(quantity["values"], table[name], rtol=1e-12, err_msg=name)
    assert "<td>-280 to -140</td>" in page
    peaks = xr.open_zarr(tmp_path / "results" / "demo.zarr").peak_burden
    errors = peaks.std("replicate", ddof=1) / peaks.sizes["replicate"] ** 0.5
    assert_allclose(quantities["peak_burden"]["errors"], errors.values.ravel(), rtol=1e-3)
    assert "<h2>Evidence" in page


def test_a_model_without_regimes_shows_its_states_and_no_verdicts(tmp_path):
    (tmp_path / "m.yaml").write_text(MODEL + "burden: none\n")
    page = explorer_page("demo", swept(tmp_path, model=str(tmp_path / "m.yaml")))
    content = content_of(page)
    assert "<h2>Evidence" not in page and content["verdicts"] is None
    assert [one["name"] for one in content["trajectories"]] == [
        "state_mean",
        "state_variance",
        "mass",
    ]


def test_theory_spans_a_range_and_an_axis_though_counts_and_agents_vary(tmp_path):
    sample = {"design": "sobol", "size": 4, "ranges": {"beta": {"low": 0.1, "high": 0.5}}}
    (tmp_path / "m.yaml").write_text(SIS)
    settings = {"model": tmp_path / "m.yaml", "method": "counts", "agents": None}
    ds = swept(tmp_path, **settings, sample=sample, grid={"gamma": [0.2, 0.4], "agents": [50, 100]})
    fields = content_of(explorer_page("demo", ds))["stability"]
    assert ["beta", "gamma", "agents"] in [[s["name"] for s in field["sides"]] for field in fields]


def test_an_old_dataset_gets_its_page():
    with xr.open_zarr(DATA / "format_1" / "results" / "kept.zarr", chunks=None) as ds:
        content = content_of(explorer_page("kept", ds))
        assert_array_equal(content["seeds"]["values"], ds.seed.values.ravel())
    assert content["call"]["model"] == "'model.yaml'"


def test_tiny_and_huge_values_survive():
    ds = noise_sweep({"alpha": 8})
    extremes = [1e-300, -1e-300, 1e100, 1e300, np.inf, -np.inf, np.nan, 0]
    ds["burden"] = ds.burden * 0 + xr.DataArray(extremes, dims="alpha")
    trajectory = content_of(explorer_page("demo", ds))["trajectories"][0]
    assert_allclose(trajectory["values"], np.repeat(extremes, 3), rtol=5e-7)


def test_the_text_does_not_list_every_row_and_links_to_the_other_results():
    ds = noise_sweep({}, names=[f"case {k}" for k in range(5000)], columns=1)
    text = text_of(explorer_page("a#b", ds))
    assert "5,000 rows" in text and text.count("case ") <= 500
    assert re.findall(r'<a href="(.*?)"', text) == ["../a%23b.csv", "../figures/a%23b/"]
    assert "thinned</h2>" not in text


@pytest.mark.parametrize(
    ("place", "expected"),
    [("study/config/m.yaml", "config/m.yaml"), ("study/sir", "./sir"), ("m.yaml", None)],
)
def test_a_model_file_is_named_from_the_study_if_it_lies_within(tmp_path, place, expected):
    study = Study(tmp_path / "study")
    sweep = load_config([write_config(study.folder, {"demo": TINY})]).sweeps["demo"]
    assert model_from_study(replace(sweep, model_source="sir"), study) == "sir"
    found = model_from_study(replace(sweep, model_source=str(tmp_path / place)), study)
    assert found == (expected or str(tmp_path / place))


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape",
    [
        {"grid": {"alpha": 1000, "beta": 1000}, "along": "alpha"},
        {"grid": dict.fromkeys("abcdef", 10), "observables": 8, "replicates": 2, "along": "a"},
        {"grid": {"alpha": 100_000, "beta": 10}, "along": "beta"},
        {"grid": {}, "rows": 10**6, "columns": 12},
    ],
)
def test_a_million_points_stay_under_30_mb_and_keep_what_the_page_says(shape):
    ds = noise_sweep(**shape)
    page = explorer_page("demo", ds)
    assert len(page.encode()) < 30e6
    content, text = content_of(page), text_of(page)
    regimes = content["verdicts"]["regime"]["values"]
    assert_array_equal(regimes, ds.regime.values.ravel()[: len(regimes)])
    if "rows" in shape:
        assert f"The map: the first {len(regimes):,} of the 1,000,000 points." in text
    else:
        assert len(regimes) == 10**6 and "The map:" not in text
        axis, size = next(iter(ds.regime.sizes.items()))
        count = content["quantities"][0]["counts"][0]
        assert f"regime: {count:,} evenly spread of the {size:,} values of {axis}" in text


def test_long_runs_lose_replicates_and_times_before_any_point():
    page = explorer_page("demo", noise_sweep({"alpha": 2}, replicates=101, samples=2500))
    assert content_of(page)["trajectories"][0]["counts"] == [2]
    assert "the first 16 of the 101 replicates; 2,001 evenly spread of the 2,500 times" in page
