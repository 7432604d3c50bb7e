"""Real Slurm. `make test-cluster` starts one and runs these beside it."""

import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest
from dask_jobqueue import SLURMCluster
from distributed import Client

import kinetic
from kinetic.cli import main
from tests.dask_cluster import Cluster
from tests.support import (
    BIN,
    TINY,
    assert_same_values,
    blocks,
    open_result,
    run,
    run_files,
    stored_runs,
    wait_until,
    write_config,
)

SETTINGS = TINY | {
    "agents": 20_000,
    "t_end": 200,
    "replicates": 60,
    "follow_up": True,
    "threshold": {"along": "alpha", "tolerance": 0.01},
}
IMPATIENT = [
    "--slurm-init-seconds-before-status-checks",
    "2",
    "--seconds-between-status-checks",
    "2",
]


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    return kinetic.run_sweep(SETTINGS, folder), len(stored_runs(folder))


def jobs(*options):
    """Each job's id, state, minutes, memory and the comment that names its rule and shard."""
    output = run(["squeue", "--noheader", "--format=%i %T %l %m %k", *options]).stdout
    return [line.split() for line in output.splitlines()]


@contextmanager
def workflow_on_slurm(study, *arguments):
    """Snakemake with our profile. It must succeed by itself once the block has ended."""
    main(["init", str(study)])
    command = [BIN / "snakemake", *arguments, "--profile", "workflow/profiles/slurm", *IMPATIENT]
    with (
        (study / "output.txt").open("w") as output,
        subprocess.Popen(command, cwd=study, stdout=output, stderr=output) as workflow,
    ):
        try:
            yield workflow
            workflow.wait(600)
        finally:
            workflow.kill()
    assert workflow.returncode == 0, (study / "output.txt").read_text()


def slurm_cluster(folder, workers):
    return SLURMCluster(
        n_workers=workers,
        cores=1,
        memory="1GB",
        walltime="00:10:00",
        python=sys.executable,
        log_directory=str(folder / "slurm"),
        scheduler_options={"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
        worker_extra_args=["--host", "127.0.0.1", "--no-dashboard"],
    )


def test_the_slurm_profile_gives_the_local_values_though_a_job_is_cancelled(tmp_path, local):
    write_config(tmp_path, {"demo": SETTINGS}, shard_minutes=0.05)
    with workflow_on_slurm(tmp_path):
        wait_until(lambda: list(tmp_path.glob("results/logs/demo/runs-*")))
        victim = next(job for job in jobs("--states=RUNNING") if "runs-" in job[-1])
        run(["scancel", victim[0]])

    attempts = [job for job in jobs("--states=all", "--sort=i") if job[-1] == victim[-1]]
    assert [job[1] for job in attempts] == ["CANCELLED", "COMPLETED"]
    first, retry = ([int(re.match(r"\d+", field)[0]) for field in job[2:4]] for job in attempts)
    assert all(more > less for more, less in zip(retry, first, strict=True))
    assert_same_values(open_result(tmp_path, "demo"), local[0])
    assert len(stored_runs(tmp_path)) == local[1]
    assert (tmp_path / "results" / "figures" / "demo" / "regimes.png").exists()


def test_a_jobqueue_cluster_gives_the_local_values(tmp_path, local):
    with slurm_cluster(tmp_path, workers=2) as cluster, Client(cluster) as client:
        assert_same_values(kinetic.run_sweep(SETTINGS, tmp_path / "a", client=client), local[0])
        assert len(client.nthreads()) == 2
        small = kinetic.run_sweep(SETTINGS | {"replicates": 1}, tmp_path / "b", client=cluster)
        assert small.burden.equals(local[0].burden.isel(replicate=[0]))


def test_an_adaptive_cluster_grows_from_no_worker(tmp_path):
    with slurm_cluster(tmp_path, workers=0) as cluster:
        cluster.adapt(minimum=0, maximum=2)
        kinetic.run_sweep(SETTINGS | {"replicates": 400, "threshold": False}, tmp_path, cluster)
        events = cluster.scheduler.get_events("all")
        assert sum(event.get("action") == "add-worker" for _, event in events) >= 2


@pytest.mark.accounting
def test_a_job_that_squeue_has_forgotten_is_not_waited_for(tmp_path):
    write_config(tmp_path, {"demo": TINY})
    with workflow_on_slurm(tmp_path, "results/demo.csv") as workflow:
        wait_until(lambda: jobs("--states=RUNNING"), pause=0.1)
        workflow.send_signal(signal.SIGSTOP)  # as on a login node that is overloaded
        wait_until(lambda: not jobs("--states=all"), seconds=300, pause=1)
        workflow.send_signal(signal.SIGCONT)
    assert len(stored_runs(tmp_path)) == 8


def test_a_job_that_feeds_dask_fits_a_partition_with_a_limit_of_one_day(tmp_path):
    # Estimated at weeks of one core, but every run stops at the ceiling within moments.
    settings = TINY | {"grid": {"alpha": [0]}, "t_end": 1e12, "ceiling": 10}
    with Cluster(tmp_path / "cluster") as cluster:
        cluster.start_scheduler()
        cluster.start_worker()
        write_config(tmp_path, {"demo": settings}, dask={"scheduler": cluster.address})
        run(["scontrol", "update", "PartitionName=debug", "MaxTime=1-0"])
        cluster.callback(run, ["scontrol", "update", "PartitionName=debug", "MaxTime=INFINITE"])
        with workflow_on_slurm(tmp_path, "results/demo.csv"):
            pass
    assert len(stored_runs(tmp_path)) == 2


def test_the_manuals_generic_executor_gives_the_local_values(tmp_path, local):
    main(["init", str(tmp_path)])
    write_config(tmp_path, {"demo": SETTINGS}, shard_minutes=0.2)
    (command,) = [text for text in blocks("docs/guides/cluster.md", "sh") if "sbatch" in text]
    run(["sh", "-ec", command], cwd=tmp_path, env={"PATH": f"{BIN}:{os.environ['PATH']}"})
    assert_same_values(open_result(tmp_path, "demo"), local[0])
    assert (tmp_path / "results" / "figures" / "demo" / "regimes.png").exists()
    assert list(tmp_path.glob("slurm-*.out"))


@pytest.mark.parametrize("executor", [["--cores", "1"], ["--profile", "workflow/profiles/slurm"]])
def test_a_storage_provider_is_refused_before_any_job(tmp_path, executor):
    main(["init", str(tmp_path)])
    write_config(tmp_path, {"demo": TINY})
    storage = ["--default-storage-provider", "fs", "--local-storage-prefix", tmp_path / "scratch"]
    storage += [
        "--shared-fs-usage",
        "persistence",
        "software-deployment",
        "sources",
        "source-cache",
    ]
    result = run([BIN / "snakemake", *executor, *storage], cwd=tmp_path, check=False)
    assert result.returncode
    assert "remove `default-storage-provider` and `shared-fs-usage`" in result.stdout
    assert "Traceback" not in result.stdout
    assert not list(tmp_path.rglob("results"))


def queued_jobs(study, names, *options):
    """The first job of each of these sweeps, which the partition takes but does not start."""
    main(["init", str(study)])
    command = [BIN / "snakemake", *(f"results/{name}.csv" for name in names), *options]
    command += ["--profile", "workflow/profiles/slurm"]
    with ExitStack() as stack:
        run(["scontrol", "update", "PartitionName=debug", "State=DOWN"])
        stack.callback(run, ["scontrol", "update", "PartitionName=debug", "State=UP"])
        stack.callback(run, ["scancel", "--state=PENDING"])
        stack.callback(stack.enter_context(subprocess.Popen(command, cwd=study)).kill)
        wait_until(lambda: len(jobs("--states=PENDING")) == len(names), pause=0.2)
        return {name: next(j for j in jobs("--states=PENDING") if name in j[-1]) for name in names}


def test_memory_is_asked_for_the_runs_of_other_sweeps_of_the_same_family(tmp_path):
    kinetic.run_sweep(TINY, tmp_path)
    (stored,) = run_files(tmp_path)
    os.truncate(stored, stored.stat().st_size * 1_500_000)  # sparse: as large as 12 million runs
    sweeps = {"after": TINY, "beside": TINY | {"agents": 300}, "alone": TINY | {"agents": 400}}
    write_config(tmp_path, sweeps | {"large": sweeps["beside"] | {"replicates": 3_000_000}})
    megabytes = {name: int(job[3][:-1]) for name, job in queued_jobs(tmp_path, sweeps).items()}
    assert min(megabytes["after"], megabytes["beside"]) > megabytes["alone"] + 800


def test_the_user_can_cap_the_threads_and_set_the_time(tmp_path):
    write_config(tmp_path, {"long": TINY | {"t_end": 1e9}}, shard_minutes=1e6)  # 8 threads
    options = ["--max-threads", "2", "--set-resources", "simulate:runtime=77"]
    job = queued_jobs(tmp_path, ["long"], *options)["long"][0]
    asked = run(["squeue", "--noheader", "--states=all", "--format=%C %l", "--jobs", job]).stdout
    assert asked.split() == ["2", "1:17:00"]
