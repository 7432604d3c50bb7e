"""The edge of eradication along one parameter, from simulations alone.

The search is a pure generator. It yields the runs it wants and is sent their records, so whoever
drives it decides where they run and may answer from stored ones.
"""

from collections import Counter
from collections.abc import Generator, Mapping
from dataclasses import dataclass

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.regimes.invasion.probes import choose_invasion
from kinetic.regimes.threshold.rootfinding import RootFinder, ThresholdStatus

__all__ = ["DEFAULT_BUDGET", "Probe", "Threshold", "ThresholdStatus", "search"]

DEFAULT_BUDGET = 400


@dataclass(frozen=True)
class Probe:
    """One run. A search never asks for the same one twice."""

    model: Model
    settings: RunSettings
    point: dict[str, float]  # every parameter
    replicate: int


@dataclass(frozen=True)
class Threshold:
    """A crossing and its 95% interval; all NaN unless the runs show a single crossing."""

    value: float
    low: float
    high: float
    status: ThresholdStatus
    runs: int


def search(
    model: Model,
    settings: RunSettings,
    point: Mapping[str, float],
    *,
    along: str,
    axis: tuple[float, ...],
    tolerance: float,
    budget: int = DEFAULT_BUDGET,
) -> Generator[list[Probe], list[np.void], Threshold]:
    """Find where the invasion rate changes sign between the ends of the sorted `axis`.

    Yields rounds of probes, and must be sent their records in the same order. It stops when the
    interval reaches no further than `tolerance` from the value, or after `budget` runs, where a
    run that had to be lengthened counts as several.
    """
    others = {name: float(value) for name, value in point.items() if name != along}
    invasion = choose_invasion(model, settings, {**others, along: np.array(axis)})
    if invasion is None:
        return Threshold(np.nan, np.nan, np.nan, ThresholdStatus.NOT_MEASURABLE, 0)

    finder = RootFinder(tuple(map(float, axis)), tolerance, budget // invasion.runs, invasion.toll)
    made: Counter[tuple[float, int]] = Counter()
    while positions := finder.ask():
        stretch, probes = finder.stretch, []
        points = {x: dict(sorted({**others, along: x}.items())) for x in positions}
        plans = {x: invasion.plan(points[x], stretch) for x in points}
        for x in positions:
            probes += [Probe(*run, dict(points[x]), made[x, stretch]) for run in plans[x]]
            made[x, stretch] += 1
        records = iter((yield probes))
        for x in positions:
            measurement = invasion.read(plans[x], [next(records) for _ in plans[x]])
            if measurement is None:
                runs = made.total() * invasion.runs
                return Threshold(np.nan, np.nan, np.nan, ThresholdStatus.NOT_MEASURABLE, runs)
            finder.tell(x, measurement, invasion.allowance(points[x]))

    verdict = finder.verdict
    allowed = model.parameters[along]
    value, low, high = np.clip(
        [verdict.value, verdict.low, verdict.high],
        -np.inf if allowed.min is None else allowed.min,
        np.inf if allowed.max is None else allowed.max,
    ).tolist()
    return Threshold(value, low, high, verdict.status, made.total() * invasion.runs)
