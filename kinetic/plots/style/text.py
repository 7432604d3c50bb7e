"""Names and numbers as figures show them. Nothing here goes through mathtext."""

import math
import re
import unicodedata
from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from itertools import accumulate

import matplotlib as mpl
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.textpath import text_to_path

GREEK = dict(
    zip(
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lam mu nu xi pi rho sigma tau "  # noqa: SIM905
        "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega".split(),
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
        strict=True,
    ),
    **{"lambda": "λ"},
)
SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
SAFE_WIDTH = 0.94  # hinting widens text, by an amount that depends on the resolution
SHORT_DIGITS = 6  # a number that needs no more is shown whole, as the user wrote it
LONGEST_NAME = 90  # characters, as they are drawn


def symbol(name: str) -> str:
    """A parameter's name for print: `nu1` is ν₁, `sigma_eta` is σ_η, and `baseline` stays."""
    greek = [_greek(part) for part in name.split("_")]
    return name if None in greek else "_".join(filter(None, greek))


def _greek(word: str) -> str | None:
    match = re.fullmatch(r"([A-Za-z]+)([0-9]*)", word)
    return GREEK[match[1]] + match[2].translate(SUBSCRIPTS) if match and match[1] in GREEK else None


def numbers(values: Iterable[float]) -> list[str]:
    """Short texts for `values`, with as many digits as it takes to tell them apart."""
    values = [float(value) + 0.0 for value in values]  # adding zero turns −0 into 0
    for digits in range(3, 18):
        texts = [_number(value, digits) for value in values]
        if len(set(texts)) == len(set(values)):
            break
    return texts


def number(value: float) -> str:
    return numbers([value])[0]


def rounded(value: float, digits: int) -> str:
    return number(float(f"{value:.{digits}g}"))


def equations(values: Mapping[str, float | str]) -> str:
    """`μ = 1, ν₁ = 0`, with spaces at which no line breaks."""
    texts = {n: value if isinstance(value, str) else number(value) for n, value in values.items()}
    return ", ".join(f"{symbol(name)}\u00a0=\u00a0{text}" for name, text in texts.items())


def _number(value: float, digits: int) -> str:
    if float(f"{value:.{SHORT_DIGITS}g}") == value:
        digits = max(digits, SHORT_DIGITS)
    near = float(f"{value:.{digits}g}")
    if near == 0 or 1e-3 <= abs(near) < 1e5 or not math.isfinite(near):
        return repr(near).removesuffix(".0").replace("-", "−")
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    mantissa = mantissa.rstrip("0").removesuffix(".").replace("-", "−")
    power = str(int(exponent or 0)).translate(SUPERSCRIPTS)
    if not all(map(_has_glyph, power)):
        return f"{mantissa}e{int(exponent)}"
    return f"{mantissa[:-1]}10{power}" if mantissa in ("1", "−1") else f"{mantissa}×10{power}"


def plain(text: str, width: float | None = None, size: float | None = None) -> str:
    """`text` made safe to draw as it is, in lines of at most `width` inches at `size` points."""
    text = "".join(map(_drawable, re.sub(r"[^\S\u00a0]+", " ", text).strip()))
    if width is not None:
        text = _wrap(text, SAFE_WIDTH * width * 72, FontProperties(size=size))
    return text.replace("\u00a0", " ").replace("$", r"\$")


def short_names(names: Iterable[str], most: int = LONGEST_NAME) -> list[str]:
    """Long names lose their middle. Those that then look alike get their place in the list."""
    texts = [_shortened(" ".join(name.split()), most) for name in names]
    counts = Counter(texts)
    return [text + f" (#{k})" * (counts[text] > 1) for k, text in enumerate(texts, 1)]


def _shortened(name: str, most: int) -> str:
    lengths = [len(_drawable(character)) for character in name]
    if sum(lengths) <= most:
        return name
    head = bisect(list(accumulate(lengths)), 2 * most // 3)
    tail = bisect(list(accumulate(reversed(lengths))), most // 3)
    return f"{name[:head]}…{name[len(name) - tail :]}"


def width_of(text: str, size: float) -> float:
    """Of one line, in points."""
    font = FontProperties(size=size)
    return sum(_advance(character, font) for character in text)


def _wrap(text: str, points: float, font: FontProperties) -> str:
    """Lines break at spaces, and within a word only if it fills a line alone."""
    widths = {character: _advance(character, font) for character in set(text)}
    lines = []
    while text:
        fitting = max(1, bisect(list(accumulate(map(widths.__getitem__, text))), points))
        space = text.rfind(" ", 0, fitting + 1) if fitting < len(text) else -1
        end = space if space > 0 else fitting
        lines.append(text[:end])
        text = text[end:].lstrip(" ")
    return "\n".join(lines)


@lru_cache(maxsize=4096)
def _advance(character: str, font: FontProperties) -> float:
    """The width that a character adds to a line, in points."""
    around, without = (
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"|{character}|", "||")
    )
    return around - without


def _drawable(character: str) -> str:
    """The character, or a stand-in where the font would draw an empty box and warn."""
    if _has_glyph(character):
        return character
    simpler = unicodedata.normalize("NFKC", character)
    return simpler if all(map(_has_glyph, simpler)) else f"[U+{ord(character):04X}]"


def _has_glyph(character: str) -> bool:
    if character.isascii() or character.isspace():
        return character.isprintable() or character.isspace()
    fonts = (findfont(FontProperties(family=[name])) for name in mpl.rcParams["font.family"])
    return any(ord(character) in _characters(font) for font in fonts)


@cache
def _characters(font: str) -> frozenset[int]:
    return frozenset(get_font(font).get_charmap())
