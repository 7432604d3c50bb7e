"""Verdicts by experiment: where the runs so far do not decide a point, ask for more.

`follow_up` is a pure generator. It yields the runs that it wants and is sent their records, so
whoever drives it decides where they run, and may answer from stored ones.
"""

from collections.abc import Generator

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Mask, Values, select
from kinetic.regimes.classify import Verdicts, classify
from kinetic.regimes.ensemble import MANY_RUNS, SOME_RUNS, VERY_MANY_RUNS, Ensemble
from kinetic.regimes.evidence import gather_evidence
from kinetic.regimes.growth import fit_growth
from kinetic.regimes.knowledge import Knowledge
from kinetic.regimes.requests import Budget, Planner, Request, points_of
from kinetic.regimes.results import Results, mark_as_not_run, results_of
from kinetic.regimes.verdict import Reason, Regime, regime_of

FollowUp = Generator[list[Request], list[np.ndarray], Results]

PROBES_FOR_A_LASTING_BURDEN = 3  # its verdict stands without the rate, so they may not cost much
PROBES_THAT_OWN_RUNS_REPLACE = 2  # those are no longer than the sweep's own runs

# An undefined number is NaN, which is evidence of nothing, so NumPy need not warn of it. This must
# not be in force across a `yield`, where other code runs.
without_warnings = np.errstate(all="ignore")


def follow_up(
    model: Model, settings: RunSettings, values: Values, records: np.ndarray, budget: Budget
) -> FollowUp:
    """Judge some points, with as many extra runs as they need and can afford.

    Args:
        model: The sweep's model.
        settings: Those of the sweep's own runs.
        values: For each parameter, an array with an entry for each point.
        records: The sweep's own runs, as [point, replicate].
        budget: What the extra runs may cost.

    Yields:
        The requests of a round. Send back one array of records for each, point by point.

    Returns:
        The results. A point that lacks one of its own runs is NOT_RUN, and one that lacks an extra
        run has its verdict so far. The result `unfinished` is true for both.
    """
    planner = Planner(model, settings, values, budget)
    lacks_own_runs = ~_are_stored(records)
    known, growth = _read_own_runs(planner, records)
    del records  # many of these generators wait side by side

    while requests := _next_requests(known, planner, ~lacks_own_runs & ~known.awaits_runs):
        answers = yield requests
        for request, answer in zip(requests, answers, strict=True):
            _take_in(known, planner, request, answer)

    results = without_warnings(results_of)(known) | growth
    mark_as_not_run(results, lacks_own_runs)
    return results | {"unfinished": lacks_own_runs | known.awaits_runs}


@without_warnings
def _read_own_runs(planner: Planner, records: np.ndarray) -> tuple[Knowledge, Results]:
    model, settings = planner.model, planner.settings
    ensemble = Ensemble(model, settings, planner.values, planner.schedule, records)
    known = Knowledge(gather_evidence(ensemble), planner.probes)
    measured = known.rate.add_own_runs(records, known.is_scale_free)
    planner.probes_made[measured] = PROBES_THAT_OWN_RUNS_REPLACE
    return known, fit_growth(model, settings, records)


@without_warnings
def _next_requests(known: Knowledge, planner: Planner, is_open: Mask) -> list[Request]:
    """One request at most for each point that `is_open`: the first that it needs and can afford.

    That is a probe; else 16 repeats; else 4, where 16 cost too much; else 128, where all of 16 have
    ended; else longer runs.
    """
    verdicts, run_count = classify(known), known.latest.run_count
    planner.only_level_is_unknown = verdicts.reason == Reason.LEVEL_UNKNOWN
    # Runs that died out say nothing of how busy a surviving one would be.
    planner.moves_per_agent = np.where(known.all_ended, np.inf, known.latest.moves_per_agent)
    is_nearly_settled = planner.only_level_is_unknown & known.latest.has_no_clear_change
    needs_repeats = _needs_repeats(known, planner, verdicts)
    all_runs_may_be_unlucky = known.all_ended & ~verdicts.is_final & (run_count >= MANY_RUNS)

    requests: list[Request] = []

    def unserved(wanted: Mask) -> Mask:
        """Those of the `wanted` points that no request of this round serves yet."""
        remaining = wanted & is_open
        remaining[points_of(requests)] = False
        return remaining

    requests += planner.probe(unserved(_needs_a_probe(known, planner, verdicts)))
    requests += planner.repeat(unserved(needs_repeats & (run_count < MANY_RUNS)), MANY_RUNS)
    requests += planner.repeat(unserved(needs_repeats & (run_count < SOME_RUNS)), SOME_RUNS)
    requests += planner.repeat(
        unserved(all_runs_may_be_unlucky & (run_count < VERY_MANY_RUNS)), VERY_MANY_RUNS
    )
    requests += planner.lengthen(
        unserved(_needs_longer_runs(known, planner, verdicts)), is_nearly_settled
    )
    return requests


def _needs_a_probe(known: Knowledge, planner: Planner, verdicts: Verdicts) -> Mask:
    """Whether the sign of the invasion rate is open, and would decide or explain the verdict."""
    latest = known.latest
    shows_where_it_is_going = (
        latest.returns_to_its_level
        | latest.has_no_clear_change
        | latest.is_levelling_off
        | (latest.fall_rate > 0)
        | known.all_ended
    )
    would_decide = ~verdicts.is_final & (
        (shows_where_it_is_going & planner.next_probe_is_short)
        | known.is_scale_free
        | _has_long_been_falling(known, planner)
    )
    # Where a burden lasts, a negative rate tells of bistability.
    lasts = (regime_of(verdicts.reason) >= Regime.ENDEMIC) & (verdicts.reason != Reason.CONSERVED)
    would_explain = lasts & (planner.probes_made < PROBES_FOR_A_LASTING_BURDEN)
    return known.rate.sign_is_open & (would_decide | would_explain)


def _needs_repeats(known: Knowledge, planner: Planner, verdicts: Verdicts) -> Mask:
    """Whether more runs of the same length would tell chance from fate."""
    all_died_for_no_known_reason = known.all_ended & ~verdicts.is_final
    # A share of deaths decides between SURVIVORS_SETTLE and REPLICATES_DIFFER. The sweep's own
    # share is taken as it is.
    share_would_decide = ~verdicts.is_final | (verdicts.reason == Reason.SURVIVORS_SETTLE)
    longer_runs_died = (planner.lengthenings > 0) & (known.latest.share_died > 0)
    share_is_unknown = longer_runs_died & share_would_decide & (known.rate.highest > 0)
    return verdicts.needs_more_runs | all_died_for_no_known_reason | share_is_unknown


def _needs_longer_runs(known: Knowledge, planner: Planner, verdicts: Verdicts) -> Mask:
    """Whether the verdict is not final, and the runs have more to show."""
    falls = verdicts.reason == Reason.FALLS_AND_CANNOT_INVADE
    has_shown_its_fall = falls & _has_long_been_falling(known, planner)
    return ~verdicts.is_final & ~known.all_ended & ~has_shown_its_fall


def _has_long_been_falling(known: Knowledge, planner: Planner) -> Mask:
    """Whether loads still fall after two lengthenings. Then only the invasion rate is lacking."""
    is_falling = known.latest.fall_rate > 0
    return is_falling & (planner.lengthenings >= 2) & known.model.states_matter


@without_warnings
def _take_in(known: Knowledge, planner: Planner, request: Request, answer: np.ndarray) -> None:
    """Add what the records that `answer` a `request` show to what is known."""
    settings = request.settings
    records = answer.reshape(len(request.points), -1)
    are_stored = _are_stored(records)
    known.awaits_runs[request.points] = ~are_stored
    points, records = request.points[are_stored], records[are_stored]
    if not len(points):
        return

    known.time_reached[points] = np.maximum(known.time_reached[points], settings.t_end)
    if settings.probe:
        known.rate.add_probes(settings, points, records)
        return
    values, schedule = select(planner.values, points), planner.schedule.at(points)
    ensemble = Ensemble(planner.model, settings, values, schedule, records)
    known.add_runs(points, gather_evidence(ensemble))
    known.run_was_invalid[points] = np.isnan(records["burden"][..., 0]).any(axis=1)


def _are_stored(records: np.ndarray) -> Mask:
    """Whether each point has all its runs. A missing one has a negative random seed."""
    return records["seed"].min(axis=1) >= 0
