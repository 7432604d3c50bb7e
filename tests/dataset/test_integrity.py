"""A dataset is whole when it is published, and damage to it is noticed and mended."""

import os
import shutil
import subprocess
import sys

import pytest
import xarray as xr
import zarr

import kinetic
from kinetic.cli import main
from kinetic.dataset import assembly
from kinetic.store.files import draft_beside, remove_dead_drafts
from tests.support import (
    DATA,
    TINY,
    open_result,
    run,
    run_files,
    snakemake,
    stored_runs,
    write_config,
)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_config(folder, {"demo": TINY})
    kinetic.run_sweep(TINY, folder, name="demo", cores=1)
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study")


@pytest.fixture
def command(study, capsys):
    def command(*arguments):
        assert main([*arguments, "--directory", str(study)]) == 0
        return capsys.readouterr().out

    return command


def lacking_chunks(store):
    arrays = zarr.open_group(store, mode="r").arrays()
    return {name for name, array in arrays if array.nchunks_initialized < array.nchunks}


def test_chunks_that_hold_only_zeros_are_written(new_runs, tmp_path):
    new_runs(grid={"alpha": [0]}, replicates=1)
    assert not lacking_chunks(tmp_path / "results" / "demo.zarr")


@pytest.mark.slow
def test_a_dataset_of_the_first_release_is_mended_from_its_stored_runs(tmp_path):
    study = shutil.copytree(DATA / "format_1", tmp_path / "study")
    store, before = study / "results" / "kept.zarr", stored_runs(study)
    assert "regime" in lacking_chunks(store)
    snakemake(study, "results/kept.csv")
    assert not lacking_chunks(store)
    assert stored_runs(study, extra=False) == before
    assert open_result(study, "kept").regime.values.tolist() == [3, 1]
    assert open_result(study, "kept").burden.equals(open_result(DATA / "format_1", "kept").burden)


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("alpha/0", None),
        ("seed/0.0.0", 0),
        ("burden/0.0.0.0", 20),
        ("mass", None),
        ("seed", None),
        ("regime/.zarray", 0),
        (".zmetadata", 100),
        (".zattrs", None),
    ],
)
def test_a_lost_or_cut_file_is_reported_and_rebuilt(study, finished, command, name, size):
    victim = study / "results" / "demo.zarr" / name
    if size is None:
        victim.rename(study / "lost")
    else:
        os.truncate(victim, size)
    assert "the dataset is DAMAGED" in command("status")
    command("assemble")
    assert "the dataset is current" in command("status")
    xr.testing.assert_identical(open_result(study, "demo"), open_result(finished, "demo"))


def test_what_a_user_adds_to_a_dataset_is_no_damage(study, command):
    ds = open_result(study, "demo")
    mine = xr.Dataset({"twice": 2 * ds.growth_rate}, attrs=ds.attrs | {"note": "mine"})
    mine.to_zarr(study / "results" / "demo.zarr", mode="a", zarr_format=2)
    assert "the dataset is current" in command("status")


def test_every_file_is_on_disk_before_it_gets_its_name(study, monkeypatch):
    results, synced, fsync = study / "results", [], os.fsync
    published = [results / "new.zarr", results / "new.csv"]

    def note(descriptor):
        fsync(descriptor)
        synced.append((os.fstat(descriptor).st_ino, tuple(path.exists() for path in published)))

    monkeypatch.setattr(os, "fsync", note)
    kinetic.run_sweep(TINY, study, name="new")
    for path in (published[0], *published[0].rglob("*")):
        assert (path.stat().st_ino, (False, False)) in synced
    assert (published[1].stat().st_ino, (True, False)) in synced
    assert synced[-1] == (results.stat().st_ino, (True, True))


@pytest.mark.parametrize("part", ["", "/burden", "/mass/0.0.0.0.0"])
def test_a_draft_that_lost_a_part_is_not_published(study, finished, monkeypatch, part):
    judge = assembly.verdict_dataset

    def lose_part_meanwhile(*arguments):
        next(study.glob(f"results/.*.draft{part}")).rename(study / "lost")
        return judge(*arguments)

    monkeypatch.setattr(assembly, "verdict_dataset", lose_part_meanwhile)
    with pytest.raises(kinetic.KineticError, match="another process removed its draft"):
        kinetic.run_sweep(TINY | {"replicates": 1}, study, name="demo")
    xr.testing.assert_identical(open_result(study, "demo"), open_result(finished, "demo"))


def test_a_container_with_our_host_name_leaves_our_draft_alone(tmp_path):
    container = ["unshare", "--map-root-user", "--pid", "--fork", "--mount-proc"]
    if run([*container, "true"], check=False).returncode:
        pytest.skip("needs a process namespace")
    code = "from kinetic.store.files import Path, remove_dead_drafts; remove_dead_drafts(Path())"
    with draft_beside(tmp_path / "demo.zarr") as draft:
        draft.mkdir()
        run([*container, sys.executable, "-c", code], cwd=tmp_path)
        assert draft.exists()


def test_the_draft_of_a_killed_writer_that_nobody_has_reaped_is_removed(tmp_path):
    code = (
        "import os; from kinetic.store.files import Path, draft_beside\n"
        "with draft_beside(Path('demo.zarr')) as draft: draft.mkdir(); os.kill(os.getpid(), 9)"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as writer:
        os.waitid(os.P_PID, writer.pid, os.WEXITED | os.WNOWAIT)
        assert list(tmp_path.glob(".*.draft"))
        remove_dead_drafts(tmp_path)
        assert not list(tmp_path.iterdir())


def test_prune_removes_the_drafts_of_other_nodes_but_no_live_one(study, command):
    results, name = study / "results", ".node7~4242~0123456789ab.draft"
    left = [shutil.copytree(results / "demo.zarr", results / name)]
    left.append(shutil.copy(run_files(study)[0], run_files(study)[0].with_name(name)))
    with draft_beside(results / "other.csv") as live:
        live.touch()
        assert command("prune").count(name) == 2
        assert all(path.exists() for path in left)
        command("prune", "--delete")
        assert list(results.rglob("*.draft")) == [live]
    assert "8 done, 0 failed, 0 left; the dataset is current" in command("status")
