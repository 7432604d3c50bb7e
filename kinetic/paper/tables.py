"""The data of a figure: a stored run beside the theory that applies to it."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import xarray as xr

from kinetic import theory
from kinetic.engine.variables import run_dataset
from kinetic.paper.cases import Case
from kinetic.plan.config import PaperSettings
from kinetic.store.store import RunStore

PARTICLES = "particles"


def _explicit(model: str, parameters: dict[str, float], **settings: Any) -> xr.Dataset:
    solution = {"death": theory.death_solution, "birth": theory.birth_solution}[model]
    return solution(parameters, **settings)


THEORIES: dict[str, Callable[..., xr.Dataset]] = {
    "moments": theory.moments,
    "hydrodynamic_limit": theory.hydrodynamic_limit,
    "fokker_planck": theory.fokker_planck,
    "explicit": _explicit,
}


def curve_table(
    case: Case, paper: PaperSettings, store: RunStore, variables: tuple[str, ...]
) -> pd.DataFrame:
    """A row for each time and label, and a column SOURCE_VARIABLE."""
    results = _results(case, paper, store)
    columns = {
        f"{source}_{name}": result[name] for name in variables for source, result in results.items()
    }
    return xr.Dataset(columns).to_dataframe(["time", "label"]).reset_index()


def histogram_table(case: Case, paper: PaperSettings, store: RunStore) -> pd.DataFrame:
    """A row for each time, label and bin, and a column SOURCE_density: the bin's mean of fᵢ."""
    columns = {
        f"{source}_density": result.histogram / (result.bin_high - result.bin_low)
        for source, result in _results(case, paper, store).items()
    }
    table = xr.Dataset(columns).to_dataframe(["time", "label", "bin"]).reset_index()
    return table.assign(case=case.name)[["case", "time", "label", "bin_low", "bin_high", *columns]]


def _results(case: Case, paper: PaperSettings, store: RunStore) -> dict[str, xr.Dataset]:
    runs = case.runs(paper)
    results = {PARTICLES: run_dataset(runs.model, runs.settings, store.read(runs).reshape(()))}
    for name in case.theories:
        results[name] = THEORIES[name](case.model, case.parameters, **runs.settings.describe())
    return results
