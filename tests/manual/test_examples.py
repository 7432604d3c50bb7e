"""The manual's examples run as printed, show what they print, and give the right answers."""

import re

import numpy as np
import pytest
import xarray as xr

from kinetic import theory
from tests.support import BIN, TINY, blocks, open_result, run, write_config
from tools.manual.pages import PAGES, steps_of
from tools.manual.reader import follow

pytestmark = pytest.mark.slow

ERADICATION, ENDEMIC = 1, 2


def check_readme(folder):
    ds = open_result(folder / "study", "sis")
    agrees = ds.regime == xr.where(ds.beta > ds.gamma, ENDEMIC, ERADICATION)
    assert (agrees | ((ds.regime == 0) & (abs(ds.beta - ds.gamma) < 0.06))).all()
    np.testing.assert_allclose(ds.threshold, ds.gamma, atol=0.002)


def check_first_map(folder):
    ds = open_result(folder / "vaccination", "sirs")
    np.testing.assert_allclose(ds.threshold, 0.02 * (ds.beta / 0.2 - 1), atol=0.0002)


def check_quarantine(folder):
    ds = open_result(folder / "quarantine", "quarantine")
    point = {"beta": ds.beta, "mu": ds.mu, "baseline": 0.5}
    exact = theory.critical_alpha("contagion_load_dependent", point)
    is_on_the_axis = (exact > 0.15) & (exact < 0.95)
    # The tolerance is two standard errors, so this allows four.
    assert (abs(ds.threshold - exact) < 0.02).where(is_on_the_axis, True).all()


def check_two_populations(folder):
    ds = open_result(folder, "malaria")
    np.testing.assert_allclose(ds.threshold, 1 - (2.7 * ds.m) ** -0.5, atol=0.002)


def check_scenarios(folder):
    study = folder / "policies"
    assert open_result(study, "policies").regime.values.tolist() == [2, 2, 2, 1]
    with (study / "config" / "scenarios.csv").open("a") as table:
        table.write("more,3,0.1\n")
    said = run([BIN / "snakemake", "--cores", "2"], cwd=study).stdout
    assert "policies: 4 new runs, 20 in this shard" in said


def check_sensitivity(folder):
    page = (folder / "ranges" / "results" / "summaries" / "ranges.html").read_text("utf-8")
    assert "<img" in page and "peak burden</td><td>R0</td>" in page


def check_figures(folder):
    assert (folder / "figure.pdf").stat().st_size
    for copy in ("copy.nc", "copy.zarr"):
        assert xr.load_dataset(folder / copy).identical(open_result(folder, "constant"))


CHECKS = {
    "README": check_readme,
    "first-map": check_first_map,
    "quarantine": check_quarantine,
    "two-populations": check_two_populations,
    "scenarios": check_scenarios,
    "sensitivity": check_sensitivity,
    "figures": check_figures,
}


def words_of(text):
    """Numbers are left out, because times and last digits differ between machines."""
    return re.sub(r"-?\d[\d.,]*", "#", text).split()


@pytest.mark.parametrize("page", [*filter(steps_of, PAGES)], ids=lambda page: page.stem)
def test_a_reader_can_follow_the_page(page, tmp_path):
    outputs = follow(page, tmp_path, draws_pictures=False)
    for step, printed in outputs.items():
        assert words_of(step.text) == words_of(printed), "run `make examples`"
    if page.stem in CHECKS:
        CHECKS[page.stem](tmp_path)


def test_every_check_has_its_page():
    assert set(CHECKS) <= {page.stem for page in PAGES if steps_of(page)}


def test_another_workflow_can_use_ours_as_a_module(tmp_path):
    write_config(tmp_path, {"demo": TINY}, key_of_the_host=1)
    (tmp_path / "Snakefile").write_text(*blocks("docs/guides/cluster.md", "snakemake"))
    run([BIN / "snakemake", "--cores", "1"], cwd=tmp_path)
    assert len((tmp_path / "results" / "demo.csv").read_text().splitlines()) == 5
