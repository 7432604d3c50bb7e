"""Questions about a graph of labels whose edges are active at some points and not at others.

Edge number e leads from the label `sources[e]` to the label `targets[e]`, and `active[e, point]`
says whether it counts at a point.
"""

from collections import deque

import numpy as np

from kinetic.model.expressions import Mask
from kinetic.model.transitions import Indices


def downstream(sources: Indices, targets: Indices, active: Mask, start: Mask) -> Mask:
    """[label, point]: the labels of `start` [label, point], and all that they lead to.

    Swap `sources` and `targets` for the labels that lead to `start`. Each step serves all points
    at once. It needs no SciPy, so planning may call it.
    """
    reached = start.copy()
    edges_from: list[list[int]] = [[] for _ in range(len(start))]
    for edge in np.flatnonzero(active.any(axis=1)).tolist():
        edges_from[sources[edge]].append(edge)

    waiting = deque(np.flatnonzero(start.any(axis=1)).tolist())
    is_waiting = set(waiting)
    while waiting:
        label = waiting.popleft()
        is_waiting.remove(label)
        for edge in edges_from[label]:
            target = int(targets[edge])
            arrives = reached[label] & active[edge] & ~reached[target]
            if not arrives.any():
                continue
            reached[target] |= arrives
            if target not in is_waiting:
                is_waiting.add(target)
                waiting.append(target)
    return reached


def strong_components(sources: Indices, targets: Indices, active: Mask, labels: int) -> Indices:
    """[label, point]: numbers that are equal for two of the `labels` if each leads to the other.

    This imports SciPy, so planning must not call it.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    # Points with the same edges share a graph, and all the graphs stand side by side in one.
    graphs, graph_of_point = distinct_columns(active)
    edge, graph = np.nonzero(graphs)
    ends = sources[edge] + graph * labels, targets[edge] + graph * labels
    nodes = graphs.shape[1] * labels
    matrix = coo_array((np.ones(len(edge)), np.array(ends, np.int32)), shape=(nodes, nodes))
    _, components = connected_components(matrix, connection="strong")
    return components.reshape(-1, labels).T.take(graph_of_point, axis=1)


def distinct_columns(table: Mask) -> tuple[Mask, Indices]:
    """The different columns of `table` [row, point], and which of them each point has."""
    varying = table[table.any(axis=1) & ~table.all(axis=1)]
    if not len(varying):
        return table[:, :1], np.zeros(table.shape[1], np.intp)
    # `np.unique(axis=1)` would do, but it takes a hundred times as long for many points.
    order = np.lexsort(varying)
    in_order = varying.take(order, axis=1)
    is_first = np.concatenate([[True], (in_order[:, 1:] != in_order[:, :-1]).any(axis=0)])
    column_of_point = np.empty_like(order)
    column_of_point[order] = np.cumsum(is_first) - 1
    return table[:, order[is_first]], column_of_point
