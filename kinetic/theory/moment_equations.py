"""The equations for mass, mean and variance, derived from the model's transitions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from kinetic.model.catalog import ModelSource
from kinetic.model.expressions import Array, Mask, Values
from kinetic.model.statistics import reads_surroundings
from kinetic.model.transitions import Transition
from kinetic.theory.case import ENERGY, LOAD, MASS, SLACK, Case, read_case
from kinetic.theory.coefficients import SHIFT, Coefficients, P, refusal, require_means
from kinetic.theory.integration import solve
from kinetic.theory.rates import Rates
from kinetic.theory.timeline import pulses_by_time

NOT_CLOSED = "the moment equations do not close"
# The coefficients (p, q, s) multiply (v, v*, 1). These are the powers of v, and of v*, in the
# product of any two of those three.
OWN_POWERS = np.add.outer([1, 0, 0], [1, 0, 0])
PARTNER_POWERS = np.add.outer([0, 1, 0], [0, 1, 0])
NO_PARTNER = -1
LEFT_BY_ROUNDING = 1e-14  # as a share of a label's mass, after a pulse has taken all its agents


def moments(
    model: ModelSource, parameters: Mapping[str, Any] | None = None, **settings: Any
) -> xr.Dataset:
    """Solve the moment equations, which are exact for infinitely many agents.

    Let a transition take agents of label i to label k at the rate r, with the new state
    v′ = pv + qv* + s. For n = 0, 1, 2 it adds::

        −r ρᵢ ⟨vⁿ⟩ to (∫ vⁿ fᵢ dv)′    and    r ρᵢ ⟨(pv + qv* + s)ⁿ⟩ to (∫ vⁿ fₖ dv)′,

    where v, v* and the noises are independent. With the probability T, a switch has r = λT and a
    meeting with label j has r = μρⱼT. At an instant, the same terms with r = T are a jump. All of
    r, p, q and s may depend on t, the masses and the means, with jumps. For a model without
    states, these are the usual differential equations of its compartments.

    Parameters
    ----------
    model
        The name of a built-in model, or the path of a model file.
    parameters
        A number for each parameter that is not to have its default.
    **settings
        Those of `kinetic.simulate`, such as `t_end`, `samples` and `ceiling`, but not `bins`.
        `agents` only turns initial counts into masses. `seed`, `method` and `dt` have no effect.

    Returns
    -------
    xarray.Dataset
        `mass`, `state_mean`, `state_variance`, `burden` and the observables, as from a run. All
        variances are NaN if some law has no finite one, and so is an observable that reads a Gini
        index or a quantile.

    Raises
    ------
    InputError
        Naming the rule, if a new state is not affine, or if r depends on v or v*.
    """
    case = read_case(model, parameters, settings)
    start = case.initial_moments()
    equations = _Equations(case, case.model.transitions.continuous, start)
    pulses = pulses_by_time(case)
    of_pulses = {rows: _Equations(case, rows, start) for rows in dict.fromkeys(pulses.values())}
    jumps = {time: of_pulses[rows].jump for time, rows in pulses.items()}

    has_variance = all(each.has_variance for each in (equations, *of_pulses.values()))
    solution = np.zeros((case.settings.samples, *start.shape))
    if not start[LOAD:].any() and not any(row.sets_state for row in case.model.transitions):
        orders = 1  # every state stays 0
    elif has_variance and np.isfinite(start).all():
        orders = 3
    else:
        orders = 2
        solution[:, ENERGY] = np.nan
    solution[:, :orders] = solve(case, equations.change, start[:orders], jumps)

    # The solver's trial steps may pass a probability of 1, so only the solution is checked.
    for t, (mass, load, _) in zip(case.settings.times, solution, strict=True):
        if np.isfinite(mass).all() and np.isfinite(load).all():
            equations.rates.check_draws(case.scope(t, mass, load))
    return case.dataset(solution)


class _Equations:
    """What some transitions do to the moments [order, label], in unit time or at an instant."""

    def __init__(self, case: Case, rows: Sequence[Transition], start: Array) -> None:
        self.case = case
        self.rates = Rates(case, rows)
        rows = self.rates.rows
        for row in rows:
            _require_closure(row)
        self.partners = np.array(
            [NO_PARTNER if row.partner is None else row.partner for row in rows], np.intp
        )
        self.moves = self.rates.sources != self.rates.targets

        # Most coefficients are constant, and are averaged only here.
        scope = case.scope(0.0, start[MASS], start[LOAD])
        self.averages = Coefficients(case.model, rows, NOT_CLOSED).average(scope)
        self.varies = np.array([reads_surroundings(row.state) for row in rows], bool)
        self.varying_rows = [rows[k] for k in np.flatnonzero(self.varies)]
        self.varying = Coefficients(case.model, self.varying_rows, NOT_CLOSED)

        # A rule such as v / mean(I) is undefined, and harmless, until its label has agents.
        has_mean = np.isfinite(self.averages.means).all(axis=0)
        require_means(rows, has_mean | self.varies, NOT_CLOSED)
        self.has_variance = np.isfinite(self.averages.products[..., has_mean]).all()

    def change(self, t: float, moments: Array) -> Array:
        orders, labels = moments.shape
        scope = self._scope(t, moments)
        rates = self.rates.evaluate(scope)
        # A transition without a partner acts as if it met a further label, of mass 1.
        padded = np.zeros((3, labels + 1))
        padded[:orders, :labels] = moments
        padded[MASS, NO_PARTNER] = 1
        own, theirs = padded.take(self.rates.sources, axis=1), padded.take(self.partners, axis=1)
        if self.varying_rows:
            acts = (rates > 0) & (own[MASS] > SLACK) & (theirs[MASS] > SLACK)
            self._update_averages(scope, acts)

        lost = np.where(self.moves, rates * own * theirs[MASS], 0)  # [order, row]
        if orders == 1:
            return self.rates.net_inflow(gained=lost[MASS], lost=lost[MASS])[None]

        gained = np.empty((orders, len(rates)))
        gained[MASS] = lost[MASS]
        # [a, b, row]: the rate of events, weighted by the product of two of (v, v*, 1).
        weighted = rates * own[OWN_POWERS] * theirs[PARTNER_POWERS]
        means, products = self.averages
        gained[LOAD] = (means * weighted[SHIFT]).sum(axis=0)
        if orders > ENERGY:
            gained[ENERGY] = (products * weighted).sum(axis=(0, 1))
            # An agent that stays adds v′² − v² = Δ² + 2vΔ, where Δ = v′ − v.
            gained[ENERGY] += np.where(self.moves, 0, 2 * (means * weighted[P]).sum(axis=0))

        return np.array([self.rates.net_inflow(gained[k], lost[k]) for k in range(orders)])

    def jump(self, t: float, moments: Array) -> Array:
        """The moments after an instant at which these transitions act."""
        self.rates.check_draws(self._scope(t, moments))
        after = moments + self.change(t, moments)
        # What rounding leaves of a label that all agents left would have any mean.
        return np.where(after[MASS] > LEFT_BY_ROUNDING * moments[MASS], after, 0)

    def _scope(self, t: float, moments: Array) -> Values:
        load = moments[LOAD] if len(moments) > LOAD else np.zeros_like(moments[MASS])
        return self.case.scope(t, moments[MASS], load)

    def _update_averages(self, scope: Values, acts: Mask) -> None:
        """Average the coefficients that read t, a mass or a mean again."""
        now = self.varying.average(scope)
        has_mean = np.isfinite(now.means).all(axis=0)
        require_means(self.varying_rows, has_mean | ~acts[self.varies], NOT_CLOSED)
        self.averages.means[..., self.varies] = np.where(has_mean, now.means, 0)
        self.averages.products[..., self.varies] = np.where(has_mean, now.products, 0)


def _require_closure(row: Transition) -> None:
    for name in sorted(row.chance.symbols & {"v", "v_star"}):
        reason = (
            f"this {row.chance_kind} depends on {name}, so its flow needs the whole distribution"
        )
        raise refusal(row.origin, NOT_CLOSED, reason)
