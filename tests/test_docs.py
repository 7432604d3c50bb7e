"""The manual's examples run as printed."""

import os
import re
import sys

import pytest
import xarray as xr

import kinetic
from kinetic.cli import main
from kinetic.plan.config import load_config
from tests.support import BIN, ROOT, TINY, blocks, open_result, run, write_config

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def run_python(page, folder):
    code = "\n".join(blocks(page, "python"))
    assert code
    command = [sys.executable, "-W", "error", "-c", code]
    return run(command, cwd=folder, env={"MPLBACKEND": "agg"}).stdout


@pytest.mark.slow
def test_the_new_model_reaches_its_phase_diagram(tmp_path):
    main(["init", str(tmp_path)])
    for name, text in zip(("sis", "config"), blocks("docs/models.md", "yaml"), strict=True):
        (tmp_path / "config" / f"{name}.yaml").write_text(text, encoding="utf-8")
    (commands,) = blocks("docs/models.md", "sh")
    run(["sh", "-ec", commands], cwd=tmp_path, env={"PATH": f"{BIN}:{os.environ['PATH']}"})

    assert float(run_python("docs/models.md", tmp_path)) == pytest.approx(0.6, abs=0.005)
    assert (tmp_path / "results" / "figures" / "sis" / "regimes.png").exists()
    ds = open_result(tmp_path, "sis")
    agrees = ds.regime == xr.where(ds.beta > ds.gamma, 2, 1)
    assert (agrees | ((ds.regime == 0) & (abs(ds.beta - ds.gamma) < 0.06))).all()


@pytest.mark.slow
def test_the_analysis_tutorial(tmp_path):
    grid = {"alpha": [0.2, 0.5, 0.8], "beta": [0.2, 0.4], "mu": [1, 2], "nu1": [0, 0.1]}
    settings = {"model": "contagion_load_dependent", "grid": grid, "fixed": {"baseline": 0.5}}
    settings |= {
        "agents": 1000,
        "replicates": 2,
        "threshold": {"along": "alpha", "tolerance": 0.02},
    }
    kinetic.run_sweep(settings, tmp_path, name="screening", cores=1)
    assert "threshold_high" in run_python("docs/results.md", tmp_path)
    assert (tmp_path / "screening.pdf").stat().st_size
    for copy in ("copy.nc", "copy.zarr"):
        assert xr.load_dataset(tmp_path / copy).identical(open_result(tmp_path, "screening"))


@pytest.mark.parametrize(
    ("page", "printed"), [("docs/config.md", "[3 1]"), ("docs/method.md", "[0.27609")]
)
def test_python_examples(tmp_path, page, printed):
    assert printed in run_python(page, tmp_path)


@pytest.mark.slow
def test_the_readme_leads_to_the_explorer_and_the_sensitivity_chart(tmp_path):
    main(["init", str(tmp_path)])
    texts = *blocks("README.md", "yaml"), *blocks("README.md", "csv")
    for name, text in zip(("sirs.yaml", "config.yaml", "scenarios.csv"), texts, strict=True):
        (tmp_path / "config" / name).write_text(text, encoding="utf-8")
    said = run([BIN / "snakemake", "--cores", "2"], cwd=tmp_path).stdout
    assert "warning" not in said.lower()
    assert "Open results/summaries/scenarios.html" in said
    page = (tmp_path / "results" / "summaries" / "ranges.html").read_text("utf-8")
    assert "<img" in page and "eradication</td><td>vaccination</td>" in page
    for path in re.findall(r"`(results/\S+)`", (ROOT / "README.md").read_text("utf-8")):
        assert (tmp_path / path).exists()

    scenarios = open_result(tmp_path, "scenarios")
    assert scenarios.regime.values.tolist() == [2, 2, 1]
    exact = (1 - 1 / 7 / scenarios.beta[:2]) * 0.02 / (0.02 + 1 / 7)
    assert (abs(scenarios.endemic_burden[:2] - exact) < 5 * scenarios.endemic_burden_error).all()

    (tmp_path / "config" / "scenarios.csv").write_text(texts[2] + "more,0.4,0.01\n")
    said = run([BIN / "snakemake", "--cores", "2"], cwd=tmp_path).stdout
    assert "scenarios: 4 new runs, 16 in this shard" in said
    assert "ranges: simulating" not in said


@pytest.mark.parametrize("text", blocks("docs/config.md", "yaml"), ids=lambda text: text.split()[1])
def test_example_configs_are_valid(tmp_path, text):
    (tmp_path / "c.yaml").write_text(text, encoding="utf-8")
    assert load_config([tmp_path / "c.yaml"]).sweeps


@pytest.mark.slow
def test_another_workflow_can_use_ours_as_a_module(tmp_path):
    write_config(tmp_path, {"demo": TINY}, key_of_the_host=1)
    (tmp_path / "Snakefile").write_text(*blocks("docs/clusters.md", "snakemake"))
    run([BIN / "snakemake", "--cores", "1"], cwd=tmp_path)
    assert len((tmp_path / "results" / "demo.csv").read_text().splitlines()) == 5


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([\w-]*)\)", page.read_text("utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists()
        assert not anchor or f"#-{anchor}\n" in path.read_text("utf-8").lower().replace(" ", "-")
