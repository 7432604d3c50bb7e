"""Parameters as Greek letters, and numbers with few digits. All is Unicode, and no mathtext."""

import math
import re
from collections.abc import Iterable, Mapping

from kinetic.plots.style.text import NO_BREAK_SPACE, has_glyph

GREEK_LETTERS = {
    "alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "epsilon": "ε", "zeta": "ζ",
    "eta": "η", "theta": "θ", "iota": "ι", "kappa": "κ", "lam": "λ", "lambda": "λ",
    "mu": "μ", "nu": "ν", "xi": "ξ", "pi": "π", "rho": "ρ", "sigma": "σ",
    "tau": "τ", "upsilon": "υ", "phi": "φ", "chi": "χ", "psi": "ψ", "omega": "ω",
    "Gamma": "Γ", "Delta": "Δ", "Theta": "Θ", "Lambda": "Λ", "Xi": "Ξ", "Pi": "Π",
    "Sigma": "Σ", "Phi": "Φ", "Psi": "Ψ", "Omega": "Ω",
}  # fmt: skip
SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

# Significant digits.
USUAL_DIGITS = 3
TYPED_DIGITS = 6  # a number that needs no more is shown whole, as the user wrote it
FLOAT_DIGITS = 17  # enough to tell any two floats apart


def symbol(name: str) -> str:
    """A parameter's name for print: `nu1` is ν₁, `sigma_eta` is σ_η, and `baseline` stays."""
    letters = []
    for word in name.split("_"):
        match = re.fullmatch(r"([A-Za-z]+)([0-9]*)", word)
        if match is None or match[1] not in GREEK_LETTERS:
            return name
        letters.append(GREEK_LETTERS[match[1]] + match[2].translate(SUBSCRIPTS))
    return "_".join(letters)


def format_numbers(values: Iterable[float]) -> list[str]:
    """Short texts for `values`, with as many digits as it takes to tell them apart."""
    values = [float(value) + 0.0 for value in values]  # adding zero turns −0 into 0
    for digits in range(USUAL_DIGITS, FLOAT_DIGITS + 1):
        texts = [_format(value, digits) for value in values]
        if len(set(texts)) == len(set(values)):
            break
    return texts


def format_number(value: float) -> str:
    return format_numbers([value])[0]


def format_rounded(value: float, digits: int) -> str:
    """The value with at most this many significant digits."""
    return format_number(_rounded(value, digits))


def format_parameters(values: Mapping[str, float | str]) -> str:
    """Such as `μ = 1, ν₁ = 0`. A line may break after a comma only."""
    equations = []
    for name, value in values.items():
        text = value if isinstance(value, str) else format_number(value)
        equations.append(NO_BREAK_SPACE.join([symbol(name), "=", text]))
    return ", ".join(equations)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _format(value: float, digits: int) -> str:
    if _rounded(value, TYPED_DIGITS) == value:
        digits = max(digits, TYPED_DIGITS)
    rounded = _rounded(value, digits)
    if rounded == 0 or 1e-3 <= abs(rounded) < 1e5 or not math.isfinite(rounded):
        return repr(rounded).removesuffix(".0").replace("-", "−")
    return _format_scientific(value, digits)


def _format_scientific(value: float, digits: int) -> str:
    """Such as `2.5×10⁷` and `−10⁵`, or `2.5e7` if the font has no superscripts."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    mantissa = mantissa.rstrip("0").removesuffix(".").replace("-", "−")
    power = str(int(exponent)).translate(SUPERSCRIPTS)
    if not all(has_glyph(character) for character in power):
        return f"{mantissa}e{int(exponent)}"
    if mantissa in ("1", "−1"):
        sign = mantissa.removesuffix("1")
        return f"{sign}10{power}"
    return f"{mantissa}×10{power}"
