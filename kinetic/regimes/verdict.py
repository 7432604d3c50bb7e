"""The regimes, and the reasons for them. Datasets store these codes, so they never change."""

from enum import IntEnum

import numpy as np


class Regime(IntEnum):
    NOT_RUN = -1
    UNDECIDED = 0
    ERADICATION = 1
    ENDEMIC = 2
    BLOW_UP = 3


class Reason(IntEnum):
    """The tens are the regime's code. `classify.py` has the rule for each."""

    NOT_RUN = -1

    NOT_SETTLED = 0
    RULES_STILL_CHANGING = 1
    REPLICATES_DIFFER = 2
    LONGER_RUN_INVALID = 3
    NO_BURDEN = 4
    NEGATIVE_BURDEN = 5
    FOLLOW_UP_NOT_RUN = 6
    NOT_ABOUT_ERADICATION = 7
    TOO_FEW_RUNS = 8

    EXTINCT = 10
    COLLAPSED = 11
    FALLS_AND_CANNOT_INVADE = 12

    SETTLED = 20
    CYCLES = 21
    CONSERVED = 22
    LEVEL_UNKNOWN = 23
    SURVIVORS_SETTLE = 24

    PASSED_CEILING = 30
    SLOWING_AT_CEILING = 31
    UNCHECKED_GROWTH = 32


def regime_of(reasons: np.ndarray) -> np.ndarray:
    """The code of the regime that each of the `reasons` stands for."""
    return reasons // 10
