"""Linear stability of the zero state, derived from the model."""

import math
from collections.abc import Mapping

import numpy as np

from kinetic.model.definition import Model
from kinetic.model.expressions import ZERO, Array, Mask, Values, select
from kinetic.model.laws import constant_law
from kinetic.model.scaling import full_loads_spread_better
from kinetic.theory.linearisation import (
    PROBE_STATES,
    Linearisation,
    linearise_loads,
    linearise_masses,
)

BLOCK_ENTRIES = 2**17  # matrix entries worked on at a time
PROBE_TIMES = np.geomspace(1e-3, 1e9, 49)
NEUTRAL = 1e-14  # a rate below this share of λ + μ is rounding, and must not have a sign


def growth_rates(model: Model, values: Mapping[str, float | Array]) -> Array | None:
    """The exponential rate at which a small burden grows, at every point.

    `values` holds numbers or arrays, which broadcast; other parameters take their defaults.

    If the burden reads the states, this is the leading eigenvalue of the equations for the loads,
    linearised at v = 0 and at the masses reached from the initial ones. If it is made of masses,
    it is the rate at which the infected labels (the burden's, and all that fill them) invade the
    state without them. That is not the late-time rate: SIR has λ(β − γ), at S = 1, though every
    outbreak ends. Labels that the start never reaches, or that never feed the burden, do not count.

    The result is None if the model has no such linearisation. It is NaN at a point where zero is
    not a steady state, a rule is not linear near it, a few agents with full loads may spread
    where tiny loads do not, a probability changes with time, or the masses do not settle.
    """
    if obstacle(model):
        return None
    given = {**model.defaults, **values}
    shape = np.broadcast_shapes(*map(np.shape, given.values()))
    flat = {
        name: np.broadcast_to(value, shape).ravel() if np.ndim(value) else value
        for name, value in given.items()
    }
    rates = np.empty(math.prod(shape))
    block = max(1, BLOCK_ENTRIES // len(model.labels) ** 2)
    with np.errstate(all="ignore"):
        for first in range(0, len(rates), block):
            points = slice(first, first + block)
            rates[points] = _block_rates(model, select(flat, points), len(rates[points]))
    return rates.reshape(shape)


def obstacle(model: Model) -> str | None:
    """Why no point of the model has a growth rate, if that is so."""
    if model.burden_reads_states:
        return None
    if model.burden.symbols.isdisjoint(model.mass_symbols):
        return "the burden reads no mass and no mean"
    if model.meetings or any(start.state != constant_law(ZERO) for start in model.initial):
        for switch in model.switches:
            if "v" in switch.chance.symbols:
                return f"the burden is made of masses, but {switch.origin} depends on v"
    return None


def _block_rates(model: Model, values: Values, count: int) -> Array:
    start = np.maximum(model.initial_masses(values, count), 0)
    start /= start.sum(axis=0)
    linearise = linearise_loads if model.burden_reads_states else linearise_masses
    rates = _leading_eigenvalue(linearise(model, values, start))
    scale = model.switch_rate.evaluate(values) + model.interaction_rate.evaluate(values)
    rates[abs(rates) < NEUTRAL * scale] = 0
    undefined = _changes_with_time(model, values, count)
    if (
        model.burden_reads_states
    ):  # tiny loads that grow settle the question; those that fade may not
        undefined |= (rates <= 0) & full_loads_spread_better(model, values, count)
    return np.where(undefined, np.nan, rates)


def _changes_with_time(model: Model, values: Values, count: int) -> Mask:
    changes = np.zeros(count, dtype=bool)
    even = dict.fromkeys(model.mass_symbols, 1 / len(model.labels))
    for probability in (s.chance for s in model.switches if "t" in s.chance.symbols):
        for v in (0.0, *PROBE_STATES) if "v" in probability.symbols else (0.0,):
            scope = {**values, **even, "v": v}
            later = probability.evaluate({**scope, "t": PROBE_TIMES[:, None]})
            changes |= (later != probability.evaluate({**scope, "t": 0.0})).any(axis=0)
    return changes


def _leading_eigenvalue(system: Linearisation) -> Array:
    matrix = np.where(system.relevant & system.relevant[:, None], system.matrix, 0)
    defined = system.defined & system.relevant.any(axis=0) & np.isfinite(matrix).all(axis=(0, 1))
    matrix[:, :, ~defined] = 0
    # The other labels get an eigenvalue below all that matter.
    floor = -abs(matrix).sum(axis=(0, 1))
    diagonal = np.arange(len(matrix))
    matrix[diagonal, diagonal] += np.where(system.relevant, 0, floor)
    if len(matrix) == 2:  # several times faster than LAPACK
        (a, b), (c, d) = matrix
        leading = (a + d) / 2 + np.sqrt(np.maximum((a - d) ** 2 / 4 + b * c, 0))
    else:
        leading = np.linalg.eigvals(matrix.transpose(2, 0, 1)).real.max(axis=1)
    return np.where(defined, leading, np.nan)
