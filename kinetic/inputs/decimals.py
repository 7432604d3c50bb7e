"""A table's cells as numbers, with a decimal point or a decimal comma.

Either mark may also group thousands, so `1,250` and `1.250` could be wrong by a factor of 1,000.
Such a cell is read only if the rest of the table shows what the mark means.
"""

import math
import re
from collections.abc import Collection, Iterable

from kinetic.inputs.entries import Problems
from kinetic.inputs.scalars import MINUS_SIGNS, read_number
from kinetic.inputs.tables import Table

DECIMAL = re.compile(r"[-+]?[0-9]*(?:([.,])([0-9]+)|[0-9])(?:[eE][-+]?[0-9]{1,3})?")
MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,' ’])[0-9]{3}(\1[0-9]{3})*([.,][0-9]+)?")


def read_numbers(
    table: Table, keys: Iterable[str], whole: Collection[str], problems: Problems
) -> dict[str, list[float | None]]:
    """The numbers of these columns; None for a cell that is reported. Those of `whole` count."""
    texts = {key: [c.translate(MINUS_SIGNS) for c in table.columns[key].cells] for key in keys}
    # Each mark that is surely a decimal one somewhere, with the number of digits after it.
    sure = {
        _form(cell)
        for cells in texts.values()
        for cell in set(cells)
        if not MAY_BE_THOUSANDS.fullmatch(cell)
    }
    marks = {mark for mark, _ in sure if mark}
    # Commas between the cells are the sign of a decimal point, and semicolons that of a comma.
    guessed = not marks and table.separator != ","
    if not marks and table.separator != ";":
        marks = {"."}

    columns: dict[str, list[float | None]] = {}
    for key, cells in texts.items():
        # Only a fixed format writes zeros at the end, as in 1,000 for one.
        padded = (",", 3) in sure and all(_form(cell) == (",", 3) for cell in cells)
        columns[key] = [None] * len(cells)
        for row, cell in enumerate(cells):
            try:
                if MAY_BE_THOUSANDS.fullmatch(cell):
                    odd_zeros = cell[-1] == "0" and (guessed or (cell[-4] == "," and not padded))
                    if key in whole or marks != {cell[-4]} or odd_zeros:
                        raise ValueError(_ambiguity(cell, key in whole))
                columns[key][row] = _read_cell(cell)
            except ValueError as error:
                problems.add(table.place(key, row), str(error))
    return columns


def _form(cell: str) -> tuple[str, int]:
    parts = DECIMAL.fullmatch(cell)
    return (parts[1], len(parts[2])) if parts and parts[1] else ("", 0)


def _ambiguity(cell: str, counts: bool) -> str:
    whole, mark, rest = cell[:-4], cell[-4], cell[-3:]
    small = f"{whole}{mark}{rest.rstrip('0') if rest[-1] == '0' else rest + '0'}".rstrip(mark)
    other = "" if counts else f", or {small} if it has decimals"
    return f"'{cell}' is ambiguous; write {whole}{rest}{other}"


def _read_cell(cell: str) -> float:
    if not cell:
        raise ValueError("the cell is empty; give it a value")
    if DECIMAL.fullmatch(cell) and math.isfinite(value := float(cell.replace(",", "."))):
        return value
    if grouped := GROUPED.fullmatch(cell):
        raise ValueError(f"'{cell}' has its digits in groups; write {cell.replace(grouped[1], '')}")
    if cell.endswith("%") and DECIMAL.fullmatch(share := cell[:-1].strip()):
        value = float(share.replace(",", ".")) / 100
        raise ValueError(f"'{cell}' is a percentage; write {value:g}, if that is what it means")
    return read_number(cell)
