"""Who carries the burden: how many agents, and how much each."""

import numpy as np

from kinetic.model.definition import Model
from kinetic.model.expressions import Array


def carriers_and_intensity(model: Model, agents: int, records: np.ndarray) -> tuple[Array, Array]:
    """Two series for each run.

    The carriers are (Σv)²/Σv² agents, and the intensity Σv²/Σv is the state of a typical one. If
    the burden is made of masses, they are the agents in its labels and the burden itself.
    """
    mass = records["mass"]
    if not model.burden_reads_states:
        held = sum((mass[..., label] for label in _counted_labels(model)), 0 * mass[..., 0])
        return agents * held, records["burden"]
    load, square = np.zeros(mass.shape[:-1]), np.zeros(mass.shape[:-1])
    for label, name in enumerate(model.mean_symbols):
        if name in model.burden.symbols:
            share, mean = mass[..., label], records["state_mean"][..., label]
            # fmax turns the NaN of an empty label into 0.
            load += np.fmax(share * mean, 0)
            square += np.fmax(share * (records["state_variance"][..., label] + mean * mean), 0)
    intensity = np.fmax(square / load, 0)
    return np.fmax(agents * load / intensity, 0), intensity


def _counted_labels(model: Model) -> list[int]:
    """Labels that have a burden when all agents are in them: not S, for 1 − mass(S)."""
    names = model.mass_symbols
    alone = dict(zip(names, np.eye(len(names)), strict=True))
    burden = model.burden.evaluate({**dict.fromkeys(model.parameters, 0.5), **alone})
    counted = np.flatnonzero(np.broadcast_to(burden, len(names)) > 0).tolist()
    return counted or [label for label, name in enumerate(names) if name in model.burden.symbols]
