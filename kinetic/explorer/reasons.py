"""Why a point has its regime, in plain words. docs/method.md has the exact evidence."""

from kinetic.regimes.verdict import Reason

SENTENCES = {
    Reason.NOT_RUN: "The runs of this point have not been made yet.",
    Reason.NOT_SETTLED: (
        "The burden had neither died out, settled nor blown up when the longest run ended. "
        "A later t_end, or a larger budget for follow-up runs, may decide it."
    ),
    Reason.RULES_STILL_CHANGING: (
        "The model's rules were still changing with time, so the runs do not yet show its fate."
    ),
    Reason.REPLICATES_DIFFER: (
        "Chance decides here: the burden can last, and yet runs died out, if only in the longer "
        "ones that are not drawn. More agents may decide it."
    ),
    Reason.LONGER_RUN_INVALID: (
        "A longer run was needed, but it left the model's domain, as a probability above 1 does."
    ),
    Reason.NO_BURDEN: "No burden ever appeared, so there is nothing to judge.",
    Reason.NEGATIVE_BURDEN: "The burden went below zero, where the regimes have no meaning.",
    Reason.FOLLOW_UP_NOT_RUN: "The verdict waits for follow-up runs that have not been made yet.",
    Reason.NOT_ABOUT_ERADICATION: "The model is not about eradication, so it has no regimes.",
    Reason.TOO_FEW_RUNS: (
        "Only a few runs showed a fate, and chance may have given it to them. "
        "More replicates, or a larger budget for follow-up runs, may decide it."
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
        "A small burden grows and its growth has clearly slowed, "
        "but the runs ended before it reached its level."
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
