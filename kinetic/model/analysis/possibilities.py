"""Which labels can have agents and states, and so which expressions can be other than zero."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from kinetic.model.analysis.memory import once_per_expression
from kinetic.model.analysis.pruning import prune
from kinetic.model.analysis.scope import Scope
from kinetic.model.definition import FAR, ROUNDING, Model
from kinetic.model.expressions import COMPARISONS, Array, Expr, Mask, Values, symbol
from kinetic.model.intervals import Interval, Ranges, bounds
from kinetic.model.statistics import spreads_among

TESTED = "tested "  # before the name of a mass inside a comparison
NEARLY_ALL = 1e6  # in a trial population, the agents of its largest label for one of any other


class Answer(NamedTuple):
    can_be_nonzero: Mask  # [point]
    # Whether a "no" may turn once a label that the expression does not read has agents, as it
    # does for 1 − mass(S).
    provisional: bool = False


class Possibilities:
    """The labels that can have agents, and those whose agents can have a state other than 0, at
    each of `count` points and at the time `since` or later. It starts with none of either.

    What is added can be taken back, until it is kept.
    """

    def __init__(self, model: Model, values: Values, count: int, since: Array | float) -> None:
        self.model = model
        self.values = values
        self.occupied: Mask = np.zeros((len(model.labels), count), bool)  # [label, point]
        self.loaded: Mask = np.zeros((len(model.labels), count), bool)
        self.occupied_labels = np.zeros(count, int)  # [point]: how many there are

        low, high = model.domain.ends(values, FAR)
        self._state_range = np.minimum(low, 0), np.maximum(high, 0)
        self._zero_is_no_state = (low > 0) | (high < 0)
        self._always_has_state = bool(self._zero_is_no_state.any())
        self._outside_ranges = {"t": (since, FAR), **model.noise_ranges(values)}
        # The masses and means that can be other than 0 at some point.
        self._present = set(model.mean_symbols if self._always_has_state else ())
        # For each label that has changed since, its kept rows of `occupied` and `loaded`.
        self._kept: dict[int, tuple[Mask, Mask]] = {}

    def add(self, label: int, occupied: Mask, loaded: Mask) -> bool:
        """Let `label` be `occupied` and `loaded` at these points too. Says whether that is new."""
        before = self.occupied[label].copy(), self.loaded[label].copy()
        if not ((occupied & ~before[0]) | (loaded & ~before[1])).any():
            return False
        self._kept.setdefault(label, before)
        self._set(label, before[0] | occupied, before[1] | loaded)
        return True

    def take_back(self, points: Mask) -> None:
        """At these `points`, undo all that was added and not kept."""
        for label, (occupied, loaded) in self._kept.items():
            self._set(
                label,
                np.where(points, occupied, self.occupied[label]),
                np.where(points, loaded, self.loaded[label]),
            )

    def keep(self) -> None:
        self._kept.clear()

    def ask(
        self, expression: Expr, agents: Mapping[str, int], points: Mask, negligible: float
    ) -> Answer:
        """At which of the `points` the `expression` can be more than `negligible` in size.

        `agents` has the labels of the agents whose states are `v` and `v_star`.

        States, noises and time get intervals. Masses cannot, because intervals do not know that
        they sum to 1, and so that 1 − mass(S) may be 0. They are tried in a few populations.
        """
        expression = prune(self.model, _renamer(self.model)(expression), self._present)
        ranges = self._ranges(expression, agents)

        def exceeds(scope: Values, ranges: Ranges) -> Mask:
            low, high = bounds(expression, scope, ranges, sharp=True)
            is_small = (low >= -negligible) & (high <= negligible)
            return points & ~np.atleast_2d(is_small).all(axis=0)

        # Most questions are settled by labels of equal size.
        found = exceeds(Scope(self.model, self.values, self._even_mass), ranges)
        masses = self._masses_in(expression)
        if not masses or np.array_equal(found, points):
            return Answer(found)

        # Most others by intervals, as where a factor is 0.
        any_masses = {name: (0.0, 1.0 * self.occupied[label]) for name, label in masses.items()}
        is_open = exceeds(self.values, ranges | any_masses) & ~found
        if not is_open.any():
            return Answer(found)

        found |= exceeds(self._lopsided_populations(sorted(set(masses.values()))), ranges)
        return Answer(found, provisional=bool((is_open & ~found).any()))

    def _set(self, label: int, occupied: Mask, loaded: Mask) -> None:
        self.occupied_labels += occupied
        self.occupied_labels -= self.occupied[label]
        self.occupied[label] = occupied
        self.loaded[label] = loaded

        mass, mean = self.model.mass_symbols[label], self.model.mean_symbols[label]
        self._present -= {mass, mean}
        if occupied.any():
            self._present.add(mass)
        if self._always_has_state or loaded.any():
            self._present.add(mean)

    def _masses_in(self, expression: Expr) -> dict[str, int]:
        """The label of each mass that it reads, in a test or not."""
        labels = self.model.label_of_mass
        plain_names = {name: name.removeprefix(TESTED) for name in expression.symbols}
        return {name: labels[plain] for name, plain in plain_names.items() if plain in labels}

    def _ranges(self, expression: Expr, agents: Mapping[str, int]) -> dict[str, Interval]:
        """For all that it reads, except for parameters and for masses outside tests."""
        ranges = {}
        for name in expression.symbols:
            if name in self._outside_ranges:
                ranges[name] = self._outside_ranges[name]
            elif name in self.model.label_of_mean:
                ranges[name] = self._states(self.loaded[self.model.label_of_mean[name]])
            elif name in agents:
                ranges[name] = self._states(self.loaded[agents[name]])
            elif name.startswith(TESTED):
                label = self.model.label_of_mass[name.removeprefix(TESTED)]
                ranges[name] = self._tested_mass(label)
        for spread in spreads_among(expression.symbols):
            if spread.label:
                low, high = self._states(self.loaded[self.model.labels.index(spread.label)])
            else:
                low, high = self._states(self.loaded.max(axis=0))
            ranges[spread.name] = low, np.where(high > low, FAR, 0.0)
        return ranges

    def _states(self, loaded: Mask) -> Interval:
        low, high = self._state_range
        has_state = loaded | self._zero_is_no_state
        return low * has_state, high * has_state

    def _tested_mass(self, label: int) -> Interval:
        """A label that has agents only through what was added was empty for a while."""
        occupied = self.occupied[label]
        from_the_start = self._kept[label][0] if label in self._kept else occupied
        least = np.where(self.occupied_labels == 1, occupied, ROUNDING * from_the_start)
        return least, 1.0 * occupied

    def _even_mass(self, label: int) -> Array:
        """[point]: its mass if all occupied labels are equally large."""
        return self.occupied[label] / np.maximum(self.occupied_labels, 1)

    def _lopsided_populations(self, labels: list[int]) -> Scope:
        """Masses [population, point], with nearly all agents in each of `labels` in turn, and last
        in some other label. If that label is empty, the others are equally large."""
        occupied = self.occupied[labels]
        has_other = self.occupied_labels > occupied.sum(axis=0)
        totals = self.occupied_labels + NEARLY_ALL * np.vstack([occupied, has_other])
        largest = np.array([*labels, -1])[:, None]

        def mass_of(label: int) -> Any:
            agents = self.occupied[label] * (1 + NEARLY_ALL * (largest == label))
            return agents / np.maximum(totals, 1)

        return Scope(self.model, self.values, mass_of)


@lru_cache(maxsize=128)
def _renamer(model: Model) -> Callable[[Expr], Expr]:
    """`_with_tests_apart`, with a memory that lasts as long as the model is in use."""
    return once_per_expression(_with_tests_apart)


def _with_tests_apart(expression: Expr) -> Expr:
    """A test may hold only in a band that the trial populations miss, so its masses are renamed,
    to get intervals."""
    if expression.op in COMPARISONS:
        masses = (name for name in expression.symbols if name.startswith("mass("))
        return expression.substitute({name: symbol(TESTED + name) for name in masses})
    args = tuple(map(_with_tests_apart, expression.args))
    return expression if args == expression.args else Expr(expression.op, args)
