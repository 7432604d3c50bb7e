"""Drives the inquiries into a sweep's points, on stored runs like any others.

An inquiry is a pure function of its runs, so verdicts are not stored: a replay finds them again.
"""

from collections.abc import Callable, Iterator

import numpy as np

from kinetic.plan.definition import Sweep
from kinetic.plan.follow_ups import budget_of
from kinetic.plan.runs import Runs, identify
from kinetic.regimes.experiments import Order
from kinetic.regimes.inquiry import Inquiry, Results, inquire
from kinetic.store.store import RunStore

BYTES_AT_ONCE, BYTES_PER_LABEL = 48e6, 24e3  # of one inquiry's records; of a point's extra ones
POINTS_IN_STEP = 50_000  # their inquiries wait for each round together, which keeps workers busy


def judge_points(
    sweep: Sweep,
    points: range,
    store: RunStore,
    before_reading: Callable[[list[Runs]], object] = lambda groups: None,
    records: np.ndarray | None = None,
) -> Iterator[tuple[range, Results]]:
    """Ranges of the points with their results, as they finish.

    `before_reading` sees the runs of each round first, and may compute them. `records` are the
    sweep's own runs at these points, as [point, replicate], if the caller has read them.
    """
    size = max(
        sweep.replicates * sweep.bytes_per_run,
        BYTES_PER_LABEL * len(sweep.model.labels) * bool(sweep.follow_up),
    )
    step = max(int(BYTES_AT_ONCE / size), 1)
    for first in range(0, len(points), POINTS_IN_STEP):
        together = points[first : first + POINTS_IN_STEP]
        waiting: list[tuple[range, Inquiry, list[Order]]] = [
            (part, _start(sweep, part, store, records, points.start), [])
            for part in (together[k : k + step] for k in range(0, len(together), step))
        ]
        while waiting:
            wanted = [
                [_runs_of(sweep, part, order) for order in orders] for part, _, orders in waiting
            ]
            before_reading([runs for groups in wanted for runs in groups])
            answering, waiting = waiting, []
            for (part, inquiry, orders), groups in zip(answering, wanted, strict=True):
                answers = [
                    store.read(runs).reshape(len(order.points), -1)
                    for order, runs in zip(orders, groups, strict=True)
                ]
                try:
                    waiting.append(
                        (part, inquiry, inquiry.send(answers) if orders else next(inquiry))
                    )
                except StopIteration as stop:
                    yield part, stop.value


def _start(
    sweep: Sweep, points: range, store: RunStore, records: np.ndarray | None, first: int
) -> Inquiry:
    """A generator itself, so that nothing is read before the inquiry's turn."""
    if records is None:
        records = store.read(sweep.runs(sweep.runs_at(points))).reshape(len(points), -1)
        first = points.start
    values = sweep.columns_at(np.array(points))
    budget = budget_of(sweep, values, len(points))
    inquiry = inquire(
        sweep.model,
        sweep.settings,
        values,
        records[points.start - first : points.stop - first],
        budget,
    )
    del records
    return (yield from inquiry)


def _runs_of(sweep: Sweep, points: range, order: Order) -> Runs:
    values = sweep.values_at(np.repeat(points.start + order.points, len(order.replicates)))
    replicates = np.tile(order.replicates, len(order.points))
    return identify(sweep.model, order.settings, sweep.seed, values, replicates)
