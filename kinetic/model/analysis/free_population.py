"""Growing a population without the burden, label by label.

The rule is simple: a label joins, with all that it leads to, unless that brings the burden. To
try each label afresh would take the square of the model's size, so this relies on one fact:
what brings the burden to a population would also bring it to a larger one.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from kinetic.model.analysis.scope import Scope
from kinetic.model.analysis.search import Search
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import Array, Mask, Values


class FreePopulation:
    """A population of `model` that has no burden from the time `since` on, at each of the `count`
    points of `values`. It starts empty."""

    def __init__(self, model: Model, values: Values, count: int, since: Array) -> None:
        self.model = model
        self.values = values
        self._search = Search(model, values, count, since)
        self._everywhere = np.ones(count, bool)
        self._nowhere = np.zeros(count, bool)
        # [label, point]: its agents are known to bring the burden.
        self._harmful = np.zeros((len(model.labels), count), bool)
        self._tried_alone: set[int] = set()
        label_of = model.label_of_mass | model.label_of_mean
        self._in_burden = {label_of[name] for name in model.burden.symbols if name in label_of}

    @property
    def labels(self) -> Mask:
        """[label, point]: it belongs to the population."""
        return self._search.found.occupied

    def admit_harmless(self, candidates: Sequence[int]) -> None:
        """Add each of the `candidates` in turn, at the points where it brings no burden.

        Harmless labels come in long rows, such as the susceptible of every town. So after each
        success twice as many are tried at once.
        """
        position, size = 0, 1
        while position < len(candidates):
            if size == 1:
                succeeded = self._admit_one(candidates[position])
                position += 1
            elif succeeded := self._admit_all_or_none(candidates[position : position + size]):
                position += size
            size = 2 * size if succeeded else 1

    def is_burdened_by_states_in(self, label: int) -> Mask:
        """[point]: whether states other than 0 among the agents of `label` bring the burden."""
        points = self.labels[label].copy()
        self._search.add(label, occupied=self._nowhere, loaded=points)
        burdened, _ = self._follow([label], points)
        self._take_back(points)
        return burdened

    def _admit_all_or_none(self, labels: Sequence[int]) -> bool:
        burdened, _ = self._try(labels, self._everywhere)
        self._take_back(self._everywhere if burdened.any() else self._nowhere)
        return not burdened.any()

    def _admit_one(self, label: int) -> bool:
        """Says whether the trial met the burden nowhere."""
        self._tried_alone.add(label)
        burdened, filled = self._try([label], self._everywhere)
        self._take_back(burdened)
        if not burdened.any():
            return True

        if not self._harmful.any():  # a first look, once the preferred labels have joined
            self._harmful |= self._count_in_burden()
        self._harmful[label] |= burdened
        # The labels on the way are likely to be harmful too. If the last is tried first, then
        # each stage of a long incubation leads to a known answer in one step.
        for other in reversed(filled):
            if other not in self._tried_alone:
                self._tried_alone.add(other)
                self._harmful[other] |= self._try([other], burdened)[0]
                self._take_back(burdened)
        return False

    def _try(self, labels: Sequence[int], points: Mask) -> tuple[Mask, list[int]]:
        """Add agents of the `labels`, at those of the `points` where their effect is not known.
        The result is that of `_follow`."""
        added, changed_points = [], self._nowhere
        for label in labels:
            unknown = points & ~self.labels[label] & ~self._harmful[label]
            if self._search.add(label, occupied=unknown, loaded=self._nowhere):
                added.append(label)
                changed_points = changed_points | unknown
        if not added:
            return self._nowhere, []
        return self._follow(added, changed_points)

    def _follow(self, changed: list[int], points: Mask) -> tuple[Mask, list[int]]:
        """At which `points` the `changed` labels bring the burden, and the labels that they fill
        on the way. At each point, the search stops once it has met the burden."""
        search = self._search
        search.followed = points.copy()
        filled = []
        # The burden may be a long sum. It is asked after 1, 8, 64, … of its labels have gained.
        gains, next_question = 0, 1
        for label in chain(changed, search.steps()):
            filled.append(label)
            search.followed &= ~(self.labels[label] & self._harmful[label])
            if label in self._in_burden:
                gains += 1
            if gains == next_question and search.followed.any():
                search.followed &= ~search.burdened(search.followed)
                next_question *= 8
            if not search.followed.any():
                return points, filled
        search.followed &= ~search.burdened(search.followed)
        return points & ~search.followed, filled

    def _take_back(self, points: Mask) -> None:
        """Undo the latest trial at these `points`, and keep it at the others."""
        self._search.take_back(points)
        self._search.keep()

    def _count_in_burden(self) -> Mask:
        """[label, point]: with agents of that label added, and all labels equally large, the
        burden is not 0. One evaluation answers this for all labels."""
        if self.model.burden_reads_states:
            return np.zeros_like(self.labels)
        added = np.arange(len(self.model.labels))[:, None]
        sizes = self._search.found.occupied_labels + 1

        def mass_of(label: int) -> Array:
            return (self.labels[label] | (added == label)) / sizes

        burden = self.model.burden.evaluate(Scope(self.model, self.values, mass_of))
        return (abs(burden) > ROUNDING) & ~self.labels
