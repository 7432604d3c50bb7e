"""The equations for mass, mean and variance, derived from the model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from kinetic.model.catalog import ModelSource
from kinetic.model.expressions import Array
from kinetic.model.rule import Rule
from kinetic.model.statistics import reads_surroundings
from kinetic.theory.case import SLACK, Case, read_case
from kinetic.theory.coefficients import SHIFT, P, refusal, require_mean, rule_moments
from kinetic.theory.integration import Jump, pulses_by_time, solve
from kinetic.theory.rules import continuous_rules
from kinetic.theory.switching import Switching

NOT_CLOSED = "the moment equations do not close"
# The powers of v, and of v*, in the products of (v, v*, 1) with each other.
OWN_POWERS = np.add.outer([1, 0, 0], [1, 0, 0])
PARTNER_POWERS = np.add.outer([0, 1, 0], [0, 1, 0])


def moments(
    model: ModelSource, parameters: Mapping[str, Any] | None = None, **settings: Any
) -> xr.Dataset:
    """Solve the moment equations, which are exact for infinitely many agents.

    Let a rule take agents of label i to label k at the rate r, with the new state
    v′ = pv + qv* + s. For n = 0, 1, 2 it adds

        −r ρᵢ ⟨vⁿ⟩ to (∫ vⁿ fᵢ dv)′    and    r ρᵢ ⟨(pv + qv* + s)ⁿ⟩ to (∫ vⁿ fₖ dv)′,

    where v, v* and the noises are independent. With the probability T, a switch has r = λT and a
    meeting with label j has r = μρⱼT. At an instant, the same terms with r = T are a jump.

    The arguments are those of `kinetic.simulate`. The result has `mass`, `state_mean`,
    `state_variance`, `burden` and the observables. All variances are NaN if some law has no finite
    one, and so is an observable that reads a Gini index or a quantile.

    Raises InputError, naming the rule, if a state is not affine or r depends on v or v*. All of r,
    p, q and s may depend on t, the masses and the means, with jumps.
    """
    case = read_case(model, parameters, settings)
    start, pulses = case.initial_moments(), pulses_by_time(case)
    flow = _Change(case, continuous_rules(case.model), start)
    kicks = {rules: _Change(case, rules, start) for rules in dict.fromkeys(pulses.values())}
    jumps: dict[float, Jump] = {time: kicks[rules].jump for time, rules in pulses.items()}
    has_variance = all(change.has_variance for change in (flow, *kicks.values()))
    orders = 3 if has_variance and np.isfinite(start).all() else 2

    solution = np.full((case.settings.samples, *start.shape), np.nan)
    solution[:, :orders] = solve(case, flow.total, start[:orders], jumps)
    for t, state in zip(case.settings.times, solution, strict=True):
        if np.isfinite(state[:2]).all():
            flow.switching.chances(case.scope(t, *state[:2]), most=1)
    return case.dataset(solution)


class _Change:
    """What some rules do to the moments [order, label], in unit time or at an instant."""

    def __init__(self, case: Case, rules: Sequence[Rule], start: Array) -> None:
        self.case, self.switching = case, Switching(case, rules)
        self.rules = rules = self.switching.rules
        for rule in rules:
            for name in sorted(rule.chance.symbols & {"v", "v_star"}):
                what = "rate" if rule.is_rate else "probability"
                reason = f"this {what} depends on {name}, so its flow needs the whole distribution"
                raise refusal(rule.origin, NOT_CLOSED, reason)
        self.sources = np.array([rule.source for rule in rules], int)
        self.targets = np.array([rule.target for rule in rules], int)
        self.partners = np.array([-1 if r.partner is None else r.partner for r in rules], int)
        self.varying = [k for k, rule in enumerate(rules) if reads_surroundings(rule.state)]
        self.first, self.second = np.zeros((len(rules), 3)), np.zeros((len(rules), 3, 3))
        scope = case.scope(0.0, *start[:2])
        for k, rule in enumerate(rules):
            self.first[k], self.second[k] = rule_moments(case.model, rule, scope, NOT_CLOSED)
            if k not in self.varying:
                require_mean(rule, self.first[k], NOT_CLOSED)
        # A rule such as v / mean(I) is undefined, and harmless, until its label has agents.
        self.has_variance = np.isfinite(self.second[np.isfinite(self.first).all(axis=1)]).all()

    def total(self, t: float, state: Array, most: float = np.inf) -> Array:
        orders, scope = len(state), self.case.scope(t, *state[:2])
        rates = self.switching.clocks * self.switching.chances(scope, most=most)
        padded = np.zeros((3, state.shape[1] + 1))
        padded[:orders, :-1], padded[0, -1] = state, 1  # the last label is a switch's partner
        own, theirs = padded[:, self.sources], padded[:, self.partners]
        for k in self.varying:
            first, second = rule_moments(self.case.model, self.rules[k], scope, NOT_CLOSED)
            if rates[k] > 0 and min(own[0, k], theirs[0, k]) > SLACK:
                require_mean(self.rules[k], first, NOT_CLOSED)
            defined = np.isfinite(first).all()
            self.first[k], self.second[k] = (first, second) if defined else (0, 0)

        products = rates * own[OWN_POWERS] * theirs[PARTNER_POWERS]  # [a, b, rule]
        moves = self.sources != self.targets
        leaving = moves * rates * own * theirs[0]
        gained = [leaving[0], np.einsum("ra,ar->r", self.first, products[SHIFT])]
        if orders == 3:  # one who stays adds v′² − v² = 2vΔ + Δ², where Δ = v′ − v
            crossed = 2 * np.einsum("ra,ar->r", self.first, products[P])
            gained.append(np.einsum("rab,abr->r", self.second, products) + ~moves * crossed)
        change = np.zeros_like(state)
        np.add.at(change.T, self.targets, np.transpose(gained))
        np.subtract.at(change.T, self.sources, leaving[:orders].T)
        return change

    def jump(self, t: float, state: Array) -> Array:
        after = state + self.total(t, state, most=1)
        # What rounding leaves of a label that all agents left would have any mean.
        return np.where(after[0] > 1e-14 * state[0], after, 0)
