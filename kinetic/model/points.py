"""Reading the parameter values that a user gives for a model."""

from collections.abc import Iterable, Mapping
from typing import Any

from kinetic.inputs.entries import Entry, Place, Problems, from_python, unknown
from kinetic.inputs.fields import read_named
from kinetic.inputs.scalars import read_number
from kinetic.model.checks import check_points
from kinetic.model.definition import Model


def not_a_parameter(model: Model, name: str, kind: str, known: Iterable[str]) -> str:
    if name in model.derived:
        return f"{name} is derived; set the parameters that it is made of"
    if name == "agents":
        return "`agents` is no parameter of the model, but a setting; put it beside `t_end`"
    return unknown(kind, name, known)


def check_range(model: Model | None, name: str, lowest: float, highest: float) -> None:
    """Raise ValueError if the values leave the parameter's declared range."""
    if model is None:
        return
    parameter = model.parameters[name]
    if parameter.min is not None and lowest < parameter.min:
        raise ValueError(
            f"{lowest:.12g} is out of range; {name} must be at least {parameter.min:g}"
        )
    if parameter.max is not None and highest > parameter.max:
        raise ValueError(
            f"{highest:.12g} is out of range; {name} must be at most {parameter.max:g}"
        )


def read_values(model: Model | None, entry: Entry | None, problems: Problems) -> dict[str, float]:
    """One checked number for each parameter that `entry` names."""
    values = {}
    for name, child in read_named(entry, problems).items():
        with problems.at(child.place):
            if model and name not in model.parameters:
                raise ValueError(not_a_parameter(model, name, "parameter", model.parameters))
            value = read_number(child.value)
            check_range(model, name, value, value)
            values[name] = value
    return values


def resolve_point(model: Model, given: Mapping[str, Any] | None) -> dict[str, float]:
    """Every parameter's value, from `given` or the defaults. Raises InputError."""
    problems = Problems()
    values = read_values(model, from_python(given, Place("", key="parameters")), problems)
    problems.raise_if_any()
    point = model.defaults | values
    check_points(model, point, Place(""), problems)
    problems.raise_if_any()
    return point
