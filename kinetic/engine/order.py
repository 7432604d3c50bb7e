"""Statistics that need the states in order. The agents stay as they are, and a large population is
never copied whole."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from kinetic.engine.population import AGENTS_AT_ONCE, Labels, pieces
from kinetic.model.expressions import Array

BANDS = 6  # of states; sorting one at a time costs 8/6 bytes an agent


def gini_and_quantiles(
    labels: Labels, states: Array, label: int | None, levels: Sequence[float]
) -> tuple[float, Array]:
    """Of one label's agents, or of all. Quantiles interpolate as NumPy's do. With no agents or no
    spread the Gini index is 0, and otherwise it is NaN unless the states' sum is positive."""
    count = sum(len(part) for part in _members(labels, states, label))
    ranks = np.multiply(levels, max(count - 1, 0))
    wanted = np.array([np.floor(ranks), np.ceil(ranks)], int)
    found = np.zeros(wanted.shape)
    before, total, differences, lowest = 0, 0.0, 0.0, None
    for part in _in_order(labels, states, label):
        here = (before <= wanted) & (wanted < before + len(part))
        found[here] = part[wanted[here] - before]
        lowest, total = part[0] if lowest is None else lowest, total + part.sum()
        part -= lowest  # so that equal states differ by exactly 0
        # The sum of |a − b| over all pairs weighs each state by its rank.
        by_rank = np.einsum("i,i", _ranks()[: len(part)], part)
        differences += 2 * by_rank + (2 * before + 1 - count) * part.sum()
        before += len(part)
    gini = differences and (differences / (count * total) if total > 0 else np.nan)
    return gini, found[0] + (ranks - wanted[0]) * (found[1] - found[0])


@cache
def _ranks() -> Array:
    return np.arange(float(AGENTS_AT_ONCE))


def _members(labels: Labels, states: Array, label: int | None) -> Iterator[Array]:
    for piece in pieces(0, len(states)):
        yield states[piece] if label is None else states[piece][labels[piece] == label]


def _in_order(labels: Labels, states: Array, label: int | None) -> Iterator[Array]:
    """The members' states in rising order, in copied pieces that are not empty."""
    if len(states) <= AGENTS_AT_ONCE:
        yield from filter(len, map(np.sort, _members(labels, states, label)))
        return
    sample = np.sort(np.concatenate([p[::256].copy() for p in _members(labels, states, label)]))
    cuts = np.unique(sample[np.arange(1, BANDS) * len(sample) // BANDS]) if len(sample) else sample
    for low, high in zip([-np.inf, *cuts], [*cuts, np.inf], strict=True):
        # Those on a cut may be most of the agents, so they are counted and not collected.
        size = ties = 0
        for part in _members(labels, states, label):
            size += int(np.count_nonzero((low < part) & (part < high)))
            ties += int(np.count_nonzero(part == high))
        band, filled = np.empty(size), 0
        for part in _members(labels, states, label):
            inside = np.compress((low < part) & (part < high), part)
            band[filled : (filled := filled + len(inside))] = inside
        band.sort()
        yield from (band[piece].copy() for piece in pieces(0, size))
        del band
        yield from (np.full(piece.stop - piece.start, high) for piece in pieces(0, ties))
