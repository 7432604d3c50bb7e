"""Real Dask schedulers and workers, on loopback."""

import copy
import shutil
import socket
import subprocess

import dask
import psutil
import pytest

import kinetic
from kinetic.plan.config import DaskSettings
from kinetic.sweep import workers
from tests.dask_cluster import Cluster
from tests.support import (
    ROOT,
    TINY,
    assert_same_values,
    open_result,
    snakemake_command,
    stored_runs,
    wait_until,
    write_config,
)


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path / "cluster") as cluster:
        cluster.start_scheduler()
        yield cluster


@pytest.mark.slow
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


def test_the_users_dask_settings_do_not_reach_the_default_cluster_and_are_left_alone():
    theirs = {
        "distributed.worker.lifetime.duration": "1 ms",
        "distributed.scheduler.idle-timeout": "1 ms",
        "distributed.worker.resources": {"GPU": 1},
        "distributed.worker.preload": ["a_module_of_their_cluster"],
        "distributed.comm.require-encryption": True,
        "temporary-directory": f"{__file__}/scratch-of-their-nodes",
    }
    with dask.config.set(theirs):
        before = copy.deepcopy(dask.config.config)
        with workers.connect(DaskSettings(), 1, None) as client:
            (worker,) = client.cluster.workers.values()
            assert (worker.lifetime, client.cluster.scheduler.idle_timeout) == (None, None)
            assert not worker.state.total_resources
            assert client.submit(abs, -1).result(timeout=60) == 1
            assert dask.config.config["distributed"] == before["distributed"]


@pytest.mark.parametrize("external", [False, True])
def test_no_timer_is_pending_when_a_clients_event_loop_stops(request, external):
    """One that fires in the loop's last turn prints "Future exception was never retrieved"."""
    address = request.getfixturevalue("cluster").address if external else None
    for _ in range(5):
        with workers.connect(DaskSettings(address), 1, None) as client:
            sender = client.scheduler_comm
        assert sender.next_deadline is None or sender.stopped.is_set()
