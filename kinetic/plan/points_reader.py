"""A sweep's `points`, a list or a table, to its points, with every problem in it reported."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from kinetic import limits
from kinetic.inputs.decimals import read_numbers
from kinetic.inputs.entries import Entry, Place, Problems, shorten
from kinetic.inputs.paths import find_file, how_to_name
from kinetic.inputs.scalars import canonical_name, describe, read_number, read_string
from kinetic.inputs.tables import read_table
from kinetic.model.definition import Model
from kinetic.plan.design import NAME, ListedPoints
from kinetic.plan.varying import cannot_vary, check_value, is_population, may_vary

EXAMPLE = "[{alpha: 0.2, beta: 0.4}, ...]"


@dataclass
class _Cells:
    """Columns of numbers, and one of names. None stands for a cell that was reported as wrong."""

    count: int
    columns: dict[str, list[Any]]
    place: Callable[[str, int], Place]
    table: str = ""
    rows: tuple[int, ...] = ()


def read_points(
    model: Model, entry: Entry, usual: Mapping[str, float], problems: Problems
) -> tuple[ListedPoints, set[str]] | None:
    """The points, and the keys that some of them leave at their `usual` value."""
    before, cells = len(problems), None
    with problems.at(entry.place):
        if isinstance(entry.value, list):
            cells = _from_list(model, entry, problems)
        elif isinstance(entry.value, str | os.PathLike):
            cells = _from_table(model, entry, problems)
        else:
            raise ValueError(
                f"expected a CSV table's path or a list such as {EXAMPLE}, "
                f"not {describe(entry.value)}"
            )
    if cells is None:
        return None
    label = model.free_name(NAME)
    for key, column in cells.columns.items():
        if key == label:
            _check_names(column, partial(cells.place, key), problems)
        else:
            _check_values(model, key, column, partial(cells.place, key), problems)
    if len(problems) > before:
        return None
    names = tuple(cells.columns.pop(label, ()))
    columns = {
        key: np.array([usual[key] if value is ... else value for value in column], float) + 0.0
        for key, column in cells.columns.items()
    }
    partly = {key for key, column in cells.columns.items() if ... in column}
    return ListedPoints(cells.count, columns, names, cells.table, cells.rows), partly


def _from_list(model: Model, entry: Entry, problems: Problems) -> _Cells:
    """A key that a point leaves out is `...` there."""
    rows, label = entry.value, model.free_name(NAME)
    if not 1 <= len(rows) <= limits.ROWS:
        raise ValueError(f"has {len(rows):,} points; give 1 to {limits.ROWS:,}, as in {EXAMPLE}")
    columns: dict[str, list[Any]] = {}
    spellings: dict[tuple[str, int], Place] = {}
    for k, row in enumerate(rows):
        if not isinstance(row.value, dict):
            mend = f"write the points like {EXAMPLE}"
            problems.add(row.place, f"expected `name: value`, not {describe(row.value)}; {mend}")
            continue
        for written, cell in row.value.items():
            with problems.at(cell.place):
                key = _meaning(model, written, "parameter")
                if spellings.setdefault((key, k), cell.place) is not cell.place:
                    raise ValueError(f"gives {key} a second time; keep one spelling")
                if key not in columns:
                    columns[key] = [...] * len(rows)
                columns[key][k] = None
                columns[key][k] = (_read_name if key == label else read_number)(cell.value)
    if not any(row.value for row in rows):
        raise ValueError(f"the points set nothing; write them like {EXAMPLE}")
    return _Cells(len(rows), columns, lambda key, k: spellings.get((key, k), rows[k].place))


def _from_table(model: Model, entry: Entry, problems: Problems) -> _Cells:
    path = find_file(read_string(entry.value), Path(entry.place.file).parent)
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        raise ValueError(f"no table at '{shorten(path, 200)}'; {how_to_name(entry.place)}")
    table = read_table(path, lambda header: _meaning(model, header, "column"), problems)
    label = model.free_name(NAME)
    numeric = [key for key in table.columns if key != label]
    whole = [key for key in numeric if is_population(model, key)]
    columns: dict[str, list[Any]] = dict(read_numbers(table, numeric, whole, problems))
    if label in table.columns:
        columns[label] = list(map(_read_name, table.columns[label].cells))
    return _Cells(len(table.rows), columns, table.place, table.file, tuple(table.rows))


def _meaning(model: Model, written: str, kind: str) -> str:
    """What a header or key stands for, whatever its case. The exact spelling wins."""
    keys = [*may_vary(model), model.free_name(NAME)]
    if (name := canonical_name(written)) in keys:
        return name
    folded = canonical_name(name.casefold())
    alike = [key for key in keys if canonical_name(key.casefold()) == folded]
    if len(alike) > 1:
        raise ValueError(f"'{shorten(written)}' may be {' or '.join(alike)}; write it in that case")
    if alike:
        return alike[0]
    message = cannot_vary(model, name, kind)
    if kind == "column" and "use one of" in message:
        message += f"; or head it `{keys[-1]}` if it names the points, or remove it"
    raise ValueError(message)


def _read_name(value: Any) -> str:
    if isinstance(value, float) and math.isnan(value):  # how pandas marks an empty cell
        return ""
    return " ".join(read_string(value).split())


def _check_names(names: list[Any], place: Callable[[int], Place], problems: Problems) -> None:
    first: dict[str, int] = {}
    for k, name in enumerate(names):
        if name is ... or name == "":
            problems.add(place(k), "the name is empty; give every point a name, or none")
        elif name is None:
            continue
        elif len(name) > limits.POINT_NAME_LENGTH:
            problems.add(place(k), f"longer than {limits.POINT_NAME_LENGTH} characters; shorten it")
        elif any(character < " " or "\ud800" <= character <= "\udfff" for character in name):
            problems.add(place(k), f"'{shorten(name)}' has a control character; remove it")
        elif first.setdefault(name, k) != k:
            mend = "give each point a name of its own"
            problems.add(place(k), f"repeats '{shorten(name)}' of {place(first[name]).key}; {mend}")


def _check_values(
    model: Model, key: str, values: list[Any], place: Callable[[int], Place], problems: Problems
) -> None:
    for k, value in enumerate(values):
        try:
            if isinstance(value, float):
                check_value(model, key, value)
        except ValueError as error:
            problems.add(place(k), str(error))
