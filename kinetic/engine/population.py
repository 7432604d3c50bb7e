"""The agents at the start of a run, or of a probe."""

from collections.abc import Collection, Iterable, Iterator, Set

import numpy as np
from numpy.typing import NDArray

from kinetic.engine.faults import Fault
from kinetic.engine.settings import Seeding
from kinetic.model.analysis.reachability import reachable_from_start
from kinetic.model.definition import LARGEST_STATE, ROUNDING, Model
from kinetic.model.expressions import Array, Values

Labels = NDArray[np.uint8]  # each agent's
AGENTS_AT_ONCE = 1 << 18  # keeps the temporary arrays small beside the agents' 9 bytes each
# In a probe's seed, the weight of each label that carriers can reach. The first carriers have 1.
REACHED_WEIGHT = 1 / 20


def pieces(begin: int, end: int) -> Iterator[slice]:
    """The agents from `begin` up to `end`, at most AGENTS_AT_ONCE at a time."""
    for first in range(begin, end, AGENTS_AT_ONCE):
        yield slice(first, min(first + AGENTS_AT_ONCE, end))


def apportion(masses: Array, agents: int) -> NDArray[np.int64]:
    """Share out the `agents` in proportion to each row of `masses`, by largest remainder."""
    masses = np.maximum(masses, 0)
    exact = masses / masses.sum(axis=-1, keepdims=True) * agents
    counts = np.floor(exact).astype(np.int64)
    left_over = agents - counts.sum(axis=-1, keepdims=True)
    largest_remainder_first = np.argsort(counts - exact, axis=-1, kind="stable")
    place_in_line = np.argsort(largest_remainder_first, axis=-1)
    return counts + (place_in_line < left_over)


class Populations:
    """Draws the initial agents for each run of a batch.

    Parameters
    ----------
    model
        It has the law of each label's initial states.
    agents
        How many each run has.
    values
        For each parameter, one entry a run.
    masses
        [label, run]: the proportions of the labels.
    """

    def __init__(self, model: Model, agents: int, values: Values, masses: Array) -> None:
        self.model = model
        self.agents = agents
        runs = masses.shape[1]
        # Plain lists, from which one run's numbers are quicker to take than from arrays.
        self.counts = apportion(np.ascontiguousarray(masses.T), agents).tolist()  # [run][label]
        self.domains = _by_run(model.domain.ends(values), runs)  # [run][lowest, highest]
        self.arguments = [  # [label][run][argument of its law]
            _by_run(start.state.evaluate(values), runs) for start in model.initial
        ]

    def describe(self, run: int) -> str:
        """All that decides the agents of this `run`, besides the seed."""
        arguments = [of_label[run] for of_label in self.arguments]
        return repr([self.counts[run], self.domains[run], arguments])

    def draw(self, run: int, generator: np.random.Generator) -> tuple[Labels, Array]:
        """The labels and states of this `run`. They come sorted by label, which no engine can tell.

        Raises Fault if a law gives a state that is too large to compute with.
        """
        labels, states = np.empty(self.agents, np.uint8), np.empty(self.agents)
        begin = 0
        for label, count in enumerate(self.counts[run]):
            labels[begin : begin + count] = label
            for piece in pieces(begin, begin + count):
                self._draw_states(states[piece], label, run, generator)
            begin += count
        return labels, states

    def _draw_states(
        self, states: Array, label: int, run: int, generator: np.random.Generator
    ) -> None:
        """Fill in the `states` from the label's law."""
        family = self.model.initial[label].state.family
        states[:] = family.draw(generator, *self.arguments[label][run], len(states))

        # Rounding may take a law just outside the domain, as to −1e-17 where 0 was meant.
        low, high = self.domains[run]
        if low == 0:
            np.abs(states, out=states)
        if (low, high) != (0, np.inf):
            np.clip(states, low, high, out=states)

        too_high = not states.max() < LARGEST_STATE  # or NaN
        too_low = low < 0 and states.min() <= -LARGEST_STATE
        if too_high or too_low:
            place = self.model.places[f"initial.{self.model.labels[label]}"]
            raise Fault(f"{place}: the law gave a state of size {abs(states).max():g}; narrow it")


def _by_run(columns: Iterable[Array], runs: int) -> list[list[float]]:
    """[run][column], from columns that have one number for each run or one for all."""
    return np.transpose([np.broadcast_to(column, runs) for column in columns]).tolist()


def apportion(masses: Array, agents: int) -> NDArray[np.int64]:
    """Share out the `agents` in proportion to each row of `masses`, by largest remainder."""
    masses = np.maximum(masses, 0)
    exact = masses / masses.sum(axis=-1, keepdims=True) * agents
    counts = np.floor(exact).astype(np.int64)
    left_over = agents - counts.sum(axis=-1, keepdims=True)
    largest_remainder_first = np.argsort(counts - exact, axis=-1, kind="stable")
    place_in_line = np.argsort(largest_remainder_first, axis=-1)
    return counts + (place_in_line < left_over)


class Populations:
    """Draws the initial agents for each run of a batch.

    Parameters
    ----------
    model
        It has the law of each label's initial states.
    agents
        How many each run has.
    values
        For each parameter, one entry a run.
    masses
        [label, run]: the proportions of the labels.
    """

    def __init__(self, model: Model, agents: int, values: Values, masses: Array) -> None:
        self.model = model
        self.agents = agents
        runs = masses.shape[1]
        # Plain lists, from which one run's numbers are quicker to take than from arrays.
        self.counts = apportion(np.ascontiguousarray(masses.T), agents).tolist()  # [run][label]
        self.domains = _by_run(model.domain.ends(values), runs)  # [run][lowest, highest]
        self.arguments = [  # [label][run][argument of its law]
            _by_run(start.state.evaluate(values), runs) for start in model.initial
        ]

    def describe(self, run: int) -> str:
        """All that decides the agents of this `run`, besides the seed."""
        arguments = [of_label[run] for of_label in self.arguments]
        return repr([self.counts[run], self.domains[run], arguments])

    def draw(self, run: int, generator: np.random.Generator) -> tuple[Labels, Array]:
        """The labels and states of this `run`. They come sorted by label, which no engine can tell.

        Raises Fault if a law gives a state that is too large to compute with.
        """
        labels, states = np.empty(self.agents, np.uint8), np.empty(self.agents)
        begin = 0
        for label, count in enumerate(self.counts[run]):
            labels[begin : begin + count] = label
            for piece in pieces(begin, begin + count):
                self._draw_states(states[piece], label, run, generator)
            begin += count
        return labels, states

    def _draw_states(
        self, states: Array, label: int, run: int, generator: np.random.Generator
    ) -> None:
        """Fill in the `states` from the label's law."""
        family = self.model.initial[label].state.family
        states[:] = family.draw(generator, *self.arguments[label][run], len(states))

        # Rounding may take a law just outside the domain, as to −1e-17 where 0 was meant.
        low, high = self.domains[run]
        if low == 0:
            np.abs(states, out=states)
        if (low, high) != (0, np.inf):
            np.clip(states, low, high, out=states)

        too_high = not states.max() < LARGEST_STATE  # or NaN
        too_low = low < 0 and states.min() <= -LARGEST_STATE
        if too_high or too_low:
            place = self.model.places[f"initial.{self.model.labels[label]}"]
            raise Fault(f"{place}: the law gave a state of size {abs(states).max():g}; narrow it")


def _by_run(columns: Iterable[Array], runs: int) -> list[list[float]]:
    """[run][column], from columns that have one number for each run or one for all."""
    return np.transpose([np.broadcast_to(column, runs) for column in columns]).tolist()


def healthy_masses(model: Model, carriers: Collection[int], values: Values, runs: int) -> Array:
    """[label, run]: the initial masses, with the agents of the labels `carriers` back where they
    came from. So hosts and vectors, or two towns, keep their numbers."""
    given = np.maximum(model.initial_masses(values, runs), 0)
    masses = given.copy()
    carrying = set(carriers)
    for label in carriers:
        homes = _nearest_healthy_labels(model, label, carrying)
        weights = given[homes] + ROUNDING  # if all are empty, they get equal shares
        masses[homes] += given[label] * weights / sum(weights)
        masses[label] = 0
    return masses


def _nearest_healthy_labels(model: Model, label: int, carriers: Set[int]) -> list[int]:
    """Those that lead to the `label` in the fewest moves; or all of them, if none leads there."""
    table = model.transitions
    visited, farthest = {label}, {label}
    while farthest:
        farthest = {row.source for target in farthest for row in table.entering(target)} - visited
        if healthy := farthest - carriers:
            return sorted(healthy)
        visited |= farthest
    return [other for other in range(len(model.labels)) if other not in carriers]


def seed_masses(model: Model, seeding: Seeding, values: Values, runs: int) -> Array:
    """[label, run]: the proportions of a probe's first carriers, which need not sum to 1.

    They are mostly the model's own first carriers. Some are in every label that those can reach,
    however rarely, since the fastest growth may be there.
    """
    labels = np.arange(len(model.labels))[:, None]
    always_carries = np.isin(labels, seeding.carriers)
    starts_with_load = np.isin(labels, seeding.loaded) & model.starts_loaded(values, runs)
    carries = always_carries | starts_with_load

    first = np.maximum(model.initial_masses(values, runs), 0) * carries
    reached = always_carries & reachable_from_start(model, values, runs).occupied
    masses = first / np.maximum(sum(first), ROUNDING) + REACHED_WEIGHT * reached
    return np.where(masses.any(axis=0), masses, carries)
