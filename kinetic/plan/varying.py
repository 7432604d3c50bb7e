"""What a sweep may vary: the model's parameters, and the number of agents."""

from kinetic import limits
from kinetic.inputs.entries import Entry, Problems
from kinetic.inputs.fields import read_named
from kinetic.model.definition import Model
from kinetic.model.points import check_range, not_a_parameter
from kinetic.plan.design import AGENTS

FEWEST_AGENTS = 2


def may_vary(model: Model) -> list[str]:
    return [*model.parameters, *[AGENTS] * is_population(model, AGENTS)]


def is_population(model: Model | None, name: str) -> bool:
    if name != AGENTS or model is None:
        return False
    return not (name in model.parameters or name in model.derived or name in model.observables)


def cannot_vary(model: Model, name: str, kind: str = "parameter") -> str:
    """The message for a name that is not among `may_vary`."""
    if name.casefold() in ("n", "population") and is_population(model, AGENTS):
        return f"unknown {kind} '{name}'; the number of agents is called `agents`"
    return not_a_parameter(model, name, kind, may_vary(model))


def read_varying(model: Model | None, entry: Entry | None, problems: Problems) -> dict[str, Entry]:
    """The children of `entry` that name what may vary; all, if the model did not load."""
    known = {}
    for name, child in read_named(entry, problems).items():
        if model is None or name in may_vary(model):
            known[name] = child
        else:
            problems.add(child.place, cannot_vary(model, name))
    return known


def check_value(model: Model | None, name: str, value: float) -> None:
    """Raise ValueError if the parameter, or N, cannot have it."""
    if not is_population(model, name):
        check_range(model, name, value, value)
    elif not FEWEST_AGENTS <= value <= limits.COUNTED_AGENTS:
        raise ValueError(
            f"{value:.12g} is out of range; use {FEWEST_AGENTS} to {limits.COUNTED_AGENTS:,} agents"
        )
    elif value % 1:
        raise ValueError(f"{value:.12g} is no whole number of agents; use {round(value)}")
