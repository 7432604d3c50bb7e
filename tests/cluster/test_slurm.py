"""Real Slurm. `make test-cluster` starts one and runs these beside it."""

import re
import subprocess
import sys

import pytest
from dask_jobqueue import SLURMCluster
from distributed import Client

import kinetic
from kinetic.cli import main
from tests.support import (
    BIN,
    TINY,
    assert_same_values,
    open_result,
    run,
    stored_runs,
    wait_until,
    write_config,
)

SETTINGS = TINY | {
    "agents": 20_000,
    "t_end": 200,
    "replicates": 60,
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


def test_the_slurm_profile_gives_the_local_values_though_a_job_is_cancelled(tmp_path, local):
    main(["init", str(tmp_path)])
    write_config(tmp_path, {"demo": SETTINGS}, shard_minutes=0.05)
    command = [
        "timeout",
        "-k",
        "10",
        "600",
        BIN / "snakemake",
        "--profile",
        "workflow/profiles/slurm",
    ]
    with (
        (tmp_path / "output.txt").open("w") as output,
        subprocess.Popen(
            [*command, *IMPATIENT], cwd=tmp_path, stdout=output, stderr=output
        ) as workflow,
    ):
        wait_until(lambda: list(tmp_path.glob("results/logs/demo/runs-*")))
        victim = next(job for job in jobs("--states=RUNNING") if "runs-" in job[-1])
        run(["scancel", victim[0]])
    assert workflow.returncode == 0, (tmp_path / "output.txt").read_text()

    attempts = [job for job in jobs("--states=all", "--sort=i") if job[-1] == victim[-1]]
    assert [job[1] for job in attempts] == ["CANCELLED", "COMPLETED"]
    first, retry = ([int(re.match(r"\d+", field)[0]) for field in job[2:4]] for job in attempts)
    assert all(more > less for more, less in zip(retry, first, strict=True))
    assert_same_values(open_result(tmp_path, "demo"), local[0])
    assert len(stored_runs(tmp_path)) == local[1]
    assert (tmp_path / "results" / "figures" / "demo" / "regimes.png").exists()


def test_a_jobqueue_cluster_gives_the_local_values(tmp_path, local):
    with (
        SLURMCluster(
            n_workers=2,
            cores=1,
            memory="1GB",
            walltime="00:10:00",
            python=sys.executable,
            log_directory=str(tmp_path / "slurm"),
            scheduler_options={"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
            worker_extra_args=["--host", "127.0.0.1", "--no-dashboard"],
        ) as cluster,
        Client(cluster) as client,
    ):
        assert_same_values(kinetic.run_sweep(SETTINGS, tmp_path / "a", client=client), local[0])
        assert len(client.nthreads()) == 2
        small = kinetic.run_sweep(SETTINGS | {"replicates": 1}, tmp_path / "b", client=cluster)
        assert small.burden.equals(local[0].burden.isel(replicate=[0]))
