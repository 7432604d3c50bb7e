"""Real Dask schedulers and workers, on loopback."""

import json
import os
import shutil
import socket
import subprocess
from contextlib import ExitStack

import psutil
import pytest
from distributed import Client

import kinetic
from kinetic.plan.definition import DaskSettings
from kinetic.sweep import workers
from tests.support import (
    BIN,
    ROOT,
    TINY,
    assert_same_values,
    open_result,
    snakemake_command,
    stored_runs,
    wait_until,
    write_config,
)

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder  # the workers' own; they never see the study
        folder.mkdir()

    def start(self, *arguments, **env):
        options = {"cwd": self.folder, "env": os.environ | env, "stderr": subprocess.DEVNULL}
        process = self.enter_context(
            subprocess.Popen([BIN / "dask", *arguments, *LOOPBACK], **options)
        )
        self.callback(process.kill)
        return process

    def start_scheduler(self):
        note = self.folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", note)
        wait_until(lambda: note.exists() and note.read_text().endswith("}"))
        self.address = json.loads(note.read_text())["address"]
        self.client = self.enter_context(Client(self.address, set_as_default=False))

    def start_worker(self, **env):
        return self.start("worker", self.address, "--nthreads", "1", "--no-nanny", **env)


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path / "cluster") as cluster:
        cluster.start_scheduler()
        yield cluster


def test_one_snakemake_core_feeds_every_worker_and_survives_the_death_of_one(cluster, tmp_path):
    settings = TINY | {"agents": 20_000, "t_end": 200, "replicates": 40}
    victim, _ = cluster.start_worker(), cluster.start_worker()
    cluster.client.wait_for_workers(2)
    study = tmp_path / "study"
    write_config(study, {"demo": settings}, dask={"scheduler": cluster.address})
    command = snakemake_command(study, "results/demo.csv", cores=1)
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as workflow:
        wait_until(lambda: all(cluster.client.processing().values()), pause=0.05)
        victim.kill()
    assert workflow.returncode == 0
    assert len(stored_runs(study)) == 160
    local = kinetic.run_sweep(settings, tmp_path / "local", cores=2)
    assert_same_values(open_result(study, "demo"), local)


def test_a_worker_with_another_engine_version_is_refused(cluster, tmp_path):
    other = shutil.copytree(ROOT / "kinetic", tmp_path / "other" / "kinetic")
    (other / "engine" / "__init__.py").write_text("ENGINE_VERSION = 99")
    cluster.start_worker(PYTHONPATH=str(other.parent))
    message = "has engine version 99, and this sweep needs engine version"
    # Whether it joins during the sweep or was there before it.
    for who in ("Dask worker", "the Dask worker at tcp://127.0.0.1"):
        with pytest.raises(kinetic.KineticError, match=f"{who}.* {message}"):
            kinetic.run_sweep(TINY, tmp_path, client=cluster.client)
    assert stored_runs(tmp_path) == []


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with (
            pytest.raises(
                kinetic.KineticError, match=f"cannot reach a Dask scheduler at {address}"
            ),
            workers.connect(DaskSettings(address), 1, None),
        ):
            pass


def test_the_default_cluster_has_the_granted_threads_and_listens_only_on_loopback():
    with workers.connect(DaskSettings(), 3, None) as client:
        assert sum(client.nthreads().values()) == 3
        assert client.scheduler.address.startswith("inproc://")
        sockets = psutil.Process().net_connections()
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
