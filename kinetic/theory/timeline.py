"""The times at which a solver must stop: the instants of pulses, and the jumps of the rules."""

from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import pairwise

import numpy as np

from kinetic.engine.timeline import instants, sample_times
from kinetic.errors import InputError
from kinetic.model.expressions import COMPARISONS, Array, Expr, Values
from kinetic.model.transitions import Rows
from kinetic.theory.case import Case

STAIRS = ("floor", "%")  # these jump again and again
KINKS_AND_JUMPS = (*COMPARISONS, "min", "max", "abs", *STAIRS)
SCANNED_TIMES = 100_001
BISECTIONS = 64  # enough to reach neighbouring floats
MARGIN = 1e-13  # relative; a few hundred times the rounding of a time


def pulses_by_time(case: Case) -> dict[float, Rows]:
    """The pulses of each instant. An instant at a sample has that sample's very time."""
    pulses = case.model.transitions.pulses
    times, acts = instants(pulses, case.settings, case.point)
    as_reported = dict(zip(sample_times(case.settings), case.settings.times, strict=True))
    return {
        float(as_reported.get(time, time)): tuple(pulses[k] for k in np.flatnonzero(acting))
        for time, acting in zip(times, acts, strict=True)
    }


def smooth_spans(case: Case, stops: Iterable[float] = ()) -> Iterator[tuple[float, float]]:
    """The stretches of time between `stops` and the jumps and kinks that depend on time alone."""
    t_end, time_and_parameters = case.settings.t_end, {"t", *case.point}
    breaks = np.array([0.0, t_end])
    scanned = np.linspace(0, t_end, SCANNED_TIMES)
    # Inner parts go first, and their breaks join the scan. The kink of abs(t - 5) then finds the
    # narrow window of `abs(t - 5) < 1e-9` too.
    for part in dict.fromkeys(reversed(case.expression_parts)):
        if part.op not in KINKS_AND_JUMPS or not {"t"} <= part.symbols <= time_and_parameters:
            continue
        found = _breaks_of(part, case.point, scanned)
        if part.op in STAIRS:
            if len(found) > SCANNED_TIMES / 2:
                raise InputError("t_end: the rules jump too often to follow; lower it")
            # `t % 7 > 6.99999` holds only just before a jump.
            scanned = np.union1d(scanned, np.nextafter(found, 0))
        scanned, breaks = np.union1d(scanned, found), np.union1d(breaks, found)
    return pairwise(np.union1d(breaks, list(stops)))


def inside(t: float, begin: float, end: float) -> float:
    """`t`, kept off the ends of its span, where a rule may have its neighbour's value."""
    margin = min(MARGIN * end, (end - begin) / 2)
    return min(max(t, begin + margin), end - margin)


def _breaks_of(part: Expr, point: Values, times: Array) -> Array:
    """Where `part` passes from one smooth piece to the next, by bisection between the `times`."""
    is_stairs = part.op in STAIRS
    inner = reduce(Expr.__truediv__ if is_stairs else Expr.__sub__, part.args)

    def piece(t: Array) -> Array:
        value = np.nan_to_num(inner.evaluate({**point, "t": t}))
        return np.floor(value) if is_stairs else np.sign(value)

    changes = np.flatnonzero(np.diff(piece(times)))
    low, high = times[changes], times[changes + 1]
    piece_before = piece(low)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        is_before = piece(middle) == piece_before
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    if is_stairs:
        return high
    return np.where(piece_before == 0, times[changes], high)  # a scanned time may be the break
