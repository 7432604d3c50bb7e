"""Could luck have given these runs their fate? Then they alone must not give the point its verdict.

While carriers are few, a burden that would be endemic may die out, and one that mostly dies out may
get through. The cure is more runs, which `follow_up.py` asks for.
"""

from kinetic.model.expressions import Mask
from kinetic.regimes.ensemble import MANY_RUNS, SOME_RUNS, VERY_MANY_RUNS
from kinetic.regimes.knowledge import Knowledge

FEW_DIED = 0.25  # a share of the sweep's own runs; if more die out, lasting is not the usual fate
FEW_LASTED = 0.25  # a share of longer runs; nor is it if fewer reach their late half


def some_runs_died_and_others_lasted(known: Knowledge) -> Mask:
    """Whether the runs so far, taken together, show both fates."""
    some_died = known.some_died_before | (known.latest.share_died > 0)
    return some_died & ~known.all_ended | all_died_unlike_earlier_runs(known)


def all_died_unlike_earlier_runs(known: Knowledge) -> Mask:
    """Whether the latest runs all ended, although earlier ones lasted or got much further."""
    died_after_lasting = known.all_ended & known.lasted_before & known.can_die_by_chance
    return died_after_lasting | known.died_short_of_a_survivor


def lasting_is_usual(known: Knowledge) -> Mask:
    """Whether so few runs died out that the survivors speak for the point."""
    return (known.own_share_died <= FEW_DIED) & (known.share_died_early <= 1 - FEW_LASTED)


def ending_is_certain(known: Knowledge) -> Mask:
    """Whether bad luck cannot be why all the latest runs ended. One of these must hold.

    - A small burden does not grow.
    - Very many runs agree. Many are enough if nothing says that a small burden grows, or if
      several of them had got beyond their first cases.
    - The burden got beyond its first cases and ended all the same, as `ended_after_taking_off`
      says. After an outbreak with hosts to spare, a single run may just have been unlucky in the
      trough that followed, so there must be several.
    """
    latest = known.latest
    several_took_off = latest.runs_that_took_off >= SOME_RUNS
    many_agree = (latest.run_count >= MANY_RUNS) & (~known.rate.is_positive | several_took_off)
    very_many_agree = latest.run_count >= VERY_MANY_RUNS
    may_be_a_trough = latest.had_an_outbreak & known.nothing_is_depleted & ~several_took_off
    ran_its_course = ended_after_taking_off(known) & ~(may_be_a_trough & known.can_die_by_chance)
    return known.rate.cannot_invade | many_agree | very_many_agree | ran_its_course


def ending_is_likely(known: Knowledge) -> Mask:
    """Whether the runs' ending may stand as the verdict, if there is no budget for more of them."""
    return ending_is_certain(known) | ended_after_taking_off(known) | ~known.nothing_is_depleted


def ended_after_taking_off(known: Knowledge) -> Mask:
    """Whether every run had many carriers, and then ended by t_end, collapsed or used up its hosts.

    Other late endings do not count, because any burden dies out by chance if one waits long enough.
    """
    all_took_off = known.latest.runs_that_took_off == known.latest.run_count
    ended_by_t_end = known.own_share_died == 1
    has_a_cause = ended_by_t_end | known.has_collapsed | ~known.nothing_is_depleted
    return all_took_off & has_a_cause | known.has_collapsed & ~known.can_die_by_chance


def ending_needs_more_runs(known: Knowledge) -> Mask:
    """Whether earlier runs give reason to doubt a few later ones in which the burden ends.

    That is so if they went different ways or held a level, as on both sides of a tipping point.
    """
    used_up_its_hosts = ~known.nothing_is_depleted & ended_after_taking_off(known)
    had_another_fate = known.diverged_before | known.held_steady_before
    return had_another_fate & ~used_up_its_hosts & _are_few_where_chance_counts(known)


def lasting_needs_more_runs(known: Knowledge) -> Mask:
    """Whether a few longer runs in which the burden lasts may have been the lucky ones.

    That is so if they had few carriers after the sweep's own runs had ended, or if earlier runs
    went different ways and no growth of a small burden will bring them together again.
    """
    passed_a_late_bottleneck = known.latest.last_bottleneck > known.t_end
    may_be_bistable = known.diverged_before & ~known.rate.is_positive
    return (passed_a_late_bottleneck | may_be_bistable) & _are_few_where_chance_counts(known)


def _are_few_where_chance_counts(known: Knowledge) -> Mask:
    return known.can_die_by_chance & (known.latest.run_count < MANY_RUNS)
