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
from kinetic.model.expressions import COMPARISONS, FUNCTIONS, ONE, ZERO, Expr, number, symbol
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
    _check_tree(expression)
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


def _check_tree(expression: Expr) -> None:
    # `a < b < c` repeats b and `min` of many arguments nests, so the tree can outgrow the text.
    level, size = [expression], 0
    for _ in range(limits.EXPRESSION_NESTING + 1):
        size += len(level)
        if size > 2 * limits.EXPRESSION_LENGTH:
            break
        level = [arg for part in level for arg in part.args]
    if level:
        raise ValueError(TOO_DEEP)
    for part in expression.walk():
        if not part.symbols and not np.isfinite(part.evaluate({})):
            raise ValueError("holds a constant that is infinite or undefined; correct it")


def _is_called(token: re.Match) -> bool:
    return token.string[token.end() :].lstrip().startswith("(")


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
        everybody = f"; {kind}() is over all agents" * (label == "v" and kind != "mass")
        raise ValueError(unknown("label", label, labels) + everybody)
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


def _truth(expression: Expr) -> Expr:
    return expression if expression.op in COMPARISONS else Expr("!=", (expression, ZERO))
