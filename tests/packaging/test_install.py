"""Clean installs outside the checkout. `make test-install` runs these, with the package index."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import BIN, ROOT, TINY, open_result, run, write_config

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


def read_only(folder):
    """A prefix that runs a command with `folder` mounted read-only, which binds even root."""
    if run(["unshare", "-rm", "true"], check=False).returncode:
        run(["chmod", "-R", "a-w", folder])
        return []
    return ["unshare", "-rm", "sh", "-c", 'mount -o bind,ro "$0" "$0" && "$@"', folder]


def run_main_job(tools, folder, prefix=()):
    run([tools / "kinetic", "init", "study"], cwd=folder)
    study = (folder / "study").rename(folder / "moved")
    assert "screening: 1,080 points" in run([tools / "kinetic", "check"], cwd=study).stdout
    write_config(study, {"demo": TINY})
    env = {"KINETIC_CACHE": str(tools.parent / "cache")}
    output = run([*prefix, tools / "snakemake", "--cores", "2"], cwd=study, env=env).stdout
    assert "warning" not in output.lower()
    assert open_result(study, "demo").burden.notnull().all()
    assert (study / "results" / "figures" / "demo" / "regimes.png").exists()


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
