"""A model's rules as one sparse table, which the engines, the theory and the analysis read.

A row is a `Transition`: one thing that can happen to one agent. `model.transitions` is the table,
and `lower` makes it in three passes:

1. `_list_rules` puts switches, pulses and the sides of meetings in one list, each once.
2. `_lower_rule` works out how often each happens, and which labels it reads.
3. `TransitionTable` indexes the rows by kind, source, target and label read.

The order of the rows decides what a seed gives, so it must never change.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from kinetic.model.expressions import ONE, Expr, number, symbol
from kinetic.model.instants import Instants
from kinetic.model.rule import ROLES, MeetingSide, Rule

if TYPE_CHECKING:
    from kinetic.model.definition import Model

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Transition(Rule):
    """A rule, with all that follows from it in its model.

    An agent of the label `source` makes it at the `rate`, which is

        clock × chance                      for a switch, and
        clock × mass(partner) × chance      at a meeting.

    A pulse has no rate. It acts at its instants `at`, and its `rate` is its probability there.
    """

    row: int  # its position in the table
    name: str  # as in "S → I"
    clock: Expr  # how often the chance comes up; it reads parameters only
    rate: Expr
    weight: Expr  # what the engines draw by; see `TransitionTable.switch_clock`
    masses_read: tuple[int, ...]  # the labels whose mass its chance or its new state reads
    means_read: tuple[int, ...]  # likewise for their mean state
    state_labels: Mapping[str, int]  # for `v`, `v_star` and each mean read: whose state it is
    reads_population: bool  # whether its rate depends on other agents

    # Each row is a thing of its own, which also makes it a cheap key.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @property
    def is_meeting(self) -> bool:
        return self.partner is not None

    @property
    def is_pulse(self) -> bool:
        return self.at is not None

    @property
    def is_switch(self) -> bool:
        """Whether an agent makes it alone and in continuous time."""
        return not (self.is_meeting or self.is_pulse)

    @property
    def instants(self) -> Instants:
        """The times of a pulse."""
        assert self.at is not None
        return self.at

    @property
    def chance_kind(self) -> str:
        """What messages call its chance."""
        return "rate" if self.is_rate else "probability"

    @property
    def labels_read(self) -> set[int]:
        """The labels that it meets, or whose mass or mean it reads."""
        partners = [] if self.partner is None else [self.partner]
        return {*partners, *self.masses_read, *self.means_read}

    def __repr__(self) -> str:
        return f"<transition {self.row}: {self.name}>"


Rows = tuple[Transition, ...]


@dataclass(frozen=True, eq=False)
class TransitionTable:
    """The switches, then the pulses, each sorted by source and target; then the meetings."""

    rows: Rows
    label_count: int
    # For each side of a meeting, the alternatives of which the meeting's draw picks one or none.
    meetings: Mapping[MeetingSide, Rows]
    # A switch's rate is this times its `weight`. If all switches have probabilities, they are the
    # weights and this is `switch_rate`. If any has a rate, all weights are rates and this is 1.
    switch_clock: Expr

    def __iter__(self) -> Iterator[Transition]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def switches(self) -> Rows:
        return tuple(row for row in self.rows if row.is_switch)

    @cached_property
    def pulses(self) -> Rows:
        return tuple(row for row in self.rows if row.is_pulse)

    @cached_property
    def at_meetings(self) -> Rows:
        return tuple(row for row in self.rows if row.is_meeting)

    @cached_property
    def continuous(self) -> Rows:
        """The rows that change an agent at a rate. That leaves out the pulses, and the side of a
        meeting that only changes the partner."""
        return tuple(row for row in self.rows if not row.is_pulse and (row.moves or row.sets_state))

    @cached_property
    def moves(self) -> Rows:
        """The rows that change an agent's label."""
        return tuple(row for row in self.rows if row.moves)

    @cached_property
    def move_sources(self) -> Indices:
        """[move]: the label that each of `moves` leaves."""
        return np.array([move.source for move in self.moves], np.intp)

    @cached_property
    def move_targets(self) -> Indices:
        """[move]: the label that each of `moves` enters."""
        return np.array([move.target for move in self.moves], np.intp)

    @cached_property
    def alternatives(self) -> list[Rows]:
        """The groups whose chances must be valid together: the switches from each label that has
        any, and then each distinct side of a meeting."""
        switches = (self.switches_from(label) for label in range(self.label_count))
        groups = [*switches, *self.meetings.values()]
        return list(dict.fromkeys(group for group in groups if group))

    @cached_property
    def draws(self) -> list[Rows]:
        """The groups of probabilities between which one draw chooses: `alternatives` without the
        rates, and then the pulses from each label."""
        groups = [[row for row in group if not row.is_rate] for group in self.alternatives]
        groups += [[row for row in rows if row.is_pulse] for rows in self._by_source]
        return [tuple(group) for group in groups if group]

    def leaving(self, label: int) -> Rows:
        """The rows whose source is this label, with those that keep it."""
        return self._by_source[label]

    def entering(self, label: int) -> Rows:
        """The rows whose target is this label, with those that keep it."""
        return self._by_target[label]

    def reading(self, label: int) -> Rows:
        """The rows that meet this label, or that read its mass or its mean."""
        return self._by_label_read[label]

    def switches_from(self, label: int) -> Rows:
        """The switches between which an attempt of an agent of this label chooses."""
        return tuple(row for row in self.leaving(label) if row.is_switch)

    @cached_property
    def _by_source(self) -> list[Rows]:
        return self._index(lambda row: [row.source])

    @cached_property
    def _by_target(self) -> list[Rows]:
        return self._index(lambda row: [row.target])

    @cached_property
    def _by_label_read(self) -> list[Rows]:
        return self._index(lambda row: row.labels_read)

    def _index(self, labels_of: Callable[[Transition], Iterable[int]]) -> list[Rows]:
        """For each label, the rows that `labels_of` files under it, in the table's order."""
        index: list[list[Transition]] = [[] for _ in range(self.label_count)]
        for row in self.rows:
            for label in labels_of(row):
                index[label].append(row)
        return [tuple(rows) for rows in index]


def lower(model: "Model") -> TransitionTable:
    """The table of `model`. Read it as `model.transitions`, which keeps it."""
    rules = _list_rules(model)
    roles = _count_roles(model)
    rows = tuple(_lower_rule(model, rule, row, roles[rule]) for row, rule in enumerate(rules))
    lowered = dict(zip(rules, rows, strict=True))
    meetings = {
        side: tuple(lowered[rule] for rule in alternatives)
        for side, alternatives in model.meetings.items()
    }
    switch_clock = ONE if model.has_rates else model.switch_rate
    return TransitionTable(rows, len(model.labels), meetings, switch_clock)


def _list_rules(model: "Model") -> list[Rule]:
    """A rule of a meeting that holds in both roles is listed once."""
    at_meetings = (rule for alternatives in model.meetings.values() for rule in alternatives)
    return [*model.switches, *model.pulses, *dict.fromkeys(at_meetings)]


def _count_roles(model: "Model") -> Counter[Rule]:
    """In how many of a meeting's two roles each rule holds."""
    return Counter(rule for alternatives in model.meetings.values() for rule in set(alternatives))


def _lower_rule(model: "Model", rule: Rule, row: int, roles: int) -> Transition:
    clock = _clock(model, rule, roles)
    if rule.partner is None:
        rate = clock * rule.chance
    else:
        rate = clock * symbol(model.mass_symbols[rule.partner]) * rule.chance
    is_switch = rule.partner is None and rule.at is None
    means_read = _labels_among(rule.symbols, model.label_of_mean)
    return Transition(
        **{field.name: getattr(rule, field.name) for field in fields(Rule)},
        row=row,
        name=_name(model, rule),
        clock=clock,
        rate=rate,
        weight=rate if is_switch and model.has_rates else rule.chance,
        masses_read=_labels_among(rule.symbols, model.label_of_mass),
        means_read=means_read,
        state_labels=_state_labels(model, rule, means_read),
        reads_population=_reads_population(model, rule),
    )


def _clock(model: "Model", rule: Rule, roles: int) -> Expr:
    if rule.partner is not None:
        return number(roles / len(ROLES)) * model.interaction_rate
    if rule.is_rate or rule.at is not None:
        return ONE
    return model.switch_rate


def _name(model: "Model", rule: Rule) -> str:
    route = f"{model.labels[rule.source]} → {model.labels[rule.target]}"
    if rule.partner is not None:
        return f"{route} on meeting {model.labels[rule.partner]}"
    if rule.at is not None:
        return f"{route} in a pulse"
    return route


def _state_labels(model: "Model", rule: Rule, means_read: Iterable[int]) -> dict[str, int]:
    labels = {"v": rule.source}
    if rule.partner is not None:
        labels["v_star"] = rule.partner
    return labels | {model.mean_symbols[label]: label for label in means_read}


def _reads_population(model: "Model", rule: Rule) -> bool:
    if rule.partner is not None:
        return True
    read = rule.chance.symbols
    return any(name in model.label_of_mass or name in model.label_of_mean for name in read)


def _labels_among(symbols: Iterable[str], label_of: Mapping[str, int]) -> tuple[int, ...]:
    return tuple(sorted(label_of[name] for name in symbols if name in label_of))
