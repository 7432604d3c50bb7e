"""Splitting an expression into terms that are linear in chosen variables."""

from collections.abc import Set
from typing import NamedTuple

from kinetic.model.expressions import ONE, V_STAR, ZERO, Expr, V
from kinetic.model.statistics import reads_surroundings


def linear_terms(expression: Expr, variables: Set[str]) -> dict[Expr, Expr]:
    """Write `expression` as Σ coefficient · term, where no coefficient holds a variable.

    The result maps terms to coefficients. The constant term is ONE. A part that is not linear,
    such as `exp(v)` or `v * v_star`, stays whole as a term of its own.
    """
    if not expression.symbols & variables:
        return {ONE: expression}
    if expression.op in ("+", "-"):
        terms, right = (linear_terms(arg, variables) for arg in expression.args)
        combine = Expr.__add__ if expression.op == "+" else Expr.__sub__
        for term, coefficient in right.items():
            terms[term] = combine(terms.get(term, ZERO), coefficient)
        return terms
    if expression.op in ("*", "/"):
        first, second = expression.args
        if not second.symbols & variables:
            scale = Expr.__mul__ if expression.op == "*" else Expr.__truediv__
            return {term: scale(c, second) for term, c in linear_terms(first, variables).items()}
        if expression.op == "*" and not first.symbols & variables:
            return {term: first * c for term, c in linear_terms(second, variables).items()}
    if expression.op == "if" and not expression.args[0].symbols & variables:
        test = expression.args[0]
        yes, no = (linear_terms(arg, variables) for arg in expression.args[1:])
        return {t: Expr("if", (test, yes.get(t, ZERO), no.get(t, ZERO))) for t in yes | no}
    return {expression: ONE}


class Affine(NamedTuple):
    """The rule v′ = p·v + q·v* + shift. The three hold parameters and noises only."""

    p: Expr
    q: Expr
    shift: Expr


def affine_form(state: Expr) -> Affine | None:
    """`state` as an affine rule, or None if it is not one."""
    terms = linear_terms(state, {"v", "v_star"})
    if reads_surroundings(state) or not terms.keys() <= {V, V_STAR, ONE}:
        return None
    return Affine(*(terms.get(term, ZERO) for term in (V, V_STAR, ONE)))
