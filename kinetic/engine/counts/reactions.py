"""A model with no states as a list of what may happen to its labels' counts."""

from dataclasses import dataclass
from itertools import accumulate, pairwise, product

from kinetic.model.analysis.bounds import weight_of
from kinetic.model.definition import Model
from kinetic.model.expressions import ONE, ZERO, Expr, sum_of
from kinetic.model.rule import Rule

Move = tuple[int, int]  # from one label to another, or to the same


@dataclass(frozen=True)
class Reaction:
    move: Move
    partner: Move | None  # None for a switch
    weight: Expr  # of a switch; or the probability at a meeting, summed over who has which role


def reactions(model: Model) -> list[Reaction]:
    """A meeting that changes both labels is one reaction, as it is one event."""
    found = [Reaction((s.source, s.target), None, weight_of(model, s)) for s in model.switches]
    weights: dict[tuple[Move, ...], list[Expr]] = {}
    for a, b in product(range(len(model.labels)), repeat=2):
        mine, theirs = model.meetings.get((a, b, 0), ()), model.meetings.get((b, a, 1), ())
        for (move, *span), (other, *other_span) in product(_spans(a, mine), _spans(b, theirs)):
            if (chance := _overlap(span, other_span)) != ZERO:
                moves = sorted([move, other], key=lambda m: (m[0] == m[1], m))
                weights.setdefault(tuple(moves), []).append(chance)
    found += [Reaction(move, other, sum_of(parts)) for (move, other), parts in weights.items()]
    return [reaction for reaction in found if reaction.move[0] != reaction.move[1]]


def alternatives(model: Model) -> list[tuple[Rule, ...]]:
    """The groups of switches, and of rules at a meeting, whose chances must be valid together."""
    switches = (tuple(model.switches_from(source)) for source in range(len(model.labels)))
    return list(dict.fromkeys([*filter(None, switches), *model.meetings.values()]))


def _spans(label: int, rules: tuple[Rule, ...]) -> list[tuple[Move, Expr, Expr]]:
    """What a meeting's draw does to one partner, between each two of its values."""
    edges = [ZERO, *accumulate(rule.chance for rule in rules), ONE]
    targets = [*(rule.target for rule in rules), label]
    return [((label, to), *ends) for to, ends in zip(targets, pairwise(edges), strict=True)]


def _overlap(first: list[Expr], second: list[Expr]) -> Expr:
    (a, b), (c, d) = first, second
    if a in (b, d) or c in (b, d):
        return ZERO
    start = a if c in (ZERO, a) else c if a == ZERO else Expr("max", (a, c))
    end = b if d in (ONE, b) else d if b == ONE else Expr("min", (b, d))
    return end if start == ZERO else Expr("max", (end - start, ZERO))
