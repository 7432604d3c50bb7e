"""The distribution of states that meetings within one label lead to, as weighted atoms."""

import numpy as np

from kinetic.model.expressions import Array

# Cells for a distribution of mean 1: narrow near 1, and wide in the tails.
CELL_EDGES = np.exp(0.1 * np.sinh(np.linspace(-5.2, 5.8, 48)))
CELLS = len(CELL_EDGES) + 1
ATOMS = 2 * CELLS
NO_WEIGHT = 1e-100  # a cell with less is empty
TOLERANCE = 1e-6  # the share of the distance to the equilibrium that may be left
MOST_ROUNDS = 20_000


def local_equilibrium(p: Array, q: Array, chances: Array) -> tuple[Array, Array]:
    """Atoms and weights of the distribution with mean 1 that v′ = pv + qv* leaves unchanged.

    The coefficients take the values `p` and `q` with the `chances`. The rule is applied round
    after round, and each round shrinks the distance to the equilibrium by the factor ⟨p² + q²⟩.
    """
    contraction = np.clip(chances @ (p**2 + q**2), 0.5, 1 - 1e-12)
    rounds = int(np.log(TOLERANCE) / np.log(contraction)) + 1
    atoms, weights = np.ones(ATOMS), np.zeros(ATOMS)
    weights[0] = 1
    for _ in range(min(rounds, MOST_ROUNDS)):
        v, w = atoms[weights > 0], weights[weights > 0]
        # Every outcome, as [coefficients, own atom, partner's atom].
        new_states = p[:, None, None] * v[:, None] + q[:, None, None] * v
        new_weights = chances[:, None, None] * np.outer(w, w)
        atoms, weights = _compress(new_states.ravel(), new_weights.ravel())
        weights /= weights.sum()
        atoms /= weights @ atoms
    return atoms, weights


def _compress(atoms: Array, weights: Array) -> tuple[Array, Array]:
    """Two atoms for each cell, with the cell's mass, mean and variance."""
    cells = np.searchsorted(CELL_EDGES, atoms)
    mass, load, energy = (np.bincount(cells, weights * atoms**k, CELLS) for k in range(3))
    mass = np.where(mass > NO_WEIGHT, mass, 0)
    mean, square = (total / np.where(mass > 0, mass, np.inf) for total in (load, energy))
    spread = np.sqrt(np.maximum(square - mean**2, 0))
    spread = np.minimum(spread, mean)  # no atom may be negative
    return np.concatenate([mean - spread, mean + spread]), np.tile(mass / 2, 2)
