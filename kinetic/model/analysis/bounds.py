"""Proven bounds on how often the rules apply, by which the engines thin their events."""

from collections.abc import Mapping
from functools import cache, reduce

import numpy as np

from kinetic.model.algebra import linear_terms
from kinetic.model.definition import LARGEST_STATE, ROUNDING, Model
from kinetic.model.expressions import ONE, ZERO, Array, Expr, Mask, Values, sum_of
from kinetic.model.intervals import Interval, apply, bounds
from kinetic.model.rule import Rule

Ranges = Mapping[str, Interval]


def switch_clock(model: Model) -> Expr:
    """The rate of a switch is this times its weight."""
    return ONE if model.has_rates else model.switch_rate


def weight_of(model: Model, rule: Rule) -> Expr:
    """Its chance; but beside rates, the probability of a switch is made a rate too."""
    is_switch = rule.partner is None and rule.at is None
    return model.rate_of(rule) if is_switch and model.has_rates else rule.chance


def switch_bound(model: Model, t_end: float, values: Values) -> tuple[Array, Mask]:
    """A bound on the sum of the weights from any label, and whether all are proven valid.

    Attempts above the bound would do nothing, so they are left out. Probabilities that are not
    proven valid count as 1. The bound is infinite if a rate has none.
    """
    ranges, lam = model.ranges(values, t_end, LARGEST_STATE), model.switch_rate.evaluate(values)
    bound, proven = np.zeros(()), np.array(True)
    for source in range(len(model.labels)):
        total, rates = np.zeros(()), np.zeros(())
        for switch in model.switches_from(source):
            low, high = bounds(switch.chance, values, ranges)
            if switch.is_rate:
                rates = rates + np.maximum(highest_rate(model, switch, t_end, values), 0)
                proven = proven & (low >= -ROUNDING) & np.isfinite(high)
            else:
                total = total + np.where(low >= -ROUNDING, high, np.nan)
        proven = proven & (total <= 1 + ROUNDING)
        total = np.where(total < 1, total, 1.0)
        bound = np.maximum(bound, lam * total + rates if model.has_rates else total)
    return bound, proven


def meeting_bounds(model: Model, t_end: float, values: Values) -> dict[tuple[int, int], Array]:
    """For pairs of labels, by role: a meeting with a draw above this does nothing. Probabilities
    that are not proven valid count as 1, so that every one of them is looked at."""
    ranges = model.ranges(values, t_end, LARGEST_STATE)

    @cache
    def bound(chances: tuple[Expr, ...]) -> Array:
        ends = [bounds(chance, values, ranges) for chance in chances]
        return np.fmin(sum(np.where(low >= -ROUNDING, high, np.nan) for low, high in ends), 1)

    found: dict[tuple[int, int], Array] = {}
    for (own, theirs, role), rules in model.meetings.items():
        pair = (theirs, own) if role else (own, theirs)
        found[pair] = np.maximum(found.get(pair, 0), bound(tuple(rule.chance for rule in rules)))
    return found


def attempt_rate(model: Model, t_end: float, values: Values) -> Array:
    """An agent's attempts in unit time, after thinning."""
    return switch_clock(model).evaluate(values) * switch_bound(model, t_end, values)[0]


def highest_rate(model: Model, switch: Rule, t_end: float, values: Values) -> Array:
    return rate_range(model, model.rate_of(switch), values, model.ranges(values, t_end, np.inf))[1]


def rate_range(model: Model, rate: Expr, values: Values, ranges: Ranges) -> Interval:
    """Bounds on the values of `rate` that are defined. Unlike `bounds`, this knows that masses
    sum to 1, and that a ratio such as v/(1 + v) is extreme at the ends."""
    if rate.symbols.isdisjoint(ranges):
        value = rate.evaluate(values)
        return np.where(np.isnan(value), -np.inf, value), np.where(np.isnan(value), np.inf, value)
    if rate.op == "symbol":
        return bounds(rate, values, ranges)
    args = [rate_range(model, arg, values, ranges) for arg in rate.args]
    with np.errstate(all="ignore"):
        low, high = _apply(rate.op, args)
        low, high = np.fmax(low, -np.inf), np.fmin(high, np.inf)  # NaN says nothing
        if rate.op in ("+", "-", "/"):
            least, most = _as_mean_of_ratios(model, rate, values, ranges)
            low, high = np.fmax(low, least), np.fmin(high, most)
    return low, high


def _apply(op: str, args: list[Interval]) -> Interval:
    (low, high), (a, b) = args[0], args[-1]
    if op in ("sin", "cos", "%"):
        return apply(op, [(0.0, 0.0), *args[1:]])
    if op in ("sqrt", "log"):
        return apply(op, [(np.maximum(low, 0), high)])
    if op == "*":  # zero times a number with no bound is zero
        corners = [np.where((x == 0) | (y == 0), 0, x * y) for x in (low, high) for y in (a, b)]
        return reduce(np.minimum, corners), reduce(np.maximum, corners)
    if op == "/":
        least = np.where((a >= 0) | (b < 0), 1 / np.where(b == 0, 0.0, b), -np.inf)
        return _apply("*", [args[0], (least, np.where((a > 0) | (b < 0), 1 / a, np.inf))])
    if op == "**":
        least, most = apply(op, [apply("abs", args[:1]), args[1]])
        return np.where((low >= 0) | (a == b) & (a % 2 == 0), least, -most), most
    return apply(op, args)


def _as_mean_of_ratios(model: Model, rate: Expr, values: Values, ranges: Ranges) -> Interval:
    """Σ aᵢwᵢ / Σ bᵢwᵢ lies between the least and the greatest aᵢ/bᵢ, if no bᵢ or wᵢ is negative.
    NaN where that does not apply."""
    above, below = rate.args if rate.op == "/" else (rate, ONE)
    variables = {"v", *model.mass_symbols, *model.mean_symbols}
    tops, bottoms = (linear_terms(part, variables) for part in (above, below))
    terms = sorted({*tops, *bottoms} - {ONE}, key=str)
    if not terms:
        return np.nan, np.nan
    if {term.name for term in terms} <= set(model.mass_symbols):
        # The masses sum to 1, so the constant is shared out among them.
        groups = [[ONE, term] for term in terms] + [[ONE]] * (len(terms) < len(model.labels))
    elif rate.op == "/":
        groups = [[term] for term in (ONE, *terms)]
    else:
        return np.nan, np.nan

    low = high = np.array(np.nan)
    valid = np.array(True)
    for group in groups:
        sums = [sum_of(side.get(term, ZERO) for term in group) for side in (tops, bottoms)]
        top, bottom, weight = (rate_range(model, e, values, ranges) for e in (*sums, group[-1]))
        valid = valid & (bottom[0] >= 0) & (weight[0] >= 0)
        absent = (top[0] == 0) & (top[1] == 0) & (bottom[1] == 0)
        least, most = (np.where(absent, np.nan, end) for end in _apply("/", [top, bottom]))
        low, high = np.fmin(low, least), np.fmax(high, most)
    return np.where(valid, low, np.nan), np.where(valid, high, np.nan)
