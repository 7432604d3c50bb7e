"""The table of the points at which the runs contradict linear stability."""

import numpy as np
import pandas as pd
import xarray as xr

from kinetic.dataset.design import point_axis, point_names, varied
from kinetic.errors import InputError
from kinetic.plots.selection.selection import View
from kinetic.plots.selection.variables import require, require_result
from kinetic.regimes.verdict import Regime

RESULTS = ("regime", "theory_growth_rate", "growth_rate", "growth_rate_error", "endemic_burden")


def find_disagreements(dataset: xr.Dataset, margin: float, undecided: bool) -> pd.DataFrame:
    require_result(dataset, "regime")
    require(dataset, "theory_growth_rate", "the model has no linear stability to compare with")
    if not margin >= 0:
        raise InputError(f"margin: {margin} is no size of a growth rate; use 0 or more")
    regime, rate = dataset["regime"], dataset["theory_growth_rate"]
    persists = (regime == Regime.ENDEMIC) | (regime == Regime.BLOW_UP)
    wrong = (regime == Regime.ERADICATION) & (rate > margin) | persists & (rate < -margin)
    if undecided:
        wrong |= (regime == Regime.UNDECIDED) & (abs(rate) > margin)
    table = _table(dataset[[name for name in RESULTS if name in dataset]], wrong.compute())
    table["regime"] = [Regime(code).name.lower() for code in table["regime"]]
    order = np.argsort(-abs(table["theory_growth_rate"].to_numpy()), kind="stable")
    return table.iloc[order].reset_index(drop=True)


def _table(data: xr.Dataset, chosen: xr.DataArray) -> pd.DataFrame:
    """A row for each chosen point: its name or number, its parameters and its results."""
    positions = np.argwhere(chosen.to_numpy())
    picks = {axis: xr.Variable("_row", positions[:, k]) for k, axis in enumerate(chosen.dims)}
    rows = data.isel(picks).compute()
    names, points = point_names(data), point_axis(data)
    first = points if names is None else names.name
    axes = (axis for axis in chosen.dims if axis != points)
    selected = View(data).selected if chosen.size else ()
    columns = filter(None, [first, *varied(data), *selected, *axes, *data.data_vars])
    return pd.DataFrame({name: np.broadcast_to(rows[name], len(positions)) for name in columns})
