"""Bytes to text, however the file was saved."""

import codecs
import re
from pathlib import Path

from kinetic import limits
from kinetic.errors import InputError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# A key that is one letter of the Greek code page, such as `α:` or `ν1:`.
GREEK_KEY = re.compile(rb"(?m)^[^#\n]*?(?<![^\s{,\"'])[\xe1-\xf9]\d?[\"']?\s*:")
FOREIGN_WORD = re.compile(rb"[\xa1-\xaa\xac-\xba\xbc-\xff]{4,}")  # no Western word is like that
# The two code pages put their letters on the same bytes, so only these tell them apart.
CYRILLIC_LETTER, GREEK_ACCENT = re.compile(rb"[\xe0\xff]"), re.compile(rb"[\xa2\xdc-\xdf\xfd]")
GREEK_HEADER = re.compile(rb'(?m)(^|[,;\t"])[\xe1-\xf9]\d?([,;\t"\r]|$)')
UTF8_LETTER = re.compile(rb"[\xc3\xce\xcf][\x80-\xbf]")  # in a file that mixes two encodings
START = 1024  # bytes that show whether a file is UTF-16
# Word processors and web pages put these where a space was typed.
ODD_SPACES = str.maketrans(dict.fromkeys("\u00a0\u2007\u2009\u202f", " ") | {"\ufeff": ""})


def detect_encoding(data: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = (data[first:START:2].count(0) for first in (0, 1))
    if 8 * max(even, odd) > len(data[:START]):  # half the bytes of plain letters are zero there
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1253" if GREEK_KEY.search(data) else "cp1252"
    return "utf-8"


def table_encodings(data: bytes, path: Path) -> list[str]:
    """Those that the file may have, the likeliest first. Its names must not come out garbled."""
    if not (found := detect_encoding(data)).startswith("cp"):
        return [found]
    words = list(FOREIGN_WORD.finditer(data))
    if not words:
        pages, garbled = ["cp1252", "cp1253"], UTF8_LETTER.search(data)
    else:
        cyrillic = any(CYRILLIC_LETTER.search(word[0]) for word in words)
        greek = GREEK_HEADER.search(data) or any(GREEK_ACCENT.search(word[0]) for word in words)
        pages = ["cp1251" if cyrillic else "cp1253"]
        odd = (word for word in words if not _is_word(word[0].decode(pages[0], "replace")))
        garbled = next(odd, None) if cyrillic or greek else words[0]
    if garbled:
        row = len(data[: garbled.end()].splitlines())
        raise InputError(f"{path}: row {row}: cannot tell how this is encoded; save it as UTF-8")
    return pages


def _is_word(text: str) -> bool:
    return text.isalpha() and (text.islower() or text.istitle() or text.isupper())


def read_text(
    path: Path, limit: int = limits.FILE_BYTES, mend: str = "write long axes as {start, stop, step}"
) -> str:
    """The text at `path`, with plain spaces and `\\n` line ends. A file of more than `limit` bytes
    is refused, with the advice `mend`."""
    data = read_bytes(path, limit, mend)
    return decode(data, detect_encoding(data), path)


def read_bytes(path: Path, limit: int, mend: str) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit:,} bytes; {mend}")
    return data


def decode(data: bytes, encoding: str, path: Path) -> str:
    try:
        # Other code pages fill the gaps of ours, which is harmless in a comment.
        text = data.decode(encoding, "replace" if encoding.startswith("cp") else "strict")
    except UnicodeDecodeError:
        raise InputError(f"{path}: not valid {encoding} text; save it as UTF-8") from None
    return re.sub(r"\r+\n?", "\n", text).translate(ODD_SPACES).removesuffix("\x1a")
