"""Following the transitions from some labels to all that they can fill."""

import heapq
from collections.abc import Iterable, Iterator

import numpy as np

from kinetic.model.analysis.possibilities import Possibilities
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import Array, Expr, Mask, Values
from kinetic.model.instants import SAME_TIME
from kinetic.model.transitions import Transition


class Search:
    """Finds what can follow, at the time `since` or later, from the labels that it is given.

    It is no plain search of a graph, because whether S → I can happen depends on whether I has
    been reached. So a transition waits for its turn again whenever its source, or a label that it
    reads, has gained something. That keeps the work proportional to the size of the model.
    """

    def __init__(self, model: Model, values: Values, count: int, since: Array | float) -> None:
        self.model = model
        self.values = values
        self.since = since
        self.found = Possibilities(model, values, count, since)
        self.happens: Mask = np.zeros((len(model.transitions), count), bool)  # [row, point]
        self.followed: Mask = np.ones(count, bool)  # the points at which the search goes on

        self._queue: list[tuple[int, int]] = []  # a heap, of the cost and the number of each row
        self._queued: set[int] = set()
        self._provisional: set[Transition] = set()  # any new label may make these happen
        self._kept_happens: dict[int, Mask] = {}  # for the rows that have changed since

    def add(self, label: int, occupied: Mask, loaded: Mask) -> bool:
        """Let `label` be `occupied` and `loaded` at these points too. Says whether that is new."""
        if not self.found.add(label, occupied, loaded):
            return False
        self._enqueue(self.model.transitions.leaving(label))
        self._enqueue(self.model.transitions.reading(label))
        return True

    def steps(self) -> Iterator[int]:
        """Go on until nothing more follows, and give each label as it gains agents or states."""
        has_gained = True
        while has_gained:
            has_gained = False
            self._enqueue(self._provisional)
            while self._queue:
                _, number = heapq.heappop(self._queue)
                self._queued.remove(number)
                row = self.model.transitions.rows[number]
                if self._follow(row):
                    has_gained = True
                    yield row.target

    def finish(self) -> None:
        """Go on until nothing more follows."""
        for _ in self.steps():
            pass

    def burdened(self, points: Mask) -> Mask:
        """At which of the `points` the burden can be other than 0, with what is found so far."""
        points = points & (self.found.occupied_labels > 0)
        return self.found.ask(self.model.burden, {}, points, ROUNDING).can_be_nonzero

    def keep(self) -> None:
        """Make what is found so far the state that `take_back` returns to."""
        self.found.keep()
        self._kept_happens.clear()

    def take_back(self, points: Mask) -> None:
        """Return to the kept state at these `points`. At the others the search must have ended."""
        self.found.take_back(points)
        for number, happened in self._kept_happens.items():
            self.happens[number, points] = happened[points]
        self._queue.clear()
        self._queued.clear()

    def _enqueue(self, rows: Iterable[Transition]) -> None:
        for row in rows:
            if row.row not in self._queued and (row.moves or self.model.states_matter):
                self._queued.add(row.row)
                # Cheap rows go first, so that a sum over many labels is not asked after each.
                heapq.heappush(self._queue, (row.chance.size + row.state.size, row.row))

    def _follow(self, row: Transition) -> bool:
        """Add what the row brings about. Says whether that is new."""
        has_agents = self.found.occupied[row.source] & self.followed
        if row.partner is not None:
            has_agents &= self.found.occupied[row.partner]
        if not has_agents.any():
            return False

        unknown = has_agents & ~self.happens[row.row] & self._has_occasion(row)
        if unknown.any():
            self._kept_happens.setdefault(row.row, self.happens[row.row].copy())
            self.happens[row.row] |= self._can_be_nonzero(row, row.chance, unknown, ROUNDING)
        happens = self.happens[row.row] & self.followed

        loads = happens & ~self.found.loaded[row.target]
        if loads.any():
            loads = self._can_be_nonzero(row, row.state, loads, negligible=0.0)
        return self.add(row.target, happens, loads)

    def _can_be_nonzero(
        self, row: Transition, expression: Expr, points: Mask, negligible: float
    ) -> Mask:
        answer = self.found.ask(expression, row.state_labels, points, negligible)
        if answer.provisional:
            self._provisional.add(row)
        return answer.can_be_nonzero

    def _has_occasion(self, row: Transition) -> Mask:
        """Whether its clock runs, or one of its instants is still to come."""
        if row.at is None:
            return row.clock.evaluate(self.values) > 0
        # A sample at an instant is taken after it, but the start is before.
        is_to_come = row.at.last(self.values) > self.since * (1 + 2 * SAME_TIME)
        return is_to_come | (self.since == 0)
