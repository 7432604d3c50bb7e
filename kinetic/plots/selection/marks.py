"""The marks on a map that say more about a point than its regime does."""

from typing import Any

import xarray as xr

from kinetic.dataset.verdicts import results_by_meaning
from kinetic.regimes.verdict import Reason, Regime

MARKED_RESULTS = ("regime", "regime_reason", "cycle_low", "invasion_rate", "invasion_rate_error")
# Each has a shape of its own that leaves room for the others, because a point may have several.
LOOKS: dict[str, dict[str, Any]] = {
    "cycles": {"marker": r"$\sim$", "color": "black", "markeredgewidth": 0.2},
    "bistable": {"marker": "s", "color": "black", "fillstyle": "none", "markeredgewidth": 0.6},
    "some runs die out": {"marker": "|", "color": "black", "markeredgewidth": 0.7},
    "slowing at the ceiling": {"marker": "_", "color": "white", "markeredgewidth": 0.9},
}


def marked_points(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    """Where each of LOOKS applies. A dataset that lacks the variables has no marks."""
    names = results_by_meaning(dataset)
    if not names.keys() >= set(MARKED_RESULTS):
        return {}
    regime, reason, low, rate, error = (dataset[names[name]].compute() for name in MARKED_RESULTS)
    return {
        "cycles": low.notnull(),
        "bistable": (regime == Regime.ENDEMIC) & (rate < -error) & (reason != Reason.CONSERVED),
        "some runs die out": reason.isin([Reason.SURVIVORS_SETTLE, Reason.REPLICATES_DIFFER]),
        "slowing at the ceiling": reason == Reason.SLOWING_AT_CEILING,
    }
