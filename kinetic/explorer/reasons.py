"""Why a point has its regime, and a threshold its status, in plain words."""

from kinetic.regimes.threshold.result import ThresholdStatus
from kinetic.regimes.verdict import Reason

SENTENCES = {
    Reason.NOT_RUN: "The runs of this point have not been made yet.",
    Reason.NOT_SETTLED: (
        "The burden had neither died out, settled nor blown up when the longest run ended. "
        "Longer runs may decide it: give the sweep the key follow_up: {longest: 1024}."
    ),
    Reason.RULES_STILL_CHANGING: (
        "The model's rules were still changing with time, so the runs do not yet show its fate."
    ),
    Reason.REPLICATES_DIFFER: (
        "Chance decides here. The burden lasted in some runs and died out in others, which may be "
        "follow-up runs that are not drawn. More agents or more first cases would weaken chance."
    ),
    Reason.LONGER_RUN_INVALID: (
        "A longer run was needed, but it broke the model's limits, as a probability above 1 does."
    ),
    Reason.NO_BURDEN: "No burden ever appeared, so there is nothing to judge.",
    Reason.NEGATIVE_BURDEN: "The burden went below zero, where the regimes have no meaning.",
    Reason.FOLLOW_UP_NOT_RUN: "The verdict waits for follow-up runs that have not been made yet.",
    Reason.NOT_ABOUT_ERADICATION: "The model is not about eradication, so it has no regimes.",
    Reason.TOO_FEW_RUNS: (
        "Only a few runs showed a fate, and chance may have given it to them. "
        "More follow-up runs may decide it: give the sweep the key follow_up: {longest: 1024}."
    ),
    Reason.EXTINCT: "In each of the longest runs the burden reached zero, and cannot return.",
    Reason.COLLAPSED: "The burden fell a millionfold and was still falling.",
    Reason.FALLS_AND_CANNOT_INVADE: (
        "The burden keeps falling, and a very small burden does not grow, so it cannot come back."
    ),
    Reason.SETTLED: "The burden reached a level and held it.",
    Reason.CYCLES: "The burden lasts, in an oscillation that keeps coming back at the same size.",
    Reason.CONSERVED: (
        "The burden neither grows nor falls at any size, so its level depends on the start."
    ),
    Reason.LEVEL_UNKNOWN: (
        "The burden lasts, because a small one grows or because cases are imported. "
        "But the runs ended before it had settled, so its level is not known."
    ),
    Reason.SURVIVORS_SETTLE: (
        "Some runs died out by chance. In the others the burden reached a level and held it."
    ),
    Reason.PASSED_CEILING: "The burden passed the ceiling, where a run stops and shows no more.",
    Reason.SLOWING_AT_CEILING: (
        "The burden passed the ceiling, but it was slowing, so it may level off above. "
        "Raise the ceiling to see."
    ),
    Reason.UNCHECKED_GROWTH: (
        "Nothing checks the burden: it passed the ceiling without slowing, "
        "or it grows at the same rate at every size."
    ),
}

# For every status but FOUND, which needs no words.
THRESHOLD_SENTENCES = {
    ThresholdStatus.NOT_RUN: "The search has not been made yet.",
    ThresholdStatus.NO_CROSSING: (
        "A very small burden grows along the whole axis, or nowhere on it. A wider axis may help."
    ),
    ThresholdStatus.SEVERAL_CROSSINGS: (
        "The axis has more than one threshold. Split it over several sweeps."
    ),
    ThresholdStatus.TOLERANCE_NOT_REACHED: (
        "The search ended before the interval was as narrow as the tolerance. "
        "A larger budget or a later t_end may help."
    ),
    ThresholdStatus.NOT_MEASURABLE: (
        "The burden cannot vanish, the rules never settle, or a run broke the model's limits."
    ),
    ThresholdStatus.CONTRADICTS_REGIMES: (
        "The map changes somewhere else than the growth of a very small burden does. "
        "Usually the infection fades out by chance, and more agents would show that."
    ),
    ThresholdStatus.BISTABLE: (
        "A small burden dies out along the whole axis, but a large one lasts in a part of it."
    ),
}
