"""Switch probabilities along a solution, and integration across their jumps."""

from collections.abc import Callable, Iterator, Set
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import LSODA

from kinetic.errors import InputError
from kinetic.model.expressions import COMPARISONS, ONE, ZERO, Array, Expr, number
from kinetic.theory.case import Case

SCAN_TIMES = 100_001
RAMP = 1e-6
SLACK = 1e-6  # how far the error of a solution may carry a probability out of [0, 1]
MOST_STEPS = 200_000
OVERFLOW = 1e280
# The error is held relative to each value down to a floor, since burdens are read on log scales.
# A difference of masses has a rounding error of its own, which no step size could get below.
FLOOR, FLOOR_WITH_CANCELLATION = 1e-60, 1e-16


class Switching:
    """The rates λT(v, t) of a case's switches."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.switches = case.model.switches if case.lam > 0 else ()
        self.mass_symbols = case.model.mass_symbols
        self.probabilities = [
            _soften(switch.chance, set(self.mass_symbols)) for switch in self.switches
        ]
        written = [node for switch in self.switches for node in switch.chance.walk()]
        self.reads_time = any(node.name == "t" for node in written)
        cancels = any(n.op == "-" and n.symbols & set(self.mass_symbols) for n in written)
        self.floor = FLOOR_WITH_CANCELLATION if cancels else FLOOR

    def rates(self, t: float, masses: Array, v: Array | None = None) -> Array:
        """[source, target], and then the last axis of `v` [label, node]; 0 from an empty label."""
        scope = {**self.case.point, "t": t}
        scope.update(zip(self.mass_symbols, np.maximum(masses, 0), strict=True))
        rates = np.zeros((len(masses), len(masses), *(() if v is None else v.shape[1:])))
        for switch, probability in zip(self.switches, self.probabilities, strict=True):
            own: Any = None if v is None else v[switch.source]
            value = probability.evaluate({**scope, "v": own})
            if masses[switch.source] > 0 or np.isfinite(value).all():
                rates[switch.source, switch.target] = value
        return self.case.lam * rates

    def check(self, t: float, masses: Array, rates: Array, most: float = 1.0) -> None:
        """Refuse probabilities that are negative or undefined, or that sum past `most`."""
        for switch in self.switches:
            if masses[switch.source] <= 0:
                continue
            lowest = np.min(rates[switch.source, switch.target]) / self.case.lam
            total = np.max(rates[switch.source].sum(axis=0)) / self.case.lam
            if not (-SLACK <= lowest < np.inf):
                what = f"the probability is {lowest:.6g}"
            elif total > most + SLACK or np.isinf(total):
                what = f"the probabilities of leaving the label sum to {total:.6g}"
            else:
                continue
            raise InputError(f"{switch.origin}: {what} at t = {t:.6g}; keep it in [0, 1]")

    def spans(self) -> Iterator[tuple[float, float]]:
        """The stretches of time between the jumps and kinks that depend on time alone."""
        t_end = self.case.settings.t_end
        known = {"t", *self.case.point}
        nodes = [node for probability in self.probabilities for node in probability.walk()]
        breaks = np.array([0.0, t_end])
        # Inner nodes go first: the kink of abs(t - 5) then finds `abs(t - 5) < 1e-9` too.
        for node in dict.fromkeys(reversed(nodes)):
            if node.op in (*COMPARISONS, "min", "max", "abs") and {"t"} <= node.symbols <= known:
                times = np.union1d(np.linspace(0, t_end, SCAN_TIMES), breaks)
                gap = reduce(Expr.__sub__, node.args)
                breaks = np.union1d(breaks, _sign_changes(gap, self.case.point, times))
        return pairwise(breaks)

    def solve(self, derivative: Callable[[float, Array], Array], start: Array) -> Array:
        """Moments [time, order, label] from those at the start; NaN after an overflow."""
        times = self.case.settings.times
        solution = np.full((len(times), *start.shape), np.nan)
        solution[0] = state = start
        longest = times[-1] / 1000 if self.reads_time else np.inf  # so as not to miss a pulse
        floors = self.floor * np.repeat([total or 1 for total in start.sum(axis=1)], len(start.T))
        for begin, end in self.spans():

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
                    "lower t_end, or make the probabilities smoother"
                )
            state = solver.y
        return np.where(solution[:, :1] < 100 * self.floor, 0, solution)


def inside(t: float, begin: float, end: float) -> float:
    """`t`, kept off the ends of its span, where a probability may have its neighbour's value."""
    margin = min(1e-13 * end, (end - begin) / 2)
    return min(max(t, begin + margin), end - margin)


def _sign_changes(gap: Expr, point: dict[str, float], times: Array) -> Array:
    def sign(t: Array) -> Array:
        return np.sign(np.nan_to_num(gap.evaluate({**point, "t": t})))

    changes = np.flatnonzero(np.diff(sign(times)))
    low, high = times[changes], times[changes + 1]
    before = sign(low)
    for _ in range(64):
        middle = (low + high) / 2
        same = sign(middle) == before
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return np.where(before == 0, times[changes], high)


def _soften(expression: Expr, masses: Set[str]) -> Expr:
    """Turn each threshold on a mass into a steep ramp.

    A control such as `0.1 if mass(infected) > 0.05 else 0.5` can hold a mass at its threshold. The
    particles then use both branches in turn, and an equation with the jump has no solution.
    """
    if expression.symbols.isdisjoint(masses) or not expression.args:
        return expression
    op, args = expression.op, tuple(_soften(arg, masses) for arg in expression.args)
    if op in ("<", ">="):
        args = args[::-1]
    if op in ("<", "<=", ">", ">="):
        a, b = args
        width = number(RAMP) * Expr("abs", (b,)) + number(1e-300)
        above = Expr("min", (ONE, Expr("max", (ZERO, (a - b) / width))))
        return above if op in ("<", ">") else ONE - above
    if op == "if" and args[0] != expression.args[0] and expression.args[0].op in COMPARISONS:
        share, yes, no = args
        blend = Expr("if", (ONE - share, share * yes + (ONE - share) * no, yes))
        return Expr("if", (share, blend, no))
    return Expr(op, args)
