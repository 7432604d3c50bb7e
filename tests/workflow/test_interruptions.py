"""The workflow is killed again and again, and the same command carries on each time."""

import os
import random
import signal
import subprocess
import time
from contextlib import suppress

import pytest

import kinetic
from tests.support import (
    TINY,
    assert_same_values,
    open_result,
    run_files,
    snakemake,
    snakemake_command,
    stored_runs,
    wait_until,
    write_config,
)

SETTINGS = TINY | {"agents": 20_000, "t_end": 200, "samples": 201, "replicates": 30}
TARGET = "results/summaries/demo.html"


def interrupt(study, moment, how=signal.SIGKILL):
    """Start the workflow, and signal it and its jobs once `moment()` returns."""
    command = snakemake_command(study, TARGET, cores=1)
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, start_new_session=True) as workflow:
        try:
            moment()
            assert workflow.poll() is None
            os.killpg(workflow.pid, how)
            workflow.wait(60)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(workflow.pid, signal.SIGKILL)


@pytest.mark.slow
def test_kills_at_seeded_moments_change_no_value_and_repeat_no_stored_run(tmp_path):
    study, delays = tmp_path / "study", random.Random(4)
    old = kinetic.run_sweep(SETTINGS | {"replicates": 1}, study, name="demo", cores=1)
    write_config(study, {"demo": SETTINGS}, shard_minutes=0.02)

    def soon_after(pattern, longest):
        def moment():
            known = set(study.glob(pattern))
            wait_until(lambda: set(study.glob(pattern)) - known, pause=0.002)
            time.sleep(delays.uniform(0, longest))

        return moment

    interrupt(study, soon_after("results/logs/demo/runs-*", 1.5))
    interrupt(study, soon_after("results/runs/*/*.runs", 0.1))
    interrupt(study, soon_after("results/runs/*/*.runs", 0.1), signal.SIGINT)
    assert len(run_files(study)) > 2
    interrupt(study, soon_after("results/.*.draft", 0.01))  # in the middle of assembly
    assert open_result(study, "demo").identical(old)
    survivors = dict(stored_runs(study))

    snakemake(study, TARGET)
    resumed = open_result(study, "demo")
    assert len(stored_runs(study)) == resumed.seed.size
    assert (
        dict(zip(resumed.seed.values.flat, resumed.run_seconds.values.flat, strict=True))
        == survivors
    )
    assert_same_values(resumed, kinetic.run_sweep(SETTINGS, tmp_path / "undisturbed", cores=2))
    assert not list(study.glob("results/**/.*.draft"))
