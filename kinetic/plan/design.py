"""Points that are no product of axes. Each kind has a column for each varied parameter."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from kinetic.model.expressions import Array
from kinetic.plan.sampling import Range, draw_columns

AGENTS, POINT, NAME = "agents", "point", "name"  # each gives way to a name that the model declares


@dataclass(frozen=True, eq=False)
class ListedPoints:
    key: ClassVar = "points"  # in a config
    count: int
    columns: dict[str, Array]
    names: tuple[str, ...] = ()
    table: str = ""  # the file that they come from, if any
    rows: tuple[int, ...] = ()  # and their rows in it

    def describe(self, name_key: str) -> dict[str, Any]:
        columns: dict[str, Any] = {name_key: self.names} if self.names else {}
        columns |= {name: values.tolist() for name, values in self.columns.items()}
        rows = zip(*columns.values(), strict=True)
        return {self.key: [dict(zip(columns, row, strict=True)) for row in rows]}


@dataclass(frozen=True)
class SampledPoints:
    """It holds the recipe alone, because every job of the workflow is sent a copy."""

    key: ClassVar = "sample"
    design: str
    size: int
    ranges: tuple[tuple[str, Range], ...]
    seed: int
    population: str | None = None  # the range that is N
    names: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return self.size * (len(self.ranges) + 2 if self.design == "saltelli" else 1)

    @property
    def columns(self) -> dict[str, Array]:
        return draw_columns(self.design, self.size, self.ranges, self.seed, self.population)

    def describe(self, name_key: str) -> dict[str, Any]:
        ranges = {name: asdict(span) for name, span in self.ranges}
        return {self.key: {"design": self.design, "size": self.size, "ranges": ranges}}


Design = ListedPoints | SampledPoints


def rows_of(design: Design, rows: np.ndarray, without: str = "") -> ListedPoints:
    columns = {name: values[rows] for name, values in design.columns.items() if name != without}
    return ListedPoints(len(rows), columns)
