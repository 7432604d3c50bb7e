"""Drives the threshold searches of a sweep in lock-step, on stored runs like any others.

A search is a pure function of its runs, so its result is not stored: replaying it finds it again.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from kinetic.plan.definition import Sweep
from kinetic.plan.runs import Runs, identify
from kinetic.regimes.threshold.result import Threshold
from kinetic.regimes.threshold.search import DEFAULT_BUDGET, Probe, Search, search
from kinetic.store.store import RunStore

LINES_AT_ONCE = 1000


def find_thresholds(
    sweep: Sweep,
    lines: range,
    store: RunStore,
    before_reading: Callable[[list[Runs]], object] = lambda groups: None,
) -> Iterator[tuple[int, Threshold | None]]:
    """Each line's number and result, as they finish; None where a run that it needs is missing.

    `before_reading` sees the runs of each round first, and may compute them.
    """
    for first in range(lines.start, lines.stop, LINES_AT_ONCE):
        searches, sweeps = {}, {}  # by line: its search, and the sweep with its N
        for population in sweep.populations:
            for own in population.own_lines(range(first, lines.stop)[:LINES_AT_ONCE]):
                line = int(population.lines[own])
                searches[line], sweeps[line] = _start(population.sweep, own), population.sweep
        answers: dict[int, Any] = dict.fromkeys(searches)
        while answers:
            asked: dict[int, list[Probe]] = {}
            for line, records in answers.items():
                try:
                    asked[line] = searches[line].send(records)
                except StopIteration as stop:
                    yield line, stop.value
            answers = _answer(asked, sweeps, store, before_reading)
            for line in asked:
                if any(record["seed"] < 0 for record in answers[line]):
                    del answers[line]
                    yield line, None


def _start(sweep: Sweep, line: int) -> Search:
    assert sweep.threshold is not None
    return search(
        sweep.model,
        sweep.settings,
        sweep.values_on(line),
        along=sweep.threshold.along,
        axis=sweep.grid[sweep.threshold.along],
        tolerance=sweep.threshold.tolerance,
        budget=sweep.threshold.budget or DEFAULT_BUDGET,
    )


def _answer(
    asked: dict[int, list[Probe]],
    sweeps: dict[int, Sweep],
    store: RunStore,
    before_reading: Callable[[list[Runs]], object],
) -> dict[int, list[Any]]:
    """The records of one round's probes, line by line."""
    places = defaultdict(list)
    for line, probes in asked.items():
        for position, probe in enumerate(probes):
            places[probe.settings, sweeps[line].settings.agents].append((line, position))
    groups = [
        _runs_of([asked[line][at] for line, at in family], sweeps[family[0][0]])
        for family in places.values()
    ]
    before_reading(groups)
    answers: dict[int, list[Any]] = {line: [None] * len(probes) for line, probes in asked.items()}
    for family, runs in zip(places.values(), groups, strict=True):
        for (line, position), record in zip(family, store.read(runs), strict=True):
            answers[line][position] = record
    return answers


def _runs_of(probes: list[Probe], sweep: Sweep) -> Runs:
    model, settings = sweep.model, probes[0].settings
    values = {name: [probe.point[name] for probe in probes] for name in model.parameters}
    return identify(
        model, settings, sweep.seed, values, np.array([probe.replicate for probe in probes])
    )
