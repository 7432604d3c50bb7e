"""The masses from which a probe starts: a population without the burden, and a small seed of it."""

from collections.abc import Collection

import numpy as np

from kinetic.engine.settings import Seeding
from kinetic.model.analysis.reachability import reachable_from_start
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import Array, Values

# The seed's mass in each carriers' label that can be reached, where the first carriers have 1.
MASS_IN_OTHER_LABELS = 1 / 20


def healthy_masses(
    model: Model,
    carriers: Collection[int],
    moved: Collection[tuple[int, int]],
    values: Values,
    runs: int,
) -> Array:
    """[label, run]: the initial masses without the burden. `Seeding` describes the arguments.

    Carriers go back where they came from, so that hosts and vectors, or two towns, keep their
    numbers.
    """
    given = np.maximum(model.initial_masses(values, runs), 0)
    masses = given.copy()
    carrier_labels = set(carriers)
    for label in carriers:
        if not given[label].any():
            continue
        homes = _homes_of(model, label, carrier_labels)
        weights = given[homes] + ROUNDING
        masses[homes] += given[label] * weights / sum(weights)
        masses[label] = 0
    for source, target in moved:
        masses[target] += masses[source]
        masses[source] = 0
    return masses


def _homes_of(model: Model, label: int, carriers: set[int]) -> list[int]:
    """The nearest healthy labels that lead to `label`; or all healthy ones, if none does."""
    upstream, newest = {label}, {label}
    while newest and newest <= carriers:
        entries = (row for target in newest for row in model.transitions.entering(target))
        newest = {row.source for row in entries} - upstream
        upstream |= newest
    return sorted(upstream - carriers or set(range(len(model.labels))) - carriers)


def seed_masses(model: Model, seeding: Seeding, values: Values, runs: int) -> Array:
    """[label, run]: mostly the model's own first carriers, and some in every label that they can
    reach, however rarely. The fastest growth may be there."""
    labels = np.arange(len(model.labels))[:, None]
    is_carrier = np.isin(labels, seeding.carriers)
    is_counted = np.isin(labels, seeding.loaded) & ~np.isin(labels, seeding.reservoirs)
    starts_loaded = is_counted & model.starts_loaded(values, runs)
    first = np.maximum(model.initial_masses(values, runs), 0) * (is_carrier | starts_loaded)
    can_be_reached = is_carrier & reachable_from_start(model, values, runs).occupied
    masses = first / np.maximum(sum(first), ROUNDING) + can_be_reached * MASS_IN_OTHER_LABELS
    return np.where(masses.any(axis=0), masses, is_carrier | starts_loaded)
