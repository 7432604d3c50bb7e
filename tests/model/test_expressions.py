import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kinetic.model.algebra import affine_form, linear_terms
from kinetic.model.analysis.rate_ranges import rate_range
from kinetic.model.catalog import load_model
from kinetic.model.expressions import Expr, symbol
from kinetic.model.intervals import bounds
from kinetic.model.syntax.parser import parse_expression

VALUES = {"v": 2.0, "v_star": 3.0, "mu": 5.0, "nu1": 0.25, "lam": 7.0, "in": 1.5, "mass(a b)": 0.1}


def parse(text):
    return parse_expression(text, VALUES, ["a b"])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * v ^ 3", 17),  # `^` binds like `**`, not like Python's xor
        ("-v^2", -4),
        ("2^-1^2", 0.5),
        ("v² + v⁻¹", 4.5),
        ("1 − ν₁ + ν1 + nu1", 1.25),
        ("µ × μ · λ / lambda", 25),
        ("1e-3 + .5 + 1_000 + 007 + 2.", 1009.501),
        ("in * mass( a b ) + mass('a b')", 0.25),
        ("3 if 1 < v ≤ 2 else 4", 3),
        ("(v == 2) + (v != 2) + (v >= 3)", 1),
        ("min(v, mu, 1) + max(v, v_star) + abs(-1)", 5),
        ("exp(log(v)) + sqrt(4) + tanh(0) + sin(0) + cos(0)", 5),
        ("v +\n  1", 3),
        (0.25, 0.25),
        ("cos(π) + cos(2 * pi)", 0),
        ("7 % v + -1 % mu + floor(-0.5) + floor(mu / v)", 6),
        ("(v and mu) + (0 or nu1) + (not v) + (not 0)", 3),
        ("not v > 3 and mu > 1 or 0", 1),
        ("v > 3 and log(v - 3) > 0", 0),
        ("v < 3 or log(v - 3) > 0", 1),
    ],
)
def test_spellings_have_their_value(text, value):
    assert parse(text).evaluate(VALUES) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nu_1 * v", "did you mean 'nu1'"),
        ("epx(v)", "unknown function 'epx'; did you mean 'exp'"),
        ("tan(v)", "unknown function 'tan'; use one of"),
        ("log10(v)", "unknown function 'log10'; use one of"),
        ("gini(a b)", "cannot be used here"),
        ("quantile(a b)", "needs a level from 0 to 1"),
        ("quantile(a b, 90)", "needs a level from 0 to 1"),
        ("mean(v)", r"mean\(\) is over all agents"),
        ("variance", "takes a label in brackets"),
        ("v + 1 % 0", "undefined"),
        ("mass(ab)", "did you mean 'a b'"),
        ("t", "'t' cannot be used here"),
        ("2 v", "write products with"),
        ("mu(1 - v)", "write products with"),
        ("0,5 * v", "decimals with a point"),
        ("min(v, 0,5)", "looks like a decimal comma"),
        ("exp(0,5)", "one argument"),
        ("v and", "cannot read"),
        ("", "cannot read"),
        ("9**9**9**9", "infinite"),
        ("v + 1/0", "infinite"),
        ("1e999", "too large"),
        ("__import__('os').system('true')", "unknown function"),
        ("v.real", "no meaning"),
        ("[v][0]", "no meaning"),
        ("v // 2", "cannot read"),
        pytest.param("v" + " + v" * 13_000, "longer than", id="long"),
        ("-" * 500 + "v", "nested more than"),
        ("(" * 900 + "v" + ")" * 900, "cannot read"),
        ("min(" + "v," * 400 + "v)", "nested more than"),
        ("(1<" * 60 + "v" + "<2)" * 60, "more than 20,000 parts"),  # doubles at every level
    ],
)
def test_what_is_wrong_is_named(text, message):
    with pytest.raises(ValueError, match=message):
        parse(text)


SIGNS = r"+ - * / ** ^ ( ) , < == if else exp min mass 1 0.5 1e308 . ' [ ² é \\"
SIGNS += " % and or not pi floor( mean() gini( variance( quantile( 1/7"
WORDS = [*VALUES, *SIGNS.split(), "\0"]


@settings(max_examples=400)
@given(st.one_of(st.text(max_size=30), st.lists(st.sampled_from(WORDS), max_size=12).map(" ".join)))
def test_any_text_gives_an_expression_or_a_one_line_error(text):
    try:
        expression = parse(text)
    except ValueError as error:
        assert type(error) is ValueError
        assert len(str(error).splitlines()) == 1
    else:
        assert isinstance(expression, Expr)
        assert expression.evaluate(VALUES).shape == ()


FORMULAS = st.recursive(
    st.sampled_from(["v", "v_star", "mu", "nu1", "2"]),
    lambda part: st.one_of(
        st.builds(
            "({} {} {})".format,
            part,
            st.sampled_from(["+", "-", "*", "/", "**", "<", "%", "and", "or"]),
            part,
        ),
        st.builds(
            "({}({}))".format,
            st.sampled_from(["exp", "log", "sqrt", "abs", "sin", "-", "floor", "not "]),
            part,
        ),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), part, part),
        st.builds("({} if {} else {})".format, part, part, part),
    ),
    max_leaves=6,
).map(lambda text: parse(text.replace("2", "(2 + 0 * mu)")))


@settings(max_examples=250)
@given(FORMULAS)
def test_bounds_hold_and_linear_terms_add_up(expression):
    values = VALUES | {"v": np.linspace(0, 3, 31)[:, None], "v_star": np.linspace(0.5, 2, 7)}
    exact = expression.evaluate(values)
    low, high = bounds(expression, VALUES, {"v": (0, 3), "v_star": (0.5, 2)})
    if math.isfinite(low) and math.isfinite(high):
        slack = 1e-9 * max(1, abs(low), abs(high))
        assert np.all((low - slack <= exact) & (exact <= high + slack))
    terms = linear_terms(expression, {"v", "v_star"})
    total = sum((c * term for term, c in terms.items()), start=parse("0")).evaluate(values)
    total, exact = np.broadcast_arrays(total, exact)
    usable = np.isfinite(total) & (abs(exact) < 1e6)
    np.testing.assert_allclose(total[usable], exact[usable], atol=1e-6)


def test_affine_rules_are_recognised_however_they_are_written():
    form = affine_form(parse("v + nu1 * (v_star - v) / 2 + (1 if mu > 1 else v)"))
    assert [float(part.evaluate(VALUES)) for part in form] == [0.875, 0.125, 1]
    assert affine_form(parse("v * v_star")) is None


@settings(max_examples=250)
@given(FORMULAS, st.sampled_from([(0, 3), (-2, 3), (0, np.inf), (-np.inf, np.inf)]))
def test_the_range_of_a_rate_holds_wherever_the_rate_is_defined(expression, ends):
    model = load_model("sir")
    shares = np.linspace(0, 1, 7)
    expression = expression.substitute({"v_star": symbol("mass(infected)")})
    values = {"v": np.linspace(*np.clip(ends, -50, 50), 41)[:, None], "mass(infected)": shares}
    exact = expression.evaluate(VALUES | values)
    exact = exact[np.isfinite(exact)]
    low, high = rate_range(model, expression, VALUES, {"v": ends, "mass(infected)": (0, 1)})
    slack = 1e-9 * np.maximum(1, abs(exact))
    assert np.all((low - slack <= exact) & (exact <= high + slack))
