"""Reproducing the paper: compute the runs, then write each figure with its data."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from kinetic.paper.cases import CONTAGION, HISTOGRAMS, SIR, Case, paper_runs
from kinetic.paper.drawing import curve_figure, histogram_figure
from kinetic.paper.tables import curve_table, histogram_table
from kinetic.plan.config import PaperSettings
from kinetic.plan.costs import run_seconds
from kinetic.plan.runs import Runs
from kinetic.plots.style.saving import print_style, save_figure
from kinetic.store.store import RunStore
from kinetic.sweep.progress import Progress
from kinetic.sweep.runner import Runner

TITLE = "paper"


def reproduce(paper: PaperSettings, runner: Runner, folder: Path) -> None:
    """Write NAME.png, NAME.pdf and NAME.csv for each figure. Stored runs are used again."""
    groups = sorted(paper_runs(paper), key=_seconds, reverse=True)  # so that cores finish together
    with Progress(TITLE, sum(map(len, groups)), sum(map(_seconds, groups))) as progress:
        runner.ensure(groups, progress)
    runner.raise_if_any_failed(TITLE)
    with print_style():
        for name, figure, table in _figures(paper, runner.store):
            save_figure(figure, folder / name)
            table.to_csv(folder / f"{name}.csv", index=False, float_format="%.10g")


def _seconds(runs: Runs) -> float:
    return float(run_seconds(runs.model, runs.settings, runs.values).sum())


def _figures(paper: PaperSettings, store: RunStore) -> Iterator[tuple[str, Figure, pd.DataFrame]]:
    def curves(case: Case, *variables: str) -> tuple[Figure, pd.DataFrame]:
        table = curve_table(case, paper, store, variables)
        return curve_figure(case, paper.agents, table, variables), table

    for name, case in CONTAGION.items():
        yield name, *curves(case, "mass", "state_mean")
    yield "sir", *curves(SIR, "mass")
    for name, cases in HISTOGRAMS.items():
        table = pd.concat([histogram_table(case, paper, store) for case in cases])
        yield name, histogram_figure(cases, cases[0].settings(paper).agents, table), table
