import sys
from itertools import chain

import pytest

from kinetic.plan import shards
from kinetic.plan.config import load_config
from kinetic.sweep.progress import Progress
from tests.support import ROOT, TINY, run

UNEVEN = TINY | {"grid": {"mu": [1, 10, 100], "alpha": {"start": 0, "stop": 1, "num": 50}}}


def plan(settings, **more):
    config = load_config([], {"sweeps": {"s": settings}, **more})
    return config.sweeps["s"], shards.plan_shards(config.sweeps["s"], config)


def test_shards_cover_every_run_and_line_once_at_equal_cost():
    settings = UNEVEN | {"agents": 1e5, "t_end": 200, "threshold": {"along": "mu"}}
    sweep, planned = plan(settings, shard_minutes=2)
    for kind, count in (("runs", sweep.run_count), ("thresholds", sweep.line_count)):
        numbers = chain.from_iterable(shard.numbers for shard in planned if shard.kind == kind)
        assert list(numbers) == list(range(count))
    seconds = [shard.seconds for shard in planned if shard.kind == "runs"]
    assert len(seconds) > 3
    assert seconds == pytest.approx([seconds[0]] * len(seconds), rel=0.1)


@pytest.mark.parametrize("minutes", [0.01, 2])
def test_every_point_is_followed_up_once_and_after_its_own_runs(minutes):
    settings = UNEVEN | {"agents": 1e5, "t_end": 200, "follow_up": True}
    sweep, planned = plan(settings, shard_minutes=minutes)
    judged = []
    for shard in planned:
        if shard.kind == "verdicts":
            before = shards.needed_before(shard, sweep, planned)
            assert set(sweep.runs_at(shard.numbers)) <= {run for s in before for run in s.numbers}
            assert len(before) < len(planned) / 10
            judged += sweep.runs_at(shard.numbers)
        elif shard.follow_up_seconds:
            judged += shard.numbers
    assert judged == list(range(sweep.run_count))
    assert any(shard.kind == "verdicts" for shard in planned) == (minutes < 1)


def test_cluster_jobs_last_minutes_and_a_retry_asks_for_more():
    config = load_config([ROOT / "config" / "cluster.yaml"])
    for sweep in config.sweeps.values():
        for shard in shards.plan_shards(sweep, config):
            threads = shard.cluster_threads
            assert 2 < shard.seconds / threads / 60 < shard.minutes(threads, 1) < 120
            assert shard.minutes(threads, 2) > shard.minutes(threads, 1)
        assert shards.simulation_memory_mb(sweep, 2, 2) > shards.simulation_memory_mb(sweep, 2, 1)
    huge, _ = plan(TINY | {"agents": 1e9})
    assert shards.simulation_memory_mb(huge, 2, 1) > 18_000


def test_an_external_cluster_gets_a_sweep_as_one_shard():
    _, planned = plan(UNEVEN | {"agents": 1e8}, dask={"scheduler": "tcp://127.0.0.1:1"})
    assert [shard.name for shard in planned] == ["runs-0-300"]


def test_planning_imports_no_heavy_library():
    code = "import sys, kinetic.workflow.startup, kinetic.workflow.hooks;"
    code += "import kinetic.plan.config as c, kinetic.plan.shards as s;"
    code += "config = c.load_config([], default=kinetic.bundle.default_config());"
    code += "s.plan_shards(config.sweeps['screening'], config); print(*sys.modules)"
    loaded = set(run([sys.executable, "-c", code]).stdout.split())
    assert "numpy" in loaded
    assert not loaded & {"numba", "xarray", "zarr", "distributed", "scipy", "pandas", "matplotlib"}


def test_time_left_follows_the_pace_and_ignores_stored_runs(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    progress = Progress("demo", total=1000, cost=1000)
    progress.skip(500, 500)
    for clock[0], runs in ((1, 10), (61, 90)):
        progress.advance(runs, runs)
    assert capsys.readouterr().err == "demo: 600/1,000 runs, about 4.4 min left\n"
