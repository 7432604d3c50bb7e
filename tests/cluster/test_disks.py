"""A real disk that ignores case. Mounting one needs root."""

from contextlib import ExitStack

import pytest

import kinetic
from tests.support import run, snakemake, write_config

MODEL = "{labels: a, parameters: {K: 1, k: 1, Time: 1}, initial: {a: {mass: 1, state: K+k+Time}}}"


@pytest.fixture
def exfat(tmp_path):
    image, disk = tmp_path / "image", tmp_path / "disk"
    disk.mkdir()
    run(["truncate", "--size=32M", image])
    run(["mkfs.exfat", image])
    with ExitStack() as stack:
        device = run(["losetup", "--find", "--show", image]).stdout.strip()
        stack.callback(run, ["losetup", "--detach", device])
        run(["mount.exfat-fuse", device, disk])
        stack.callback(run, ["umount", disk])
        yield disk


@pytest.mark.parametrize("grid", [{"K": [1, 2], "k": [3, 4]}, {"Time": [1, 2]}])
def test_axes_that_would_share_a_folder_are_refused_only_where_they_would(tmp_path, exfat, grid):
    (tmp_path / "model.yaml").write_text(MODEL)
    settings = {"model": str(tmp_path / "model.yaml"), "grid": grid, "agents": 10, "samples": 2}
    with pytest.raises(kinetic.InputError, match="this disk ignores case"):
        kinetic.run_sweep(settings, exfat)
    write_config(exfat, {"demo": settings})
    assert "rename the parameter" in snakemake(exfat, check=False).stdout
    assert not (exfat / "results" / "runs").exists()

    assert kinetic.run_sweep(settings | {"grid": {"K": [1, 2]}}, exfat).K.values.tolist() == [1, 2]
    ds = kinetic.run_sweep(settings, tmp_path)
    assert {axis: ds[axis].values.tolist() for axis in grid} == grid
