"""Axes: a value, a list or a range, read into sorted, decimal-exact numbers."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import BeforeValidator, ConfigDict, Field, WithJsonSchema

from kinetic import limits
from kinetic.inputs.entries import Entry, Problems
from kinetic.inputs.fields import Integer, Number, Schema, read_fields, read_list
from kinetic.inputs.scalars import read_exact, read_number

Exact = Annotated[
    Fraction, BeforeValidator(read_exact), WithJsonSchema({"type": ["number", "string"]})
]
LOG_DIGITS = 12  # so that 1, 10, 100 come out round, and the same on every machine


class RangeSchema(Schema):
    """Values from `start` to `stop`, both included, by `step` or by `num`."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    start: Exact = Field(description="the first value")
    stop: Exact = Field(description="the last value")
    step: Exact | None = Field(None, description="the distance between values")
    num: Annotated[Integer, Field(ge=1, le=limits.AXIS_VALUES)] | None = None
    scale: Literal["linear", "log"] = "linear"


AxisSchema = RangeSchema | list[Number] | Number


def read_axis(entry: Entry, problems: Problems) -> tuple[float, ...] | None:
    """The axis's values in rising order, or None after reporting what is wrong."""
    before = len(problems)
    values: list[float] = []
    if isinstance(entry.value, dict):
        fields = read_fields(RangeSchema, entry, problems)
        if len(problems) == before:
            with problems.at(entry.place):
                values = _expand_range(**fields)
    else:
        for item in read_list(entry):
            with problems.at(item.place):
                values.append(read_number(item.value))
    if len(problems) > before:
        return None
    values.sort()
    repeated = [a for a, b in pairwise(values) if a == b]
    if not values:
        problems.add(entry.place, "the axis is empty; give it a value, or remove it")
    elif len(values) > limits.AXIS_VALUES:
        problems.add(entry.place, f"more than {limits.AXIS_VALUES:,} values; use fewer")
    elif repeated:
        mend = "list each value once, with a point for decimals"
        problems.add(entry.place, f"repeats the value {repeated[0]:.12g}; {mend}")
    return tuple(values) if len(problems) == before else None


def _expand_range(
    start: Fraction, stop: Fraction, step: Fraction | None, num: int | None, scale: str
) -> list[float]:
    if step is not None and num is None:
        if scale == "log":
            raise ValueError("`scale: log` takes `num`, not `step`")
        return _by_step(start, stop, step)
    if num is None or step is not None:
        raise ValueError("give either `step` or `num`")
    if num == 1:
        if start != stop:
            raise ValueError("`num: 1` cannot include both start and stop; give a single value")
        return [float(start)]
    if scale == "linear":
        return (
            _by_step(start, stop, (stop - start) / (num - 1))
            if start != stop
            else [float(start)] * 2
        )
    if float(start) <= 0 or float(stop) <= 0:
        raise ValueError("`scale: log` needs start and stop above 0")
    low, high = math.log(start), math.log(stop)
    inner = (math.exp(low + (high - low) * (k / (num - 1))) for k in range(1, num - 1))
    return [float(start), *(float(f"{value:.{LOG_DIGITS}g}") for value in inner), float(stop)]


def _by_step(start: Fraction, stop: Fraction, step: Fraction) -> list[float]:
    if step == 0:
        raise ValueError("the step is zero; give the distance between values")
    steps = math.floor((stop - start) / step)
    if steps < 0:
        raise ValueError(f"the step has the wrong sign to reach stop; use {float(-step):g}")
    if steps >= limits.AXIS_VALUES:
        raise ValueError(f"more than {limits.AXIS_VALUES:,} values; use a larger step")
    return [float(start + k * step) for k in range(steps + 1)]
