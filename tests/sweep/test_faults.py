"""Damage to stored files, failed runs and failed writes lose as little as they can."""

import subprocess
import sys
import time

import pytest
import xarray as xr

import kinetic
from kinetic.cli import main
from kinetic.dataset import assembly
from kinetic.store import runfile
from tests.support import (
    RISKY,
    TINY,
    assert_same_values,
    open_result,
    run,
    run_files,
    stored_runs,
    write_config,
)


def flip(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


DAMAGE = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[:-100],
    "extended": lambda data: data + b"\0",
    "zeroed": lambda data: bytes(len(data)),
    "version": lambda data: data.replace(b'"format_version": 1', b'"format_version": 3'),
    "header": lambda data: flip(data, data.index(b"contagion")),
    "key": lambda data: flip(data, data.index(b"\n") + 5),
    "number": lambda data: flip(data, len(data) - 20),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_reported_and_only_its_runs_are_recomputed(
    new_runs, tmp_path, caplog, damage
):
    new_runs(replicates=1)
    (victim,) = run_files(tmp_path)
    new_runs()
    before = new_runs.dataset
    victim.write_bytes(DAMAGE[damage](victim.read_bytes()))

    after = kinetic.run_sweep(TINY, tmp_path, cores=1)
    assert caplog.text.count(f"{victim.name} is truncated or corrupt") == 1
    assert_same_values(after, before)
    assert (after.run_seconds == before.run_seconds).all(["alpha", "beta"]).values.tolist() == [
        False,
        True,
    ]


def test_a_file_of_a_later_release_is_left_alone(new_runs, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(runfile, "FORMAT_VERSION", 2)
        new_runs()
    (later,) = run_files(tmp_path)
    kinetic.run_sweep(TINY, tmp_path, cores=1)
    assert later in run_files(tmp_path)
    assert len(run_files(tmp_path)) == 2


def test_a_failed_run_keeps_the_others_and_leaves_a_gap(tmp_path, capsys):
    (tmp_path / "risky.yaml").write_text(RISKY)
    settings = TINY | {"model": str(tmp_path / "risky.yaml"), "grid": {"slope": [0, 0.05, 0.9]}}
    with pytest.raises(kinetic.RunError, match=r"2 runs failed(?s:.*)a → b.*slope=0.9; seed \d+"):
        kinetic.run_sweep(settings, tmp_path, cores=1)
    assert len(stored_runs(tmp_path)) == 4

    write_config(tmp_path, {"risky": settings | {"replicates": 3}})
    main(["status", "-d", str(tmp_path)])
    output = capsys.readouterr().out
    assert "risky: 4 done, 2 failed, 3 left; no dataset yet" in output
    assert "slope=0.9; seed" in output

    write_config(tmp_path, {"risky": settings})
    main(["assemble", "-d", str(tmp_path)])
    partial = open_result(tmp_path, "risky")
    assert (partial.regime == -1).values.tolist() == [False, False, True]
    assert partial.mass.sel(slope=0.9).isnull().all()
    main(["status", "-d", str(tmp_path)])
    assert "the dataset is partial" in capsys.readouterr().out


def test_a_failed_assembly_keeps_the_old_dataset_and_marks_it_stale(
    new_runs, tmp_path, monkeypatch
):
    new_runs()
    good = new_runs.dataset
    with monkeypatch.context() as patch:
        patch.setattr(assembly, "verdict_dataset", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            new_runs(seed=2)
    xr.testing.assert_identical(open_result(tmp_path, "demo"), good)
    results = tmp_path / "results"
    assert {p.name for p in results.iterdir()} == {
        "runs",
        "demo.zarr",
        "demo.csv",
        "demo.STALE.txt",
    }
    assert new_runs(seed=2) == 0
    assert not (results / "demo.STALE.txt").exists()


def test_a_partial_dataset_never_replaces_a_whole_one(new_runs, tmp_path):
    new_runs()
    write_config(tmp_path, {"demo": TINY | {"grid": {"alpha": [0.2, 0.5]}}})
    main(["assemble", "-d", str(tmp_path)])
    xr.testing.assert_identical(open_result(tmp_path, "demo"), new_runs.dataset)
    assert (open_result(tmp_path, "demo.partial").regime == -1).values.tolist() == [False, True]
    new_runs(grid={"alpha": [0.2, 0.5]})
    assert not list(tmp_path.glob("results/*partial*"))


def script(settings, folder):
    call = f"kinetic.run_sweep({settings!r}, {str(folder)!r}, name='demo', cores=1)"
    return [sys.executable, "-c", f"import kinetic\n{call}"]


@pytest.mark.slow
def test_a_full_disk_is_explained_and_the_same_call_carries_on(new_runs, tmp_path):
    new_runs()
    more = TINY | {"replicates": 40}
    disk = tmp_path / "small"
    disk.mkdir()
    # A real file system, private to this process, that has room for the old results only.
    steps = (
        'mount -t tmpfs -o size=400k none "$0" && cp -r "$0/../results" "$0" && '
        '{ dd if=/dev/zero of="$0/ballast" bs=1k 2>/dev/null; ! "$@"; } && '
        'rm "$0/ballast" && mount -o remount,size=9m "$0" && "$@" && cp -r "$0" "$0/../after"'
    )
    if run(["unshare", "-rm", "true"], check=False).returncode:
        pytest.skip("needs a mount namespace")
    result = run(["unshare", "-rm", "sh", "-c", steps, disk, *script(more, disk)])
    assert "No space left on device); free some disk space" in result.stdout
    assert len(stored_runs(tmp_path / "after")) == 160
    assert set(stored_runs(tmp_path)) < set(stored_runs(tmp_path / "after"))


def test_two_sweeps_at_once_share_a_study(tmp_path):
    first, second = TINY | {"replicates": 30}, TINY | {"replicates": 40}
    rival = subprocess.Popen(script(first, tmp_path))
    while rival.poll() is None:
        kinetic.run_sweep(second, tmp_path, name="other", cores=1)
        second["seed"] = 1 + (second["seed"] == 1)
        time.sleep(0.3)
    assert rival.returncode == 0
    ours = kinetic.run_sweep(second | {"seed": 1}, tmp_path, name="other", cores=1)
    xr.testing.assert_equal(open_result(tmp_path, "demo").burden, ours.burden[:, :, :30])
