"""Does a threshold agree with the verdicts along its axis? If not, its status says so.

Probes follow a very small burden in a very large population. The verdicts are for the sweep's own
start and N, where a burden may fade out by chance, or last only because it starts large.
"""

from dataclasses import replace

import numpy as np

from kinetic.model.expressions import Array, Mask
from kinetic.regimes.threshold.result import Threshold, ThresholdStatus
from kinetic.regimes.verdict import Regime


def checked_against(
    threshold: Threshold, axis: Array, regimes: np.ndarray, is_bistable: Mask
) -> Threshold:
    """The `threshold`, given the `regimes` at the values of its `axis`, and which `is_bistable`."""
    ends = regimes == Regime.ERADICATION
    lasts = regimes > Regime.ERADICATION

    if threshold.status == ThresholdStatus.NO_CROSSING and ends.any() and lasts.any():
        if not threshold.grows_above and is_bistable.any():
            return replace(threshold, status=ThresholdStatus.BISTABLE)
        return replace(threshold, status=ThresholdStatus.CONTRADICTS_REGIMES)

    if threshold.status == ThresholdStatus.FOUND:
        dying_side, growing_side = _sides(threshold, axis, is_decided=ends | lasts)
        lasts_where_it_should_end = (lasts & ~is_bistable)[dying_side[:1]].any()
        ends_where_it_should_last = ends[growing_side[:1]].any()
        if threshold.is_of_outbreaks:  # they may all end, as in SIR, but then the map has no edge
            ends_where_it_should_last &= lasts[growing_side].any()
        if lasts_where_it_should_end or ends_where_it_should_last:
            return replace(threshold, status=ThresholdStatus.CONTRADICTS_REGIMES)
    return threshold


def _sides(threshold: Threshold, axis: Array, is_decided: Mask) -> tuple[np.ndarray, np.ndarray]:
    """The decided points where a small burden dies, and where it grows; each nearest first."""
    below = np.flatnonzero(is_decided & (axis < threshold.low))[::-1]
    above = np.flatnonzero(is_decided & (axis > threshold.high))
    return (below, above) if threshold.grows_above else (above, below)
