"""The points that get a mark in a phase diagram, and in the explorer."""

import xarray as xr

from kinetic.dataset.verdicts import results_by_meaning
from kinetic.plots.style.regimes import (
    BISTABLE,
    CYCLES,
    SLOWING_AT_CEILING,
    SOME_RUNS_DIE_OUT,
    Mark,
)
from kinetic.regimes.verdict import Reason, Regime, is_bistable

NEEDED_RESULTS = ("regime", "regime_reason", "cycle_low", "invasion_rate", "invasion_rate_error")


def marked_points(dataset: xr.Dataset) -> list[tuple[Mark, xr.DataArray]]:
    """Each mark that some point has, with where it applies. It is empty if results are missing."""
    names = results_by_meaning(dataset)
    if not all(result in names for result in NEEDED_RESULTS):
        return []
    regime, reason, cycle_low, invasion_rate, invasion_error = (
        dataset[names[result]].compute() for result in NEEDED_RESULTS
    )
    has_two_states = is_bistable(reason, invasion_rate, invasion_error)
    marks = [
        (CYCLES, cycle_low.notnull()),
        (BISTABLE, has_two_states & (regime == Regime.ENDEMIC)),
        (SOME_RUNS_DIE_OUT, reason.isin([Reason.SURVIVORS_SETTLE, Reason.REPLICATES_DIFFER])),
        (SLOWING_AT_CEILING, reason == Reason.SLOWING_AT_CEILING),
    ]
    return [(mark, where) for mark, where in marks if where.any()]
