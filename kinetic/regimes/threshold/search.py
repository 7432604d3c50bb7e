"""The edge of eradication along one parameter, from simulations alone.

`search` is a pure generator. It yields the probes that it wants and is sent their records, so
whoever drives it decides where they run, and may answer from stored ones.
"""

from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.analysis.reachability import nothing_is_depleted, reachable_from_start
from kinetic.model.definition import Model
from kinetic.regimes.extra_runs import runs_on_counts
from kinetic.regimes.invasion.measurement import Measurement, read_probes
from kinetic.regimes.invasion.probes import Probes, threshold_probes
from kinetic.regimes.threshold.reinfection import both_must_grow, where_first_hosts_end_up
from kinetic.regimes.threshold.result import Threshold, ThresholdStatus
from kinetic.regimes.threshold.rootfinding import RootFinder

DEFAULT_BUDGET = 400  # probes
# Probes on counts cost next to nothing, so one that is four times as long counts only as two.
COST_EXPONENT_WITH_COUNTS = 0.5


@dataclass(frozen=True)
class Probe:
    """One run. A search never asks for the same one twice."""

    settings: RunSettings
    point: dict[str, float]  # every parameter
    replicate: int


Search = Generator[list[Probe], list[np.void], Threshold]


@dataclass(frozen=True)
class _Line:
    """The line through a sweep along which a search goes. `search` describes the fields."""

    model: Model
    settings: RunSettings
    point: Mapping[str, float]
    along: str
    axis: tuple[float, ...]
    tolerance: float
    moved: tuple[tuple[int, int], ...] = ()  # as in `Seeding`

    def probes_at(self, positions: Sequence[float]) -> Probes:
        count = len(positions)
        values = {name: np.full(count, float(value)) for name, value in self.point.items()}
        values[self.along] = np.array(positions, np.float64)
        return threshold_probes(
            self.model, self.settings, values, count, self.axis, self.tolerance, self.moved
        )

    def root_finder(self, budget: int) -> RootFinder:
        on_counts = runs_on_counts(self.model, self.settings)
        exponent = COST_EXPONENT_WITH_COUNTS if on_counts else 1.0
        return RootFinder(tuple(map(float, self.axis)), self.tolerance, budget, exponent)


def search(
    model: Model,
    settings: RunSettings,
    point: Mapping[str, float],
    *,
    along: str,
    axis: tuple[float, ...],
    tolerance: float,
    budget: int = DEFAULT_BUDGET,
) -> Search:
    """Find where the invasion rate changes sign.

    Args:
        model: The sweep's model.
        settings: Those of the sweep's own runs.
        point: The values of the other parameters.
        along: The name of the parameter that varies.
        axis: Its sorted values. The search stays between the first and the last.
        tolerance: It stops when the interval reaches no further than this from the threshold.
        budget: Or it stops after so many probes. One that had to be longer counts as several.

    Yields:
        The probes of a round. Send back their records, in the same order.
    """
    line = _Line(model, settings, point, along, axis, tolerance)
    on_axis = line.probes_at(axis)
    if not (on_axis.disease_free.exists.all() and on_axis.possible.any()):
        return Threshold(ThresholdStatus.NOT_MEASURABLE)

    finder = line.root_finder(budget)
    of_first_cases = yield from _find_crossing(line, finder)

    moves = reachable_from_start(model, on_axis.values, len(axis)).moves.max(axis=1)
    moved = where_first_hosts_end_up(on_axis, moves)
    if not moved:
        uses_up_hosts = not nothing_is_depleted(model, moves[:, None])[0]
        return replace(of_first_cases, is_of_outbreaks=uses_up_hosts)

    later = replace(line, moved=moved)
    of_reinfections = yield from _find_crossing(later, later.root_finder(finder.budget))
    return both_must_grow(of_first_cases, of_reinfections)


def _find_crossing(line: _Line, finder: RootFinder) -> Search:
    made: Counter[tuple[float, RunSettings]] = Counter()  # probes, by position and settings
    while positions := finder.ask():
        probes = line.probes_at(positions)
        groups = list(probes.plan(np.flatnonzero(probes.possible), finder.stretch))
        wanted = []
        for settings, chosen in groups:
            for k in chosen:
                point = {name: float(probes.values[name][k]) for name in line.model.parameters}
                wanted.append(Probe(settings, point, replicate=made[positions[k], settings]))
                made[positions[k], settings] += 1
        records = (yield wanted) if wanted else []

        measured = _measure(probes, groups, records)
        has_a_rate = (probes.disease_free.exists & probes.rules_settle).all()
        if not has_a_rate or any(measurement.has_failed for measurement, _ in measured):
            return Threshold(ThresholdStatus.NOT_MEASURABLE, runs=made.total())
        for position, (measurement, error_of_method) in zip(positions, measured, strict=True):
            finder.tell(position, measurement, error_of_method)

    found = _within_the_parameters_range(finder.result, line)
    return replace(found, runs=made.total(), grows_above=_grows_above(finder))


def _measure(
    probes: Probes, groups: list[tuple[RunSettings, np.ndarray]], records: list[np.void]
) -> list[tuple[Measurement, float]]:
    """For each position of a round, its measurement and the error of the method."""
    # Where no probe was possible, as with no diagnoses to count, nothing can move.
    measured = [(Measurement.at_rest(len(probes.model.labels)), 0.0)] * probes.count
    remaining = iter(records)
    for settings, chosen in groups:
        runs = np.array([next(remaining) for _ in chosen])
        measurements, errors = read_probes(probes, chosen, settings, runs[:, None])
        for row, k in enumerate(chosen):
            measured[k] = measurements[row, 0], float(errors[row])
    return measured


def _within_the_parameters_range(found: Threshold, line: _Line) -> Threshold:
    parameter = line.model.parameters[line.along]
    least = -np.inf if parameter.min is None else parameter.min
    most = np.inf if parameter.max is None else parameter.max
    value, low, high = np.clip([found.value, found.low, found.high], least, most).tolist()
    return replace(found, value=value, low=low, high=high)


def _grows_above(finder: RootFinder) -> bool:
    if not finder.rates:
        return False
    first, last = finder.rates[min(finder.rates)], finder.rates[max(finder.rates)]
    if finder.result.status == ThresholdStatus.NO_CROSSING:
        return bool(last.value >= 0)
    return bool(last.value > first.value)
