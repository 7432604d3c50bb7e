"""Averages of expressions over a model's noises.

They are exact for polynomials. Other functions of one noise are integrated by Gauss quadrature.
Those that tie several noises together, or put one in `floor` or `%`, are integrated by quasi-Monte
Carlo, to about 10⁻³.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cache, lru_cache, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from kinetic.model.algebra import linear_terms
from kinetic.model.expressions import COMPARISONS, ONE, ZERO, Array, Expr, Values, symbol
from kinetic.model.laws import Law

Monomial = tuple[Expr, ...]  # a product of noises and of other functions of them
Polynomial = dict[Monomial, Expr]

MOST_TERMS = 256  # a longer product is integrated as it stands
NODES = 48
JOINT_NODES = 2**12


def average(expression: Expr, noise: Mapping[str, Law], values: Values) -> Array:
    """⟨expression⟩ over independent noises.

    Polynomials are averaged exactly. Other functions of one noise go by Gauss quadrature between
    their kinks and jumps, and those of several, or with `floor` or `%`, by quasi-Monte Carlo, to
    about 10⁻³.
    """
    total = np.zeros(())
    with np.errstate(all="ignore"):
        for monomial, coefficient in _expand(expression, frozenset(noise)).items():
            weight = coefficient.evaluate(values)
            parts = (_average_product(g, noise, values) for g in _independent(monomial, noise))
            # A noise with no finite moment does no harm where its coefficient is 0.
            total = total + np.where(weight == 0, 0.0, weight * math.prod(parts))
    return total


@lru_cache(maxsize=4096)
def _expand(expression: Expr, noises: frozenset[str]) -> Polynomial:
    op, args = expression.op, expression.args
    if not expression.symbols & noises:
        return {(): expression}
    if op in ("+", "-"):
        left, right = (_expand(arg, noises) for arg in args)
        combine = Expr.__add__ if op == "+" else Expr.__sub__
        return {m: combine(left.get(m, ZERO), right.get(m, ZERO)) for m in left | right}
    if op == "/" and not args[1].symbols & noises:
        return {m: c / args[1] for m, c in _expand(args[0], noises).items()}
    if op == "**" and args[1].op == "number" and args[1].value in (1, 2, 3, 4):
        return _expand(reduce(Expr.__mul__, [args[0]] * int(args[1].value)), noises)
    if op == "if" and not args[0].symbols & noises:
        yes, no = (_expand(arg, noises) for arg in args[1:])
        return {m: Expr("if", (args[0], yes.get(m, ZERO), no.get(m, ZERO))) for m in yes | no}
    if op == "if" and any(arg.symbols & noises - args[0].symbols for arg in args[1:]):
        return _expand_branches(*args, noises=noises)
    if op == "*":
        left, right = (_expand(arg, noises) for arg in args)
        if len(left) * len(right) <= MOST_TERMS:
            product: Polynomial = {}
            for first, a in left.items():
                for second, b in right.items():
                    monomial = tuple(sorted(first + second, key=str))
                    product[monomial] = product.get(monomial, ZERO) + a * b
            return product
    return {(expression,): ONE}


def _expand_branches(test: Expr, yes: Expr, no: Expr, *, noises: frozenset[str]) -> Polynomial:
    """`yes if test else no`, with the noises that `test` does not read as factors of their own.

    The others stay inside the `if`, since a branch may be undefined where it is not taken.
    """
    found: Polynomial = {}
    for branch, order in ((yes, 1), (no, -1)):
        for monomial, coefficient in _expand(branch, noises).items():
            tied = [factor for factor in monomial if factor.symbols & test.symbols & noises]
            guarded = Expr("if", (test, *(reduce(Expr.__mul__, tied, ONE), ZERO)[::order]))
            key = tuple(sorted([guarded, *(f for f in monomial if f not in tied)], key=str))
            found[key] = found.get(key, ZERO) + coefficient
    return found


def _independent(monomial: Monomial, noise: Mapping[str, Law]) -> list[list[Expr]]:
    """The factors, in groups that share no noise."""
    groups: list[list[Expr]] = []
    for factor in monomial:
        names = factor.symbols & noise.keys()
        linked = [g for g in groups if any(names & other.symbols for other in g)]
        groups = [g for g in groups if g not in linked]
        groups.append([factor, *(other for g in linked for other in g)])
    return groups


def _average_product(factors: list[Expr], noise: Mapping[str, Law], values: Values) -> Array:
    if all(factor.op == "symbol" for factor in factors):
        ((name, power),) = Counter(factor.name for factor in factors).items()
        return noise[name].moment(power, values)
    product = reduce(Expr.__mul__, factors)
    total = np.zeros(())
    for draws, weight in _nodes(product, noise, values, NODES, JOINT_NODES):
        total = total + np.where(weight > 0, weight * product.evaluate({**values, **draws}), 0.0)
    return total


def quadrature(
    expressions: list[Expr], noise: Mapping[str, Law], point: Values
) -> tuple[Array, Array]:
    """A few joint values [expression, node] at one point, and their probabilities."""
    fixed = {name: law.support(point) for name, law in noise.items()}
    point = {**point, **{name: low for name, (low, high) in fixed.items() if low == high}}
    varying = {name: law for name, law in noise.items() if name not in point}
    with np.errstate(all="ignore"):
        rows = [
            [*(expression.evaluate({**point, **draws}) for expression in expressions), weight]
            for draws, weight in _nodes(reduce(Expr.__add__, expressions), varying, point, 16, 128)
            if weight > 0
        ]
    columns = np.array(rows, dtype=np.float64).T
    return columns[:-1], columns[-1]


def _nodes(
    expression: Expr, noise: Mapping[str, Law], values: Values, single: int, joint: int
) -> Iterator[tuple[Values, Any]]:
    """Values of the expression's noises with their weights: `single` a piece, or `joint` in all."""
    names = sorted(expression.symbols & noise.keys())
    steps = any(n.op in ("floor", "%") and n.symbols & noise.keys() for n in expression.walk())
    if not names:
        yield {}, 1.0
    elif len(names) == 1 and not steps:
        (name,) = names
        cdf, quantile = distribution(noise[name], values)
        roots = [ZERO] if noise[name].kind == "bernoulli" else _kinks(expression, name)
        cuts = [np.nan_to_num(cdf(root.evaluate(values))) for root in roots]
        edges = np.sort(np.broadcast_arrays(0.0, 1.0, *cuts), axis=0)
        for low, high in pairwise(edges):
            for share, weight in zip(*_unit_quadrature(single), strict=True):
                draw = quantile(np.minimum(low + (high - low) * share, 1 - 2**-53))
                yield {name: draw}, (high - low) * weight
    else:
        from scipy.stats import qmc

        quantiles = [distribution(noise[name], values)[1] for name in names]
        for shares in qmc.Sobol(len(names), rng=0).random(joint):
            yield {n: f(u) for n, f, u in zip(names, quantiles, shares, strict=True)}, 1 / joint


@cache
def _unit_quadrature(count: int) -> tuple[Array, Array]:
    """Nodes and weights on (0, 1) that crowd the ends, where quantile functions are singular."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    x = (nodes + 1) / 2
    return x**3 * (10 - 15 * x + 6 * x**2), weights * 15 * (x * (1 - x)) ** 2


def _kinks(expression: Expr, name: str) -> list[Expr]:
    """The values of the noise at which a comparison, min, max or abs that is linear in it turns."""
    roots = []
    for node in expression.walk():
        if node.op in (*COMPARISONS, "min", "max", "abs"):
            terms = linear_terms(reduce(Expr.__sub__, node.args), {name})
            if terms.keys() - {ONE} == {symbol(name)}:
                roots.append((ZERO - terms.get(ONE, ZERO)) / terms[symbol(name)])
    return list(dict.fromkeys(roots))


def distribution(law: Law, values: Values) -> tuple[Callable[[Any], Any], Callable[[Any], Any]]:
    """The law's distribution function and its inverse."""
    from scipy import special

    arguments = law.evaluate(values)
    a, b = arguments[0], arguments[-1]  # a law has one or two
    match law.kind:
        case "constant" | "uniform":
            return lambda x: np.clip((x - a) / (b - a), 0, 1), lambda u: a + (b - a) * u
        case "gamma":
            return lambda x: special.gammainc(a, x / b), lambda u: b * special.gammaincinv(a, u)
        case "inverse_gamma":
            return lambda x: special.gammaincc(a, b / x), lambda u: b / special.gammainccinv(a, u)
        case "beta":
            return lambda x: special.betainc(a, b, x), lambda u: special.betaincinv(a, b, u)
        case "lognormal":
            spread = np.sqrt(np.log1p((b / a) ** 2))
            return (
                lambda x: special.ndtr(np.log(x / a) / spread + spread / 2),
                lambda u: a * np.exp(spread * (special.ndtri(u) - spread / 2)),
            )
        case "normal":
            return lambda x: special.ndtr((x - a) / b), lambda u: a + b * special.ndtri(u)
        case "exponential":
            return lambda x: -np.expm1(-np.maximum(x, 0) / a), lambda u: -a * np.log1p(-u)
        case "bernoulli":
            return lambda x: (x >= 0) * np.where(x < 1, 1 - a, 1), lambda u: 1.0 * (u > 1 - a)
    raise NotImplementedError(law.kind)
