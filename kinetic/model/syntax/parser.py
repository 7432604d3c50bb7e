"""Text to expression trees, against an allow-list. Users' text is never run as code."""

import ast
import math
import re
from collections.abc import Collection, Mapping
from functools import reduce
from itertools import pairwise
from types import MappingProxyType
from typing import Any

import numpy as np

from kinetic import limits
from kinetic.inputs.entries import shorten, unknown
from kinetic.inputs.scalars import (
    FRACTION,
    MINUS_SIGNS,
    UNSIGNED_NUMBER,
    canonical_name,
    read_number,
    read_string,
)
from kinetic.model.expressions import (
    COMPARISONS,
    FUNCTIONS,
    ONE,
    ZERO,
    Expr,
    number,
    sum_of,
    symbol,
)
from kinetic.model.statistics import SPREADS, Spread, mean_of_all, spreads_among

VARIABLES = ("v", "v_star", "t")
CONNECTIVES = ("and", "or", "not")
# A model may declare any other name, and it then wins over a built-in one such as `pi`.
RESERVED_WORDS = frozenset({*VARIABLES, *FUNCTIONS, "mass", "mean", "if", "else"} - {"floor"})
NOTHING_NAMED: Mapping[str, Expr] = MappingProxyType({})

TYPOGRAPHY = str.maketrans({"^": "**", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!="})
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
TOKEN = re.compile(
    rf"(?P<statistic>mass|mean|{'|'.join(SPREADS)})\s*\((?P<label>[^()]*)\)"
    rf"|(?P<number>{UNSIGNED_NUMBER})"
    r"|(?P<name>[^\W\d]\w*)"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/%(),<>])"
    r"|(?P<other>\S)"
)
OPENING_BRACKET = re.compile(r"\s*\(")
SIGNS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
TOO_DEEP = f"nested more than {limits.EXPRESSION_NESTING} deep; simplify it"
TOO_LARGE = f"has more than {limits.EXPRESSION_PARTS:,} parts when it is written out; simplify it"
SYNTAX_HELP = "check the brackets, and write products with `*` and decimals with a point"


def parse_expression(
    source: Any,
    allowed: Collection[str],
    labels: Collection[str] = (),
    named: Mapping[str, Expr] = NOTHING_NAMED,
    *,
    spreads: bool = False,
) -> Expr:
    """Parse `source`, which may read the symbols in `allowed`, and with `spreads` also those of
    `statistics.SPREADS`. A name in `named` stands for its expression. Raises ValueError."""
    text = read_string(source)
    plain = _plain(text)
    # In `min(v,1,2)` no comma has a space. In `min(v, 0,5)` the odd one out is a decimal comma.
    if (comma := re.search(r"(?<![\w.])\d+,\d+(?![\w.])", plain)) and ", " in plain:
        raise ValueError(f"'{comma[0]}' looks like a decimal comma; write decimals with a point")

    # Python's parser sees only signs, function names and numbered stand-ins for the leaves.
    leaves: dict[str, Expr] = {}
    words = []
    for token in TOKEN.finditer(plain):
        word = _read_token(token, allowed, labels, named)
        if isinstance(word, Expr):
            _check_allowed(token[0], word, allowed, spreads)
            leaves[stand_in := f"x{len(leaves)}"] = word
            word = stand_in
        words.append(word)
    try:
        expression = _convert(ast.parse(" ".join(words), mode="eval").body, leaves, depth=0)
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"cannot read '{shorten(text)}'; {SYNTAX_HELP}") from None
    expression = _within_limits(expression)
    _check_constants(expression)
    return expression


def names_in(source: Any) -> set[str]:
    """The names that `source` reads, functions apart."""
    tokens = TOKEN.finditer(_plain(read_string(source)))
    return {canonical_name(t["name"]) for t in tokens if t["name"] and not _is_called(t)}


def _plain(text: str) -> str:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise ValueError(f"longer than {limits.EXPRESSION_LENGTH:,} characters; shorten it")
    plain = text.translate(MINUS_SIGNS).translate(TYPOGRAPHY)
    return re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda m: f"**({m[0].translate(SUPERSCRIPTS)})", plain)


def _within_limits(expression: Expr) -> Expr:
    """The expression as written, or with its sums regrouped if it would be too deep otherwise."""
    # `a < b < c` repeats b and a derived name brings its parts, so the tree can outgrow the text.
    if expression.size > limits.EXPRESSION_PARTS:
        raise ValueError(TOO_LARGE)
    if expression.depth > limits.EXPRESSION_NESTING:
        expression = _regrouped(expression, depth=0)
    if expression.depth > limits.EXPRESSION_NESTING:
        raise ValueError(TOO_DEEP)
    return expression


def _regrouped(expression: Expr, depth: int) -> Expr:
    """With each long sum made shallow. As written, it is one level deeper for every term."""
    if depth > limits.EXPRESSION_NESTING:
        raise ValueError(TOO_DEEP)
    if not expression.args:
        return expression
    if expression.op not in ("+", "-"):
        return Expr(expression.op, tuple(_regrouped(arg, depth + 1) for arg in expression.args))
    terms: dict[str, list[Expr]] = {"+": [], "-": []}
    while expression.op in terms:
        terms[expression.op].append(_regrouped(expression.args[1], depth + 1))
        expression = expression.args[0]
    terms["+"].append(_regrouped(expression, depth + 1))
    return sum_of(reversed(terms["+"])) - sum_of(reversed(terms["-"]))


def _check_constants(expression: Expr) -> None:
    for part in expression.walk():
        if not part.symbols and not np.isfinite(part.evaluate({})):
            raise ValueError("holds a constant that is infinite or undefined; correct it")


def _is_called(token: re.Match) -> bool:
    return OPENING_BRACKET.match(token.string, token.end()) is not None


def _read_token(
    token: re.Match, allowed: Collection[str], labels: Collection[str], named: Mapping[str, Expr]
) -> Expr | str:
    if token["sign"]:
        return token["sign"]
    if token["number"]:
        return number(read_number(token["number"]))
    if token["other"]:
        raise ValueError(f"'{shorten(token['other'])}' has no meaning in an expression; remove it")
    if token["statistic"]:
        return _read_statistic(token["statistic"], token["label"], labels)
    name, called = canonical_name(token["name"]), _is_called(token)
    if not (called and name in FUNCTIONS):
        if name in named:
            return named[name]
        if name in allowed or name in VARIABLES:
            return symbol(name)
    if name in (*FUNCTIONS, *CONNECTIVES, "if", "else"):
        return name
    if name == "pi":
        return number(math.pi)
    if name in ("mass", "mean", *SPREADS):
        raise ValueError(f"{name} takes a label in brackets, as in {name}(LABEL)")
    if called:  # `tan` and `log10` are no slips for `tanh` and `log`
        real = hasattr(math, name) or hasattr(np, name)
        raise ValueError(unknown("function", name, [*FUNCTIONS, "mass", "mean"], guess=not real))
    raise ValueError(unknown("name", name, [*allowed, *named]))


def _read_statistic(kind: str, inside: str, labels: Collection[str]) -> Expr:
    level = None
    if kind == "quantile":
        inside, _, last = inside.rpartition(",")
        if not (FRACTION.fullmatch(last.strip()) and 0 <= (level := read_number(last)) <= 1):
            raise ValueError('quantile needs a level from 0 to 1, as in "quantile(LABEL, 0.9)"')
    label = inside.strip().strip("'\"")
    if label not in labels and (label or kind == "mass"):
        message = unknown("label", label, labels)
        if label == "v" and kind != "mass":
            message += f"; {kind}() is over all agents"
        raise ValueError(message)
    if kind == "mean" and not label:
        return mean_of_all(labels)
    return symbol(Spread(kind, label, level).name)


def _check_allowed(written: str, meaning: Expr, allowed: Collection[str], spreads: bool) -> None:
    refused = meaning.symbols.difference(allowed)
    if spreads:
        refused -= {spread.name for spread in spreads_among(refused)}
    if refused:
        name = min(refused)
        through = "" if written == name else f" (it reads {name})"
        usable = shorten(", ".join(allowed), 200) or "numbers"
        raise ValueError(f"'{shorten(written)}' cannot be used here{through}; use only {usable}")


def _convert(node: ast.expr, leaves: dict[str, Expr], depth: int) -> Expr:
    if depth > limits.EXPRESSION_NESTING:
        raise ValueError(TOO_DEEP)

    def convert(*children: ast.expr) -> tuple[Expr, ...]:
        return tuple(_convert(child, leaves, depth + 1) for child in children)

    match node:
        case ast.Name(name) if name in leaves:
            return leaves[name]
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            return _convert_sum(node, leaves, depth)
        case ast.BinOp(left, op, right) if type(op) in SIGNS:
            return Expr(SIGNS[type(op)], convert(left, right))
        case ast.UnaryOp(ast.UAdd(), operand):
            return convert(operand)[0]
        case ast.UnaryOp(ast.USub(), operand):
            return Expr("-", (ZERO, *convert(operand)))
        case ast.UnaryOp(ast.Not(), operand):
            return ONE - _truth(*convert(operand))
        case ast.BoolOp(ast.And(), operands):  # as in Python, a guard on the left protects the rest
            return reduce(lambda a, b: Expr("if", (a, _truth(b), ZERO)), convert(*operands))
        case ast.BoolOp(ast.Or(), operands):
            return reduce(lambda a, b: Expr("if", (a, ONE, _truth(b))), convert(*operands))
        case ast.IfExp(test, yes, no):
            return Expr("if", convert(test, yes, no))
        case ast.Compare(left, ops, rights):
            pairs = zip(ops, pairwise(convert(left, *rights)), strict=True)
            return reduce(Expr.__mul__, [Expr(SIGNS[type(op)], pair) for op, pair in pairs])
        case ast.Call(ast.Name(name), args, []) if name in ("min", "max"):
            if len(args) < 2:
                raise ValueError(f"{name} takes two or more arguments, as in {name}(v, 1)")
            return reduce(lambda a, b: Expr(name, (a, b)), convert(*args))
        case ast.Call(ast.Name(name), args, []) if name in FUNCTIONS:
            if len(args) != 1:
                raise ValueError(f"{name} takes one argument; write decimals with a point")
            return Expr(name, convert(*args))
    raise SyntaxError


def _convert_sum(node: ast.expr, leaves: dict[str, Expr], depth: int) -> Expr:
    """In a loop, because a sum over all labels has too many terms for recursion."""
    later_terms = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        later_terms.append((SIGNS[type(node.op)], node.right))
        node = node.left
    total = _convert(node, leaves, depth + 1)
    for sign, term in reversed(later_terms):
        total = Expr(sign, (total, _convert(term, leaves, depth + 1)))
    return total


def _truth(expression: Expr) -> Expr:
    return expression if expression.op in COMPARISONS else Expr("!=", (expression, ZERO))
