"""Which runs can share a vector. Planning imports this, so it loads no numba."""

from functools import lru_cache

import numpy as np

from kinetic.engine.codegen import layout
from kinetic.engine.codegen.templates import is_small_power
from kinetic.engine.events.plan import plan_runs
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Expr, Values

MOST_AGENTS = 1 << 24  # at 72 bytes each
MOST_OPERATIONS = 200  # every lane works out every rule, so with many a table is quicker
NOT_IN_VECTORS = frozenset({"log", "sin", "cos", "**"})
INEXACT = frozenset({"exp", "tanh", "%"})  # good enough for a chance, but not for a state
# The lanes of a vector agree in these. Checks and noise change which code a run goes through.
SHARED = (
    *(layout.ATTEMPT_RATE, layout.MEETING_RATE, layout.STEPS),
    *(layout.NOISY, layout.CHECK_SWITCHES, layout.CHECK_STATES),
)


def runs_in_lanes(model: Model, settings: RunSettings) -> bool:
    """It does not depend on the other runs, so neither do a run's numbers."""
    asked = bool(settings.common_random_numbers) and settings.method == "events"
    return asked and settings.agents <= MOST_AGENTS and _fits(model)


@lru_cache(maxsize=128)
def _fits(model: Model) -> bool:
    """Whether vectors can work out the model's rules, and quickly."""
    table = model.transitions
    if table.pulses or any(row.means_read for row in table):
        return False
    laws = {law.kind for name, law in model.noise.items() if name in model.rule_symbols}
    if not laws <= {"uniform", "constant"}:  # the other laws draw differently at each point
        return False

    in_chances = _operations(model, {row.chance for row in table})
    in_states = _operations(model, {row.state for row in table})
    if any(
        part.op in NOT_IN_VECTORS and not is_small_power(part) for part in in_chances | in_states
    ):
        return False
    if any(part.op in INEXACT for part in in_states):
        return False

    # A rule with many partners is worked out once. Each costs a comparison and a selection.
    rules = {(row.source, row.chance, row.state, row.target) for row in table}
    return len(model.labels) + 2 * len(rules) + len(in_chances) + len(in_states) <= MOST_OPERATIONS


def _operations(model: Model, expressions: set[Expr]) -> set[Expr]:
    """Their distinct parts that the kernel has to work out at each event."""
    parts = {part for expression in expressions for part in expression.walk() if part.args}
    return {part for part in parts if not part.symbols <= model.parameters.keys()}


def schedules(model: Model, settings: RunSettings, values: Values) -> list[Array]:
    """At each point, the constants in which the lanes of a vector must agree."""
    plan = plan_runs(model, settings, values)
    return list(np.broadcast_arrays(*(plan[slot] for slot in SHARED)))


def group_runs(
    model: Model, settings: RunSettings, values: Values, seeds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An order of the runs, and the edges that cut it into vectors."""
    plan = plan_runs(model, settings, values)
    keys = np.broadcast_arrays(seeds, *(plan[slot] for slot in SHARED))
    # Runs with equal keys form a stretch, which may share vectors. Within it they are sorted by
    # their share of useful attempts, since a vector can drop only those that no lane needs.
    useful = np.broadcast_to(plan[layout.USEFUL], len(seeds))
    order = np.lexsort([useful, *keys])

    positions = np.arange(len(order))
    starts_stretch = np.any([key[order] != np.roll(key[order], 1) for key in keys], axis=0)
    stretch_start = np.maximum.accumulate(np.where(starts_stretch, positions, 0))
    starts_vector = (positions - stretch_start) % layout.WIDTH == 0
    return order, np.append(np.flatnonzero(starts_vector), len(order))
