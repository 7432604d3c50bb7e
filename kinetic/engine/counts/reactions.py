"""A model with no states as a list of what may happen to its labels' counts."""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from kinetic.model.expressions import ONE, ZERO, Expr, sum_of
from kinetic.model.transitions import Rows, TransitionTable


class Move(NamedTuple):
    """One agent's labels before and after an event. They may be the same."""

    source: int
    target: int

    @property
    def stays(self) -> bool:
        return self.source == self.target


@dataclass(frozen=True)
class Reaction:
    move: Move  # it always changes the label
    partner: Move | None  # None for a switch
    weight: Expr  # of a switch; or the probability at a meeting, summed over who has which role

    @property
    def labels_needed(self) -> set[int]:
        """Those of the agents that take part in it."""
        return {move.source for move in (self.move, self.partner) if move}


class Band(NamedTuple):
    """The values of a meeting's draw, from `start` to `end`, for which an agent makes a move."""

    move: Move
    start: Expr
    end: Expr


@lru_cache(maxsize=128)
def reactions(table: TransitionTable) -> list[Reaction]:
    """The switches, and then the meetings. Their order decides what a seed gives."""
    switches = [Reaction(Move(s.source, s.target), None, s.weight) for s in table.switches]
    return [found for found in switches + _meeting_reactions(table) if not found.move.stays]


def _meeting_reactions(table: TransitionTable) -> list[Reaction]:
    """A meeting that changes both labels is one reaction, as it is one event.

    Both partners follow the same draw, so two moves come together where their bands overlap.
    """
    # The labels in the roles 0 and 1.
    pairs = {(theirs, own) if role else (own, theirs) for own, theirs, role in table.meetings}
    chances: dict[tuple[Move, Move], list[Expr]] = defaultdict(list)
    for first, second in sorted(pairs):
        first_bands = _bands(first, table.meetings.get((first, second, 0), ()))
        second_bands = _bands(second, table.meetings.get((second, first, 1), ()))
        for one, other in product(first_bands, second_bands):
            chance = _overlap(one, other)
            if chance != ZERO:
                # The counts cannot tell the roles apart. A move that changes a label goes first.
                move, partner = sorted([one.move, other.move], key=lambda m: (m.stays, m))
                chances[move, partner].append(chance)
    return [Reaction(move, partner, sum_of(parts)) for (move, partner), parts in chances.items()]


def _bands(label: int, alternatives: Rows) -> list[Band]:
    """The alternatives' chances laid end to end. Above the last, the agent keeps its label."""
    bands, start = [], ZERO
    for row in alternatives:
        end = start + row.chance
        bands.append(Band(Move(label, row.target), start, end))
        start = end
    return [*bands, Band(Move(label, label), start, ONE)]


def _overlap(one: Band, other: Band) -> Expr:
    """The chance that the draw is in both, written as simply as the ends allow."""
    if {one.start, other.start} & {one.end, other.end}:  # one is empty, or the two only touch
        return ZERO
    start = _combine("max", one.start, other.start, neutral=ZERO)
    end = _combine("min", one.end, other.end, neutral=ONE)
    if start == ZERO:
        return end
    return Expr("max", (end - start, ZERO))


def _combine(operation: str, first: Expr, second: Expr, neutral: Expr) -> Expr:
    if second in (neutral, first):
        return first
    if first == neutral:
        return second
    return Expr(operation, (first, second))
