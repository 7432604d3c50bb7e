"""Models with many labels, as a script would write them."""

from typing import Any

import numpy as np

Document = dict[str, Any]


def coupled_ages(ages: int = 16) -> Document:
    """SEIR in groups that all meet one another, by a dense contact matrix."""
    contacts = np.random.default_rng(0).uniform(0.2, 1.5, (ages, ages))
    forces = [
        " + ".join(f"{contacts[own, other]:.3f} * mass(I{other})" for other in range(ages))
        for own in range(ages)
    ]
    return _seir(forces, first_cases=dict.fromkeys(range(ages), 6))


def ring_of_towns(towns: int) -> Document:
    """SEIR in equal towns. Each meets mostly its own people, and a few from its two neighbours."""
    forces = []
    for town in range(towns):
        neighbours = f"mass(I{(town - 1) % towns}) + mass(I{(town + 1) % towns})"
        forces.append(f"{towns} * (0.9 * mass(I{town}) + 0.05 * ({neighbours}))")
    return _seir(forces, first_cases=dict.fromkeys(range(0, towns, 10), 10))


def _seir(forces: list[str], first_cases: dict[int, int]) -> Document:
    groups = range(len(forces))
    switches = []
    for group, force in enumerate(forces):
        switches += [
            {"from": f"S{group}", "to": f"E{group}", "rate": f"beta * ({force})"},
            {"from": f"E{group}", "to": f"I{group}", "rate": "sigma"},
            {"from": f"I{group}", "to": f"R{group}", "rate": "gamma"},
        ]
    initial: Document = {f"S{group}": {"mass": 0.99 / len(groups)} for group in groups}
    initial |= {f"I{group}": {"count": cases} for group, cases in first_cases.items()}
    initial["R0"] = {"mass": "rest"}
    return {
        "labels": [f"{stage}{group}" for group in groups for stage in "SEIR"],
        "parameters": {"beta": 0.6, "sigma": 0.3, "gamma": 0.2},
        "switches": switches,
        "initial": initial,
        "burden": " + ".join(f"mass(I{group})" for group in groups),
    }
