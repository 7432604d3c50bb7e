"""Numbers and names, as people type them. Each reader raises a ValueError that gives the mend."""

import math
import numbers
import os
import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from typing import Any

from kinetic.inputs.entries import shorten

MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‐‑﹣－", "-"))
UNSIGNED_NUMBER = (
    r"(?:[0-9]+(?:_[0-9]+)*(?:\.(?:[0-9]+(?:_[0-9]+)*)?)?|\.[0-9]+(?:_[0-9]+)*)"
    r"(?:[eE][-+]?[0-9]{1,4})?"
)
FRACTION = re.compile(rf"([-+]?{UNSIGNED_NUMBER})(?: */ *({UNSIGNED_NUMBER}))?")
LONGEST_NUMBER = 100


def describe(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    return "nothing" if value is None else f"'{shorten(value)}'"


def read_exact(value: Any) -> Fraction:
    """The decimal number or the fraction that was written, with no binary rounding."""
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real | Decimal):
        raise ValueError(f"expected a number, not {describe(value)}")
    if isinstance(value, int) and abs(value) > 10**LONGEST_NUMBER:
        raise ValueError("the number is too large; use a smaller one")
    text = str(float(value) if isinstance(value, Fraction) else value)
    text = text.strip().translate(MINUS_SIGNS)
    if len(text) > LONGEST_NUMBER or not (parts := FRACTION.fullmatch(text)):
        raise ValueError(_explain_not_a_number(text[:LONGEST_NUMBER]))
    above, below = parts[1], parts[2] or "1"
    if float(below) == 0:
        raise ValueError(f"{text} divides by zero; give a finite number")
    if not math.isfinite(float(above) / float(below)):
        raise ValueError(f"{text} is too large; use a smaller number")
    return Fraction(Decimal(above)) / Fraction(Decimal(below))


def _explain_not_a_number(text: str) -> str:
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+", text):
        return f"the comma in '{text}' is ambiguous; write {text.replace(',', '')}, or use a point"
    if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text):
        return (
            f"'{text}' looks like a decimal comma; write {text.replace(',', '.')}, "
            f"or [{text.replace(',', ', ')}] for two values"
        )
    if re.fullmatch(r"(?i)[-+]?\.?(nan|inf|infinity)", text):
        return f"'{text}' is not a finite number; give one"
    if "," in text:
        return f"'{shorten(text)}' is not a number; write decimals as 0.5 and lists as [1, 2]"
    return f"'{shorten(text)}' is not a number; write it like 0.25, 1/7 or 1e6"


def read_number(value: Any) -> float:
    return float(read_exact(value))


def read_integer(value: Any) -> int:
    number = read_exact(value)
    if number.denominator != 1:
        below = math.floor(number)
        raise ValueError(f"must be a whole number, not {float(number)}; use {below + 1}, say")
    return int(number)


def read_string(value: Any) -> str:
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if not isinstance(value, str | numbers.Real):
        raise ValueError(f"expected text, not {describe(value)}")
    return unicodedata.normalize("NFC", str(value).strip())


def canonical_name(name: str) -> str:
    """The plain spelling of a parameter: `ν₁` is `nu1`, `µ` is `mu`, `λ` and `lambda` are `lam`."""
    spelled = name.strip()
    if not spelled.isascii():
        spelled = "".join(map(_spell_greek, unicodedata.normalize("NFKC", spelled)))
    return "lam" if spelled == "lambda" else spelled


def _spell_greek(character: str) -> str:
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not match:
        return character
    letter = match[2].lower().replace("lamda", "lambda")
    return letter if match[1] == "SMALL" else letter.capitalize()
