"""Clean installs outside the checkout. `make test-install` runs these, with the package index."""

import json
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from distributed.versions import VersionMismatchWarning

import kinetic
from tests.dask_cluster import Cluster
from tests.support import (
    BIN,
    ROOT,
    TINY,
    assert_same_values,
    open_result,
    read_only,
    run,
    write_config,
)

UV = BIN / "uv"
PINS = ROOT / "requirements" / "dev.txt"
VERSIONS = ["3.11", "3.12", "3.13"]


def find_python(version):
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates = [shutil.which(f"python{version}"), *pyenv.glob(f"versions/{version}.*/bin/python")]
    for python in filter(None, candidates):
        if subprocess.run([python, "--version"], capture_output=True).returncode == 0:
            return python
    return None


def install(folder, source, python=sys.executable):
    run([UV, "venv", "--python", python, folder])
    run([UV, "pip", "install", "--python", folder, "--constraints", PINS, source], timeout=1200)
    return folder / "bin"


def run_main_job(tools, folder, prefix=()):
    run([tools / "kinetic", "init", "study"], cwd=folder)
    study = (folder / "study").rename(folder / "moved")
    assert "screening: 1,080 points" in run([tools / "kinetic", "check"], cwd=study).stdout
    write_config(study, {"demo": TINY})
    # With `prefix`, neither the kernel cache nor the home folder can be written.
    env = {"KINETIC_CACHE": str(tools.parent / "cache"), "HOME": str(tools.parent)}
    env |= {"XDG_CACHE_HOME": str(folder / "cache"), "MPLCONFIGDIR": str(folder / "matplotlib")}
    output = run([*prefix, tools / "snakemake", "--cores", "2"], cwd=study, env=env).stdout
    assert "warning" not in output.lower()
    assert open_result(study, "demo").burden.notnull().all()
    assert (study / "results" / "figures" / "demo" / "regimes.png").exists()
    save = f"import kinetic; kinetic.run_sweep({TINY}).to_netcdf('copy.nc')"
    run([tools / "python", "-c", save], cwd=study, env=env)
    assert_same_values(xr.load_dataset(study / "copy.nc"), open_result(study, "demo"))


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The checkout as it is now, committed to a repository of its own."""
    folder = tmp_path_factory.mktemp("repository")
    for name in run(["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT).stdout.splitlines():
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "--message=snapshot"]):
        run(["git", *arguments], cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run([UV, "build", "--python", sys.executable, "--out-dir", folder, repository])  # via the sdist
    return next(folder.glob("*.whl"))


@pytest.mark.parametrize("version", VERSIONS)
def test_a_read_only_install_of_the_wheel_and_the_pins_runs_the_main_job(tmp_path, wheel, version):
    if (python := find_python(version)) is None:
        pytest.skip(f"Python {version} is not installed")
    tools = install(tmp_path / "env", wheel, python)
    run([UV, "pip", "install", "--python", tools.parent, "--no-deps", "-r", PINS], timeout=1200)
    run([UV, "pip", "check", "--python", tools.parent])
    run([tools / "python", "-m", "compileall", "-qq", "-j2", tools.parent / "lib"], check=False)
    run_main_job(tools, tmp_path, read_only(tools.parent))


def test_an_install_from_a_git_url_runs_the_main_job(tmp_path, repository):
    run_main_job(install(tmp_path / "env", f"git+file://{repository}"), tmp_path)


def test_a_cluster_on_another_python_gives_the_local_values(tmp_path, wheel):
    others = [v for v in VERSIONS if not sys.version.startswith(f"{v}.")]
    if (python := next(filter(None, map(find_python, others)), None)) is None:
        pytest.skip("needs a second version of Python")
    settings = TINY | {"t_end": 50, "threshold": {"along": "alpha", "tolerance": 0.1}}
    with Cluster(tmp_path / "cluster", install(tmp_path / "env", wheel, python)) as cluster:
        with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
            cluster.start_scheduler()
            worker = cluster.start_worker()
            cluster.client.wait_for_workers(1)
            remote = kinetic.run_sweep(settings, tmp_path / "remote", client=cluster.client)
        assert worker.poll() is cluster.scheduler.poll() is None
    assert_same_values(remote, kinetic.run_sweep(settings, tmp_path / "local"))


def test_zarr_2_reads_the_same_values_though_whole_arrays_are_zero(tmp_path):
    settings = TINY | {"grid": {"alpha": [0], "beta": [0.4]}, "replicates": 1}
    ours = kinetic.run_sweep(settings, tmp_path, name="demo")
    assert not (ours.alpha.any() or ours.replicate.any())
    ours.to_zarr(tmp_path / "copy.zarr", zarr_format=2)
    run([UV, "venv", "--python", sys.executable, tmp_path / "env"])
    run([UV, "pip", "install", "--python", tmp_path / "env", "zarr==2.18.7"], timeout=1200)
    code = (
        "import json, sys, zarr; group = zarr.open_consolidated(sys.argv[1], mode='r'); "
        "assert all(array.nchunks_initialized == array.nchunks for _, array in group.arrays()); "
        "print(json.dumps({name: array[...].tolist() for name, array in group.arrays()}))"
    )
    for store in (tmp_path / "results" / "demo.zarr", tmp_path / "copy.zarr"):
        theirs = json.loads(run([tmp_path / "env" / "bin" / "python", "-c", code, store]).stdout)
        np.testing.assert_equal(
            theirs, {name: ours[name].values.tolist() for name in ours.variables}
        )
