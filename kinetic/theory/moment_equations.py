"""The equations for mass, mean and variance, derived from the model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from kinetic.errors import InputError
from kinetic.model.catalog import ModelSource
from kinetic.model.expressions import Array
from kinetic.theory.case import read_case
from kinetic.theory.meetings import SHIFT, P, Q, coefficient_moments
from kinetic.theory.switching import Switching

NOT_CLOSED = "the moment equations do not close"


def moments(
    model: ModelSource, parameters: Mapping[str, Any] | None = None, **settings: Any
) -> xr.Dataset:
    """Solve the moment equations, which are exact for infinitely many agents.

    With (ρᵢ, Mᵢ, Eᵢ) = ∫ (1, v, v²) fᵢ dv, and v′ = pv + qv* + s when label i meets label j,

        ρᵢ′ = S(ρ)ᵢ,  where S(x)ᵢ = λ Σⱼ (T(j → i) xⱼ − T(i → j) xᵢ)
        Mᵢ′ = S(M)ᵢ + μ Σⱼ (⟨p − 1⟩ Mᵢρⱼ + ⟨q⟩ ρᵢMⱼ + ⟨s⟩ ρᵢρⱼ)
        Eᵢ′ = S(E)ᵢ + μ Σⱼ (⟨p² − 1⟩ Eᵢρⱼ + ⟨q²⟩ ρᵢEⱼ + ⟨s²⟩ ρᵢρⱼ
                            + 2⟨pq⟩ MᵢMⱼ + 2⟨ps⟩ Mᵢρⱼ + 2⟨qs⟩ ρᵢMⱼ)

    The arguments are those of `kinetic.simulate`. The result has `mass`, `state_mean`,
    `state_variance` and `burden`. All variances are NaN if some law has no finite one.

    Raises InputError, naming the rule, if a rule is not affine or a probability depends on v. A
    probability may depend on t and on the masses, with jumps.
    """
    case = read_case(model, parameters, settings)
    switching = Switching(case)
    for switch in switching.switches:
        if "v" in switch.chance.symbols:
            raise InputError(
                f"{switch.origin}: {NOT_CLOSED}, because this probability depends on v, so the "
                "flow between labels needs the whole distribution; use kinetic.simulate"
            )
    first, second = (case.mu * part for part in coefficient_moments(case, NOT_CLOSED))
    start = case.initial_moments()
    has_variance = np.isfinite(start).all() and np.isfinite(second).all()

    def derivative(t: float, state: Array) -> Array:
        mass, load = state[:2]
        rates = switching.rates(t, mass)
        switching.check(t, mass, rates, most=np.inf)
        change = state @ rates - state * rates.sum(axis=1)
        own, gain = first[P] @ mass, first[Q] @ load + first[SHIFT] @ mass
        change[1] += own * load + gain * mass
        if has_variance:
            # v′² − v² = 2v·Δ + Δ², where Δ = v′ − v has the averaged coefficients.
            energy = state[2]
            change[2] += (
                energy * (2 * own + second[P, P] @ mass)
                + 2 * load * (gain + second[P, Q] @ load + second[P, SHIFT] @ mass)
                + mass * (second[Q, Q] @ energy + 2 * second[Q, SHIFT] @ load)
                + mass * (second[SHIFT, SHIFT] @ mass)
            )
        return change

    solution = np.full((case.settings.samples, *start.shape), np.nan)
    orders = 3 if has_variance else 2
    solution[:, :orders] = switching.solve(derivative, start[:orders])
    for t, mass in zip(case.settings.times, solution[:, 0], strict=True):
        if np.isfinite(mass).all():
            switching.check(t, mass, switching.rates(t, mass))
    return case.dataset(solution)
