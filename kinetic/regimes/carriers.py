"""How many agents carry the burden. Where they are few, chance matters."""

import numpy as np

from kinetic.model.definition import Model
from kinetic.model.expressions import Array
from kinetic.regimes.series import total

# Agents in one run. With fewer, a typical run falls behind the mean of all runs, and may die out by
# chance: 25 cases with R0 = 1.2 still do so once in a hundred times.
MANY_CARRIERS = 25


def count_carriers(model: Model, agents: int, records: np.ndarray) -> Array:
    """The number of carriers at each sample of the `records`, which are runs of `agents` agents."""
    masses = records["mass"]
    if model.burden_reads_spread:  # every agent is part of a variance
        return agents * total(masses)
    if model.burden_reads_states:
        return agents * _share_with_a_load(model, records)
    share = np.zeros(masses.shape[:-1])
    for label in labels_with_a_burden(model):
        share += masses[..., label]
    return agents * share


def _share_with_a_load(model: Model, records: np.ndarray) -> Array:
    """(Σv)²/Σv², per agent. If some agents have equal loads and the rest none, it counts those."""
    shape = records["mass"].shape[:-1]
    mean_load, mean_square = np.zeros(shape), np.zeros(shape)
    for label, symbol in enumerate(model.mean_symbols):
        if symbol in model.burden.symbols:
            mass = records["mass"][..., label]
            mean = records["state_mean"][..., label]
            variance = records["state_variance"][..., label]
            # fmax turns the NaN of an empty label into 0.
            mean_load += np.fmax(mass * mean, 0)
            mean_square += np.fmax(mass * (variance + mean * mean), 0)
    typical_load = mean_square / mean_load
    return np.fmax(mean_load / typical_load, 0)


def labels_with_a_burden(model: Model) -> list[int]:
    """Labels that have a burden when all agents are in them. For 1 − mass(S), that is all but S."""
    symbols = model.mass_symbols
    everyone_in_one_label = dict(zip(symbols, np.eye(len(symbols)), strict=True))
    any_parameters = dict.fromkeys(model.parameters, 0.5)
    burdens = model.burden.evaluate(any_parameters | everyone_in_one_label)
    labels = np.flatnonzero(np.broadcast_to(burdens, len(symbols)) > 0).tolist()
    if labels:
        return labels
    # A product such as mass(S) * mass(I) needs two labels at once.
    return [label for label, symbol in enumerate(symbols) if symbol in model.burden.symbols]
