"""Verdicts by experiment: where the stored runs do not settle a point, ask for more.

An inquiry is a pure generator. It yields the runs that it wants and is sent their records, so
whoever drives it decides where they run, and may answer from stored ones. It works on many points
at once, but nothing that it asks or finds for one depends on another.
"""

from collections.abc import Generator
from functools import partial

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Mask, Values, select
from kinetic.regimes.evidence import Evidence
from kinetic.regimes.experiments import LONGER, Budget, Experiments, Order
from kinetic.regimes.growth import fit_growth
from kinetic.regimes.invasion.measured import InvasionRates
from kinetic.regimes.verdict import MANY_RUNS, Case, Reason, Regime

Results = dict[str, np.ndarray]  # by the names of the dataset, with a row for each point
Inquiry = Generator[list[Order], list[np.ndarray], Results]
quietly = np.errstate(all="ignore")  # undefined numbers are NaN, and NaN is evidence of nothing


def inquire(
    model: Model, settings: RunSettings, values: Values, records: np.ndarray, budget: Budget
) -> Inquiry:
    """`values` has an array for each parameter. `records` is [point, replicate], and those sent
    for an order go point by point.

    A point that lacks one of its own runs is NOT_RUN, and its numbers are NaN. One that lacks an
    extra run has the verdict so far. The result `unfinished` is true for both.
    """
    lab, missing = Experiments(model, settings, values, budget), records["seed"].min(axis=1) < 0
    seen = quietly(Evidence)(model, settings, values, records, lab.schedule)
    case = Case(seen, InvasionRates(lab.probes))
    lab.stretch[quietly(case.rates.take_as_probes)(records, case.scale_free)] = LONGER**2
    growth = quietly(fit_growth)(model, settings, records)
    del records  # many inquiries wait side by side
    while orders := _next_orders(case, lab, ~missing & ~case.waits):
        _take(case, lab, orders, (yield orders))
    results = _results(case, lab) | growth
    for column in results.values():
        column[missing] = Regime.NOT_RUN if column.dtype == np.int8 else np.nan
    return results | {"unfinished": missing | case.waits}


@quietly
def _next_orders(case: Case, lab: Experiments, going: Mask) -> list[Order]:
    """For each point the first of these that it needs and can afford."""
    (reason, final), seen, rates = case.decide(), case.seen, case.rates
    rests = seen.held | seen.trendless | seen.levelling | (seen.fall > 0) | (seen.extinct == 1)
    unsure = (rates.lowest < 0) & (rates.highest > 0) & (rates.value != 0)
    fallen = (seen.fall > 0) & (lab.rungs > 1) & lab.model.states_matter  # only the rate is lacking
    # Where a burden lasts, the rate is wanted all the same: it tells of bistability.
    lasts = (reason // 10 >= Regime.ENDEMIC) & (reason != Reason.CONSERVED)
    curious = lasts & (lab.stretch <= LONGER**2)
    needs_rate = ~final & (rests & lab.probe_is_short() | case.scale_free | fallen)
    needs_time = ~final & ~(fallen & (reason == Reason.FALLS_AND_CANNOT_INVADE))
    by_chance = (seen.extinct > 0) & (seen.runs < MANY_RUNS) & (rates.highest > 0)
    by_chance &= ~final | (reason == Reason.SURVIVORS_SETTLE)
    lab.only_level, orders = reason == Reason.LEVEL_UNKNOWN, []
    for experiment, wanted in (
        (lab.probe, unsure & (needs_rate | curious)),
        (lab.repeat, by_chance & ((lab.rungs > 0) | (seen.extinct == 1))),
        (partial(lab.lengthen, nearly=lab.only_level & seen.trendless), needs_time),
    ):
        for order in experiment(wanted & going):
            orders.append(order)
            going[order.points] = False
    return orders


@quietly
def _take(case: Case, lab: Experiments, orders: list[Order], answers: list[np.ndarray]) -> None:
    for (settings, points, _), answer in zip(orders, answers, strict=True):
        runs = answer.reshape(len(points), -1)
        stored = runs["seed"].min(axis=1) >= 0
        case.waits[points] = ~stored
        points, runs = points[stored], runs[stored]
        case.time_reached[points] = np.maximum(case.time_reached[points], settings.t_end)
        if not len(points):
            continue
        if settings.probe:
            case.rates.take(settings, points, runs)
        else:
            values, schedule = select(lab.values, points), lab.schedule.at(points)
            case.move_on(points, Evidence(lab.model, settings, values, runs, schedule))
            case.invalid[points] = np.isnan(runs["burden"][..., 0]).any(axis=1)


@quietly
def _results(case: Case, lab: Experiments) -> Results:
    reason, seen = case.decide()[0], case.seen
    known = np.where((reason // 10 == Regime.ENDEMIC) & (reason != Reason.LEVEL_UNKNOWN), 1, np.nan)
    died = np.maximum(case.died * (case.died < 1), seen.extinct * (seen.runs > 1) * case.can_appear)
    died[reason == Reason.NOT_ABOUT_ERADICATION] = np.nan
    return {
        "regime": reason // 10,
        "regime_reason": reason,
        "time_reached": case.time_reached,
        "p_eradication": np.where(reason // 10 == Regime.ERADICATION, 1.0, died),
        "invasion_rate": case.rates.value,
        "invasion_rate_error": case.rates.error,
        "endemic_burden": known * seen.level,
        "endemic_burden_error": known * seen.error,
        "endemic_mass": known[:, None] * seen.mass,
        "cycle_low": known * seen.low,
        "cycle_high": known * seen.high,
    }
