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
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

from kinetic import limits
from kinetic.errors import InputError
from kinetic.inputs.encoding import decode, read_bytes, table_encodings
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
    texts = [decode(data, encoding, path) for encoding in table_encodings(data, path)]
    text, separator, (number, headers) = _find_header(file, texts, knows)

    title: list[Row] = []
    body: list[Row] = []
    for row in _rows(file, text, separator):
        if row[0] > number:
            body.append(row)
        elif row[0] < number:
            title.append(row)
        if len(body) > limits.ROWS or len(body) * sum(map(bool, headers)) > limits.CELLS:
            raise InputError(
                f"{file}: past the limit of {limits.ROWS:,} rows or {limits.CELLS:,} cells; "
                "split it over several sweeps, or use `sample`"
            )
    _check_title(file, title, (number, headers), knows, problems)
    if not body:
        raise InputError(f"{file}: has no row below the header in row {number}; add one a point")

    skipped = int(not headers[0] and _are_row_numbers([cells[0] for _, cells in body]))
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


def _find_header(file: str, texts: list[str], knows: Callable[[str], bool]) -> tuple[str, str, Row]:
    found = [
        (rank, (text, separator, header))
        for text in texts
        for separator in SEPARATORS
        for rank, header in _ranked(_rows(file, text[:TEXT_SEARCHED], separator), knows)
    ]
    if found:
        text, separator, header = max(found, key=lambda candidate: candidate[0])[1]
        if not all(
            map(LIKE_A_NUMBER.fullmatch, re.split(r"[\t;,| ]+", " ".join(header[1]).strip()))
        ):
            return text, separator, header
    raise InputError(f"{file}: has no header; start it with a row of the parameters' names")


def _ranked(rows: Iterator[Row], knows: Callable[[str], bool]) -> Iterator[tuple[tuple, Row]]:
    """A header has no numbers, but the next row has, and it knows as many words as possible."""
    above_values = True
    for (number, cells), (_, below) in pairwise([*islice(rows, ROWS_SEARCHED), (0, [])]):
        headers = [cells[0].removeprefix("#").lstrip(), *cells[1:]]  # as NumPy writes them
        known, filled = sum(map(knows, headers)), sum(map(bool, headers))
        above_values &= not _numbers(cells)
        # Of equal rows the last is the header, and the others are a title. If nothing is known,
        # the widest at least gives a message about the right cells.
        rest = (_numbers(below) > 0, known, number * above_values) if known else (filled, -number)
        yield (not _numbers(cells), known > 0, *rest), (number, headers)


def _numbers(cells: list[str]) -> int:
    return sum(bool(LIKE_A_NUMBER.fullmatch(cell)) for cell in cells)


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


def _check_title(
    file: str, rows: list[Row], header: Row, knows: Callable[[str], bool], problems: Problems
) -> None:
    """What is skipped must hold no point, no other table, and no parameter with its value."""
    wanted, other_tables = sum(map(bool, header[1])), set()
    for number, cells in rows:
        numbers, filled = _numbers(cells), [cell for cell in cells if cell]
        if not numbers and any(map(knows, filled)):
            other_tables.add(len(filled))
        is_point = len(filled) == wanted and numbers >= max(wanted - 1, min(wanted, 2))
        if numbers and (is_point or knows(filled[0]) or len(filled) in other_tables):
            message = f"has values above the header in row {header[0]}; keep one table in the file"
            problems.add(Place(file, key=f"row {number}"), f"{message}, and the rest in `fixed`")


def _are_row_numbers(cells: list[str]) -> bool:
    """Like the first column that pandas and R add. Sorting and filtering leave it out of order."""
    return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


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
            elif position == len(headers) and cells[0].isdecimal():
                message += ". If column A numbers the rows, start the header with an empty cell"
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
