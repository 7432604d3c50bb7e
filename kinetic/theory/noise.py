"""Averages of expressions over a model's noises."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cache, lru_cache, reduce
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
    their kinks and jumps, and those of several by quasi-Monte Carlo, to about 10⁻³.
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
        taken, skipped = Expr("!=", (args[0], ZERO)), Expr("==", (args[0], ZERO))
        return _expand(taken * args[1] + skipped * args[2], noises)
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
    names = sorted(product.symbols & noise.keys())
    laws = {name: _distribution(noise[name], values) for name in names}
    if len(names) == 1:
        nodes = _gauss_nodes(product, names[0], laws[names[0]][0], values)
    else:
        nodes = _sobol_nodes(len(names))
    total = np.zeros(())
    for shares, weight in nodes:
        draws = {name: laws[name][1](share) for name, share in zip(names, shares, strict=True)}
        term = weight * product.evaluate({**values, **draws})
        total = total + np.where(weight > 0, term, 0.0)
    return total


def _gauss_nodes(
    expression: Expr, name: str, cdf: Callable[[Any], Any], values: Values
) -> Iterator[tuple[Any, Any]]:
    cuts = [np.nan_to_num(cdf(root.evaluate(values))) for root in _kinks(expression, name)]
    edges = np.sort(np.broadcast_arrays(0.0, 1.0, *cuts), axis=0)
    for low, width in zip(edges, np.diff(edges, axis=0), strict=False):
        for share, weight in zip(*unit_quadrature(NODES), strict=True):
            yield [np.minimum(low + width * share, 1 - 2**-53)], width * weight


def _sobol_nodes(dimensions: int) -> Iterator[tuple[Any, Any]]:
    from scipy.stats import qmc

    for shares in qmc.Sobol(dimensions, rng=0).random(JOINT_NODES):
        yield shares, 1 / JOINT_NODES


@cache
def unit_quadrature(count: int) -> tuple[Array, Array]:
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


def _distribution(law: Law, values: Values) -> tuple[Callable[[Any], Any], Callable[[Any], Any]]:
    """The law's distribution function and its inverse."""
    from scipy import special

    a, b = (law.evaluate(values) * 2)[:2]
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
    raise NotImplementedError(law.kind)
