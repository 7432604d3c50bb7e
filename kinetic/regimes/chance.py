"""Could luck have given these runs their fate? Then they alone must not give the point its verdict.

While carriers are few, a burden that would be endemic may die out, and one that mostly dies out may
get through. The cure is more runs, which `follow_up.py` asks for. A run *takes off* once it has
many carriers, and it *ends* when its burden dies out or collapses.
"""

from kinetic.model.expressions import Mask
from kinetic.regimes.ensemble import MANY_RUNS, SOME_RUNS, VERY_MANY_RUNS
from kinetic.regimes.knowledge import Knowledge

# Shares of runs that may die out at a point that is still called endemic. A single first case dies
# out with the probability 1 / R0, so below R0 = 4 such a point is usually left to chance.
MOST_OWN_DEATHS = 0.25  # of the sweep's own runs, by t_end
MOST_EARLY_DEATHS = 0.75  # of longer runs, before their late half; in the long run all would die


def some_runs_died_and_others_lasted(known: Knowledge) -> Mask:
    """Whether the runs so far, taken together, show both fates."""
    some_died = known.some_died_before | (known.latest.share_died > 0)
    return (some_died & ~known.all_ended) | all_ended_unlike_earlier_runs(known)


def all_ended_unlike_earlier_runs(known: Knowledge) -> Mask:
    """Whether the latest runs all ended, although earlier ones lasted or got much further."""
    ended_after_lasting = known.all_ended & known.lasted_before & known.can_die_by_chance
    return ended_after_lasting | known.died_short_of_a_survivor


def lasting_is_usual(known: Knowledge) -> Mask:
    """Whether so few runs died out that the survivors speak for the point."""
    few_own_runs_died = known.own_share_died <= MOST_OWN_DEATHS
    return few_own_runs_died & (known.best_share_died_early <= MOST_EARLY_DEATHS)


def ending_is_final(known: Knowledge) -> Mask:
    """Given that all the latest runs ended: can bad luck be ruled out? One of these is enough.

    - A small burden does not grow.
    - Many runs ended, and either nothing says that a small burden grows, or several had taken off.
    - Very many runs ended.
    - The runs ran their course. After an outbreak with hosts to spare there must be several of
      them, because one may just have been unlucky in the trough that followed.
    """
    latest = known.latest
    several_took_off = latest.runs_that_took_off >= SOME_RUNS
    many_ended = (latest.run_count >= MANY_RUNS) & (~known.rate.is_positive | several_took_off)
    very_many_ended = latest.run_count >= VERY_MANY_RUNS
    had_a_trough = latest.had_an_outbreak & known.nothing_is_depleted & known.can_die_by_chance
    enough_ran_their_course = ran_their_course(known) & (several_took_off | ~had_a_trough)
    return known.rate.cannot_invade | many_ended | very_many_ended | enough_ran_their_course


def ending_may_stand(known: Knowledge) -> Mask:
    """Given that all the latest runs ended: is that the verdict, if no more runs can be afforded?

    It is if it is final, if the runs ran their course, or if the model uses up its hosts.
    """
    return ending_is_final(known) | ran_their_course(known) | ~known.nothing_is_depleted


def ran_their_course(known: Knowledge) -> Mask:
    """Whether the runs ended for another reason than the luck of their first cases.

    They must all have taken off, and then have ended by t_end, collapsed, or used up their hosts.
    Other late endings do not count, since any burden dies out by chance if one waits long enough.
    Loads that all agents share have no first cases, so for them a collapse is enough.
    """
    all_took_off = known.latest.runs_that_took_off == known.latest.run_count
    ended_by_t_end = known.own_share_died == 1
    has_a_cause = ended_by_t_end | known.has_collapsed | ~known.nothing_is_depleted
    shared_loads_collapsed = known.has_collapsed & ~known.can_die_by_chance
    return (all_took_off & has_a_cause) | shared_loads_collapsed


def ending_needs_more_runs(known: Knowledge) -> Mask:
    """Whether earlier runs give reason to doubt a few later ones in which the burden ends.

    That is so if they went different ways or held a level, as on both sides of a tipping point.
    """
    used_up_its_hosts = ~known.nothing_is_depleted & ran_their_course(known)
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
