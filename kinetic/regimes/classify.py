"""From what is known of a point to its verdict. docs/method/verdicts.md has the rules in words."""

from typing import NamedTuple

import numpy as np

from kinetic.model.analysis.timescales import SETTLING
from kinetic.model.expressions import Mask
from kinetic.regimes import chance
from kinetic.regimes.ensemble import MANY_RUNS, SOME_RUNS
from kinetic.regimes.invasion.rates import NEUTRAL_GROWTH
from kinetic.regimes.knowledge import Knowledge
from kinetic.regimes.stationarity import SIGNIFICANT_STANDARD_ERRORS
from kinetic.regimes.verdict import Reason, Regime, regime_of

# Shares of a run's growth that is lost on the way to the ceiling.
NO_SLOWING = 0.025  # the noise of a growth rate stays below this
CLEAR_SLOWING = 0.05
LONG_FALL = 2 * SETTLING  # times t_end; a rate just above zero would have ended a fall by then


class Verdicts(NamedTuple):
    """Each field has an entry for each point."""

    reason: np.ndarray
    is_final: Mask  # neither a probe nor longer runs could better it
    needs_more_runs: Mask  # but repeats could, since it rests on few runs


class Rule(NamedTuple):
    reason: Reason
    applies: Mask | bool
    is_final: Mask | bool = True


def classify(known: Knowledge) -> Verdicts:
    """The verdict of `find_reason`, withheld as TOO_FEW_RUNS where it rests on a lucky few."""
    reason, is_final = find_reason(known)
    regime = regime_of(reason)
    doubtful_ending = (regime == Regime.ERADICATION) & chance.ending_needs_more_runs(known)
    doubtful_lasting = (regime == Regime.ENDEMIC) & chance.lasting_needs_more_runs(known)
    needs_more_runs = doubtful_ending | doubtful_lasting
    reason[needs_more_runs & (known.latest.run_count < SOME_RUNS)] = Reason.TOO_FEW_RUNS
    return Verdicts(reason, is_final, needs_more_runs)


def find_reason(known: Knowledge) -> tuple[np.ndarray, Mask]:
    """Each point's reason, and whether it is final. The first rule that applies gives both."""
    latest, rate = known.latest, known.rate
    has_ended = known.all_ended & ~chance.all_ended_unlike_earlier_runs(known)
    ending_stands = has_ended & chance.ending_may_stand(known)
    ending_is_final = chance.ending_is_final(known)
    both_fates = chance.some_runs_died_and_others_lasted(known)
    has_settled = has_a_lasting_level(known)
    lasts = has_settled | is_conserved(known)
    many_died_after_lasting = (
        known.lasted_before & known.all_ended & (latest.run_count >= MANY_RUNS)
    )

    rules = [
        # There is nothing to judge.
        Rule(Reason.NOT_ABOUT_ERADICATION, not known.model.has_regimes),
        Rule(Reason.NO_BURDEN, ~known.burden_can_appear),
        Rule(Reason.LONGER_RUN_INVALID, known.run_was_invalid),
        # A run stopped at the ceiling.
        Rule(Reason.REPLICATES_DIFFER, latest.passed_ceiling & both_fates),
        Rule(Reason.UNCHECKED_GROWTH, latest.passed_ceiling & grew_unchecked(known)),
        Rule(Reason.SLOWING_AT_CEILING, latest.passed_ceiling & was_slowing(known)),
        Rule(Reason.PASSED_CEILING, latest.passed_ceiling),
        # Regimes have no meaning below zero.
        Rule(Reason.NEGATIVE_BURDEN, latest.went_negative),
        # The burden has ended, or is on its way to zero.
        Rule(Reason.EXTINCT, ending_stands & (latest.share_died == 1), ending_is_final),
        Rule(Reason.COLLAPSED, ending_stands, ending_is_final),
        Rule(
            Reason.FALLS_AND_CANNOT_INVADE,
            falls_for_good(known) & ~known.died_short_of_a_survivor,
            # Loads never reach zero. Without states, runs are cheap enough to go on until they do.
            is_final=rate.cannot_invade & known.model.states_matter,
        ),
        # Some runs died out, and others did not.
        Rule(Reason.SURVIVORS_SETTLE, both_fates & lasts & chance.lasting_is_usual(known)),
        Rule(Reason.REPLICATES_DIFFER, both_fates, is_final=lasts | many_died_after_lasting),
        # The burden lasts in all runs.
        Rule(Reason.UNCHECKED_GROWTH, known.is_scale_free & rate.is_positive),
        Rule(Reason.CONSERVED, is_conserved(known)),
        Rule(Reason.CYCLES, has_settled & np.isfinite(latest.cycle_low)),
        Rule(Reason.SETTLED, has_settled),
        Rule(Reason.LEVEL_UNKNOWN, lasts_without_a_level(known), is_final=False),
        # No verdict yet.
        Rule(Reason.FOLLOW_UP_NOT_RUN, known.awaits_runs, is_final=False),
        Rule(Reason.RULES_STILL_CHANGING, latest.time_since_last_change < 0, is_final=False),
        Rule(Reason.NO_BURDEN, latest.peak == 0, is_final=False),
        Rule(Reason.TOO_FEW_RUNS, has_ended, is_final=False),
    ]
    applies = [rule.applies for rule in rules]
    reason = np.select(applies, [rule.reason for rule in rules], Reason.NOT_SETTLED)
    is_final = np.select(applies, [rule.is_final for rule in rules], False)
    return reason.astype(np.int8), is_final


def grew_unchecked(known: Knowledge) -> Mask:
    """Whether growth did not slow on the way to the ceiling. In a scale-free model it cannot."""
    kept_its_rate = abs(known.latest.growth_kept_at_ceiling - 1) < NO_SLOWING
    return np.where(known.is_scale_free, known.rate.is_positive, kept_its_rate)


def was_slowing(known: Knowledge) -> Mask:
    """Whether growth slowed on the way to the ceiling, so that a plateau may lie above it."""
    return ~known.is_scale_free & (known.latest.growth_kept_at_ceiling < 1 - CLEAR_SLOWING)


def falls_for_good(known: Knowledge) -> Mask:
    """Whether the burden falls towards zero, and a small burden would not grow again.

    The fall must be at least half as fast as that of a small burden. A slower one may be heading
    for a level. In a scale-free model the sign of the rate is enough.
    """
    rate = known.rate
    will_not_return = rate.cannot_invade | _rate_is_too_small_to_matter(known)
    falls_fast_enough = known.latest.fall_rate >= -rate.highest / 2
    return (will_not_return & falls_fast_enough) | (known.is_scale_free & rate.is_negative)


def _rate_is_too_small_to_matter(known: Knowledge) -> Mask:
    """Noise can never prove r = 0. After a long run, a tiny rate that may be 0 will do."""
    rate = known.rate
    uncertainty = SIGNIFICANT_STANDARD_ERRORS * rate.error
    may_be_zero = rate.value < uncertainty
    is_small = (rate.value + uncertainty) * known.t_end < 2 * NEUTRAL_GROWTH
    ran_for_long = known.latest.time_since_last_change > LONG_FALL * known.t_end
    return may_be_zero & is_small & ran_for_long


def has_a_lasting_level(known: Knowledge) -> Mask:
    """Whether the late windows agree, and one of three things shows that this is no slow decline.

    - A small burden would grow again.
    - The noise keeps returning to the level. If the burden could vanish, the windows must also
      agree closely.
    - The burden does not move at all.
    """
    latest = known.latest
    looks_level = (
        latest.windows_agree | latest.windows_agree_within_noise | latest.returns_to_its_level
    )
    is_held_up_by_invasion = looks_level & known.keeps_invading
    is_restored = latest.returns_to_its_level & (latest.windows_agree | ~known.can_vanish)
    return is_held_up_by_invasion | (is_restored & ~known.is_scale_free) | latest.is_constant


def is_conserved(known: Knowledge) -> Mask:
    """Whether the burden neither grows nor falls at any size, so that it keeps what it has."""
    return known.is_scale_free & known.rate.is_zero & known.latest.has_no_clear_change


def lasts_without_a_level(known: Knowledge) -> Mask:
    """Whether the burden has all but stopped changing, and something keeps it from zero.

    That is the growth of a small burden, or cases that are imported for ever.
    """
    has_all_but_stopped = known.latest.has_no_clear_change | known.latest.is_levelling_off
    # Loads that come from outside may still add up without end, but a share of the agents cannot.
    is_imported = ~known.can_vanish & (not known.model.burden_reads_states)
    return has_all_but_stopped & (known.keeps_invading | is_imported)
