"""Drives the inquiries into a sweep's points, on stored runs like any others.

An inquiry is a pure function of its runs, so verdicts are not stored: a replay finds them again.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from kinetic.plan.definition import Sweep
from kinetic.plan.follow_ups import budget_of
from kinetic.plan.runs import Runs, identify
from kinetic.regimes.experiments import DENSE_SAMPLES, SAMPLES, Order
from kinetic.regimes.inquiry import Inquiry, Results, inquire
from kinetic.store.store import RunStore

BYTES_AT_ONCE, BYTES_PER_LABEL = 48e6, 24e3  # of one inquiry's records; of a point's extra ones
POINTS_IN_STEP = 50_000  # their inquiries wait for each round together, which keeps workers busy


class Part(NamedTuple):
    """The points of one inquiry, which have one N."""

    sweep: Sweep
    own: range  # their numbers in that sweep
    points: np.ndarray  # and in the whole one


def judge_points(
    sweep: Sweep,
    points: range,
    store: RunStore,
    before_reading: Callable[[list[Runs]], object] = lambda groups: None,
    records: np.ndarray | None = None,
) -> Iterator[tuple[np.ndarray, Results]]:
    """The numbers of some of the points with their results, as they finish.

    `before_reading` sees the runs of each round first, and may compute them. `records` are the
    sweep's own runs at these points, as [point, replicate], if the caller has read them.
    """

    def start(part: Part) -> Inquiry:
        """A generator itself, so that nothing is read before the inquiry's turn."""
        one, count = part.sweep, len(part.own)
        values = one.columns_at(np.array(part.own))

        def own_runs() -> np.ndarray:
            if records is not None:
                return records[part.points - points.start]
            return store.read(one.runs(one.runs_at(part.own))).reshape(count, -1)

        budget = budget_of(one, values, count)
        return (yield from inquire(one.model, one.settings, values, own_runs(), budget))

    extra_bytes = BYTES_PER_LABEL * len(sweep.model.labels) if sweep.follow_up else 0
    extra_bytes *= DENSE_SAMPLES / SAMPLES if sweep.model.burden_jumps else 1
    size = max(int(BYTES_AT_ONCE / max(sweep.replicates * sweep.bytes_per_run, extra_bytes)), 1)
    for together in _pieces(points, POINTS_IN_STEP):
        waiting: list[tuple[Part, Inquiry, list[Runs]]]
        waiting = [(part, start(part), []) for part in _parts(sweep, together, size)]
        while waiting:
            before_reading([runs for *_, groups in waiting for runs in groups])
            answering, waiting = waiting, []
            for part, inquiry, groups in answering:
                try:
                    orders = (
                        inquiry.send(list(map(store.read, groups))) if groups else next(inquiry)
                    )
                except StopIteration as stop:
                    yield part.points, stop.value
                else:
                    waiting.append((part, inquiry, [_runs_of(part, order) for order in orders]))


def _parts(sweep: Sweep, points: range, size: int) -> Iterator[Part]:
    for population in sweep.populations:
        for own in _pieces(population.own_points(points), size):
            yield Part(population.sweep, own, population.points[own.start : own.stop])


def _pieces(numbers: range, size: int) -> Iterator[range]:
    return (numbers[first : first + size] for first in range(0, len(numbers), size))


def _runs_of(part: Part, order: Order) -> Runs:
    sweep = part.sweep
    values = sweep.values_at(np.repeat(part.own.start + order.points, len(order.replicates)))
    replicates = np.tile(order.replicates, len(order.points))
    return identify(sweep.model, order.settings, sweep.seed, values, replicates)
