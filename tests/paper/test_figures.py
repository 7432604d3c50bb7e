"""The paper's figures at a small N, judged by the data that is written beside them."""

import subprocess
import sys
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import jinja2
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from kinetic import theory
from kinetic.dataset.pruning import plan_pruning
from kinetic.paper.cases import CONTAGION, HISTOGRAMS, SIR, paper_runs
from kinetic.paper.figures import reproduce
from kinetic.plan.config import PaperSettings
from kinetic.plots.style.saving import save_figure
from kinetic.store.store import RunStore
from kinetic.store.study import Study
from kinetic.sweep.runner import Runner
from tests.theory.support import FALSE_ALARM, replicates

ROOT = Path(__file__).parents[2]
PAPER = PaperSettings(agents=5000, seed=1)
NAMES = [*(f"figure_{number}" for number in range(1, 7)), "death", "birth", "sir"]
SAVED = "figure_1"
CURVES = {**CONTAGION, "sir": SIR}
REPLICATES = 16
TIMES = [1.0, 2.0, 5.0, 10.0, 20.0]  # later, a few agents may carry a mean, and it is not normal
EDGES = [0.6, 1.0, 2.0, 4.0]


def run_job(study, folder):
    with Runner(RunStore(study.runs)) as runner:
        reproduce(PAPER, runner, folder)
    return runner.computed


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """Every figure is drawn and has its data, but only one is saved, which takes the longest."""

    def save_one(figure, stem, **options):
        figures[stem.name] = figure
        return save_figure(figure, stem, **options) if stem.name == SAVED else []

    study, folder = Study(tmp_path_factory.mktemp("study")), tmp_path_factory.mktemp("paper")
    figures = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("kinetic.paper.figures.save_figure", save_one)
        computed = run_job(study, folder)
    return SimpleNamespace(study=study, folder=folder, computed=computed, figures=figures)


@cache
def _independent_runs(model, parameters, settings):
    return replicates(model, dict(parameters), REPLICATES, **settings.describe())


def independent_runs(case):
    return _independent_runs(case.model, tuple(case.parameters.items()), case.settings(PAPER))


def misfit(particles, expected, others):
    """The largest gap, in units of what the spread of the `others` allows a single run."""
    gap, spread = abs(particles - expected), others.std("replicate", ddof=1)
    assert gap.size == spread.size and np.isfinite(gap).all()
    allowed = stats.t.isf(FALSE_ALARM / 2 / gap.size, REPLICATES - 1) * spread
    return float((gap / (allowed + 1 / PAPER.agents)).max())  # a share moves in steps of 1/N


def curves(job, name):
    table = pd.read_csv(job.folder / f"{name}.csv")
    return table.set_index(["time", "label"]).to_xarray().sel(time=TIMES)


def curve_misfit(job, name, variable, expected):
    others = independent_runs(CURVES[name])[variable].sel(time=TIMES)
    return misfit(curves(job, name)[f"particles_{variable}"], expected, others)


def cumulated(histogram):
    """The share of the agents below each of EDGES."""
    return xr.concat([histogram.where(histogram.bin < edge).sum("bin") for edge in EDGES], "edge")


def histograms(job, name, row):
    table = pd.read_csv(job.folder / f"{name}.csv")
    table = table[table["case"] == HISTOGRAMS[name][row].name]
    shares = table.filter(like="_density").mul(table.bin_high - table.bin_low, axis=0)
    index = [table.time, table.label, ((table.bin_low + table.bin_high) / 2).rename("bin")]
    return shares.dropna(axis=1).set_index(index).to_xarray().map(cumulated)


def histogram_misfit(job, name, row, expected):
    others = cumulated(independent_runs(HISTOGRAMS[name][row]).histogram)
    return misfit(histograms(job, name, row).particles_density, expected, others)


@pytest.mark.slow
def test_each_figure_has_a_png_a_pdf_and_its_data(job, tmp_path):
    run_job(job.study, tmp_path)
    starts = {"png": b"\x89PNG", "pdf": b"%PDF", "csv": (b"time,label,", b"case,time,label,")}
    expected = {f"{name}.{suffix}" for name in NAMES for suffix in starts}
    assert {path.name for path in tmp_path.iterdir()} == expected
    for path in tmp_path.iterdir():
        assert path.read_bytes().startswith(starts[path.suffix[1:]])


def test_a_pdf_embeds_truetype(job):
    pdf = (job.folder / f"{SAVED}.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_a_histogram_says_what_share_lies_beyond_its_bins(job):
    runs = HISTOGRAMS["birth"][1].runs(PAPER)
    shown = RunStore(job.study.runs).read(runs)["histogram"].reshape(4, -1).sum(axis=1)
    notes = [ax.texts[0].get_text() for ax in job.figures["birth"].axes[4:]]
    assert notes == [f"{1 - share:.1%} at\nv > 4" for share in shown] and shown[-1] < 0.99


def test_a_second_call_computes_no_run(job, tmp_path, monkeypatch):
    monkeypatch.setattr("kinetic.paper.figures._figures", lambda *_: [])  # drawing is slow
    assert job.computed == 11
    assert run_job(job.study, tmp_path) == 0


def test_pruning_keeps_the_runs_of_these_settings_only(job):
    assert plan_pruning(job.study, [], paper_runs(PAPER)).kept == job.computed
    for other in PaperSettings(PAPER.agents, seed=2), PaperSettings(100, PAPER.seed):
        assert plan_pruning(job.study, [], paper_runs(other)).kept == 0


def test_listing_the_runs_loads_no_matplotlib():
    code = (
        "import sys; from kinetic.paper.cases import PaperSettings, paper_runs;"
        "paper_runs(PaperSettings(100, 1)); sys.exit('matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)


@pytest.mark.parametrize("variable", ["mass", "state_mean"])
@pytest.mark.parametrize(("name", "wrong"), [("figure_1", "figure_2"), ("figure_2", "figure_1")])
def test_particles_follow_their_own_moment_equations(job, name, wrong, variable):
    column = f"moments_{variable}"
    assert curve_misfit(job, name, variable, curves(job, name)[column]) < 1
    assert curve_misfit(job, name, variable, curves(job, wrong)[column]) > 1


def test_sir_follows_its_equations(job):
    assert curve_misfit(job, "sir", "mass", curves(job, "sir").moments_mass) < 1
    wrong = theory.moments("sir", {"gamma": 0.3}, t_end=20, samples=21).mass.sel(time=TIMES)
    assert curve_misfit(job, "sir", "mass", wrong) > 1


@pytest.mark.parametrize("name", CONTAGION)
def test_particles_match_the_boltzmann_equation_of_their_figure_and_no_other(job, name):
    reference = pd.read_csv(ROOT / "tests/data/contagion.csv").set_index(["case", "time"])
    coords = {"time": TIMES, "label": ["undiagnosed", "quarantined"]}
    for other in CONTAGION:
        means = xr.DataArray(reference.loc[other].loc[TIMES, ["m1", "m2"]].to_numpy(), coords)
        assert (curve_misfit(job, name, "state_mean", means) < 1) == (other == name), other


def test_the_hydrodynamic_limit_is_drawn_where_it_applies(job):
    limit = curves(job, "figure_3").sel(label="undiagnosed", time=[2, 5, 20])
    assert limit.hydrodynamic_limit_mass.values == pytest.approx([0.6832, 0.6768, 0.8938], abs=1e-4)
    means = limit.hydrodynamic_limit_state_mean.values
    assert means == pytest.approx([0.4040, 0.2187, 0.0537], abs=1e-4)
    for name in "figure_4", "figure_5", "figure_6":
        assert set(curves(job, name)) == {"particles_mass", "particles_state_mean"}


@pytest.mark.parametrize("row", [0, 1])
@pytest.mark.parametrize("name", HISTOGRAMS)
def test_histograms_follow_their_own_fokker_planck_equations(job, name, row):
    right, wrong = (histograms(job, name, which).fokker_planck_density for which in (row, 1 - row))
    assert histogram_misfit(job, name, row, right) < 1
    assert histogram_misfit(job, name, row, wrong) > 1


@pytest.mark.parametrize("name", HISTOGRAMS)
def test_histograms_follow_the_explicit_solution_and_not_the_printed_one(job, name):
    assert histogram_misfit(job, name, 0, histograms(job, name, 0).explicit_density) < 1
    assert "explicit_density" not in histograms(job, name, 1)
    case = HISTOGRAMS[name][0]
    as_printed = case.parameters | {"kappa": 1 / case.parameters["kappa"]}
    printed = getattr(theory, f"{name}_solution")(as_printed, **case.settings(PAPER).describe())
    assert histogram_misfit(job, name, 0, cumulated(printed.histogram)) > 1


def test_each_figure_has_a_caption_of_its_own():
    template = jinja2.Template((ROOT / "workflow/report/paper.rst").read_text(encoding="utf-8"))
    captions = {template.render(snakemake={"wildcards": {"figure": n}}) for n in [*NAMES, "other"]}
    assert len(captions) == len(NAMES) + 1
