"""A CSV table, however a spreadsheet saved it, to columns of text.

Nothing in the file says how it is cut up. But the caller knows what headers may mean, so the code
page, the separator and the header's row are those that give the most headers with a meaning.
"""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from kinetic import limits
from kinetic.errors import InputError
from kinetic.inputs.encoding import decode, detect_encoding, read_bytes
from kinetic.inputs.entries import Place, Problems, shorten

SEPARATORS = "\t;,|"  # with one column the first will do, which leaves a decimal comma whole
ROWS_SEARCHED, TEXT_SEARCHED = 50, 100_000  # for the header: rows that are not empty; characters
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx, .ods and .xls begin
LIKE_A_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,/]*([eE][-+]?\d+)?")
INVISIBLE = " \t\n\u200b\u200e\u200f"

Meaning = Callable[[str], str]  # of a header; raises ValueError with the mend if it has none
Row = tuple[int, list[str]]  # with its number, as a spreadsheet counts


class Column(NamedTuple):
    position: int
    header: str
    cells: list[str]


@dataclass(frozen=True)
class Table:
    file: str
    separator: str
    rows: list[int]  # their numbers in the file
    columns: dict[str, Column]  # by meaning

    def place(self, key: str, row: int) -> Place:
        column = self.columns[key]
        return _place(self.file, self.rows[row], column.position, column.header)


def read_table(path: Path, meaning: Meaning, problems: Problems) -> Table:
    """Rows and columns that are wrong are reported and left out."""
    data = read_bytes(path, limits.TABLE_BYTES, "use fewer rows, or `sample`")
    if data.startswith(WORKBOOKS):
        raise InputError(f"{path}: is a workbook; save its sheet as CSV, and name that file")
    file, knows = str(path), cache(lambda header: _has_meaning(meaning, header))
    texts = [decode(data, encoding, path) for encoding in _encodings(data)]
    text, separator, (number, headers) = _find_header(file, texts, knows)

    body: list[Row] = []
    for row in _rows(file, text, separator):
        if row[0] > number:
            body.append(row)
        elif row[0] < number and _holds_values(row[1], headers, knows):
            message = f"has values above the header in row {number}; move them below, or to `fixed`"
            problems.add(Place(file, key=f"row {row[0]}"), message)
        if len(body) > limits.ROWS or len(body) * sum(map(bool, headers)) > limits.CELLS:
            raise InputError(
                f"{file}: past the limit of {limits.ROWS:,} rows or {limits.CELLS:,} cells; "
                "split it over several sweeps, or use `sample`"
            )
    if not body:
        raise InputError(f"{file}: has no row below the header in row {number}; add one a point")

    skipped = int(not headers[0] and _only_counts([cells[0] for _, cells in body]))
    body = [row for row in body if _fits(file, row, headers, skipped, separator, problems)]
    columns: dict[str, Column] = {}
    for position, header in enumerate(headers):
        with problems.at(_place(file, number, position)):
            if header and (key := meaning(header)) in columns:
                first = _letters(columns[key].position)
                raise ValueError(f"{key} is in column {first} too; keep one of them")
            if header:
                cells = [row[position] if position < len(row) else "" for _, row in body]
                columns[key] = Column(position, header, cells)
    return Table(file, separator, [number for number, _ in body], columns)


def _encodings(data: bytes) -> list[str]:
    """Among code pages the header decides. If it cannot, the names do."""
    if not (found := detect_encoding(data)).startswith("cp"):
        return [found]
    if not re.search(rb"[\xc0-\xff]{4}", data):  # no Western word has four such letters in a row
        return ["cp1252", "cp1253"]
    # These two are common letters in Cyrillic, and hardly any in Greek.
    return ["cp1251", "cp1253"] if re.search(rb"[\xe0\xff]", data) else ["cp1253"]


def _find_header(file: str, texts: list[str], knows: Callable[[str], bool]) -> tuple[str, str, Row]:
    found = []
    for text, separator in ((text, separator) for text in texts for separator in SEPARATORS):
        above_values = True
        for number, cells in islice(_rows(file, text[:TEXT_SEARCHED], separator), ROWS_SEARCHED):
            if any(map(LIKE_A_NUMBER.fullmatch, cells)) and not any(map(knows, cells)):
                above_values = False
                continue
            headers = [cells[0].removeprefix("#").lstrip(), *cells[1:]]  # as NumPy writes them
            known, filled = sum(map(knows, headers)), sum(map(bool, headers))
            numbers = any(map(LIKE_A_NUMBER.fullmatch, cells))
            above_values &= not numbers
            # Of equal rows the last is the header, and the others are a title. If nothing is known,
            # the widest at least gives a message about the right cells.
            rank = (known, not numbers, number * above_values) if known else (0, filled, -number)
            found.append((rank, (text, separator, (number, headers))))
    if not found:
        raise InputError(f"{file}: has no header; start it with a row of the parameters' names")
    rank, best = max(found, key=lambda candidate: candidate[0])
    if not rank[0] and all(
        LIKE_A_NUMBER.fullmatch(c) for c in re.split(r"[\t;,| ]+", best[2][1][0])
    ):
        raise InputError(f"{file}: has no header; start it with a row of the parameters' names")
    return best


def _rows(file: str, text: str, separator: str) -> Iterator[Row]:
    """Those that are not empty."""
    number = 0
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for number, cells in enumerate(reader, 1):
            if any(cells := [cell.strip(INVISIBLE) for cell in cells]):
                yield number, cells
    except csv.Error:
        message = "a cell does not end; close its quote, or save the file as CSV"
        raise InputError(f"{file}: row {number + 1}: {message}") from None


def _has_meaning(meaning: Meaning, header: str) -> bool:
    with suppress(ValueError):
        return len(header) <= 2 * limits.NAME_LENGTH and bool(meaning(header))
    return False


def _holds_values(cells: list[str], headers: list[str], knows: Callable[[str], bool]) -> bool:
    """Whether a row is more than a title: a point, or a parameter with its value."""
    numbers = sum(bool(LIKE_A_NUMBER.fullmatch(cell)) for cell in cells)
    filled, wanted = [cell for cell in cells if cell], sum(map(bool, headers))
    is_point = len(filled) == wanted and numbers >= max(wanted - 1, min(wanted, 2))
    return is_point or (numbers > 0 and knows(filled[0]))


def _only_counts(cells: list[str]) -> bool:
    """As the first column does that pandas and R add, which has no header."""
    return any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))


def _fits(
    file: str, row: Row, headers: list[str], skipped: int, separator: str, problems: Problems
) -> bool:
    number, cells = row
    for position, cell in enumerate(cells[skipped:], skipped):
        if "\n" in cell and separator in cell:
            message = "a quote opens here, and takes in the rows below; close it"
        elif cell and not (position < len(headers) and headers[position]):
            message = f"'{shorten(cell)}' has no header above it; give it one, or clear the cell"
            if separator == "," and position:
                message += ". A comma as in 1,000 or 0,5 cuts a cell in two: write 1000 or 0.5"
        else:
            continue
        problems.add(_place(file, number, position), message)
        return False
    return True


def _place(file: str, row: int, position: int, header: str = "") -> Place:
    named = f" ({shorten(header)})" if header else ""
    return Place(file, key=f"row {row}, column {_letters(position)}{named}")


def _letters(position: int) -> str:
    rest, last = divmod(position, 26)
    return (_letters(rest - 1) if rest else "") + chr(ord("A") + last)
