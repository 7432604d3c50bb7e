"""Models with observables, with and without regimes, through the real Snakemake."""

import pandas as pd
import pytest

import kinetic
from kinetic.dataset import NO_REGIMES
from tests.support import open_result, snakemake, write_config

SIZE = {"agents": 2000, "t_end": 40, "samples": 21, "replicates": 2, "follow_up": False}
SWEEPS = {
    "wealth": SIZE | {"model": "wealth", "grid": {"saving": [0, 0.5]}},
    "outbreak": SIZE | {"model": "viral_load", "grid": {"p": [0, 0.9]}, "t_end": 100},
}


@pytest.mark.slow
def test_observables_reach_the_table_the_figures_and_the_report(tmp_path):
    write_config(tmp_path, SWEEPS)
    assert f"wealth: 2 points: {NO_REGIMES}\n  results/" in snakemake(tmp_path).stdout
    results = tmp_path / "results"

    def figures(sweep):
        return {path.stem for path in (results / "figures" / sweep).glob("*.png")}

    assert figures("wealth") == {"course_gini", "final_gini", "course_variance", "final_variance"}
    assert figures("outbreak") >= {"regimes", "course_load", "final_load"}
    wealth, outbreak = (pd.read_csv(results / f"{name}.csv") for name in SWEEPS)
    assert "regime" not in wealth
    assert wealth["final.variance"].tolist() == pytest.approx([1, 0.25], rel=0.15)
    assert outbreak["runs.extinct"].tolist() == [2, 2]
    assert outbreak.peak_time[0] == 0 < outbreak.peak_time[1] < outbreak.extinction_time[1]

    snakemake(tmp_path, "--report", tmp_path / "report.html")
    assert "An observable over time" in (tmp_path / "report.html").read_text("utf-8")

    stored = open_result(tmp_path, "wealth").isel(saving=1, replicate=0)
    run = kinetic.simulate("wealth", agents=2000, t_end=40, samples=21, seed=stored.seed)
    (line,) = run.kinetic.plot_runs("gini")
    assert line.get_ydata().tolist() == stored["gini"].values.tolist()
