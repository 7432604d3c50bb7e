"""The limit of meetings that are much more frequent than switches (the paper's Section 5.2)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from kinetic.errors import InputError
from kinetic.model.catalog import ModelSource
from kinetic.model.definition import ROUNDING
from kinetic.model.expressions import Array, Mask
from kinetic.model.transitions import Transition
from kinetic.theory.case import LOAD, Case, read_case
from kinetic.theory.coefficients import SHIFT, P, Q, exchange_averages, refusal, require_affine
from kinetic.theory.integration import solve
from kinetic.theory.local_equilibrium import ATOMS, local_equilibrium
from kinetic.theory.noise import quadrature
from kinetic.theory.rates import Rates

NO_LIMIT = "there is no hydrodynamic limit"


def hydrodynamic_limit(
    model: ModelSource, parameters: Mapping[str, Any] | None = None, **settings: Any
) -> xr.Dataset:
    """Solve the equations that remain as μ → ∞, when each label is always in local equilibrium.

    The meetings of a label must either keep its mean, as contagion does at ν₁ = ν₂, or clear its
    states, as quarantine does. For contagion with quarantine the equations are::

        ρ₁′ = λ (β(0)(1 − ρ₁) − ρ₁ ∫ α(m₁v) g(v) dv)
        (ρ₁m₁)′ = −λ ρ₁m₁ ∫ v α(m₁v) g(v) dv

    where g is the equilibrium with mean 1 of v′ = pv + qv*. Without noise it is δ(v − 1); with
    noise it is found by iterating the rule.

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
        The variables of `moments`.

    Raises
    ------
    InputError
        Naming the rule, if there is no such limit.
    """
    case = read_case(model, parameters, settings)
    if case.ends[0] != 0:
        raise refusal(case.model.places["domain"], NO_LIMIT, "the domain does not start at 0")
    cleared_by = _clearing_partners(case)
    keeps_mean = ~cleared_by.any(axis=1)
    # Each label's g, as [label, atom]. A label whose states are cleared has one atom, at 0.
    atoms, weights = np.zeros((2, len(cleared_by), ATOMS))
    weights[:, 0] = 1
    for label in np.flatnonzero(keeps_mean):
        atoms[label], weights[label] = local_equilibrium(*_coefficients(case, int(label)))
    switches = Rates(case, case.model.transitions.switches)

    def net_inflow(amounts: Array, rates: Array) -> Array:
        """[label], from the `amounts` [label, atom] that switch at the `rates` [switch, atom]."""
        flows = (amounts[switches.sources] * rates).sum(axis=1)
        return switches.net_inflow(gained=flows, lost=flows)

    def derivative(t: float, moments: Array) -> Array:
        mass, load = moments
        mean = np.divide(load, mass, out=np.zeros_like(mass), where=(mass > 0) & (load > 0))
        rates = switches.at_states(case.scope(t, mass, load), mean[:, None] * atoms)
        mass_change = net_inflow(mass[:, None] * weights, rates)
        load_change = net_inflow(load[:, None] * weights * atoms, rates)
        return np.array([mass_change, np.where(keeps_mean, load_change, 0)])

    start = case.initial_moments()[: LOAD + 1]
    start[LOAD, ~keeps_mean] = 0
    mass, load = solve(case, derivative, start).swapaxes(0, 1)
    _require_partners(case, cleared_by, mass)
    energy = load**2 / np.where(mass > 0, mass, 1) * (weights * atoms**2).sum(axis=1)
    return case.dataset(np.stack([mass, load, energy], axis=1))


def _clearing_partners(case: Case) -> Mask:
    """[own, partner]: these meetings clear the states. A label that has none keeps its mean."""
    means, products = exchange_averages(case, NO_LIMIT)  # in which p stands for p − 1
    growth = means[P] + means[Q]  # ⟨p + q⟩ − 1
    spreading = products[P, P] + products[Q, Q] + 2 * means[P]  # ⟨p² + q²⟩ − 1
    changes_state = np.trace(products) > ROUNDING**2
    clears = growth < -ROUNDING

    def fault_of(own: int, partner: int) -> str | None:
        if means[SHIFT, own, partner] != 0:
            return "this rule adds a term that is free of the states"
        if partner != own and means[Q, own, partner] != 0:
            return "this rule takes from another label"
        if growth[own, partner] > ROUNDING:
            return f"this rule has ⟨p + q⟩ = {1 + growth[own, partner]:.6g}; make it 1"
        contracts = partner == own and spreading[own, partner] < 0
        if not contracts and not clears[own].any():
            return "this rule has ⟨p² + q²⟩ ≥ 1, so no equilibrium of finite variance"
        return None

    for own, label in enumerate(case.model.labels):
        if not changes_state[own].any():
            raise InputError(f"{NO_LIMIT}, because no meeting changes the state of '{label}'")
        for partner in np.flatnonzero(changes_state[own]).tolist():
            if reason := fault_of(own, partner):
                origin = _sides(case, own, partner)[0].state_origin
                raise InputError(f"{origin}: {NO_LIMIT}, because {reason}")
    return clears


def _require_partners(case: Case, cleared_by: Mask, mass: Array) -> None:
    """However frequent, meetings clear nothing until the partners' label has had agents."""
    has_met = np.logical_or.accumulate(mass > 0) @ cleared_by.T  # [time, label]
    waiting = (mass > 0) & cleared_by.any(axis=1) & ~has_met
    for own in np.flatnonzero(waiting[1:].any(axis=0)):
        partner = int(cleared_by[own].argmax())
        reason = f"this rule would clear the states, but '{case.model.labels[partner]}' is empty"
        raise refusal(_sides(case, int(own), partner)[0].state_origin, NO_LIMIT, reason)


def _sides(case: Case, own: int, partner: int) -> list[Transition]:
    """The transition for each of the two roles in a meeting, or the one for both."""
    return [row for row in case.model.transitions.leaving(own) if row.partner == partner]


def _coefficients(case: Case, label: int) -> tuple[Array, Array, Array]:
    """Values of p and q in meetings within the label, and their probabilities."""
    sides = _sides(case, label, label)
    pairs, chances = [], []
    for row in sides:
        form = require_affine(row, NO_LIMIT)
        values, weights = quadrature([form.p, form.q], case.model.noise, case.point)
        pairs.append(values)
        chances.append(weights / len(sides))
    (p, q), positions = np.unique(np.hstack(pairs), axis=1, return_inverse=True)
    return p, q, np.bincount(positions, np.hstack(chances)).astype(float)
