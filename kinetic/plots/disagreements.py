"""The table of the points at which the runs contradict linear stability."""

import numpy as np
import pandas as pd
import xarray as xr

from kinetic.dataset.design import point_axis, point_names, varied
from kinetic.errors import InputError
from kinetic.plots.selection.selection import Selection
from kinetic.plots.selection.variables import require_result, require_variable
from kinetic.regimes.verdict import Regime

# The table's last columns, as far as the dataset has them.
LISTED_RESULTS = (
    "regime",
    "theory_growth_rate",
    "growth_rate",
    "growth_rate_error",
    "endemic_burden",
)


def find_disagreements(dataset: xr.Dataset, margin: float, undecided: bool) -> pd.DataFrame:
    """A row for each point whose regime contradicts the sign of the theory's growth rate.

    Rates within `margin` of zero contradict nothing. With `undecided`, the undecided points with a
    rate beyond the margin are listed too. The rate furthest from zero comes first.
    """
    require_result(dataset, "regime")
    hint = "the model has no linear stability to compare with"
    require_variable(dataset, "theory_growth_rate", hint)
    if not margin >= 0:
        raise InputError(f"margin: {margin} is no size of a growth rate; use 0 or more")

    regime, rate = dataset["regime"], dataset["theory_growth_rate"]
    should_grow, should_decay = rate > margin, rate < -margin
    dies_out = regime == Regime.ERADICATION
    persists = (regime == Regime.ENDEMIC) | (regime == Regime.BLOW_UP)
    disagrees = (dies_out & should_grow) | (persists & should_decay)
    if undecided:
        disagrees |= (regime == Regime.UNDECIDED) & (should_grow | should_decay)

    results = dataset[[name for name in LISTED_RESULTS if name in dataset]]
    table = _table_of_points(results, disagrees.compute())
    table["regime"] = [Regime(code).name.lower() for code in table["regime"]]
    furthest_from_zero_first = np.argsort(
        -abs(table["theory_growth_rate"].to_numpy()), kind="stable"
    )
    return table.iloc[furthest_from_zero_first].reset_index(drop=True)


def _table_of_points(results: xr.Dataset, chosen: xr.DataArray) -> pd.DataFrame:
    """A row for each chosen point: its name or number, its parameters and its results."""
    positions = np.argwhere(chosen.to_numpy())  # [row, dimension]
    # Indexers that share a dimension pick single points, and not every combination of positions.
    indexers = {dim: xr.Variable("_row", positions[:, k]) for k, dim in enumerate(chosen.dims)}
    rows = results.isel(indexers).compute()

    names, points = point_names(results), point_axis(results)
    columns = []
    if names is not None:
        columns.append(names.name)
    elif points:
        columns.append(points)
    columns += varied(results)
    if chosen.size:  # an empty selection has no values to take the constants from
        columns += Selection(results).constant_parameters
    columns += [dim for dim in chosen.dims if dim != points]
    columns += results.data_vars
    return pd.DataFrame({name: np.broadcast_to(rows[name], len(positions)) for name in columns})
