"""Integration of moments in time, across the jumps of the rules and the instants of pulses."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from scipy import sparse
from scipy.integrate import BDF, DOP853, LSODA, OdeSolver

from kinetic.errors import InputError
from kinetic.model.expressions import Array
from kinetic.theory.batch import ExpressionBatch
from kinetic.theory.case import ENERGY, LOAD, MASS, Case
from kinetic.theory.timeline import inside, smooth_spans

TOLERANCE = 1e-10  # relative
FLOOR_WITH_SIGNS = 1e-13  # like `Case.floor`, for a sum of states of both signs
FEWEST_STEPS_IN_TIME = 1000  # where a rule reads t, so as not to miss a short burst
MOST_STEPS = 200_000  # in one smooth span
OVERFLOW = 1e280
MOST_DENSE_LABELS = 64  # LSODA's Jacobian is dense, so more labels need another solver
STIFF = 3e4  # the fastest rate times t_end; an explicit solver takes a third as many steps

# Each takes the time and the moments [order, label].
Derivative = Callable[[float, Array], Array]
Jump = Callable[[float, Array], Array]  # gives the moments after an instant


def solve(
    case: Case, derivative: Derivative, start: Array, jumps: Mapping[float, Jump] | None = None
) -> Array:
    """The moments [time, order, label] from those at the `start`; NaN after an overflow.

    `jumps` are by their times. A sample at such a time is taken after the jump.
    """
    times, jumps = case.settings.times, jumps or {}
    new_solver = _choose_solver(case, start)
    moments = jumps[0](0.0, start) if 0 in jumps else start
    solution = np.full((len(times), *start.shape), np.nan)
    solution[0] = moments

    # Each span counts its time from 0, so that its first steps can be tiny.
    def in_span(begin: float, end: float, elapsed: float, flat: Array) -> Array:
        return derivative(inside(begin + elapsed, begin, end), flat.reshape(start.shape)).ravel()

    for begin, end in smooth_spans(case, jumps):
        first, last = np.searchsorted(times, [begin, end], side="right")
        with np.errstate(all="ignore"):
            solver = new_solver(partial(in_span, begin, end), 0, moments.ravel(), end - begin)
            samples = _run(solver, times[first:last] - begin)
        solution[first:last] = samples.reshape(-1, *start.shape)
        if np.abs(solver.y).max() >= OVERFLOW:
            break
        if solver.status != "finished":
            raise InputError(
                f"the equations could not be solved past t = {begin + solver.t:.6g}; "
                "lower t_end, or make the rules smoother"
            )
        moments = solver.y.reshape(start.shape)
        if end in jumps:
            moments = jumps[end](end, moments)
            solution[times == end] = moments
    is_empty = solution[:, [MASS]] < case.least_mass
    return np.where(is_empty, 0, solution)


def _run(solver: OdeSolver, times: Array) -> Array:
    """[time, unknown]: step until the solver ends, fails or overflows. Later samples are NaN."""
    samples = np.full((len(times), solver.n), np.nan)
    taken = 0
    for _ in range(MOST_STEPS):
        solver.step()
        if solver.status == "failed" or not np.abs(solver.y).max() < OVERFLOW:
            break
        passed = int(np.searchsorted(times, solver.t, side="right"))
        if passed > taken:
            samples[taken:passed] = solver.dense_output()(times[taken:passed]).T
            taken = passed
        if solver.status == "finished":
            break
    return samples


def _choose_solver(case: Case, start: Array) -> Callable[..., OdeSolver]:
    reads_time = any(part.name == "t" for part in case.expression_parts)
    longest_step = case.settings.times[-1] / FEWEST_STEPS_IN_TIME if reads_time else np.inf
    options = {"rtol": TOLERANCE, "atol": _error_floors(case, start), "max_step": longest_step}
    if len(case.model.labels) <= MOST_DENSE_LABELS:
        return partial(LSODA, **options)
    if _fastest_rate(case) * case.settings.t_end > STIFF:
        return partial(BDF, jac_sparsity=_couplings(case, orders=len(start)), **options)
    return partial(DOP853, **options)


def _fastest_rate(case: Case) -> float:
    """Of any transition at t = 0, with the initial masses or with even ones."""
    mass, load, _ = case.initial_moments()
    even = np.full_like(mass, 1 / len(mass))
    mean = load.sum()
    rates = ExpressionBatch([row.rate for row in case.model.transitions.continuous])
    scopes = case.scope(0.0, mass, load), case.scope(0.0, even, even * mean)
    found = np.array([rates.evaluate(scope | {"v": mean, "v_star": mean}) for scope in scopes])
    return float(found[np.isfinite(found)].max(initial=0))


def _error_floors(case: Case, start: Array) -> Array:
    """For each unknown, the size below which its error is absolute and no longer relative."""
    sizes = abs(start).sum(axis=1)  # by order
    floors = case.floor * np.where(sizes > 0, sizes, 1)
    if len(sizes) > LOAD and case.ends[0] < 0:
        # Loads may cancel, so the spread of the states sets their size.
        spread = np.sqrt(sizes[ENERGY]) if len(sizes) > ENERGY else 0
        floors[LOAD] = FLOOR_WITH_SIGNS * (max(sizes[LOAD], spread) or 1)
    return np.repeat(floors, start.shape[1])


def _couplings(case: Case, orders: int) -> sparse.csc_array:
    """[changed, read]: the entries of the Jacobian that can be other than 0."""
    labels = len(case.model.labels)
    pairs = {(label, label) for label in range(labels)}
    for row in case.model.transitions.continuous:
        for read in (row.source, *row.labels_read):
            pairs |= {(row.source, read), (row.target, read)}
    places = np.array(sorted(pairs), np.int32).T
    by_label = sparse.coo_array((np.ones(len(pairs)), tuple(places)), shape=(labels, labels))
    return sparse.kron(np.ones((orders, orders)), by_label, format="csc")
