"""Bars for errors and intervals, and the thresholds that deserve one."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from kinetic.plots.selection.selection import View
from kinetic.regimes.threshold.rootfinding import ThresholdStatus

THRESHOLD = "threshold, 95% interval"
ENDS = ("threshold", "threshold_low", "threshold_high")


def draw_bars(
    ax: Axes, places: np.ndarray, low: Any, high: Any, *, upright: bool = True, **look: Any
) -> None:
    """A bar from `low` to `high` at each of `places`, all as one line."""
    ends = np.c_[np.atleast_1d(low), np.atleast_1d(high), np.full(len(places), np.nan)].ravel()
    ax.plot(*(np.repeat(places, 3), ends)[:: 1 if upright else -1], **{"linewidth": 0.8, **look})


def trusted_thresholds(view: View) -> xr.Dataset:
    """ENDS and any status. One that the regimes beside it contradict is not drawn as their edge."""
    found = view.load(*ENDS, "threshold_status")
    if (along := found["threshold"].attrs.get("along")) in found.dims:
        # `Dataset.where` has copied them along their own axis.
        found = found.reduce(np.fmax.reduce, along, keep_attrs=True)
    trusted = found.get("threshold_status", -1) != ThresholdStatus.CONTRADICTS_REGIMES
    return found.assign({end: found.get(end, found["threshold"]).where(trusted) for end in ENDS})


def draw_threshold(
    ax: Axes, found: xr.Dataset, levels: np.ndarray, *, upright: bool, **look: Any
) -> bool:
    """Mark a threshold and its interval at each of `levels`. Returns whether there is any."""
    middle, low, high = (np.atleast_1d(found[name]) for name in ENDS)
    if not np.isfinite(middle).any():
        return False
    draw_bars(ax, levels, low, high, upright=upright, color=look["color"], gid="threshold_interval")
    ax.plot(*(levels, middle)[:: 1 if upright else -1], **{"gid": "threshold", **look})
    return True
