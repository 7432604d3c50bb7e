"""Integration of moments in time, across the jumps of the rules and the instants of pulses."""

from collections.abc import Callable, Iterator
from functools import reduce
from itertools import pairwise

import numpy as np
from scipy.integrate import LSODA

from kinetic.engine.timeline import instants, sample_times
from kinetic.errors import InputError
from kinetic.model.expressions import COMPARISONS, Array, Expr
from kinetic.model.rule import Rule
from kinetic.theory.case import Case
from kinetic.theory.rules import written_nodes

SCAN_TIMES = 100_001
MOST_STEPS = 200_000
OVERFLOW = 1e280
FLOOR_WITH_SIGNS = 1e-13  # like `Case.floor`, for a sum of states of both signs

Derivative = Callable[[float, Array], Array]
Jump = Callable[[float, Array], Array]  # from the moments before an instant to those after it


def pulses_by_time(case: Case) -> dict[float, tuple[Rule, ...]]:
    """The instants at which the engines stop. One at a sample has that sample's very time."""
    times, acts = instants(case.model.transitions.pulses, case.settings, case.point)
    shown = dict(zip(sample_times(case.settings), case.settings.times, strict=True))
    return {
        float(shown.get(time, time)): tuple(case.model.pulses[k] for k in np.flatnonzero(row))
        for time, row in zip(times, acts, strict=True)
    }


def spans(case: Case, stops: tuple[float, ...] = ()) -> Iterator[tuple[float, float]]:
    """The stretches of time between `stops` and the jumps and kinks that depend on time alone."""
    t_end, known = case.settings.t_end, {"t", *case.point}
    breaks, before_steps = np.array([0.0, t_end]), np.zeros(0)
    # Inner nodes go first: the kink of abs(t - 5) then finds `abs(t - 5) < 1e-9` too.
    for node in dict.fromkeys(reversed(written_nodes(case.model))):
        steps = node.op in ("floor", "%")
        turns = steps or node.op in (*COMPARISONS, "min", "max", "abs")
        if turns and {"t"} <= node.symbols <= known:
            times = np.union1d(np.linspace(0, t_end, SCAN_TIMES), np.r_[breaks, before_steps])
            found = _turns(node, case.point, times)
            if steps and len(found) > SCAN_TIMES / 2:
                raise InputError("t_end: the rules jump too often to follow; lower it")
            if steps:  # `t % 7 > 6.99999` holds only just before one
                before_steps = np.r_[before_steps, np.nextafter(found, 0)]
            breaks = np.union1d(breaks, found)
    return pairwise(np.union1d(breaks, stops))


def solve(
    case: Case, derivative: Derivative, start: Array, jumps: dict[float, Jump] | None = None
) -> Array:
    """Moments [time, order, label] from those at the start; NaN after an overflow."""
    times, jumps, nodes = case.settings.times, jumps or {}, written_nodes(case.model)
    solution = np.full((len(times), *start.shape), np.nan)
    solution[0] = state = jumps[0](0.0, start) if 0 in jumps else start
    reads_time = any(node.name == "t" for node in nodes)
    longest = times[-1] / 1000 if reads_time else np.inf  # so as not to miss a short burst
    sizes = abs(start).sum(axis=1)
    floors = case.floor * np.where(sizes > 0, sizes, 1)
    if case.ends[0] < 0:
        floors[1] = FLOOR_WITH_SIGNS * (max([sizes[1], *np.sqrt(sizes[2:])]) or 1)
    floors = np.repeat(floors, len(start.T))
    for begin, end in spans(case, tuple(jumps)):

        def flat(elapsed: float, y: Array, begin: float = begin, end: float = end) -> Array:
            with np.errstate(all="ignore"):
                t = inside(begin + elapsed, begin, end)
                return derivative(t, y.reshape(start.shape)).ravel()

        solver = LSODA(
            flat, 0, state.ravel(), end - begin, rtol=1e-10, atol=floors, max_step=longest
        )
        first, last = np.searchsorted(times, [begin, end], side="right")
        for _ in range(MOST_STEPS):
            solver.step()
            if solver.status == "failed" or not np.abs(solver.y).max() < OVERFLOW:
                break
            reached = first + np.searchsorted(times[first:last] - begin, solver.t, "right")
            if reached > first:
                values = solver.dense_output()(times[first:reached] - begin)
                solution[first:reached] = values.T.reshape(-1, *start.shape)
            first = reached
            if solver.status == "finished":
                break
        if np.abs(solver.y).max() >= OVERFLOW:
            break
        if solver.status != "finished":
            raise InputError(
                f"the equations could not be solved past t = {begin + solver.t:.6g}; "
                "lower t_end, or make the rules smoother"
            )
        state = solver.y.reshape(start.shape)
        if end in jumps:
            solution[times == end] = state = jumps[end](end, state)
    return np.where(solution[:, :1] < case.least_mass, 0, solution)


def inside(t: float, begin: float, end: float) -> float:
    """`t`, kept off the ends of its span, where a rule may have its neighbour's value."""
    margin = min(1e-13 * end, (end - begin) / 2)
    return min(max(t, begin + margin), end - margin)


def _turns(node: Expr, point: dict[str, float], times: Array) -> Array:
    """The times at which `node` passes from one smooth piece to the next."""
    steps = node.op in ("floor", "%")
    inner = reduce(Expr.__truediv__ if steps else Expr.__sub__, node.args)

    def piece(t: Array) -> Array:
        value = np.nan_to_num(inner.evaluate({**point, "t": t}))
        return np.floor(value) if steps else np.sign(value)

    changes = np.flatnonzero(np.diff(piece(times)))
    low, high = times[changes], times[changes + 1]
    before = piece(low)
    for _ in range(64):
        middle = (low + high) / 2
        same = piece(middle) == before
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high if steps else np.where(before == 0, times[changes], high)
