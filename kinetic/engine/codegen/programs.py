"""Keeps what has been written for each model, so that a kernel's source is written only once."""

from collections.abc import Callable
from typing import Any, TypeVar

from kinetic.model.definition import Model

Program = TypeVar("Program")
_programs: dict[tuple, Any] = {}


def program_for(model: Model, write: Callable[[Model], Program]) -> Program:
    """What `write` gives for the `model`.

    A worker gets each batch's model as a new object, so it is known by its content. The digest
    alone would not do, as the numbers by which a kernel reports a fault follow the file's rules.
    """
    key = (write, model.digest, model.text, *model.parameters)
    if key not in _programs:
        _programs[key] = write(model)
    return _programs[key]
