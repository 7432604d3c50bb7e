"""Linear stability of the disease-free equilibrium, derived from the model's transitions."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np

from kinetic.model.algebra import linear_terms
from kinetic.model.analysis.scaling import full_loads_spread_better
from kinetic.model.definition import FAR, ROUNDING, Model
from kinetic.model.expressions import COMPARISONS, ZERO, Array, Expr, Mask, Values, select
from kinetic.model.intervals import bounds
from kinetic.model.laws import constant_law
from kinetic.theory.linear.carriers import linearise_carriers
from kinetic.theory.linear.eigenvalue import leading_eigenvalue
from kinetic.theory.linear.loads import linearise_loads
from kinetic.theory.linear.points import Points
from kinetic.theory.linear.system import LinearSystem

# Points are worked on in blocks. These bound a block, so that its arrays stay a few megabytes.
MOST_BLOCK_POINTS = 2**14
MOST_BLOCK_ENTRIES = 2**20  # points times the entries of a Jacobian

NEUTRAL = 1e-14  # a growth rate below this share of the transitions' rates is rounding
SAME_RATE = 1e-9  # relative
TRIAL_TIMES = np.geomspace(1e-3, 1e9, 49)  # at which to look for a change with time
WINDOWS = (*COMPARISONS, "min", "max", "floor", "%")  # these may act only between two trial times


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
    block_size = _block_size(model)
    with np.errstate(all="ignore"):
        for first in range(0, len(rates), block_size):
            block = slice(first, first + block_size)
            rates[block] = _growth_rates_at(Points(model, select(flat, block), len(rates[block])))
    return rates.reshape(shape)


def obstacle(model: Model) -> str | None:
    """Why no point of the model has a growth rate, if that is so."""
    if not model.has_regimes:
        return "the model is not about eradication"
    if model.burden_reads_spread:
        return "the burden reads a variance, a Gini index or a quantile"
    if model.burden_reads_states:
        if model.domain.low != ZERO:
            return "the burden reads states, but their `domain` has another min"
        return None
    if model.burden.symbols.isdisjoint(model.mass_symbols):
        return "the burden reads no mass and no mean"

    starts_with_states = any(start.state != constant_law(ZERO) for start in model.initial)
    if not starts_with_states and not any(row.sets_state for row in model.transitions):
        return None  # every state stays 0, so it does no harm to read one
    for move in (row for row in model.transitions.continuous if row.moves):
        if "v" in move.chance.symbols:
            return f"the burden is made of masses, but {move.origin} depends on v"
        if any(term.args for term in linear_terms(move.chance, move.state_labels.keys())):
            return f"the burden is made of masses, but {move.origin} is not linear in the states"
    return None


def _block_size(model: Model) -> int:
    entries = len(model.labels) + sum(1 + len(row.labels_read) for row in model.transitions)
    return max(min(MOST_BLOCK_ENTRIES // entries, MOST_BLOCK_POINTS), 1)


def _growth_rates_at(points: Points) -> Array:
    model = points.model
    system = linearise_loads(points) if model.burden_reads_states else linearise_carriers(points)
    is_defined = system.holds & ~_has_pulses(points) & ~_changes_with_time(points, system.masses)
    rates = leading_eigenvalue(system.jacobian, system.relevant & is_defined)
    rates[_is_led_by_a_fading_flow(system, rates)] = np.nan
    # At a threshold, rounding must not give the rate a sign.
    rates[abs(rates) < NEUTRAL * _total_rate(points, system.masses)] = 0
    if model.burden_reads_states:
        # Tiny loads that grow settle the question. Those that fade may not.
        full_loads_may_spread = full_loads_spread_better(model, points.values, points.count)
        rates[(rates <= 0) & full_loads_may_spread] = np.nan
    return rates


def _is_led_by_a_fading_flow(system: LinearSystem, rates: Array) -> Mask:
    """[point]: whether the leading load reaches the burden only by a flow that dies away. The
    burden's rate then also depends on how fast that flow dies."""
    has_fading = (system.relevant & ~system.lasting).any(axis=0) & np.isfinite(rates)
    if not has_fading.any():
        return has_fading
    without = leading_eigenvalue(system.jacobian, system.relevant & system.lasting & has_fading)
    return has_fading & ~np.isclose(rates, without, rtol=SAME_RATE, atol=ROUNDING)


def _total_rate(points: Points, masses: Array) -> Array:
    """[point]: the sum of all transitions' rates, which sets the size of rounding errors."""
    total = points.zeros()
    for row in points.model.transitions.continuous:
        rate = row.rate.evaluate(points.scope_of(row, masses))
        total += np.where(np.isfinite(rate), rate, 0)
    return total


def _has_pulses(points: Points) -> Mask:
    """[point]: whether some pulse has an instant, and a chance above 0."""
    model, values, end = points.model, points.values, TRIAL_TIMES[-1]
    ranges = model.ranges(values, end, FAR)
    acts = points.nowhere()
    for pulse in model.transitions.pulses:
        assert pulse.at is not None
        _, highest_chance = bounds(pulse.chance, values, ranges, sharp=True)
        never_applies = highest_chance <= 0
        acts |= (pulse.at.count(values, end) > 0) & ~never_applies
    return acts


def _changes_with_time(points: Points, settled: Array) -> Mask:
    """[point]: whether a chance or a new state does, for some masses and states."""
    model = points.model
    changes = points.nowhere()
    if "t" not in model.rule_symbols:
        return changes
    even = np.full((len(settled), 1), 1 / len(settled))
    nearly_settled = settled + 1e-6 * (even - settled)  # with a few agents in every label
    # Any values will do for a state and the noises, but round ones could hide a change.
    states = [*points.trial_states, np.clip(0.3, *model.domain.ends(points.values))]
    noises = {name: 1 / (math.e + k) for k, name in enumerate(model.noise)}

    timed = {
        part: row
        for row in model.transitions.continuous
        for part in (row.chance, row.state)
        if "t" in part.symbols
    }
    for (part, row), masses, state in product(timed.items(), [even, nearly_settled], states):
        changes |= _depends_on_time(part, points.scope_of(row, masses, state) | noises)
        if changes.all():
            break
    return changes


def _depends_on_time(expression: Expr, scope: Values) -> Mask:
    later = expression.evaluate({**scope, "t": TRIAL_TIMES[:, None]})
    depends = (later != expression.evaluate(scope)).any(axis=0)
    if any(part.op in WINDOWS and "t" in part.symbols for part in expression.walk()):
        low, high = bounds(expression, scope, {"t": (0, TRIAL_TIMES[-1])}, sharp=True)
        depends = depends | (low != high)
    return depends
