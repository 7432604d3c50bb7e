"""One check, made at all points at once, and its message."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from kinetic.model.definition import Model
from kinetic.model.expressions import Expr, Values, symbols_of

TIMES_LOOKED_AT = 200  # by the checks that search a run for a witness


@dataclass(frozen=True)
class Check:
    origin: object  # where in the model file the fault would be
    message: str  # `{}` in it stands for the `value`
    wrong: Any  # for each point, whether the message applies
    value: Any  # for each point
    causes: Iterable[Expr]  # the message names the parameters that these read


def failures(checks: Iterable[Check], model: Model, values: Values) -> Iterator[str]:
    """A message for each of the `checks` of `model` that fails at some point of `values`."""
    for check in checks:
        if np.any(check.wrong):
            yield _describe_first_failure(check, model, values)


def _describe_first_failure(check: Check, model: Model, values: Values) -> str:
    names = sorted(symbols_of(check.causes) & model.parameters.keys())
    parameters = [values[name] for name in names]
    wrong, value, *columns = np.broadcast_arrays(check.wrong, check.value, *parameters)
    first = np.argmax(wrong)
    message = check.message.format(f"{value.flat[first]:.6g}")
    if not names:
        return f"{check.origin}: {message}"
    point = ", ".join(
        f"{name}={column.flat[first]:.12g}" for name, column in zip(names, columns, strict=True)
    )
    return f"{check.origin} at {point}: {message}"
