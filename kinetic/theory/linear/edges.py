"""Sparse matrices at many points, which double as graphs."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinetic.model.analysis.graph import distinct_columns, downstream
from kinetic.model.expressions import Mask
from kinetic.model.transitions import Indices

Pair = tuple[int, int]  # from, to


class Edges(NamedTuple):
    """The entries [from, to] of a matrix, each pair once. As a graph, it has an edge at those
    points where the entry is not 0."""

    sources: Indices  # [edge]
    targets: Indices  # [edge]
    values: NDArray[Any]  # [edge, point]

    @classmethod
    def from_pairs(cls, values: Mapping[Pair, NDArray[Any]], points: int) -> "Edges":
        sources, targets = np.array(list(values), np.intp).reshape(-1, 2).T
        return cls(sources, targets, np.reshape(list(values.values()), (-1, points)))

    def among(self, nodes: Mask) -> "Edges":
        """With 0 for every edge that has an end outside `nodes` [node, point]."""
        inside = nodes[self.sources] & nodes[self.targets]
        return Edges(self.sources, self.targets, np.where(inside, self.values, 0))

    def downstream(self, start: Mask) -> Mask:
        """[node, point]: the nodes of `start`, and all that they lead to."""
        return downstream(self.sources, self.targets, self.values != 0, start)

    def upstream(self, end: Mask) -> Mask:
        """[node, point]: the nodes of `end`, and all that lead to them."""
        return downstream(self.targets, self.sources, self.values != 0, end)


def points_by_pattern(table: Mask) -> Iterator[tuple[Mask, Indices]]:
    """Each different column of `table` [row, point], with the points that have it."""
    patterns, pattern_of_point = distinct_columns(table)
    for number, pattern in enumerate(patterns.T):
        yield pattern, np.flatnonzero(pattern_of_point == number)
