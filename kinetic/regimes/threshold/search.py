"""The edge of eradication along one parameter, from simulations alone.

The search is a pure generator. It yields the runs it wants and is sent their records, so whoever
drives it decides where they run and may answer from stored ones.
"""

from collections import Counter
from collections.abc import Generator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.analysis.reachability import nothing_is_depleted, reachable_from_start
from kinetic.model.definition import Model
from kinetic.model.expressions import Array
from kinetic.regimes.invasion.probes import BLOCKS, Probes, runs_on_counts, threshold_probes
from kinetic.regimes.invasion.rates import read_probes
from kinetic.regimes.threshold.rootfinding import RootFinder, ThresholdStatus
from kinetic.regimes.verdict import Regime

DEFAULT_BUDGET = 400


@dataclass(frozen=True)
class Probe:
    """One run. A search never asks for the same one twice."""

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
    rising: bool = False  # a small burden grows above it
    uses_up: bool = False  # what invades uses a label up, and may end all the same, as in SIR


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

    def probes_at(positions: list[float] | tuple[float, ...]) -> Probes:
        values = {
            name: np.full(len(positions), float(point[name])) for name in point.keys() - {along}
        }
        values[along] = np.array(positions, np.float64)
        return threshold_probes(model, settings, values, len(positions), axis, tolerance)

    on_axis = probes_at(axis)
    if not (on_axis.zero.exists.all() and on_axis.possible.any()):
        return Threshold(np.nan, np.nan, np.nan, ThresholdStatus.NOT_MEASURABLE, 0)
    toll = 0.5 if runs_on_counts(model, settings) else 1.0
    finder = RootFinder(tuple(map(float, axis)), tolerance, budget, toll)
    made: Counter[tuple[float, RunSettings]] = Counter()
    while positions := finder.ask():
        probes, asked = probes_at(positions), []
        groups = list(probes.plan(np.flatnonzero(probes.possible), finder.stretch))
        for probe, chosen in groups:
            for k in chosen:
                at = {name: float(probes.values[name][k]) for name in model.parameters}
                asked.append(Probe(probe, at, made[positions[k], probe]))
                made[positions[k], probe] += 1
        records = iter((yield asked) if asked else ())
        # Where nothing can carry a burden, as with no diagnoses to count, nothing moves.
        measurements = np.zeros((len(positions), 2 + len(model.labels), BLOCKS))
        allowances = np.zeros(len(positions))
        for probe, chosen in groups:
            runs = np.array([next(records) for _ in chosen])[:, None]
            measured, allowances[chosen] = read_probes(probes, chosen, probe, runs)
            measurements[chosen] = measured[:, 0]
        if np.isnan(measurements).any() or not (probes.zero.exists & probes.reachable).all():
            return Threshold(np.nan, np.nan, np.nan, ThresholdStatus.NOT_MEASURABLE, made.total())
        for position, measurement, allowance in zip(
            positions, measurements, allowances, strict=True
        ):
            finder.tell(position, measurement, allowance)

    verdict = finder.verdict
    allowed = model.parameters[along]
    value, low, high = np.clip(
        [verdict.value, verdict.low, verdict.high],
        -np.inf if allowed.min is None else allowed.min,
        np.inf if allowed.max is None else allowed.max,
    ).tolist()
    rates = [finder.rates[x].value for x in sorted(finder.rates)]
    moves = reachable_from_start(model, on_axis.values, len(axis)).moves.max(axis=1, keepdims=True)
    rising, uses_up = bool(rates[-1] > rates[0]), not nothing_is_depleted(model, moves)[0]
    return Threshold(value, low, high, verdict.status, made.total(), rising, uses_up)


def checked_against(
    threshold: Threshold, axis: Array, regimes: np.ndarray, invasion_rates: Array
) -> Threshold:
    """No longer FOUND if the nearest verdict on either side of its interval contradicts it."""
    decided = regimes > Regime.UNDECIDED
    below = np.flatnonzero(decided & (axis < threshold.low))[-1:]
    above = np.flatnonzero(decided & (axis > threshold.high))[:1]
    dying, growing = (below, above) if threshold.rising else (above, below)
    lasts = (regimes[dying] != Regime.ERADICATION) & ~(invasion_rates[dying] < 0)  # else bistable
    ends = (regimes[growing] == Regime.ERADICATION) & (not threshold.uses_up)
    if threshold.status == ThresholdStatus.FOUND and (lasts.any() or ends.any()):
        return replace(threshold, status=ThresholdStatus.CONTRADICTS_REGIMES)
    return threshold
