"""The real Snakemake, end to end."""

import json
import re
import shutil

import pytest
import xarray as xr

import kinetic
from kinetic.cli import main
from kinetic.plan.schema import ConfigSchema
from tests.support import (
    BIN,
    RISKY,
    ROOT,
    TINY,
    assert_same_values,
    open_result,
    run,
    snakemake,
    stored_runs,
    write_config,
)

NOTHING = "Nothing to be done"
RUNS = 8


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A study made by `kinetic init`, moved to an awkward path, and run there."""
    parent = tmp_path_factory.mktemp("workflow")
    main(["init", str(parent / "study")])
    study = (parent / "study").rename(parent / "mon étude $(x)")
    config = write_config(study, {"démo": TINY})
    config.write_text(config.read_text("utf-8").replace("200", "2e2"), "utf-16")
    return study, run([BIN / "snakemake", "--cores", "2"], cwd=study).stdout


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "copy")


def test_one_command_gives_the_results_and_says_what_was_found(finished):
    study, output = finished
    assert re.search(
        r"démo: 4 points: .*\n  undecided because: .*\n  results/démo.zarr, results/démo.csv",
        output,
    )
    assert not re.search("(?i)warning|traceback", output)
    for name in ("démo.csv", "figures/démo/regimes.png", "figures/démo/regimes.pdf"):
        assert (study / "results" / name).stat().st_size
    assert NOTHING in run([BIN / "snakemake", "--cores", "2"], cwd=study).stdout


def test_run_sweep_shares_the_workflows_runs(study):
    xr.testing.assert_identical(kinetic.run_sweep(TINY, study), open_result(study, "démo"))
    assert len(stored_runs(study)) == RUNS


@pytest.mark.slow
def test_cores_and_shards_change_no_value_and_configfile_replaces_the_default(finished, tmp_path):
    config = write_config(tmp_path, {"mine": TINY | {"seed": 5}}, shard_minutes=1)
    overrides = ["--config", "shard_minutes=1e-5", "sweeps={mine: {seed: 1}}"]
    output = snakemake(
        tmp_path / "out", "results/mine.csv", "--configfile", config, *overrides, cores=1
    )
    assert output.stdout.count("mine: simulating") > 1
    assert_same_values(open_result(tmp_path / "out", "mine"), open_result(finished[0], "démo"))


@pytest.mark.slow
def test_a_dataset_that_was_replaced_is_rebuilt_from_the_stored_runs(study):
    before = open_result(study, "démo")
    kinetic.run_sweep(TINY | {"replicates": 1}, study, name="démo")
    snakemake(study)
    xr.testing.assert_identical(open_result(study, "démo"), before)
    assert len(stored_runs(study)) == RUNS


@pytest.mark.slow
def test_a_lost_chunk_is_reported_and_rebuilt_whatever_the_target(study):
    before = open_result(study, "démo")
    (study / "results" / "démo.zarr" / "alpha" / "0").unlink()
    output = snakemake(study, "results/démo.csv").stdout
    assert "results/démo.zarr is damaged: alpha/0 is lost" in output
    xr.testing.assert_identical(open_result(study, "démo"), before)
    assert len(stored_runs(study)) == RUNS
    assert NOTHING in snakemake(study, "results/démo.csv", "--dry-run").stdout


def test_a_failed_run_leaves_the_old_dataset_marked_stale(study):
    (study / "config" / "risky.yaml").write_text(RISKY)
    before = open_result(study, "démo")
    write_config(study, {"démo": TINY | {"model": "risky.yaml", "grid": {"slope": [0, 0.9]}}})
    result = snakemake(study, check=False)
    assert result.returncode
    assert re.search(r"a → b.*slope=0.9; seed \d+", result.stdout)
    assert "Traceback" not in result.stdout
    assert len(stored_runs(study)) == RUNS + 2
    xr.testing.assert_identical(open_result(study, "démo"), before)
    assert "stale" in (study / "results" / "démo.STALE.txt").read_text("utf-8")


def test_bad_input_stops_before_any_job(tmp_path):
    write_config(tmp_path, {"demo": TINY | {"fixed": {"sigma_eta": 0.9}, "replicate": 2}})
    result = snakemake(tmp_path, check=False)
    assert result.returncode
    assert "did you mean 'replicates'?" in result.stdout
    assert "narrow the noise eta" in result.stdout
    assert "Traceback" not in result.stdout
    assert not (tmp_path / "results").exists()


def test_the_report_has_figures_tables_and_settings(study):
    snakemake(study, "--report", study / "report.html")
    report = (study / "report.html").read_text("utf-8")
    for text in (
        "regimes.png",
        "The long-run fate at each point",
        "A page to explore the map",
        "mo.csv",
    ):
        assert text in report


def test_lint_finds_only_what_the_architecture_page_explains(tmp_path):
    output = snakemake(tmp_path, "--lint", "text", check=False).stdout
    findings = set(re.findall(r"^ +\* (.*):$", output, re.MULTILINE))
    assert findings == {"Specify a conda environment or container for each rule."}


def test_the_published_schema_is_current_and_accepts_our_configs():
    import jsonschema
    import yaml

    schema = json.loads((ROOT / "workflow" / "schemas" / "config.schema.json").read_text("utf-8"))
    assert schema == ConfigSchema.model_json_schema(), "run `make schema`"
    for path in (ROOT / "config").glob("*.yaml"):
        jsonschema.validate(yaml.safe_load(path.read_text("utf-8")), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"sweeps": {"a": {"model": "sir", "agent": 1}}}, schema)
