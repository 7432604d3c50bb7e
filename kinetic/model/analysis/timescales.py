"""How slowly a model's labels and states even out: a timescale for runs, and never a verdict."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kinetic.model.analysis.scope import Scope
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import Array, Mask, Values
from kinetic.model.transitions import Indices, Transition

if TYPE_CHECKING:
    from scipy.sparse import csr_array

SETTLING = 4.0  # relaxation times, after which 2% of a transient is left
NUDGE = 1e-7  # a relative step for derivatives; near the square root of the rounding error
UNSEEN_ARRIVALS = 1e-4  # in a run; fewer would not show in the longest follow-up either
NEGLIGIBLE = 1e-5  # a mode this much slower than the fastest is rounding: a conserved quantity
TIMES_IN_A_PERIOD = 31  # a prime, so that they do not all fall on one phase of a shorter period
# With more labels than this, the modes are found point by point from sparse matrices, by SciPy.
MOST_DENSE_LABELS = 64


def times_of_a_period(start: Array | float, period: Array) -> Array:
    """[k, point]: times over which to average a rate, through one `period` from `start` on."""
    count = TIMES_IN_A_PERIOD if period.any() else 1
    return start + period * np.linspace(0, 1, count, endpoint=False)[:, None]


class _FlowSlopes(NamedTuple):
    """How the flow of each move changes when a few agents, taken from all labels alike, are given
    one label. That keeps the sum of the masses, on which a rate such as 1 − mass(S) relies."""

    shared: Array  # [move, point]: the slope for every label that the flow does not depend on
    # There is an entry for each move and each label that its flow does depend on.
    moves: Indices  # [entry]
    labels: Indices  # [entry]
    extra: Array  # [entry, point]: what that label's slope has beyond the shared one


@dataclass(frozen=True)
class Timescales:
    """The moves of a model at some masses. Each rate is averaged over `times`, and is the fastest
    among its label's `states`. Only the `occupied` labels count."""

    model: Model
    values: Values
    masses: Array  # [label, point]
    states: Array  # [k, label, point]
    times: Array  # [k, point]
    occupied: Mask  # [label, point]

    def transition_rates(self) -> Array:
        """[move, point]: the rate for one agent of each row of `model.transitions.moves`."""
        return self._rates.copy()

    @cached_property
    def fastest_exit(self) -> Array:
        """[point]: the highest rate at which an agent leaves its label."""
        return self._sum_by_label(self._rates, self.model.transitions.move_sources).max(axis=0)

    def jacobian(self, point: int) -> "csr_array":
        """[i, j]: the slope of the net flow into label i in the mass of label j, at one `point`.

        Rows and columns of labels that are not occupied are 0. The masses sum to 1, so giving the
        label j to a few agents of all labels has the effect `J[:, j] - J @ masses`.
        """
        table, slopes = self.model.transitions, self._slopes
        rows = np.concatenate([table.move_targets[slopes.moves], table.move_sources[slopes.moves]])
        columns = np.tile(slopes.labels, 2)
        entries = np.concatenate([slopes.extra[:, point], -slopes.extra[:, point]])
        entries *= self.occupied[rows, point] & self.occupied[columns, point]
        return self._sparse(entries, rows, columns)

    def relaxation_time(self) -> Array:
        """[point]: of the slowest mode, with the rates frozen; 0 if nothing moves."""
        if self._is_small:
            decay_rates = -np.linalg.eigvals(self._dense_generators()).real
            return _slowest_time(decay_rates.T, ROUNDING * decay_rates.max(axis=1))

        from kinetic.model.analysis.modes import slow_modes_of_generator

        def at(point: int) -> Array:
            decay_rates = -slow_modes_of_generator(self._generator(point)).real
            return _slowest_time(decay_rates, ROUNDING * self.fastest_exit[point])

        return np.array([at(point) for point in range(self._points)])

    def feedback_time(self) -> Array:
        """[point]: the same, with rates that follow the masses. Two habits that win converts from
        each other turn over fast, and yet one takes long to prevail."""
        if not self.model.moves_read_masses:
            return np.zeros(self._points)
        negligible = NEGLIGIBLE * self.fastest_exit
        if self._is_small:
            return _slowest_time(np.abs(np.linalg.eigvals(self._dense_slopes())).T, negligible)

        from kinetic.model.analysis.modes import slow_modes_above

        def at(point: int) -> Array:
            modes = slow_modes_above(self.jacobian(point), negligible[point])
            return _slowest_time(np.abs(modes), negligible[point])

        return np.array([at(point) for point in range(self._points)])

    def state_time(self) -> Array:
        """[point]: the longest that a rule takes to renew the states, as a slow campaign of
        vaccines does. Infection is left out, because it ends with the burden."""
        if not self.model.states_matter:
            return np.zeros(self._points)
        rates = [np.zeros(self._points)]
        for row in self.model.transitions:
            is_infection = row.moves and row.reads_population
            if row.sets_state and not is_infection:
                rates.append(self._renewal_rate(row))
        return _slowest_time(np.array(rates), NEGLIGIBLE * np.max(rates, axis=0))

    def arrival_time(self, agents: int, horizon: float) -> Array:
        """[point]: the longest wait for one of the `agents` to enter a label, as for a mutant or a
        far town's first case. Waits so far beyond the `horizon` that no run could see them do not
        count."""
        table = self.model.transitions
        flows = self.masses[table.move_sources] * self._rates
        arrivals = agents * self._sum_by_label(flows, table.move_targets)
        return _slowest_time(arrivals, UNSEEN_ARRIVALS / horizon)

    @property
    def _points(self) -> int:
        return self.masses.shape[1]

    @property
    def _is_small(self) -> bool:
        return len(self.masses) <= MOST_DENSE_LABELS

    @cached_property
    def _rates(self) -> Array:
        moves = self.model.transitions.moves
        rates = np.zeros((len(moves), self._points))
        for number, move in enumerate(moves):
            scope = self._scope(move, self.masses.__getitem__)
            rates[number] = self._typical(_rate(self.model, move, scope), move)
        return rates

    @cached_property
    def _slopes(self) -> _FlowSlopes:
        moves = self.model.transitions.moves
        shared = np.zeros((len(moves), self._points))
        entry_moves: list[int] = []
        entry_labels: list[int] = []
        extra = [np.zeros((0, self._points))]
        for number, move in enumerate(moves):
            labels = sorted({move.source, *move.labels_read})
            flow = self.masses[move.source] * self._rates[number]
            slopes = (self._nudged_flows(move, labels) - flow) / NUDGE
            shared[number] = slopes[-1]
            extra.append(slopes[:-1] - slopes[-1])
            entry_moves += [number] * len(labels)
            entry_labels += labels
        indices = np.array([entry_moves, entry_labels], np.intp)
        return _FlowSlopes(shared, indices[0], indices[1], np.concatenate(extra))

    def _nudged_flows(self, move: Transition, labels: list[int]) -> Array:
        """[case, point]: its flow when each of `labels` has gained agents, and last when another
        label has."""
        gaining = np.array([*labels, -1])[:, None]

        def nudged(label: int) -> Array:
            return self.masses[label] + NUDGE * ((gaining == label) - self.masses[label])

        scope = self._scope(move, lambda label: nudged(label)[:, None, None])
        return nudged(move.source) * self._typical(_rate(self.model, move, scope), move)

    def _generator(self, point: int) -> "csr_array":
        """[from, to]: the rates between the labels, and on the diagonal minus the rate of exit."""
        table, rates = self.model.transitions, self._rates[:, point]
        columns = np.concatenate([table.move_targets, table.move_sources])
        return self._sparse(
            np.concatenate([rates, -rates]), np.tile(table.move_sources, 2), columns
        )

    def _dense_generators(self) -> Array:
        """[point, from, to]"""
        labels = len(self.masses)
        generators = np.zeros((self._points, labels, labels))
        for move, rate in zip(self.model.transitions.moves, self._rates, strict=True):
            generators[:, move.source, move.target] += rate
            generators[:, move.source, move.source] -= rate
        return generators

    def _dense_slopes(self) -> Array:
        """[point, j, i]: how the net flow into label i changes when label j gains agents."""
        table, slopes, labels = self.model.transitions, self._slopes, len(self.masses)
        gains = self._sum_by_label(slopes.shared, table.move_targets)
        losses = self._sum_by_label(slopes.shared, table.move_sources)
        matrix = np.tile(gains - losses, (labels, 1, 1))
        for move, label, extra in zip(slopes.moves, slopes.labels, slopes.extra, strict=True):
            matrix[label, table.move_targets[move]] += extra
            matrix[label, table.move_sources[move]] -= extra
        matrix *= self.occupied & self.occupied[:, None]
        return np.moveaxis(matrix, -1, 0)

    def _sparse(self, entries: Array, rows: Indices, columns: Indices) -> "csr_array":
        """[label, label]; entries in the same place are added up."""
        from scipy.sparse import csr_array

        places = rows.astype(np.int32), columns.astype(np.int32)  # as SciPy's solvers want them
        return csr_array((entries, places), shape=(len(self.masses), len(self.masses)))

    def _sum_by_label(self, amounts: Array, labels: Indices) -> Array:
        """[label, point], from `amounts` [move, point] and the label that each belongs to."""
        totals = np.zeros(self.masses.shape)
        for label, amount in zip(labels, amounts, strict=True):
            totals[label] += amount
        return totals

    def _renewal_rate(self, row: Transition) -> Array:
        """[point]: how fast the rule makes an agent forget its state."""
        if row.is_meeting:
            # Its partners may be few, and then it hardly matters. So take them to be everywhere.
            return self._typical(_rate(self.model, row, self._scope(row, lambda label: 1.0)), row)
        scope = self._scope(row, self.masses.__getitem__)
        scope.update({name: law.moment(1, self.values) for name, law in self.model.noise.items()})
        rate, new_state = _rate(self.model, row, scope), row.state.evaluate(scope)
        step = NUDGE * (1 + abs(scope["v"]))
        scope["v"] = scope["v"] + step
        forgotten = abs((row.state.evaluate(scope) - new_state) / step - 1)
        # A rule that only adds to the state forgets nothing, but it still takes time to act.
        share = np.where(forgotten > NEGLIGIBLE, np.fmin(forgotten, 1), 1)
        return self._typical(rate * share, row)

    @cached_property
    def _states_in_domain(self) -> Array:
        return np.clip(self.states, *self.model.domain.ends(self.values))

    def _scope(self, row: Transition, mass_of: Callable[[int], Any]) -> Scope:
        """What the row reads. Its arrays broadcast to [time, state, point]."""
        scope = Scope(self.model, self.values, mass_of)
        scope["t"] = self.times[:, None]
        for name, label in row.state_labels.items():
            scope[name] = self._states_in_domain[:, label]
        return scope

    def _typical(self, rate: Array, row: Transition) -> Array:
        """[..., point], from [..., time, state, point]: the highest of the means over time."""
        if rate.ndim > 1:
            by_time = np.moveaxis(np.array(rate, ndmin=3), -3, 0)
            # `np.mean` rounds differently for one point and for many, and a point's answer must
            # not depend on its company.
            rate = (reduce(np.add, by_time) / len(by_time)).max(axis=-2)
        return rate * self.occupied[row.source]


def _rate(model: Model, row: Transition, scope: Values) -> Array:
    """The rate for one agent, with a chance that is out of range put back into it."""
    chance = row.chance.evaluate(scope)
    chance = np.where(np.isfinite(chance) & (chance > 0), chance, 0)
    if not row.is_rate:
        chance = np.minimum(chance, 1)
    if row.at is None:
        partners = 1 if row.partner is None else scope[model.mass_symbols[row.partner]]
        return row.clock.evaluate(scope) * partners * chance
    if row.at.step is None or not row.at.for_ever:
        return np.zeros(chance.shape)
    # A pulse that repeats for ever counts as the rate that leaves as many agents behind.
    left_behind = np.maximum(1 - chance, np.exp(-SETTLING))
    return -np.log(left_behind) / row.at.step.evaluate(scope)


def _slowest_time(rates: np.ndarray, negligible: Array | float) -> Array:
    """One over the least of the `rates` [k, ...] that is not negligible; 0 if there is none."""
    return 1 / np.min(rates, axis=0, where=rates > negligible, initial=np.inf)
