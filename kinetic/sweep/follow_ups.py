"""Drives the follow-up of a sweep's points, on stored runs like any others.

A verdict is a pure function of its runs, so verdicts are not stored: a replay finds them again.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kinetic.plan.definition import Sweep
from kinetic.plan.follow_ups import budget_of
from kinetic.plan.runs import Runs, identify
from kinetic.regimes.follow_up import FollowUp, follow_up
from kinetic.regimes.requests import DENSE_SAMPLES, SAMPLES, Request
from kinetic.regimes.results import Results
from kinetic.store.store import RunStore

BYTES_AT_ONCE = 48e6  # of the records that are judged together
BYTES_PER_LABEL = 24e3  # of a usual point's extra runs
POINTS_IN_STEP = 50_000  # they wait for each round together, which keeps the workers busy


class Part(NamedTuple):
    """Points that are judged together. They have one N."""

    sweep: Sweep  # the plain sweep with that N
    own: range  # their numbers in that sweep
    points: np.ndarray  # and in the whole one


@dataclass
class _UnderWay:
    part: Part
    follow_up: FollowUp
    wanted: list[Runs] = field(default_factory=list)  # empty before its first round


def judge_points(
    sweep: Sweep,
    points: range,
    store: RunStore,
    before_reading: Callable[[list[Runs]], object] = lambda groups: None,
    records: np.ndarray | None = None,
) -> Iterator[tuple[np.ndarray, Results]]:
    """The numbers of some of the `points` of the `sweep` with their results, as they finish.

    Runs are read from the `store`. `before_reading` sees those of each round first, and may compute
    them. `records` are the sweep's own runs at these points, as [point, replicate], if the caller
    has read them.
    """

    def read_own_runs(part: Part) -> np.ndarray:
        if records is not None:
            return records[part.points - points.start]
        runs = part.sweep.runs(part.sweep.runs_at(part.own))
        return store.read(runs).reshape(len(part.own), -1)

    def start(part: Part) -> FollowUp:
        """A generator itself, so that nothing is read before the part's turn."""
        model, settings = part.sweep.model, part.sweep.settings
        values = part.sweep.columns_at(np.array(part.own))
        budget = budget_of(part.sweep, values, len(part.own))
        return (yield from follow_up(model, settings, values, read_own_runs(part), budget))

    for together in _pieces(points, POINTS_IN_STEP):
        waiting = [_UnderWay(part, start(part)) for part in _parts(sweep, together)]
        while waiting:
            before_reading([runs for one in waiting for runs in one.wanted])
            this_round, waiting = waiting, []
            for one in this_round:
                try:
                    requests = _advance(one, store)
                except StopIteration as finished:
                    yield one.part.points, finished.value
                else:
                    one.wanted = [_runs_of(one.part, request) for request in requests]
                    waiting.append(one)


def _advance(one: _UnderWay, store: RunStore) -> list[Request]:
    if not one.wanted:
        return next(one.follow_up)
    return one.follow_up.send([store.read(runs) for runs in one.wanted])


def _parts(sweep: Sweep, points: range) -> Iterator[Part]:
    size = _points_at_once(sweep)
    for population in sweep.populations:
        for own in _pieces(population.own_points(points), size):
            yield Part(population.sweep, own, population.points[own.start : own.stop])


def _points_at_once(sweep: Sweep) -> int:
    own_bytes = sweep.replicates * sweep.bytes_per_run
    extra_bytes = BYTES_PER_LABEL * len(sweep.model.labels) if sweep.follow_up else 0
    if sweep.model.burden_jumps:
        extra_bytes *= DENSE_SAMPLES / SAMPLES
    return max(int(BYTES_AT_ONCE / max(own_bytes, extra_bytes)), 1)


def _pieces(numbers: range, size: int) -> Iterator[range]:
    return (numbers[first : first + size] for first in range(0, len(numbers), size))


def _runs_of(part: Part, request: Request) -> Runs:
    sweep = part.sweep
    points = np.repeat(part.own.start + request.points, len(request.replicates))
    replicates = np.tile(request.replicates, len(request.points))
    return identify(sweep.model, request.settings, sweep.seed, sweep.values_at(points), replicates)
