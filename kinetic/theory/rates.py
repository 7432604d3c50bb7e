"""The rates of some transitions along a solution, checked as the engines check them."""

from collections.abc import Sequence

import numpy as np

from kinetic.errors import InputError
from kinetic.model.expressions import Array, Expr, Values, symbol
from kinetic.model.transitions import Transition
from kinetic.theory.batch import ExpressionBatch
from kinetic.theory.case import SLACK, Case
from kinetic.theory.ramps import with_ramps


class Rates:
    """Arrays run over `rows`: the given transitions, without those whose clock stands still."""

    def __init__(self, case: Case, rows: Sequence[Transition]) -> None:
        self._case = case
        clocks = {row: float(row.clock.evaluate(case.point)) for row in rows}
        self.rows = [row for row in rows if clocks[row] > 0]
        self.sources = np.array([row.source for row in self.rows], np.intp)
        self.targets = np.array([row.target for row in self.rows], np.intp)
        self._clocks = np.array([clocks[row] for row in self.rows])
        self._chances = ExpressionBatch([self._chance_of(row) for row in self.rows])

        position = {row: k for k, row in enumerate(self.rows)}
        draws = (
            [position[row] for row in draw if row in position]
            for draw in case.model.transitions.draws
        )
        self._draws = [draw for draw in draws if len(draw) > 0]

    def evaluate(self, scope: Values) -> Array:
        """[row]: clock × chance, which for a meeting is the rate per unit mass of partners."""
        return self._clocks * self._checked_chances(scope, ())

    def at_states(self, scope: Values, states: Array) -> Array:
        """[row, node]: the same, for agents with the `states` [label, node]."""
        own_states = {_state_in(label): nodes for label, nodes in enumerate(states)}
        chances = self._checked_chances({**scope, **own_states}, states.shape[1:])
        return self._clocks[:, None] * chances

    def net_inflow(self, gained: Array, lost: Array) -> Array:
        """[label], from what each row's target has `gained` and its source has `lost`."""
        labels = len(self._case.model.labels)
        net = np.bincount(self.targets, gained, labels) - np.bincount(self.sources, lost, labels)
        return np.asarray(net, float)

    def check_draws(self, scope: Values) -> None:
        """Refuse probabilities between which one draw chooses, if they sum to more than 1."""
        chances = self._checked_chances(scope, ()).tolist()
        for draw in self._draws:
            total, first = sum(chances[k] for k in draw), self.rows[draw[0]]
            if total > 1 + SLACK and self._has_agents(first, scope):
                what = "the probabilities of the label's alternatives sum to"
                raise _out_of_range(first, what, total, scope)

    def _checked_chances(self, scope: Values, shape: tuple[int, ...]) -> Array:
        """A chance that is negative or undefined is refused, or is 0 if it applies to nobody."""
        chances = self._chances.evaluate(scope, shape)
        is_valid = np.isfinite(chances) & (chances >= -SLACK)
        if is_valid.all():
            return chances
        for k in np.unique(np.nonzero(~is_valid)[0]):
            row = self.rows[k]
            if self._has_agents(row, scope):
                worst = chances[k].min() if np.isfinite(chances[k]).all() else chances[k].sum()
                raise _out_of_range(row, f"the {row.chance_kind} is", worst, scope)
            chances[k] = 0
        return chances

    def _has_agents(self, row: Transition, scope: Values) -> bool:
        labels = [row.source] if row.partner is None else [row.source, row.partner]
        return all(scope[self._case.model.mass_symbols[label]] > 0 for label in labels)

    def _chance_of(self, row: Transition) -> Expr:
        """Its `v` gets a name for its source, so that one scope serves all the rows."""
        chance = with_ramps(row.chance, self._case.statistics)
        if "v" in chance.symbols:
            return chance.substitute({"v": symbol(_state_in(row.source))})
        return chance


def _state_in(label: int) -> str:
    return f"v in label {label}"


def _out_of_range(row: Transition, what: str, value: float, scope: Values) -> InputError:
    hint = {"rate": "keep it at 0 or above", "probability": "keep it in [0, 1]"}[row.chance_kind]
    return InputError(f"{row.origin}: {what} {value:.6g} at t = {scope['t']:.6g}; {hint}")
