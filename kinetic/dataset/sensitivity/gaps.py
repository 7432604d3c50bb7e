"""The refusal of a result that lacks a value at some points."""

import numpy as np
import xarray as xr

from kinetic.dataset.sensitivity.outcomes import ERADICATION, Outcome, beside
from kinetic.dataset.tables import tally
from kinetic.errors import InputError
from kinetic.regimes.verdict import Regime

WITHIN_A_POINT = ("replicate", "label", "bin")
NEED_A_VERDICT = (ERADICATION, "p_eradication", "endemic_burden", "endemic_mass")


def refuse_gaps(dataset: xr.Dataset, outcome: Outcome) -> None:
    """Leaving a point out would bias every index, since gaps are not spread at random."""
    gaps = outcome.values.isnull() | (abs(outcome.values) == np.inf)
    lacking = gaps.any([dim for dim in WITHIN_A_POINT if dim in gaps.dims])
    if not lacking.any():
        return
    where = f"{int(lacking.sum()):,} of {lacking.size:,} points"
    regimes_there: set[int] = set()
    regime = beside(dataset, "regime", lacking)
    if regime is not None and regime.dtype.kind == "i":  # `ds.where` turns the codes into floats
        where += f" ({tally(regime, lacking.to_numpy())})"
        regimes_there = set(regime.to_numpy()[lacking.to_numpy()].tolist())
    raise InputError(
        f"{outcome.name} has no value at {where}, and Sobol indices need a finite one at every "
        f"point. {_hint(outcome, regimes_there)}"
    )


def _hint(outcome: Outcome, regimes_there: set[int]) -> str:
    """The first thing to mend, from the regimes of the points that lack a value."""
    name = outcome.name
    if Regime.NOT_RUN in regimes_there:
        return "Run the sweep to its end."
    if Regime.UNDECIDED in regimes_there and outcome.meaning in NEED_A_VERDICT:
        return (
            "`regime_reason` says why points are undecided; longer extra runs, as with "
            "`follow_up: {longest: 1024}`, may decide them."
        )
    if regimes_there == {Regime.ERADICATION} and outcome.meaning == "endemic_burden":
        return f"To count eradication as 0, ask for `ds.{name}.where(ds.regime != 1, 0)`."
    if outcome.meaning == "extinction_time":
        return f"To count a run that survives as t_end, ask for `ds.{name}.fillna(ds.time.max())`."
    if regimes_there == {Regime.BLOW_UP} and outcome.summary == "final":
        return "A run that blows up stops early, so give an earlier `time`, or `summary='peak'`."
    return "Use another result, or narrow the `ranges` to where this one has a value."
