"""Linear stability of the zero state, derived from the model."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np

from kinetic.model.algebra import linear_terms
from kinetic.model.analysis.scaling import full_loads_spread_better
from kinetic.model.definition import FAR, ROUNDING, Model
from kinetic.model.expressions import COMPARISONS, ONE, ZERO, Array, Mask, Values, select
from kinetic.model.intervals import bounds
from kinetic.model.laws import constant_law
from kinetic.theory.chains import probe_states, scope_at
from kinetic.theory.invasion import linearise_carriers
from kinetic.theory.linearisation import Linearisation, linearise_loads
from kinetic.theory.rules import continuous_rules, state_labels

BLOCK_ENTRIES = 2**17  # matrix entries worked on at a time
PROBE_TIMES = np.geomspace(1e-3, 1e9, 49)
NEUTRAL = 1e-14  # a rate below this share of the clocks is rounding, and must not have a sign
WINDOWS = (*COMPARISONS, "min", "max", "floor", "%")  # may act between any two PROBE_TIMES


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
    where tiny loads do not, the carriers' masses and loads do not close, a rule changes with time
    or acts at instants, the masses do not settle, or the leading load reaches the burden only by a
    flow that dies away.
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
    if not model.has_regimes:
        return "the model is not about eradication"
    if model.burden_reads_spread:
        return "the burden reads a variance, a Gini index or a quantile"
    if model.burden_reads_states:
        from_zero = model.domain.low == ZERO
        return None if from_zero else "the burden reads states, but their `domain` has another min"
    if model.burden.symbols.isdisjoint(model.mass_symbols):
        return "the burden reads no mass and no mean"
    has_states = any(start.state != constant_law(ZERO) for start in model.initial)
    has_states |= any(rule.sets_state for rule in model.rules)
    for rule in continuous_rules(model) if has_states else ():
        terms = linear_terms(rule.chance, state_labels(model, rule).keys())
        if rule.moves and "v" in rule.chance.symbols:
            return f"the burden is made of masses, but {rule.origin} depends on v"
        if rule.moves and any(term.args for term in terms.keys() - {ONE}):
            return f"the burden is made of masses, but {rule.origin} is not linear in the states"
    return None


def _block_rates(model: Model, values: Values, count: int) -> Array:
    start = np.maximum(model.initial_masses(values, count), 0)
    start /= start.sum(axis=0)
    linearise = linearise_loads if model.burden_reads_states else linearise_carriers
    system = linearise(model, values, start)
    rates = _leading_eigenvalue(system, system.relevant)
    if (fading := system.relevant & ~system.lasting).any():
        # If such a load leads, the burden's rate also depends on how fast the flow from it dies.
        without = _leading_eigenvalue(system, system.relevant & system.lasting)
        rates[fading.any(axis=0) & ~np.isclose(rates, without, rtol=1e-9, atol=ROUNDING)] = np.nan
    rates[abs(rates) < NEUTRAL * _clocks(model, values, system.masses)] = 0
    undefined = _changes_with_time(model, values, system.masses) | _has_pulses(model, values)
    if model.burden_reads_states:
        # Tiny loads that grow settle the question; those that fade may not.
        undefined |= (rates <= 0) & full_loads_spread_better(model, values, count)
    return np.where(undefined, np.nan, rates)


def _clocks(model: Model, values: Values, masses: Array) -> Array:
    scope = scope_at(model, values, masses)
    clocks = [model.switch_rate, model.interaction_rate]
    clocks += [switch.chance for switch in model.switches if switch.is_rate]
    return np.asarray(sum(np.nan_to_num(clock.evaluate(scope), posinf=0) for clock in clocks))


def _has_pulses(model: Model, values: Values) -> Mask:
    acts, end = np.zeros((), bool), PROBE_TIMES[-1]
    for pulse in model.pulses:
        assert pulse.at is not None
        _, highest = bounds(pulse.chance, values, model.ranges(values, end, FAR), sharp=True)
        acts = acts | (~(highest <= 0) & (pulse.at.count(values, end) > 0))
    return acts


def _changes_with_time(model: Model, values: Values, settled: Array) -> Mask:
    changes = np.zeros(settled.shape[1], dtype=bool)
    parts = {part for rule in continuous_rules(model) for part in (rule.chance, rule.state)}
    even = np.full((len(settled), 1), 1 / len(settled))
    noises = {name: 1 / (math.e + k) for k, name in enumerate(model.noise)}  # any but round values
    for part in (part for part in parts if "t" in part.symbols):
        has_windows = any(node.op in WINDOWS and "t" in node.symbols for node in part.walk())
        states = [*probe_states(model, values), np.clip(0.3, *model.domain.ends(values))]
        for masses, v in product([even, settled + 1e-6 * (even - settled)], states):
            scope = scope_at(model, values, masses, v) | noises
            later = part.evaluate({**scope, "t": PROBE_TIMES[:, None]})
            changes |= (later != part.evaluate(scope)).any(axis=0)
            if has_windows:
                low, high = bounds(part, scope, {"t": (0, PROBE_TIMES[-1])}, sharp=True)
                changes |= low != high
    return changes


def _leading_eigenvalue(system: Linearisation, counted: Mask) -> Array:
    matrix = np.where(counted & counted[:, None], system.matrix, 0)
    defined = system.defined & counted.any(axis=0) & np.isfinite(matrix).all(axis=(0, 1))
    matrix[:, :, ~defined] = 0
    # The other labels get an eigenvalue below all that matter.
    floor = -abs(matrix).sum(axis=(0, 1))
    diagonal = np.arange(len(matrix))
    matrix[diagonal, diagonal] += np.where(counted, 0, floor)
    if len(matrix) == 2:  # several times faster than LAPACK
        (a, b), (c, d) = matrix
        leading = (a + d) / 2 + np.sqrt(np.maximum((a - d) ** 2 / 4 + b * c, 0))
    else:
        leading = np.linalg.eigvals(matrix.transpose(2, 0, 1)).real.max(axis=1)
    return np.where(defined, leading, np.nan)
