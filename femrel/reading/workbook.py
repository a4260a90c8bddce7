"""A worksheet of an .xlsx workbook as lines of cells, as a CSV file gives them."""

from __future__ import annotations

import io
import warnings
import zipfile
from decimal import Decimal
from typing import Any

from femrel.errors import InputError, keyword, listed, located
from femrel.reading.delimited import Line, holds_data
from femrel.reading.numbers import plain_cell
from femrel.reading.text import MAX_FILE_BYTES, plain_text

MAX_CELLS = 5_000_000


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def worksheet_lines(data: bytes, name: str | None = None) -> list[Line]:
    """The rows of the worksheet of this name, or of the only one that holds something."""
    values, formulas = _workbook(data, with_values=True), _workbook(data, with_values=False)
    sheets = {sheet.title: sheet for sheet in values.worksheets}
    if name is None:
        used = [x for x in sheets if sheets[x].dimensions != "A1:A1" or formulas[x]["A1"].value]
        if len(used) > 1:
            raise InputError(f'say which worksheet to use, as sheet = "...": {listed(used)}')
        if not used:
            return []
        name = used[0]
    with located("sheet"):
        sheet = sheets[keyword(name, sheets, "worksheet")]
    if sheet.max_row * sheet.max_column > MAX_CELLS:
        raise InputError(f"the worksheet spans more than the limit of {MAX_CELLS:,} cells")
    pairs = zip(sheet.iter_rows(), formulas[sheet.title].iter_rows(), strict=True)
    rows = [[_text(*cells) for cells in zip(*pair, strict=True)] for pair in pairs]
    # A cell merged down a column holds for each of its rows.
    for area in sheet.merged_cells.ranges:
        if area.min_col == area.max_col:
            for row in rows[area.min_row : area.max_row]:
                row[area.min_col - 1] = rows[area.min_row - 1][area.min_col - 1]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    return [(line, cells) for line, cells in enumerate(rows, start=1) if holds_data(cells)]


def _workbook(data: bytes, *, with_values: bool) -> Any:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked <= MAX_FILE_BYTES:
            # It warns of styles and extensions that it passes over, none of which holds a value.
            with warnings.catch_warnings(action="ignore"):
                return openpyxl.load_workbook(io.BytesIO(data), data_only=with_values)
    except Exception as error:
        # A damaged file raises whatever its damaged part's parser does.
        raise InputError(f"this is not a readable .xlsx workbook: {error}") from None
    raise InputError(f"unpacked, it is larger than the limit of {MAX_FILE_BYTES:,} bytes")


def _text(cell: Any, source: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that gives empty text has been calculated, and is marked as text.
        if source.data_type == "f" and cell.data_type == "n":
            raise InputError(
                f"cell {cell.coordinate} has a formula but no value; "
                "open the workbook in a spreadsheet program and save it"
            )
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, int | float):
        return plain_cell(plain_text(str(value))).removesuffix(" 00:00:00")
    is_percentage = cell.number_format.endswith("%") and not cell.number_format.endswith("\\%")
    number = Decimal(repr(value)).scaleb(2 * is_percentage).normalize()
    # As digits and an exponent, the number has no decimal mark to mistake.
    exponent = min(int(number.as_tuple().exponent), 0)
    return f"{number.scaleb(-exponent):f}{f'e{exponent}' * (exponent < 0)}{'%' * is_percentage}"
