"""What a threshold search finds. Datasets store the codes of the status, so they never change."""

import math
from dataclasses import dataclass
from enum import IntEnum


class ThresholdStatus(IntEnum):
    NOT_RUN = -1
    FOUND = 0
    NO_CROSSING = 1
    SEVERAL_CROSSINGS = 2
    TOLERANCE_NOT_REACHED = 3
    NOT_MEASURABLE = 4  # the burden cannot vanish, the rules never settle, or a probe failed
    # A search never gives the last two. `consistency.py` does, once the verdicts are known.
    CONTRADICTS_REGIMES = 5  # the regime changes elsewhere than the rate does
    BISTABLE = 6  # the regime changes, but only because a large burden lasts where a small one dies


@dataclass(frozen=True)
class Threshold:
    """A crossing and its 95% interval. All three are NaN unless the probes show a single one."""

    status: ThresholdStatus
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    runs: int = 0  # the probes that it took
    # A small burden grows above the crossing; or, where there is none, along the whole axis.
    grows_above: bool = False
    # What invades uses up its hosts, and may end all the same, as in SIR.
    is_of_outbreaks: bool = False
