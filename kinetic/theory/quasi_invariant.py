"""The Fokker–Planck equations with reaction of the quasi-invariant limit (the paper's Section 4).

The equations become a jump process on a grid of states, whose jumps to the neighbouring nodes have
the equation's drift and diffusion. Like Chang and Cooper's scheme it is central where diffusion
rules and upwind where drift does, so no rate is negative. Its drift is exact at every node, so
the mean does not creep in a long run.
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from scipy.linalg import solve_banded

from kinetic.errors import InputError
from kinetic.inputs.entries import Place, Problems
from kinetic.inputs.scalars import read_integer
from kinetic.model.catalog import ModelSource
from kinetic.model.definition import ROUNDING
from kinetic.model.expressions import Array
from kinetic.theory.case import MASS, Case, check_size, read_case
from kinetic.theory.coefficients import SHIFT, P, Q, exchange_averages, refusal, require_affine
from kinetic.theory.noise import distribution
from kinetic.theory.rates import Rates
from kinetic.theory.states import NODES, initial_mean, state_nodes, with_density
from kinetic.theory.timeline import inside, smooth_spans

NO_LIMIT = "there is no Fokker–Planck limit"
STEP = 0.05  # the default time step, in units of the fastest time scale
FEWEST_STEPS, MOST_STEPS = 200, 1_000_000


def fokker_planck(
    model: ModelSource,
    parameters: Mapping[str, Any] | None = None,
    *,
    nodes: int = NODES,
    steps: int | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Solve the Fokker–Planck equations that small, frequent exchanges lead to.

    For the built-in `death` they are::

        ∂ₜf₁ = (κρ₁/2) ∂ᵥ²(v²f₁) + ρ₁ ∂ᵥ((v − m₁) f₁) − β(v, t) f₁,    ∂ₜf₂ = β(v, t) f₁

    For `birth` the reaction is +βf₂ and −βf₂. The terms come from the model, so a copy of either
    with another probability gives another β = λT. In general, v′ = pv + qv* + s with label j adds
    the drift μρⱼ(⟨p − 1⟩v + ⟨q⟩mⱼ + ⟨s⟩) and the diffusion μρⱼ(Var(p)v² + 2Cov(p, s)v + Var(s)).
    As in the paper's scaling, the noise in q is dropped.

    The scheme is of second order in t, and in v wherever there is diffusion. Pure drift is of first
    order, so it widens f a little. At any step it keeps f ≥ 0 and the total mass.

    Parameters
    ----------
    model
        The name of a built-in model, or the path of a model file.
    parameters
        A number for each parameter that is not to have its default.
    nodes
        The number of states in the grid, from 20 to 100,000. The grid ends at 10⁶ initial means,
        so a variance that should be infinite (κ ≥ 2) is not.
    steps
        The least number of time steps. By default there are at least 200, and 20 for each unit of
        the fastest timescale.
    **settings
        Those of `kinetic.simulate`, such as `t_end`, `samples` and `bins`.
        `agents` only turns initial counts into masses. `seed`, `method` and `dt` have no effect.

    Returns
    -------
    xarray.Dataset
        A run's variables, and `density` over time, label and v. If the model has an observable of
        that name, the distribution is `density_`.

    Raises
    ------
    InputError
        Naming the rule, if there is no such limit.
    """
    case = read_case(model, parameters, settings)
    nodes = _read_count("nodes", nodes, 20, 100_000)
    check_size(case, nodes)
    process = _JumpProcess(case, nodes)
    shares = _deposit(case, process.v)
    if steps is None:
        timescales = process.fastest_rate(shares) * case.settings.t_end
        steps = max(FEWEST_STEPS, math.ceil(timescales / STEP))
        if steps > MOST_STEPS:
            raise InputError(
                f"t_end: the fastest rate would take {steps:,} steps, past the limit of "
                f"{MOST_STEPS:,}; lower t_end, or give fewer `steps`"
            )
    longest = case.settings.t_end / _read_count("steps", steps, 1, MOST_STEPS)

    times, history = case.settings.times, [shares]
    for begin, end in smooth_spans(case):
        for start, stop in pairwise([begin, *times[(times > begin) & (times < end)], end]):
            count = math.ceil((stop - start) / longest * (1 - ROUNDING))
            for t, later in pairwise(np.linspace(start, stop, count + 1)):
                shares = process.step(shares, inside(t, begin, end), inside(later, begin, end))
            if stop == times[len(history)]:
                history.append(shares)
    return _dataset(case, process.v, np.array(history))


def _read_count(name: str, value: Any, least: int, most: int) -> int:
    problems = Problems()
    with problems.at(Place("", key=name)):
        if not least <= (count := read_integer(value)) <= most:
            raise ValueError(f"{count:,} is out of range; use {least} to {most:,}")
    problems.raise_if_any()
    return count


class _JumpProcess:
    """Shares of the agents are [label, node]; the linear systems order them by node, then label."""

    def __init__(self, case: Case, nodes: int) -> None:
        if case.ends != (0, np.inf):
            raise refusal(case.model.places["domain"], NO_LIMIT, "the domain is not [0, ∞)")
        means, products = exchange_averages(case, NO_LIMIT)
        for row in case.exchanges:
            if require_affine(row, NO_LIMIT).q.symbols & case.model.shared:
                reason = "it drops the noise in the factor of v_star, which the partners share"
                raise refusal(row.state_origin, NO_LIMIT, reason)
        if not np.isfinite(products[np.ix_([P, SHIFT], [P, SHIFT])]).all():
            raise InputError(f"{NO_LIMIT}, because a noise has no finite variance")
        # Both end in [own label, partner's label], and are for a unit mass of partners.
        self.drift = case.mu * means
        self.covariance = case.mu * (products - means * means[:, None])
        self.case = case
        self.switches = Rates(case, case.model.transitions.switches)
        self.labels = len(case.model.labels)
        self.v = state_nodes(initial_mean(case) or 1.0, nodes)
        self.states = np.broadcast_to(self.v, (self.labels, nodes))
        self.gaps = np.diff(self.v)

    def fastest_rate(self, shares: Array) -> float:
        """The fastest rate at which the bulk of the agents moves or switches."""
        rates = [np.abs(self.drift[[P, Q]]).max(), self.covariance[P, P].max()]
        for t in np.linspace(0, self.case.settings.t_end, 50):
            leaving = np.zeros_like(shares)
            np.add.at(leaving, self.switches.sources, self.switch_rates(t, shares))
            rates.append((leaving @ shares.sum(axis=0)).max())
        return float(max(rates))

    def switch_rates(self, t: float, shares: Array) -> Array:
        """[switch, node]. In the limit only λT matters, so T may pass 1 in the far tail."""
        scope = self.case.scope(t, shares.sum(axis=1), shares @ self.v)
        return np.maximum(self.switches.at_states(scope, self.states), 0)

    def jump_rates(self, shares: Array) -> tuple[Array, Array]:
        """[label, node]: the rates of jumps to the next node up, and to the next node down."""
        v, mass, load = self.v, shares.sum(axis=1), shares @ self.v

        def over_partners(coefficient: Array, amount: Array = mass) -> Array:
            return (coefficient @ amount)[:, None]

        drift = over_partners(self.drift[P]) * v + over_partners(self.drift[SHIFT])
        drift += over_partners(self.drift[Q], load)
        diffusion = over_partners(self.covariance[P, P]) * v**2
        diffusion += 2 * over_partners(self.covariance[P, SHIFT]) * v
        diffusion += over_partners(self.covariance[SHIFT, SHIFT])

        # The two jumps from an inner node have the drift as their mean, and `spread` as their
        # mean square. That is the diffusion, raised where a rate would otherwise be negative.
        up, down = np.zeros((2, *shares.shape))
        below, above, inner = self.gaps[:-1], self.gaps[1:], drift[:, 1:-1]
        spread = np.maximum(diffusion[:, 1:-1], np.maximum(inner * above, -inner * below))
        up[:, 1:-1] = (spread + inner * below) / (above * (below + above))
        down[:, 1:-1] = (spread - inner * above) / (below * (below + above))
        up[:, 0] = np.maximum(drift[:, 0], 0) / self.gaps[0]
        down[:, -1] = np.maximum(-drift[:, -1], 0) / self.gaps[-1]
        return up, down

    def bands(self, t: float, shares: Array) -> Array:
        """The matrix A of shares′ = A·shares, in the form of `scipy.linalg.solve_banded`."""
        diagonal = self.labels  # the next node is as many places away as there are labels
        bands = np.zeros((2 * diagonal + 1, len(self.v), self.labels))
        up, down = self.jump_rates(shares)
        bands[0], bands[-1] = down.T, up.T
        for row, rates in zip(self.switches.rows, self.switch_rates(t, shares), strict=True):
            bands[diagonal + row.target - row.source, :, row.source] += rates
        bands[diagonal] = -bands.sum(axis=0)  # no agent is lost
        return bands.reshape(len(bands), -1)

    def step(self, shares: Array, t: float, later: float) -> Array:
        """The modified Patankar form of Heun's method (Burchard, Deleersnijder and Meister)."""
        now = (later - t) * self.bands(t, shares)
        guess = self.implicit(now, shares)
        then = (later - t) * self.bands(later, guess)
        weights = np.divide(shares, guess, out=np.ones_like(guess), where=guess > 1e-200)
        return self.implicit((now * weights.T.ravel() + then) / 2, shares)

    def implicit(self, bands: Array, shares: Array) -> Array:
        """Solve (1 − bands)·x = shares. This is an M-matrix, so x ≥ 0."""
        matrix = -bands
        matrix[self.labels] += 1
        solved = solve_banded((self.labels, self.labels), matrix, shares.T.ravel())
        return solved.reshape(-1, self.labels).T


def _deposit(case: Case, v: Array) -> Array:
    """The initial laws on the nodes; what lies between two is split so as to keep its place."""
    shares = np.zeros((len(case.model.labels), len(v)))
    masses = case.initial_moments()[MASS]
    for row, start, mass in zip(shares, case.model.initial, masses, strict=True):
        cdf, quantile = distribution(start.state, case.point)
        with np.errstate(all="ignore"):
            below = np.r_[0, np.nan_to_num(cdf(v[1:-1]), nan=1), 1]
            medians = quantile((below[:-1] + below[1:]) / 2)
        upper = np.clip((medians - v[:-1]) / np.diff(v), 0, 1)
        between = mass * np.maximum(np.diff(below), 0)
        row[:-1] += between * (1 - upper)
        row[1:] += between * upper
    return shares


def _dataset(case: Case, v: Array, history: Array) -> xr.Dataset:
    edges = np.r_[0, (v[:-1] + v[1:]) / 2, v[-1]]
    moments = np.stack([history @ v**k for k in range(3)], axis=1)
    histogram = None
    if case.settings.bins:

        def binned(shares: Array) -> Array:
            return np.diff(np.interp(case.settings.bins, edges, np.r_[0, shares.cumsum()]))

        histogram = np.apply_along_axis(binned, -1, history)
    return with_density(case.dataset(moments, histogram), v, history / np.diff(edges))
