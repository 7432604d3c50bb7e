"""The agents at the start of a run."""

from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from kinetic.engine.faults import Fault
from kinetic.engine.settings import Seeding
from kinetic.model.analysis.reachability import reachable_from_start
from kinetic.model.definition import LARGEST_STATE, ROUNDING, Model
from kinetic.model.expressions import Array, Values

Labels = NDArray[np.uint8]
AGENTS_AT_ONCE = 1 << 18  # keeps the temporary arrays small beside the agents' 9 bytes each


def pieces(begin: int, end: int) -> Iterator[slice]:
    for first in range(begin, end, AGENTS_AT_ONCE):
        yield slice(first, min(first + AGENTS_AT_ONCE, end))


class Populations:
    """Draws the initial agents for each run of a batch; `values` has one entry a run."""

    def __init__(self, model: Model, agents: int, values: Values, masses: Array) -> None:
        """`masses` is [label, run]."""
        self.model = model
        self.agents = agents
        self.counts = apportion(np.ascontiguousarray(masses.T), agents).tolist()
        runs = len(self.counts)
        self.ends = np.transpose(
            [np.broadcast_to(e, runs) for e in model.domain.ends(values)]
        ).tolist()
        self.arguments = [
            np.transpose([np.broadcast_to(a, runs) for a in start.state.evaluate(values)]).tolist()
            for start in model.initial
        ]

    def describe(self, run: int) -> str:
        """All that decides a run's agents, besides the seed."""
        return repr([self.counts[run], self.ends[run], *(given[run] for given in self.arguments)])

    def draw(self, run: int, generator: np.random.Generator) -> tuple[Labels, Array]:
        """Labels and states. Agents come sorted by label, which no engine can tell."""
        labels, states = np.empty(self.agents, np.uint8), np.empty(self.agents)
        end, (low, high) = 0, self.ends[run]
        for label, start in enumerate(self.model.initial):
            begin, end = end, end + self.counts[run][label]
            labels[begin:end] = label
            for part in map(states.__getitem__, pieces(begin, end)):
                part[:] = start.state.family.draw(generator, *self.arguments[label][run], len(part))
                # A law may start at −1e-17 where 0 was meant.
                if low == 0:
                    np.abs(part, out=part)
                if (low, high) != (0, np.inf):
                    np.clip(part, low, high, out=part)
                if not part.max() < LARGEST_STATE or (low < 0 and part.min() <= -LARGEST_STATE):
                    place = self.model.places[f"initial.{self.model.labels[label]}"]
                    raise Fault(
                        f"{place}: the law gave a state of size {abs(part).max():g}; narrow it"
                    )
        return labels, states


def healthy_masses(model: Model, carriers: Collection[int], values: Values, runs: int) -> Array:
    """The initial masses, with the `carriers` back where they came from, so that hosts and
    vectors, or two towns, keep their numbers."""
    given = np.maximum(model.initial_masses(values, runs), 0)
    masses = given.copy()
    for label in carriers:
        upstream = {label}
        for _ in carriers:
            if upstream <= set(carriers):
                upstream |= {s.source for s in model.moves if s.target in upstream}
        homes = sorted(upstream.difference(carriers) or set(range(len(given))).difference(carriers))
        weights = given[homes] + ROUNDING
        masses[homes] += given[label] * weights / sum(weights)
        masses[label] = 0
    return masses


def seed_masses(model: Model, seeding: Seeding, values: Values, runs: int) -> Array:
    """Mostly the model's own first carriers, and some in every label that they can reach, however
    rarely: the fastest growth may be there."""
    numbers = np.arange(len(model.labels))[:, None]
    carrying = np.isin(numbers, seeding.carriers)
    loaded = np.isin(numbers, seeding.loaded) & model.starts_loaded(values, runs)
    first = np.maximum(model.initial_masses(values, runs), 0) * (carrying | loaded)
    reached = carrying & reachable_from_start(model, values, runs).occupied
    masses = first / np.maximum(sum(first), ROUNDING) + reached / 20
    return np.where(masses.any(axis=0), masses, carrying | loaded)


def apportion(masses: Array, agents: int) -> NDArray[np.int64]:
    """Whole numbers of agents closest to the masses in each row, by largest remainder."""
    masses = np.maximum(masses, 0)
    exact = masses / masses.sum(axis=-1, keepdims=True) * agents
    counts = np.floor(exact).astype(np.int64)
    rank = np.argsort(np.argsort(counts - exact, axis=-1, kind="stable"), axis=-1)
    return counts + (rank < agents - counts.sum(axis=-1, keepdims=True))
