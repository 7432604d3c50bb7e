"""Which runs can share a vector. Planning imports this, so it loads no numba."""

from functools import lru_cache

import numpy as np

from kinetic.engine.codegen import layout
from kinetic.engine.codegen.emitter import SMALL_POWERS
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
    def operations(expressions: set[Expr]) -> list[Expr]:
        parts = {part for expression in expressions for part in expression.walk() if part.args}
        return [part for part in parts if not part.symbols <= model.parameters.keys()]

    def kinds(parts: list[Expr]) -> set[str]:
        return {p.op for p in parts if p.op != "**" or p.args[1].value not in SMALL_POWERS}

    chances = operations({rule.chance for rule in model.rules})
    states = operations({rule.state for rule in model.rules})
    laws = {law.kind for name, law in model.noise.items() if name in model.rule_symbols}
    rules = len({(rule.source, rule.chance, rule.state, rule.target) for rule in model.rules})
    return (
        not model.pulses
        and model.rule_symbols.isdisjoint(model.mean_symbols)
        and laws <= {"uniform", "constant"}  # the other laws draw differently at each point
        and NOT_IN_VECTORS.isdisjoint(kinds(chances))
        and (NOT_IN_VECTORS | INEXACT).isdisjoint(kinds(states))
        and len(model.labels) + 2 * rules + len(chances) + len(states) <= MOST_OPERATIONS
    )


def schedules(model: Model, settings: RunSettings, values: Values) -> list[Array]:
    plan = plan_runs(model, settings, values)
    return list(np.broadcast_arrays(*(plan[slot] for slot in SHARED)))


def group_runs(
    model: Model, settings: RunSettings, values: Values, seeds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An order of the runs, and the edges that cut it into vectors."""
    plan = plan_runs(model, settings, values)
    keys = np.broadcast_arrays(seeds, *(plan[slot] for slot in SHARED))
    # Among those that may share one, neighbours have the same attempts in vain.
    useful = np.broadcast_to(plan[layout.USEFUL], len(seeds))
    order = np.lexsort([useful, *keys])
    numbers = np.arange(len(order))
    differs = np.any([key[order] != np.roll(key[order], 1) for key in keys], axis=0)
    place = numbers - np.maximum.accumulate(numbers * differs)
    return order, np.append(np.flatnonzero(place % layout.WIDTH == 0), len(order))
