"""One-sided derivatives of expressions.

The zero state lies on the edge of the domain, where `abs(v)`, `min(v, 1)` and `v > 0` have a
derivative from one side only, so the two-sided rules of computer algebra do not apply.
"""

from collections.abc import Mapping

from kinetic.model.expressions import COMPARISONS, ONE, ZERO, Expr, number


def slope(expression: Expr, direction: Mapping[str, Expr]) -> Expr:
    """d/dh of `expression` at h = 0+, where each symbol x moves to x + h·direction[x].

    It evaluates to NaN or infinity where the derivative does not exist. Jumps are not seen.
    """
    if not expression.symbols & direction.keys() or expression.op in (*COMPARISONS, "floor"):
        return ZERO
    if expression.op == "symbol":
        return direction[expression.name]
    if expression.op == "if":
        test, yes, no = expression.args
        return _choose(_just_after(test, direction), slope(yes, direction), slope(no, direction))
    slopes = [slope(arg, direction) for arg in expression.args]
    if len(slopes) == 1:
        return _chain_rule(expression, slopes[0])
    (a, b), (da, db) = expression.args, slopes
    match expression.op:
        case "+":
            return da + db
        case "-":
            return da - db
        case "*":
            return da * b + a * db
        case "/":
            return (da - expression * db) / b
        case "%":
            return da - Expr("floor", (a / b,)) * db
        case "**":
            return b * Expr("**", (a, b - ONE)) * da + expression * Expr("log", (a,)) * db
    first_wins = Expr("<" if expression.op == "min" else ">", (a, b))
    return _choose(_just_after(first_wins, direction), da, db)


def _chain_rule(expression: Expr, inner: Expr) -> Expr:
    (a,) = expression.args
    if expression.op == "abs":
        return _choose(Expr("==", (a, ZERO)), Expr("abs", (inner,)), inner * a / expression)
    outer = {
        "exp": expression,
        "log": ONE / a,
        "sqrt": number(0.5) / expression,
        "tanh": ONE - expression * expression,
        "sin": Expr("cos", (a,)),
        "cos": ZERO - Expr("sin", (a,)),
    }
    return outer[expression.op] * inner


def _just_after(test: Expr, direction: Mapping[str, Expr]) -> Expr:
    """The outcome of `test` at h = 0+: the slopes break a tie."""
    if test.op not in COMPARISONS or not test.symbols & direction.keys():
        return test
    slopes = tuple(slope(arg, direction) for arg in test.args)
    return _choose(Expr("==", test.args), Expr(test.op, slopes), test)


def _choose(test: Expr, yes: Expr, no: Expr) -> Expr:
    return yes if yes == no else Expr("if", (test, yes, no))
