"""The agents at the start of a run."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from kinetic.engine.faults import Fault
from kinetic.model.definition import LARGEST_STATE, Model
from kinetic.model.expressions import Array, Values

Labels = NDArray[np.uint8]  # each agent's
AGENTS_AT_ONCE = 1 << 18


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
