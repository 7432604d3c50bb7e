"""What the rules are told about their jobs. `test_workflow.py` runs them with Snakemake."""

import re
import shutil
from types import SimpleNamespace

import pytest

import kinetic
from kinetic.plan.config import load_config
from kinetic.plan.definition import PACKAGE
from kinetic.workflow import hooks
from kinetic.workflow.graph import EXPLORER_SOURCES, FIGURE_SOURCES, PAPER_SOURCES, JobGraph
from kinetic.workflow.resources import Resources
from kinetic.workflow.startup import check_study
from tests.support import TINY

LONG = TINY | {"t_end": 1e9}
DASK = {"scheduler": "tcp://127.0.0.1:1"}  # planning never connects


def graph_in(folder, sweeps, **more):
    return JobGraph(load_config([], {"sweeps": sweeps, **more}), lambda path: folder / path)


def first_job(graph, sweep):
    return SimpleNamespace(sweep=sweep, shard=graph.shards[sweep][0].name)


def on_cluster(graph):
    return Resources(graph, local_cores=lambda: None)


def test_targets_leave_a_hosts_prefix_to_snakemake_but_the_study_has_it(tmp_path):
    graph = graph_in(tmp_path, {"demo": TINY}, paper=True)
    assert graph.study.folder == tmp_path
    assert graph.targets() == [
        "results/paper",
        f"results/.jobs/demo/{graph.config.sweeps['demo'].fingerprint}/assembled",
        "results/demo.csv",
        "results/figures/demo",
        "results/summaries/demo.html",
    ]


def test_the_wildcard_matches_only_the_configs_sweeps(tmp_path):
    pattern = graph_in(tmp_path, {"a-1": TINY, "b": TINY}).sweep_name_pattern
    assert [name for name in ("a-1", "b", "a", "") if re.fullmatch(pattern, name)] == ["a-1", "b"]
    assert not re.fullmatch(graph_in(tmp_path, {}, paper=True).sweep_name_pattern, "")


def test_verdicts_wait_for_their_runs_and_the_dataset_for_every_shard(tmp_path):
    graph = graph_in(tmp_path, {"demo": TINY | {"follow_up": True}}, shard_minutes=1e-7)
    shards = graph.shards["demo"]
    verdicts = next(shard for shard in shards if shard.kind == "verdicts")
    job = SimpleNamespace(sweep="demo", shard=verdicts.name)
    waited_for = [path.rsplit("/", 1)[1] for path in graph.simulation_inputs(job)]
    assert waited_for == ["runs-0-1", "runs-1-2"]
    assert graph.simulation_inputs(first_job(graph, "demo")) == []
    assert len(graph.assembly_inputs(job)) == len(shards)


def test_sweeps_go_in_the_configs_order_and_showing_goes_first(tmp_path):
    graph = graph_in(tmp_path, {"z": TINY, "a": TINY})
    first, second = (graph.simulation_priority(first_job(graph, name)) for name in "za")
    assert graph.showing_priority > first > second


def test_a_shard_takes_all_local_cores_its_share_of_a_cluster_or_one_to_feed_dask(tmp_path):
    graph = graph_in(tmp_path, {"long": LONG}, shard_minutes=1e6)
    job = first_job(graph, "long")
    assert Resources(graph, local_cores=lambda: 3).simulation_threads(job) == 3
    assert on_cluster(graph).simulation_threads(job) == 8  # one for each run
    feeding = on_cluster(graph_in(tmp_path, {"long": LONG}, dask=DASK))
    assert feeding.simulation_threads(job) == 1
    assert feeding.simulation_minutes(job, threads=1, attempt=9) == 24 * 60


def test_memory_covers_the_runs_of_other_sweeps_of_the_same_family(tmp_path):
    sweeps = {"beside": TINY, "large": TINY | {"replicates": 3_000_000}}
    graph = graph_in(tmp_path, sweeps | {"alone": TINY | {"agents": 400}})
    beside, alone = (
        on_cluster(graph).analysis_memory_mb(first_job(graph, name), attempt=1)
        for name in ("beside", "alone")
    )
    assert beside > alone + 800


@pytest.mark.parametrize(
    ("folder", "patterns"),
    [("plots", FIGURE_SOURCES), ("explorer", EXPLORER_SOURCES), ("theory", PAPER_SOURCES)],
)
def test_a_change_to_any_source_file_redraws_what_it_makes(folder, patterns):
    watched = {path for pattern in patterns for path in PACKAGE.glob(pattern)}
    sources = {path for path in (PACKAGE / folder).rglob("*.*") if path.suffix != ".pyc"}
    assert sources
    assert sources <= watched


@pytest.fixture
def assembled(tmp_path):
    """A study whose dataset is current, with the marker file that the workflow would leave."""
    kinetic.run_sweep(TINY, tmp_path, name="demo")
    graph = graph_in(tmp_path, {"demo": TINY})
    marker = tmp_path / graph.markers["demo"].assembled
    marker.parent.mkdir(parents=True)
    marker.write_text("4 points: 4 undecided\nundecided because: 4 not settled")
    return graph, marker


def test_a_current_dataset_keeps_its_marker_and_is_reported(assembled, capsys):
    graph, marker = assembled
    check_study(graph)
    assert marker.exists()
    hooks.print_findings(graph)
    assert capsys.readouterr().err.strip().splitlines() == [
        "demo: 4 points: 4 undecided",
        "  undecided because: 4 not settled",
        f"  {graph.study.dataset('demo')}, {graph.study.table('demo')}",
    ]


@pytest.mark.parametrize("loss", ["dataset", "chunk"])
def test_a_lost_or_damaged_dataset_is_assembled_again(assembled, capsys, loss):
    graph, marker = assembled
    if loss == "dataset":
        shutil.rmtree(graph.study.dataset("demo"))
    else:
        (graph.study.dataset("demo") / "alpha" / "0").unlink()
    check_study(graph)
    assert not marker.exists()
    assert graph.markers["demo"].withdrawn in graph.assembly_inputs(first_job(graph, "demo"))
    assert ("is damaged" in capsys.readouterr().err) == (loss == "chunk")
