"""Model files with many labels, as a script would write them. The tests use them too."""

from collections.abc import Iterable
from typing import Any

import yaml

PARAMETERS = {"beta": 0.5, "sigma": 0.3, "gamma": 0.2, "omega": 0.01, "travel": 0.02}
FIRST_CASES = 0.001


def erlang_chain(labels: int) -> str:
    """SEIRS in which the latent and the infectious period are each a long chain of stages."""
    latent = [f"E{k}" for k in range((labels - 2) // 2)]
    infectious = [f"I{k}" for k in range(labels - 2 - len(latent))]
    cycle = ["S", *latent, *infectious, "R"]
    rates = ["beta * infectious"]
    rates += [f"{len(latent)} * sigma"] * len(latent)
    rates += [f"{len(infectious)} * gamma"] * len(infectious)
    rates += ["omega"]
    return _model(
        cycle,
        zip(cycle, [*cycle[1:], "S"], rates, strict=True),
        {"S": "rest", "E0": FIRST_CASES},
        burden="infectious",
        derived={"infectious": _total(infectious)},
    )


def ring_of_towns(labels: int) -> str:
    """Seasonal SIRS in towns on a ring, where people catch it from the two next towns as well."""
    towns = labels // 3
    switches = []
    for k in range(towns):
        neighbours = _total([f"I{(k - 1) % towns}", f"I{(k + 1) % towns}"])
        force = f"beta * season * {towns} * (mass(I{k}) + travel * ({neighbours}))"
        switches += [(f"S{k}", f"I{k}", force), (f"I{k}", f"R{k}", "gamma")]
        switches += [(f"R{k}", f"S{k}", "omega")]
    return _model(
        [f"{stage}{k}" for k in range(towns) for stage in "SIR"],
        switches,
        _evenly_susceptible(towns),
        burden=_total(f"I{k}" for k in range(towns)),
        derived={"season": "1 + 0.2 * cos(2 * pi * t / 365)"},
    )


def ages(labels: int, reach: int = 2) -> str:
    """SEIR with ageing and births. Each age meets those up to `reach` ages from its own."""
    count = labels // 4
    switches = []
    for age in range(count):
        met = range(max(age - reach, 0), min(age + reach + 1, count))
        contacts = (f"{count / (2 + 2 * abs(age - other)):.4g} * mass(I{other})" for other in met)
        switches += [(f"S{age}", f"E{age}", f"beta * ({' + '.join(contacts)})")]
        switches += [(f"E{age}", f"I{age}", "sigma"), (f"I{age}", f"R{age}", "gamma")]
        for stage in "SEIR":
            older = f"{stage}{age + 1}" if age + 1 < count else "S0"
            switches += [(f"{stage}{age}", older, f"{count} / (80 * 365)")]
    return _model(
        [f"{stage}{age}" for age in range(count) for stage in "SEIR"],
        switches,
        _evenly_susceptible(count),
        burden=_total(f"I{age}" for age in range(count)),
    )


SHAPES = {"an Erlang chain": erlang_chain, "a ring of towns": ring_of_towns, "age groups": ages}


def _total(labels: Iterable[str]) -> str:
    return " + ".join(f"mass({label})" for label in labels)


def _evenly_susceptible(groups: int) -> dict[str, Any]:
    """But for the first cases, which are in the first group."""
    others = {f"S{k}": f"1 / {groups}" for k in range(1, groups)}
    return {"S0": "rest", "I0": FIRST_CASES / groups, **others}


def _model(
    labels: list[str],
    switches: Iterable[tuple[str, str, str]],
    masses: dict[str, Any],
    **others: Any,
) -> str:
    document = {
        "labels": labels,
        "parameters": PARAMETERS,
        "switches": [{"from": source, "to": to, "rate": rate} for source, to, rate in switches],
        "initial": {label: {"mass": mass} for label, mass in masses.items()},
        **others,
    }
    return yaml.safe_dump(document, sort_keys=False)
