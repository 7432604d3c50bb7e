"""Statistics that need the states in order: the Gini index and quantiles.

The agents must stay as they are, and a large population must not be copied whole. So its states are
cut into a few bands by value, and only one band at a time is copied and sorted.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from kinetic.engine.population import AGENTS_AT_ONCE, Labels, pieces
from kinetic.model.expressions import Array

BANDS = 6  # sorting one at a time costs 8/6 bytes an agent
SAMPLE_STRIDE = 256  # one state in so many helps to place the cuts between the bands


def gini_and_quantiles(
    labels: Labels, states: Array, label: int | None, levels: Sequence[float]
) -> tuple[float, Array]:
    """The Gini index of some agents' states, and their quantiles.

    The index is the sum of |a − b| over all pairs, divided by the number of states and by their
    sum. It is 0 with no agents or no spread, and otherwise NaN unless that sum is positive.

    Parameters
    ----------
    labels, states
        Those of every agent.
    label
        The number of the label whose agents count, or None for all.
    levels
        Of the quantiles, in [0, 1]. They interpolate as NumPy's do, and are 0 with no agents.
    """
    group = _Group(labels, states, label)
    count = sum(len(piece) for piece in group.unsorted())
    # A quantile lies between the two states whose ranks are next to its own.
    exact_ranks = np.multiply(levels, max(count - 1, 0))
    neighbour_ranks = np.array([np.floor(exact_ranks), np.ceil(exact_ranks)], int)
    neighbours = np.zeros(neighbour_ranks.shape)

    first_rank = 0  # of the piece at hand
    lowest = total = differences = 0.0
    for piece in group.in_order():
        in_piece = (first_rank <= neighbour_ranks) & (neighbour_ranks < first_rank + len(piece))
        neighbours[in_piece] = piece[neighbour_ranks[in_piece] - first_rank]
        total += piece.sum()
        if first_rank == 0:
            lowest = piece[0]
        piece -= lowest  # so that equal states differ by exactly 0
        differences += _share_of_differences(piece, first_rank, count)
        first_rank += len(piece)

    below, above = neighbours
    quantiles = below + (exact_ranks - neighbour_ranks[0]) * (above - below)
    if differences == 0:
        return 0.0, quantiles
    return (differences / (count * total) if total > 0 else np.nan), quantiles


def _share_of_differences(piece: Array, first_rank: int, count: int) -> float:
    """What a sorted piece adds to the sum of |a − b| over all pairs among `count` states.

    The state of rank r is the larger in r pairs and the smaller in count − 1 − r. So it counts
    2r + 1 − count times.
    """
    weighed_by_position = np.einsum("i,i", _ranks()[: len(piece)], piece)
    return 2 * weighed_by_position + (2 * first_rank + 1 - count) * piece.sum()


@cache
def _ranks() -> Array:
    return np.arange(float(AGENTS_AT_ONCE))


@dataclass
class _Group:
    """The agents of one label, or all of them if it is None."""

    labels: Labels
    states: Array
    label: int | None

    def unsorted(self) -> Iterator[Array]:
        """Their states in pieces, which may be empty and must not be changed."""
        for piece in pieces(0, len(self.states)):
            if self.label is None:
                yield self.states[piece]
            else:
                yield self.states[piece][self.labels[piece] == self.label]

    def in_order(self) -> Iterator[Array]:
        """Their states in rising order, in pieces that are copies and are not empty."""
        if len(self.states) <= AGENTS_AT_ONCE:
            yield from (np.sort(piece) for piece in self.unsorted() if len(piece))
            return
        for low, high in pairwise([-np.inf, *self._cuts(), np.inf]):
            yield from self._band(low, high)

    def _cuts(self) -> Array:
        """Rising states that split the group into bands of about the same size."""
        # Copies, since a view would keep its whole piece in memory.
        sample = np.concatenate([piece[::SAMPLE_STRIDE].copy() for piece in self.unsorted()])
        if not len(sample):
            return sample
        sample.sort()
        return np.unique(sample[np.arange(1, BANDS) * len(sample) // BANDS])

    def _band(self, low: float, high: float) -> Iterator[Array]:
        """As `in_order`, for the states above `low` and up to `high`."""
        # Those on a cut may be most of the agents, so they are counted and not collected.
        inside = on_cut = 0
        for piece in self.unsorted():
            inside += int(np.count_nonzero((low < piece) & (piece < high)))
            on_cut += int(np.count_nonzero(piece == high))

        band, filled = np.empty(inside), 0
        for piece in self.unsorted():
            found = np.compress((low < piece) & (piece < high), piece)
            band[filled : filled + len(found)] = found
            filled += len(found)
        band.sort()

        for part in pieces(0, inside):
            yield band[part].copy()  # a view would keep this band in memory beside the next
        for part in pieces(0, on_cut):
            yield np.full(part.stop - part.start, high)
