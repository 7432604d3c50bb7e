"""The regimes, and the reasons for them. Datasets store these codes, so they never change."""

from enum import IntEnum
from typing import Any

import numpy as np


class Regime(IntEnum):
    NOT_RUN = -1
    UNDECIDED = 0
    ERADICATION = 1
    ENDEMIC = 2
    BLOW_UP = 3


class Reason(IntEnum):
    """The tens are the regime's code. `classify.py` has the rule for each, or two for some."""

    NOT_RUN = -1

    # Undecided.
    NOT_SETTLED = 0  # no rule applied when the budget ended
    RULES_STILL_CHANGING = 1  # the model has a change, such as a lockdown, after the longest run
    REPLICATES_DIFFER = 2  # some runs die out and others last
    LONGER_RUN_INVALID = 3  # it left the model's domain, as a probability above 1 does
    NO_BURDEN = 4  # it was zero all along
    NEGATIVE_BURDEN = 5
    FOLLOW_UP_NOT_RUN = 6  # in a partial dataset
    NOT_ABOUT_ERADICATION = 7  # the model has no infection to judge, like a model of wealth
    TOO_FEW_RUNS = 8  # they showed a fate, but luck may have given it to them

    # Eradication.
    EXTINCT = 10  # the burden is zero for good
    COLLAPSED = 11  # it is not quite zero, but has fallen a millionfold and falls on
    FALLS_AND_CANNOT_INVADE = 12  # it falls, and a small burden does not grow

    # Endemic.
    SETTLED = 20  # it holds a level
    CYCLES = 21  # it oscillates about one
    CONSERVED = 22  # it neither grows nor falls at any size
    LEVEL_UNKNOWN = 23  # it cannot go to zero, but the budget ended before it settled
    SURVIVORS_SETTLE = 24  # a few runs died out by chance, and the others hold a level

    # Blow-up. A run stops at the sweep's `ceiling`, so all that passes it counts.
    PASSED_CEILING = 30
    SLOWING_AT_CEILING = 31  # so a plateau may lie above
    UNCHECKED_GROWTH = 32  # it did not slow, or it grows alike at every size


def regime_of(reasons: np.ndarray) -> np.ndarray:
    """The code of the regime that each of the `reasons` stands for."""
    return reasons // 10


def is_bistable(reason: Any, invasion_rate: Any, invasion_rate_error: Any) -> Any:
    """Whether a large burden lasts although a small one dies out, from a dataset's variables.

    A conserved burden has no such two states.
    """
    lasts = (regime_of(reason) >= Regime.ENDEMIC) & (reason != Reason.CONSERVED)
    return lasts & (invasion_rate < -invasion_rate_error)
