"""The lowest and highest value of a rate, more tightly than plain intervals give them.

Plain intervals take mass(A) + mass(B) for as much as 2, and find no bound on v / (1 + v). An engine
needs a finite bound on every rate, and runs faster with a tight one. The bounds decide what a seed
gives, so they must not change even by rounding.
"""

from functools import cache, lru_cache, reduce

import numpy as np

from kinetic.model.algebra import linear_terms
from kinetic.model.definition import Model
from kinetic.model.expressions import ONE, ZERO, Expr, Values, sum_of
from kinetic.model.intervals import Interval, Ranges, apply, bounds

UNKNOWN: Interval = (np.nan, np.nan)
FELT_IN_A_SUM = 1e-9  # a term of this share of another is not lost to rounding


def rate_range(model: Model, rate: Expr, values: Values, ranges: Ranges) -> Interval:
    """Bounds on the values of `rate` that are defined.

    Parameters
    ----------
    model, rate
        A model, and an expression in its terms.
    values
        Numbers or arrays for the symbols that are known, such as the parameters.
    ranges
        Intervals for the others, as `model.ranges` gives them. Those of masses are (0, 1).
    """
    if ranges.keys().isdisjoint(rate.symbols):
        value = rate.evaluate(values)
        undefined = np.isnan(value)
        return np.where(undefined, -np.inf, value), np.where(undefined, np.inf, value)
    if rate.op == "symbol":
        return bounds(rate, values, ranges)

    known = _knowledge_of(model)
    if not rate.symbols <= known.masses:
        return _range_of_operation(model, rate, values, ranges)
    if rate not in known.ranges:
        known.ranges[rate] = _range_of_operation(model, rate, values, ranges)
    return known.ranges[rate]


class _Knowledge:
    """What holds for a model's rates at every point."""

    def __init__(self, model: Model) -> None:
        self.parameters = frozenset(model.parameters)
        self.masses = frozenset(model.mass_symbols)
        self.variables = frozenset(["v", *model.mass_symbols, *model.mean_symbols])
        self.ranges: dict[Expr, Interval] = {}  # of the expressions that read only masses
        self.weights_of_masses = cache(self._weights_of_masses)

    def _weights_of_masses(self, rate: Expr) -> list[Expr]:
        """The aᵢ, if `rate` is Σ aᵢ mass(i) and they read only parameters; otherwise none."""
        if not all(name in self.masses or name in self.parameters for name in rate.symbols):
            return []
        terms = linear_terms(rate, self.masses)
        return list(terms.values()) if all(term.name in self.masses for term in terms) else []


@lru_cache(maxsize=128)
def _knowledge_of(model: Model) -> _Knowledge:
    return _Knowledge(model)


def _range_of_operation(model: Model, rate: Expr, values: Values, ranges: Ranges) -> Interval:
    if rate.op == "+" and (found := _as_weighted_masses(model, rate, values)):
        return found
    args = [rate_range(model, arg, values, ranges) for arg in rate.args]
    with np.errstate(all="ignore"):
        low, high = _apply_where_defined(rate.op, args)
        low, high = np.fmax(low, -np.inf), np.fmin(high, np.inf)  # NaN says nothing
        if rate.op in ("+", "-", "/"):
            least, most = _as_mean_of_ratios(model, rate, values, ranges)
            low, high = np.fmax(low, least), np.fmin(high, most)
    return low, high


def _as_weighted_masses(model: Model, rate: Expr, values: Values) -> Interval | None:
    """Σ aᵢ mass(i), as in a force of infection, is at most the greatest aᵢ.

    This is a short cut: it applies only where the bounds on the sum's parts could add nothing,
    not even by rounding, because the aᵢ are all positive and felt, or all zero.
    """
    weights = [weight.evaluate(values) for weight in _knowledge_of(model).weights_of_masses(rate)]
    if len(weights) < 2:
        return None
    least, most = reduce(np.minimum, weights), reduce(np.maximum, weights)
    if not np.all(np.isfinite(most) & (least >= 0) & (least >= FELT_IN_A_SUM * most)):
        return None
    names_every_label = len(weights) == len(model.labels)
    return (least if names_every_label else np.zeros_like(least)), most


def _as_mean_of_ratios(model: Model, rate: Expr, values: Values, ranges: Ranges) -> Interval:
    """Σ aᵢwᵢ / Σ bᵢwᵢ lies between the least and the greatest aᵢ/bᵢ, if no bᵢ or wᵢ is negative.
    NaN where that does not apply."""
    low, high = UNKNOWN
    applies = np.array(True)
    for parts in _ratios(model, rate):
        above, below, weight = (rate_range(model, part, values, ranges) for part in parts)
        applies = applies & (below[0] >= 0) & (weight[0] >= 0)
        is_absent = (above[0] == 0) & (above[1] == 0) & (below[1] == 0)
        least, most = _quotient(above, below)
        low = np.fmin(low, np.where(is_absent, np.nan, least))
        high = np.fmax(high, np.where(is_absent, np.nan, most))
    return np.where(applies, low, np.nan), np.where(applies, high, np.nan)


def _ratios(model: Model, rate: Expr) -> list[tuple[Expr, Expr, Expr]]:
    """Each aᵢ, bᵢ and wᵢ of `rate` as Σ aᵢwᵢ / Σ bᵢwᵢ; none if that form says nothing."""
    known = _knowledge_of(model)
    numerator, denominator = rate.args if rate.op == "/" else (rate, ONE)
    above = linear_terms(numerator, known.variables)
    below = linear_terms(denominator, known.variables)
    terms = [term for term in above | below if term != ONE]
    if not terms:
        return []

    if all(term.name in known.masses for term in terms):
        # The masses sum to 1, so the constant is shared out among them.
        groups = [[ONE, term] for term in terms]
        if len(terms) < len(model.labels):  # the labels that it does not name have only that
            groups.append([ONE])
    elif rate.op == "/":
        groups = [[term] for term in (ONE, *terms)]
    else:
        return []

    def coefficient(side: dict[Expr, Expr], group: list[Expr]) -> Expr:
        return sum_of(side.get(term, ZERO) for term in group)

    return [(coefficient(above, group), coefficient(below, group), group[-1]) for group in groups]


def _apply_where_defined(op: str, args: list[Interval]) -> Interval:
    """Like `intervals.apply`, but it leaves out the arguments at which `op` is undefined."""
    if op in ("sin", "cos", "%"):  # their bounds do not depend on the first argument
        return apply(op, [(0.0, 0.0), *args[1:]])
    if op in ("sqrt", "log"):
        low, high = args[0]
        return apply(op, [(np.maximum(low, 0), high)])
    if op == "*":
        return _product(*args)
    if op == "/":
        return _quotient(*args)
    if op == "**":
        return _power(*args)
    return apply(op, args)


def _product(first: Interval, second: Interval) -> Interval:
    """Zero times a number with no bound is zero."""
    corners = [np.where((x == 0) | (y == 0), 0, x * y) for x in first for y in second]
    return reduce(np.minimum, corners), reduce(np.maximum, corners)


def _quotient(numerator: Interval, denominator: Interval) -> Interval:
    low, high = denominator
    high = np.where(high == 0, 0.0, high)  # one over −0.0 would be −∞
    least_inverse = np.where((low >= 0) | (high < 0), 1 / high, -np.inf)
    greatest_inverse = np.where((low > 0) | (high < 0), 1 / low, np.inf)
    return _product(numerator, (least_inverse, greatest_inverse))


def _power(base: Interval, exponent: Interval) -> Interval:
    least, most = apply("**", [apply("abs", [base]), exponent])
    is_even = (exponent[0] == exponent[1]) & (exponent[0] % 2 == 0)
    return np.where((base[0] >= 0) | is_even, least, -most), most
