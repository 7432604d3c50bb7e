"""The probabilities and rates of a case's rules along a solution."""

from collections.abc import Sequence, Set
from typing import Any

import numpy as np

from kinetic.errors import InputError
from kinetic.model.expressions import COMPARISONS, ONE, ZERO, Array, Expr, Values, number
from kinetic.model.rule import Rule
from kinetic.theory.case import SLACK, Case
from kinetic.theory.rules import pair_clock

RAMP = 1e-6


class Switching:
    """How often some `rules` apply; those whose clock stands still are left out."""

    def __init__(self, case: Case, rules: Sequence[Rule]) -> None:
        model, self.case = case.model, case
        clocks = [1.0 if r.at else float(pair_clock(model, r).evaluate(case.point)) for r in rules]
        self.rules = [rule for rule, clock in zip(rules, clocks, strict=True) if clock > 0]
        self.clocks = np.array([clock for clock in clocks if clock > 0])
        statistics = {*model.mass_symbols, *model.mean_symbols}
        self.softened = [_soften(rule.chance, statistics) for rule in self.rules]
        drawn = [rule for rule in self.rules if rule.partner is None and not rule.is_rate]
        groups = [[rule for rule in drawn if rule.source == k] for k in range(len(model.labels))]
        # The rules, by their numbers, between which one draw chooses.
        self.alternatives = [
            numbers
            for group in [*groups, *model.meetings.values()]
            if (numbers := [k for k, rule in enumerate(self.rules) if rule in group])
        ]

    def chances(self, scope: Values, v: Array | None = None, most: float = np.inf) -> Array:
        """[rule], and then the last axis of `v` [label, node]; 0 where a label is empty.

        Refuses those that are negative or undefined, and probabilities that sum past `most`.
        """
        masses = [scope[name] for name in self.case.model.mass_symbols]
        chances = np.zeros((len(self.rules), *(() if v is None else v.shape[1:])))
        occupied = np.zeros(len(self.rules), bool)
        for k, (rule, chance) in enumerate(zip(self.rules, self.softened, strict=True)):
            own: Any = None if v is None else v[rule.source]
            value = chance.evaluate({**scope, "v": own})
            partners = 1 if rule.partner is None else masses[rule.partner]
            occupied[k] = masses[rule.source] > 0 and partners > 0
            if (finite := np.isfinite(value).all()) and value.min() >= -SLACK:
                chances[k] = value
            elif occupied[k]:
                what = "the rate is" if rule.is_rate else "the probability is"
                raise _fault(rule, what, value.min() if finite else value.sum(), scope)
        for group in self.alternatives if most < np.inf else ():
            if (total := chances[group].sum(axis=0).max()) > most + SLACK and occupied[group[0]]:
                what = "the probabilities of the label's alternatives sum to"
                raise _fault(self.rules[group[0]], what, total, scope)
        return chances

    def rates(self, scope: Values, v: Array) -> Array:
        """[source, target, node], for switches and the states `v` [label, node]."""
        rates = np.zeros((len(v), *v.shape))
        for rule, clock, chance in zip(
            self.rules, self.clocks, self.chances(scope, v), strict=True
        ):
            rates[rule.source, rule.target] += clock * chance
        return rates


def _fault(rule: Rule, what: str, value: float, scope: Values) -> InputError:
    mend = "keep it at 0 or above" if rule.is_rate else "keep it in [0, 1]"
    return InputError(f"{rule.origin}: {what} {value:.6g} at t = {scope['t']:.6g}; {mend}")


def _soften(expression: Expr, statistics: Set[str]) -> Expr:
    """Turn each threshold on a mass or a mean into a steep ramp.

    A control such as `0.1 if mass(infected) > 0.05 else 0.5` can hold a mass at its threshold. The
    particles then use both branches in turn, and an equation with the jump has no solution.
    """
    if expression.symbols.isdisjoint(statistics) or not expression.args:
        return expression
    op, args = expression.op, tuple(_soften(arg, statistics) for arg in expression.args)
    if op in ("<", ">="):
        args = args[::-1]
    if op in ("<", "<=", ">", ">="):
        a, b = args
        width = number(RAMP) * Expr("abs", (b,)) + number(1e-300)
        above = Expr("min", (ONE, Expr("max", (ZERO, (a - b) / width))))
        return above if op in ("<", ">") else ONE - above
    if op == "!=" and args[1] == ZERO and _is_test(expression.args[0]):
        return args[0]
    if op == "if" and args[0] != expression.args[0] and _is_test(expression.args[0]):
        share, yes, no = args
        blend = Expr("if", (ONE - share, share * yes + (ONE - share) * no, yes))
        return Expr("if", (share, blend, no))
    return Expr(op, args)


def _is_test(expression: Expr) -> bool:
    """Whether it is 0 or 1: a comparison, or what `and`, `or` and `not` make of some."""
    op, args = expression.op, expression.args
    if op in ("if", "*") or (op == "-" and args[0] == ONE):
        return all(map(_is_test, args[-2:]))
    return op in COMPARISONS or expression in (ZERO, ONE)
