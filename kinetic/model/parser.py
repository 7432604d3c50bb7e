"""Text to expression trees, against an allow-list. Users' text is never run as code."""

import ast
import re
from collections.abc import Collection
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from kinetic import limits
from kinetic.inputs.entries import shorten, unknown
from kinetic.inputs.scalars import (
    MINUS_SIGNS,
    UNSIGNED_NUMBER,
    canonical_name,
    read_number,
    read_string,
)
from kinetic.model.expressions import FUNCTIONS, ZERO, Expr, number, symbol

VARIABLES = ("v", "v_star", "t")
RESERVED_WORDS = frozenset({*VARIABLES, *FUNCTIONS, "mass", "mean", "if", "else"})

TYPOGRAPHY = str.maketrans({"^": "**", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!="})
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
TOKEN = re.compile(
    r"(?P<statistic>mass|mean)\s*\((?P<label>[^()]*)\)"
    rf"|(?P<number>{UNSIGNED_NUMBER})"
    r"|(?P<name>[^\W\d]\w*)"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/(),<>])"
    r"|(?P<other>\S)"
)
SIGNS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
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


def parse_expression(source: Any, allowed: Collection[str], labels: Collection[str] = ()) -> Expr:
    """Parse `source`, in which only the symbols in `allowed` may occur. Raises ValueError."""
    text = read_string(source)
    if len(text) > limits.EXPRESSION_LENGTH:
        raise ValueError(f"longer than {limits.EXPRESSION_LENGTH:,} characters; shorten it")
    plain = text.translate(MINUS_SIGNS).translate(TYPOGRAPHY)
    plain = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda m: f"**({m[0].translate(SUPERSCRIPTS)})", plain)

    # In `min(v,1,2)` no comma has a space. In `min(v, 0,5)` the odd one out is a decimal comma.
    if (comma := re.search(r"(?<![\w.])\d+,\d+(?![\w.])", plain)) and ", " in plain:
        raise ValueError(f"'{comma[0]}' looks like a decimal comma; write decimals with a point")

    # Python's parser sees only signs, function names and numbered stand-ins for the leaves.
    leaves: dict[str, Expr] = {}
    words = []
    for token in TOKEN.finditer(plain):
        word = _read_token(token, allowed, labels)
        if isinstance(word, Expr):
            leaves[stand_in := f"x{len(leaves)}"] = word
            word = stand_in
        words.append(word)
    try:
        expression = _convert(ast.parse(" ".join(words), mode="eval").body, leaves, depth=0)
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"cannot read '{shorten(text)}'; {SYNTAX_HELP}") from None
    _check_tree(expression)
    return expression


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


def _read_token(token: re.Match, allowed: Collection[str], labels: Collection[str]) -> Expr | str:
    if token["sign"]:
        return token["sign"]
    if token["number"]:
        return number(read_number(token["number"]))
    if token["other"]:
        raise ValueError(f"'{shorten(token['other'])}' has no meaning in an expression; remove it")
    if token["statistic"]:
        label = token["label"].strip().strip("'\"")
        if label not in labels:
            raise ValueError(unknown("label", label, labels))
        name = f"{token['statistic']}({label})"
    else:
        name = canonical_name(token["name"])
        if name in FUNCTIONS or name in ("if", "else"):
            return name
    if name in allowed:
        return symbol(name)
    if token["statistic"] or name in VARIABLES:
        usable = shorten(", ".join(allowed), 200) or "numbers"
        raise ValueError(f"'{name}' cannot be used here; use only {usable}")
    if token.string[token.end() :].lstrip().startswith("(") and name not in ("and", "or"):
        raise ValueError(unknown("function", name, FUNCTIONS))
    if name in ("and", "or", "not"):
        raise ValueError(f"'{name}' is not supported; a comparison is 0 or 1, so multiply or add")
    raise ValueError(unknown("name", name, allowed))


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
