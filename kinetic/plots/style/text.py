"""Users' text made safe to draw, shortened and wrapped.

Matplotlib reads text between dollar signs as mathematics, draws a box for a character that the
font lacks, and wraps only at the edge of the figure. Names come from users, so all three matter.
"""

import math
import re
import textwrap
import unicodedata
from bisect import bisect
from collections import Counter
from collections.abc import Iterable
from functools import cache, lru_cache
from itertools import accumulate

import matplotlib as mpl
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.textpath import text_to_path

NO_BREAK_SPACE = "\u00a0"
POINTS_PER_INCH = 72
# The share of its room that a line may fill. Hinting widens text, by more at some resolutions.
SAFE_SHARE_OF_WIDTH = 0.94
MAX_NAME_CHARACTERS = 90
# Ratios to the size of ordinary text.
SMALL = 0.9  # ticks, legends and captions
TINY = 0.8  # what is written among the data


def font_size(ratio: float = 1.0) -> float:
    """The size of ordinary text in points, times `ratio`."""
    return ratio * mpl.rcParams["font.size"]


def em(count: float) -> float:
    """This many ems in inches. An em is the size of ordinary text."""
    return font_size(count) / POINTS_PER_INCH


def safe_text(text: str, width: float | None = None, size: float | None = None) -> str:
    """`text` as matplotlib must get it in order to draw it literally.

    With `width`, in inches, it is wrapped into lines that fit at the font size `size`.
    """
    text = re.sub(rf"[^\S{NO_BREAK_SPACE}]+", " ", text).strip()
    text = "".join(_drawable(character) for character in text)
    if width is not None:
        room = SAFE_SHARE_OF_WIDTH * width * POINTS_PER_INCH
        text = _wrap(text, room, size or font_size())
    return text.replace(NO_BREAK_SPACE, " ").replace("$", r"\$")


def shorten_names(names: Iterable[str], max_characters: int = MAX_NAME_CHARACTERS) -> list[str]:
    """Long names lose their middle. Those that then look alike get their place in the list."""
    texts = [_shorten(" ".join(name.split()), max_characters) for name in names]
    counts = Counter(texts)
    return [
        f"{text} (#{number})" if counts[text] > 1 else text for number, text in enumerate(texts, 1)
    ]


def text_width(line: str, size: float) -> float:
    """The width of one line at this font size, in points."""
    font = FontProperties(size=size)
    return sum(count * _character_width(c, font) for c, count in Counter(line).items())


def has_glyph(character: str) -> bool:
    """Whether one of the current fonts can draw the character."""
    if character.isspace():
        return True
    if character.isascii():
        return character.isprintable()
    fonts = (findfont(FontProperties(family=[name])) for name in mpl.rcParams["font.family"])
    return any(ord(character) in _code_points(font) for font in fonts)


def _wrap(text: str, room: float, size: float) -> str:
    """Break the text into lines that are at most `room` points wide at this font size."""
    whole_width = text_width(text, size)
    if whole_width <= room:
        return text
    # `textwrap` counts characters, so start from too many and go down until all lines fit.
    typical_characters_in_a_line = len(text) * room / whole_width
    for characters in range(math.ceil(1.2 * typical_characters_in_a_line), 0, -1):
        lines = textwrap.wrap(text, characters, break_on_hyphens=False)
        if all(text_width(line, size) <= room for line in lines):
            break
    return "\n".join(lines)


def _shorten(name: str, max_characters: int) -> str:
    lengths = [len(_drawable(character)) for character in name]  # a stand-in takes several
    if sum(lengths) <= max_characters:
        return name
    head = bisect(list(accumulate(lengths)), 2 * max_characters // 3)
    tail = bisect(list(accumulate(reversed(lengths))), max_characters // 3)
    return f"{name[:head]}…{name[len(name) - tail :]}"


def _drawable(character: str) -> str:
    """The character, or a stand-in where the font would draw an empty box and warn."""
    if has_glyph(character):
        return character
    simpler = unicodedata.normalize("NFKC", character)  # such as 1 for ₁
    return simpler if all(map(has_glyph, simpler)) else f"[U+{ord(character):04X}]"


@lru_cache(maxsize=4096)
def _character_width(character: str, font: FontProperties) -> float:
    """What the character adds to a line, in points. A space measured alone would have no width."""

    def measure(text: str) -> float:
        width, _, _ = text_to_path.get_text_width_height_descent(text, font, ismath=False)
        return width

    return measure(f"|{character}|") - measure("||")


@cache
def _code_points(font_path: str) -> frozenset[int]:
    return frozenset(get_font(font_path).get_charmap())
