import re
import shutil

import pytest
import xarray as xr

import kinetic
from kinetic.cli import main
from kinetic.model.catalog import BUILTIN_FOLDER, builtin_names
from tests.support import TINY, run_files, stored_runs, write_config


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*arguments, status=0):
        capsys.readouterr()
        assert main(list(map(str, arguments))) == status
        return "".join(capsys.readouterr())

    return command


def test_models_lists_and_prints(command):
    assert [line.split()[0] for line in command("models").splitlines()] == builtin_names()
    assert command("models", "sir") == (BUILTIN_FOLDER / "sir.yaml").read_text(encoding="utf-8")
    assert command("models", "deth", status=1) == "unknown model 'deth'; did you mean 'death'?\n"


def test_init_overwrites_nothing(command, tmp_path):
    mine = write_config(tmp_path / "study", {"demo": TINY})
    before = mine.read_text()
    assert "kept   study/config/config.yaml" in command("init", "study")
    assert mine.read_text() == before
    assert "wrote" not in command("init", "study")
    assert "cannot write" in command("init", mine, status=1)


def test_check_counts_and_simulates_nothing(command, tmp_path):
    output = command("check", write_config(tmp_path, {"demo": TINY}))
    assert "demo: 4 points (2 alpha × 2 beta), 8 runs" in output
    assert "on one core" in output
    assert "of disk" in output
    assert not (tmp_path / "results").exists()
    assert "missing.yaml: cannot be read" in command("check", "missing.yaml", status=1)


def test_check_gives_the_cost_of_thresholds_a_line_of_its_own(command, tmp_path):
    searched = TINY | {"threshold": {"along": "alpha"}}
    assert "threshold searches:" in command("check", write_config(tmp_path, {"demo": searched}))
    assert "threshold searches:" not in command("check", write_config(tmp_path, {"demo": TINY}))


SLOW_RECOVERY = """
labels: [S, I]
domain: {min: 0, max: 1}
parameters: {gamma: 0.2}
switches:
  - {from: S, to: I, rate: 10 * mass(I) * mean(I), state: 0.5}
  - {from: I, to: S, rate: gamma, state: 0}
initial: {S: {mass: rest}, I: {count: 100, state: 0.5}}
burden: mass(I)
"""


@pytest.mark.parametrize(
    ("change", "is_said"),
    [
        ({"fixed": {"gamma": 0.001}}, True),
        ({"fixed": {"gamma": 0.001}, "grid": {"agents": [1000, 2000]}}, True),
        ({"fixed": {"gamma": 0.001}, "follow_up": {"longest": 16}}, False),
        ({"fixed": {"gamma": 0.001}, "follow_up": False}, False),
        ({"fixed": {"gamma": 5}, "t_end": 10}, False),
    ],
)
def test_check_says_when_the_default_budget_pays_for_no_probe(command, tmp_path, change, is_said):
    (model := tmp_path / "slow.yaml").write_text(SLOW_RECOVERY)
    output = command("check", write_config(tmp_path, {"demo": {"model": str(model), **change}}))
    assert ("costs more than the default budget" in output) == is_said
    # A probe must outlast several lives of a case, which is 5 times t_end here.
    assert all(int(longest) > 16 for longest in re.findall(r"longest: (\d+)", output))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sweeps: {a: {model: sir}}".encode("utf-16"), "saved as UTF-16, .* save it as UTF-8"),
        ("# é\nsweeps: {a: {model: sir}}".encode("cp1252"), "saved as CP1252, .* save it as UTF-8"),
        (b"sweeps:\n  a:\n    model:\tsir", "my.yaml:3: has a tab"),
    ],
)
def test_check_explains_what_snakemake_cannot_read(tmp_path, content, message):
    from kinetic.cli.setup import check

    (tmp_path / "my.yaml").write_bytes(content)
    with pytest.raises(kinetic.InputError, match=message):
        check(tmp_path / "my.yaml")


def test_prune_shows_first_and_keeps_what_a_config_or_a_dataset_needs(command, tmp_path):
    searched = TINY | {"t_end": 50, "threshold": {"along": "alpha", "tolerance": 0.1}}
    kinetic.run_sweep(searched, name="from_python", cores=1)
    needed = len(stored_runs(tmp_path))
    kinetic.run_sweep(TINY | {"seed": 2, "agents": 50}, name="old", cores=1)
    full = kinetic.run_sweep(TINY | {"replicates": 3}, name="old", cores=1)
    shutil.rmtree(tmp_path / "results" / "old.zarr")
    write_config(tmp_path, {"demo": TINY})

    files = run_files(tmp_path)
    assert "Would delete 12 runs" in command("prune")
    assert run_files(tmp_path) == files
    assert "Deleted 12 runs" in command("prune", "--delete")
    assert "nothing to delete" in command("prune")

    kinetic.run_sweep(searched, name="from_python")
    kept = kinetic.run_sweep(TINY, name="demo")
    assert len(stored_runs(tmp_path)) == needed + 8
    xr.testing.assert_equal(kept.run_seconds, full.run_seconds[..., :2])


def test_a_prune_that_was_interrupted_can_be_repeated(command, tmp_path, monkeypatch):
    kinetic.run_sweep(TINY | {"replicates": 3}, name="old", cores=1)
    shutil.rmtree(tmp_path / "results" / "old.zarr")
    assert "name the configs" in command("prune", "--delete", status=1)
    write_config(tmp_path, {"demo": TINY})
    with monkeypatch.context() as patch:
        patch.setattr("pathlib.Path.unlink", lambda *_, **__: None)
        command("prune", "--delete")
    command("prune", "--delete")
    assert len(stored_runs(tmp_path)) == 8
