"""The limit of meetings that are much more frequent than switches (the paper's Section 5.2)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from kinetic.errors import InputError
from kinetic.model.catalog import ModelSource
from kinetic.model.definition import ROUNDING
from kinetic.model.expressions import Array, Mask
from kinetic.model.rule import Rule
from kinetic.theory.case import Case, read_case
from kinetic.theory.coefficients import SHIFT, P, Q, exchange_moments, refusal, require_affine
from kinetic.theory.integration import solve
from kinetic.theory.noise import quadrature
from kinetic.theory.switching import Switching

NO_LIMIT = "there is no hydrodynamic limit"
# Cells for a distribution of mean 1: narrow near 1, and wide in the tails.
CELL_EDGES = np.exp(0.1 * np.sinh(np.linspace(-5.2, 5.8, 48)))
ATOMS = 2 * (len(CELL_EDGES) + 1)
MOST_ROUNDS = 20_000


def hydrodynamic_limit(
    model: ModelSource, parameters: Mapping[str, Any] | None = None, **settings: Any
) -> xr.Dataset:
    """Solve the equations that remain as μ → ∞, when each label is always in local equilibrium.

    The meetings of a label must either keep its mean, as contagion does at ν₁ = ν₂, or clear its
    states, as quarantine does. For contagion with quarantine the equations are

        ρ₁′ = λ (β(0)(1 − ρ₁) − ρ₁ ∫ α(m₁v) g(v) dv)
        (ρ₁m₁)′ = −λ ρ₁m₁ ∫ v α(m₁v) g(v) dv

    where g is the equilibrium with mean 1 of v′ = pv + qv*. Without noise it is δ(v − 1); with
    noise it is found by iterating the rule.

    The arguments are those of `kinetic.simulate`, and the result is that of `moments`. Raises
    InputError, naming the rule, if there is no such limit.
    """
    case = read_case(model, parameters, settings)
    if case.ends[0] != 0:
        raise refusal(case.model.places["domain"], NO_LIMIT, "the domain does not start at 0")
    cleared_by = _clearing_partners(case)
    keeps_mean = ~cleared_by.any(axis=1)
    atoms, weights = np.zeros((2, len(cleared_by), ATOMS))
    weights[:, 0] = 1
    for label in np.flatnonzero(keeps_mean):
        atoms[label], weights[label] = _local_equilibrium(*_coefficients(case, int(label)))
    switching = Switching(case, case.model.switches)

    def derivative(t: float, state: Array) -> Array:
        mass, load = state
        mean = np.divide(load, mass, out=np.zeros_like(mass), where=(mass > 0) & (load > 0))
        rates = switching.rates(case.scope(t, mass, load), mean[:, None] * atoms)
        carried = np.array([mass[:, None] * weights, load[:, None] * weights * atoms])
        flows = np.einsum("kia,ija->kij", carried, rates)
        change = flows.sum(axis=1) - flows.sum(axis=2)
        change[1] *= keeps_mean
        return change

    start = case.initial_moments()[:2]
    start[1] *= keeps_mean
    mass, load = solve(case, derivative, start).swapaxes(0, 1)
    _require_partners(case, cleared_by, mass)
    energy = load**2 / np.where(mass > 0, mass, 1) * (weights * atoms**2).sum(axis=1)
    return case.dataset(np.stack([mass, load, energy], axis=1))


def _clearing_partners(case: Case) -> Mask:
    """[own, partner]: these meetings clear the states. A label that has none keeps its mean."""
    first, second = exchange_moments(case, NO_LIMIT)
    clears = first[P] + first[Q] < -ROUNDING
    for own, label in enumerate(case.model.labels):
        partners = np.flatnonzero(np.einsum("aaj->j", second[:, :, own]) > ROUNDING**2)
        if not len(partners):
            raise InputError(f"{NO_LIMIT}, because no meeting changes the state of '{label}'")
        growth = first[P, own] + first[Q, own]
        for partner in partners:
            spread = second[P, P, own, partner] + second[Q, Q, own, partner]
            if first[SHIFT, own, partner] != 0:
                reason = "this rule adds a term that is free of the states"
            elif partner != own and first[Q, own, partner] != 0:
                reason = "this rule takes from another label"
            elif growth[partner] > ROUNDING:
                reason = f"this rule has ⟨p + q⟩ = {1 + growth[partner]:.6g}; make it 1"
            elif clears[own].any():
                continue
            elif partner != own or not spread + 2 * first[P, own, partner] < 0:
                reason = "this rule has ⟨p² + q²⟩ ≥ 1, so no equilibrium of finite variance"
            else:
                continue
            origin = _sides(case, own, int(partner))[0].state_origin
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


def _sides(case: Case, own: int, partner: int) -> list[Rule]:
    """The rule for each of the two roles, or the one for both."""
    roles = (case.model.meetings[own, partner, role] for role in (0, 1))
    return list(dict.fromkeys(rules[0] for rules in roles))


def _coefficients(case: Case, label: int) -> tuple[Array, Array, Array]:
    """Values of p and q in meetings within the label, and their probabilities."""
    rules = _sides(case, label, label)
    columns = []
    for rule in rules:
        form = require_affine(rule, NO_LIMIT)
        (p, q), chances = quadrature([form.p, form.q], case.model.noise, case.point)
        columns.append([p, q, chances / len(rules)])
    p, q, chances = np.concatenate(columns, axis=1)
    pairs, positions = np.unique(p + 1j * q, return_inverse=True)
    return pairs.real, pairs.imag, np.bincount(positions, chances).astype(float)


def _local_equilibrium(p: Array, q: Array, chances: Array) -> tuple[Array, Array]:
    """Atoms and weights of the law with mean 1 that v′ = pv + qv* leaves unchanged."""
    contraction = chances @ (p**2 + q**2)  # of the distance to equilibrium, in each round
    rounds = np.log(1e-6) / np.log(np.clip(contraction, 0.5, 1 - 1e-12))
    atoms, weights = np.ones(ATOMS), np.eye(ATOMS)[0]
    for _ in range(min(int(rounds) + 1, MOST_ROUNDS)):
        v, w = atoms[weights > 0], weights[weights > 0]
        after = p[:, None, None] * v[:, None] + q[:, None, None] * v
        atoms, weights = _compress(after.ravel(), (chances[:, None, None] * np.outer(w, w)).ravel())
        weights /= weights.sum()
        atoms /= weights @ atoms
    return atoms, weights


def _compress(atoms: Array, weights: Array) -> tuple[Array, Array]:
    """Two atoms a cell, with the cell's mass, mean and variance."""
    cells = np.searchsorted(CELL_EDGES, atoms)
    mass, load, energy = (np.bincount(cells, weights * atoms**k, ATOMS // 2) for k in range(3))
    mass = np.where(mass > 1e-100, mass, 0)
    mean, square = (total / np.where(mass > 0, mass, np.inf) for total in (load, energy))
    spread = np.minimum(np.sqrt(np.maximum(square - mean**2, 0)), mean)
    return np.concatenate([mean - spread, mean + spread]), np.tile(mass / 2, 2)
