"""The source of each operation of an expression, with {0}, {1} and {2} for its arguments."""

from collections.abc import Mapping

from kinetic.model.expressions import COMPARISONS, Expr

Templates = Mapping[str, str]

# `x != x` tests for NaN. As in the NumPy evaluation, a NaN passes through every operation, so that
# it reaches the checks.
_COMPARISON = "select(({0} != {0}) | ({1} != {1}), math.nan, select({0} SIGN {1}, 1.0, 0.0))"
EXACT_TEMPLATES = {
    "+": "{0} + {1}",
    "-": "{0} - {1}",
    "*": "{0} * {1}",
    "/": "{0} / {1}",
    "%": "{0} % {1}",
    "**": "math.pow({0}, {1})",
    "abs": "abs({0})",
    "floor": "np.floor({0})",
    "min": "select(({0} < {1}) | ({0} != {0}), {0}, {1})",
    "max": "select(({0} > {1}) | ({0} != {0}), {0}, {1})",
    "if": "select({0} != {0}, {0}, select({0} != 0.0, {1}, {2}))",
    **{name: f"math.{name}({{0}})" for name in ("exp", "log", "sqrt", "tanh", "sin", "cos")},
    **{sign: _COMPARISON.replace("SIGN", sign) for sign in COMPARISONS},
}
# For loops that must vectorise. The errors are far below the 2⁻³² that a switch's draw resolves.
FAST_TEMPLATES = EXACT_TEMPLATES | {
    "exp": "fast_exp({0})",
    "tanh": "fast_tanh({0})",
    "%": "{0} - {1} * np.floor({0} / {1})",
}
# By exponent. Multiplying is many times quicker than `pow`.
SMALL_POWERS = {2.0: "{0} * {0}", 3.0: "{0} * {0} * {0}", 4.0: "({0} * {0}) * ({0} * {0})"}


def is_small_power(expression: Expr) -> bool:
    """Whether it is a power that is written as a product."""
    if expression.op != "**":
        return False
    exponent = expression.args[1]
    return exponent.op == "number" and exponent.value in SMALL_POWERS


def template_for(expression: Expr, templates: Templates) -> str:
    """The source of the expression's outermost operation."""
    if is_small_power(expression):
        return SMALL_POWERS[expression.args[1].value]
    return templates[expression.op]
