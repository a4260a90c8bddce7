"""The parts of a study that come from CSV files or workbooks beside it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from femrel.errors import InputError, as_table, as_text, keyword, known_keys, located, split_keys
from femrel.reading.numbers import Percentage
from femrel.reading.sheet import Sheet, read_sheet, sheet_of
from femrel.reading.text import decode, guess_warning, read_bytes
from femrel.reading.units import VALUE_COLUMNS, require_consistent
from femrel.reading.workbook import is_workbook, worksheet_lines

_WHOLE_TABLE = ("csv", "sheet", "decimal", "delimiter", "encoding")
KEYS = (*_WHOLE_TABLE, "column")
_BIN_COLUMNS = ("low", "high", "count")
_BIN_ALIASES = {"from": "low", "lower": "low", "to": "high", "upper": "high"} | dict.fromkeys(
    ("counts", "frequency"), "count"
)
_NAME_COLUMNS = ("name", "variable", "component", "symbol", "id")
_FAMILY_COLUMNS = ("type", "dist", "family", "distribution type")
_LIST_COLUMNS = ("values", "probabilities", "edges", "counts", "each")
_UNIT_COLUMNS = ("unit", "units")
# A comma parts the entries of a list only before a space, as it may be a decimal mark.
_LIST_SEPARATOR = re.compile(r",? +|\s*[;|]\s*")
_BLANKS = ("-", "\u2013", "\u2014")


def refers_to_sheet(value: object) -> bool:
    return isinstance(value, Mapping) and any(
        str(key).lower() == "csv" and isinstance(name, str | Path) for key, name in value.items()
    )


@dataclass
class Sheets:
    """Reads references such as `{csv = "nodes.csv"}`, and remembers the files."""

    folder: Path
    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def substitute(self, value: Any, *, as_written: bool = False) -> Any:
        """The value with each reference replaced by its rows, or by its `column`.

        A user's own model gets the rows `as_written`, with any units in their headers.
        """
        if refers_to_sheet(value):
            with self._open(value) as (sheet, column):
                if column is not None:
                    return sheet.numbers(column)
                sheet.check_total_row()
                rows = sheet.rows.values() if as_written else _rows_without_units(sheet)
                return [{key: _plain(cell) for key, cell in row.items()} for row in rows]
        if isinstance(value, list):
            return [self.substitute(item, as_written=as_written) for item in value]
        if not isinstance(value, Mapping):
            return value
        substituted = {}
        for key, item in value.items():
            with located(str(key)):
                substituted[key] = self.substitute(item, as_written=as_written)
        return substituted

    def named_tables(self, table: object, *, described: bool = False) -> dict[str, Any]:
        """Tables by name, with one more for each row of the file that the key `csv` names.

        A column such as `repair.mean` is a key of a table inside. If the tables are `described`,
        the column of descriptions is a key too, and no mere remark.
        """
        entries = dict(as_table(table))
        if not refers_to_sheet(entries):
            return entries
        reference = {
            k: entries.pop(k) for k, x in list(entries.items()) if isinstance(x, str | Path)
        }
        with self._open(reference, _WHOLE_TABLE) as (written, _):
            sheet = written.as_keys()
            columns = {column.casefold(): column for column in sheet.header}
            name_column = next((columns[x] for x in _NAME_COLUMNS if x in columns), "name")
            units = {x for x in sheet.units.values() if x != "%"}
            for line in sheet.rows:
                with located(f"line {line}"):
                    cells = _declaration(sheet, line)
                    if name_column not in cells:
                        raise InputError(f"the key {name_column!r} is missing")
                    if (name := as_text(cells.pop(name_column), "name")) in entries:
                        raise InputError(f"the name {name} is declared twice")
                    if described and line in sheet.descriptions:
                        cells["description"] = sheet.descriptions[line]
                    units |= {x for key, x in cells.items() if key.casefold() in _UNIT_COLUMNS}
                    entries[name] = _nested(cells)
            _note_units(sheet, units)
        return entries

    def data(self, reference: Mapping[str, Any], family: str) -> dict[str, Any]:
        """The keys of a histogram or a discrete variable, or else a column of `values`."""
        if family not in ("histogram", "discrete"):
            with self._open(reference) as (sheet, column):
                return {"values": sheet.numbers(column)}
        with self._open(reference, _WHOLE_TABLE) as (written, _):
            sheet = written.as_keys()
            _note_units(sheet, sheet.units.values())
            header = {x: x for x in sheet.header}
            if family == "discrete":
                keys = ("values", "probabilities")
                aliases = {"value": "values", "probability": "probabilities"}
                names = known_keys(header, keys, keys, aliases)
                values, shares = (sheet.numbers(names[key]) for key in keys)
                whole = 100 if sheet.units.get(names["probabilities"]) == "%" else 1
                return {"values": values, "probabilities": [x / whole for x in shares]}
            names = known_keys(header, _BIN_COLUMNS, _BIN_COLUMNS, _BIN_ALIASES)
            low, high, counts = (sheet.numbers(names[key]) for key in _BIN_COLUMNS)
            if len(low) != len(high) or not np.allclose(low[1:], high[:-1], rtol=1e-12, atol=0):
                raise InputError("each bin must start where the one before it ends")
            return {"edges": [*low, *high[-1:]], "counts": counts}

    def matrix(self, reference: Mapping[str, Any]) -> dict[str, Any]:
        """The keys of a correlation matrix that has names on both sides; a triangle will do."""
        with self._open(reference, _WHOLE_TABLE) as (sheet, _):
            corner, *names = sheet.header
            rows = {}
            for line, row in sheet.rows.items():
                with located(f"line {line}"):
                    rows[keyword(row.get(corner, ""), names, "variable")] = row
            if len(rows) != len(names) or len(sheet.rows) != len(names):
                raise InputError(f"expected one row for each of {', '.join(names)}")
            for a in names:
                for b in names:
                    if a != b and b not in rows[a] and a not in rows[b]:
                        raise InputError(f"the coefficient of {a} and {b} is missing")
            matrix = [[rows[a].get(b, rows[b].get(a, 1)) for b in names] for a in names]
            return {"between": names, "matrix": matrix}

    @contextmanager
    def _open(
        self, reference: Mapping[str, Any], known: Collection[str] = KEYS
    ) -> Iterator[tuple[Sheet, str | None]]:
        given = known_keys(reference, known, ["csv"])
        keys = {key: as_text(str(x) if isinstance(x, Path) else x, key) for key, x in given.items()}
        path = self.folder / keys["csv"].replace("\\", "/")
        data, warnings = read_bytes(path), []
        self.files.append(path)
        with located(file=str(path)):
            if is_workbook(data):
                sheet = sheet_of(worksheet_lines(data, keys.get("sheet")), keys.get("decimal"), ";")
            elif "sheet" in keys:
                raise InputError("names a worksheet, but this file is no .xlsx workbook", "sheet")
            else:
                text, guessed = decode(data, keys.get("encoding"))
                warnings += [guess_warning(path.name, 'add encoding = "..." beside csv')] * guessed
                sheet = read_sheet(text, keys.get("decimal"), keys.get("delimiter"))
            yield sheet, keys.get("column")
        warnings += [f"In {path.name}, {warning}." for warning in sheet.warnings]
        self.warnings += [x for x in dict.fromkeys(warnings) if x not in self.warnings]


def _plain(cell: Any) -> Any:
    return float(cell) if isinstance(cell, Percentage) else cell


def _note_units(sheet: Sheet, units: Collection[str]) -> None:
    if units:
        named = ", ".join(sorted(set(units)))
        sheet.warnings.append(f"the units ({named}) are labels only: nothing is converted")


def _rows_without_units(written: Sheet) -> list[dict[str, Any]]:
    sheet, rows = written.as_keys(), []
    if "%" in sheet.units.values():
        raise InputError("a header's % is not converted; write fractions, or % in each cell")
    units = {unit: place for place, unit in sheet.units.items()}
    for line, row in sheet.rows.items():
        own, cells = split_keys(row, _UNIT_COLUMNS)
        for unit in own.values():
            units.setdefault(str(unit), f"line {line}")
        rows.append(cells)
    require_consistent({place: unit for unit, place in units.items()})
    _note_units(sheet, units)
    return rows


def _declaration(sheet: Sheet, line: int) -> dict[str, Any]:
    """A row's cells as the keys of a variable or a component."""
    units = {column.casefold(): unit for column, unit in sheet.units.items()}
    names_family = any(column.casefold() == "distribution" for column in sheet.header)
    cells: dict[str, Any] = {}
    for column, text in sheet.cells[line].items():
        key, value = column.casefold(), sheet.rows[line][column]
        if text in _BLANKS:
            continue
        if key in _LIST_COLUMNS:
            entries = [x.strip("\"'") for x in _LIST_SEPARATOR.split(text.strip("[] "))]
            value = entries if key == "each" else [_plain(sheet.value(x)) for x in entries]
        elif key in _UNIT_COLUMNS:
            value = text
        elif units.get(key) == "%" and not (key in VALUE_COLUMNS and units.get("mean") == "%"):
            if isinstance(value, str | list):
                raise InputError("under a header in %, a cell must hold a number", column)
            value = value if isinstance(value, Percentage) else Percentage(value / 100)
        elif key in _FAMILY_COLUMNS and not names_family:
            column, names_family = "distribution", True
        cells[column] = value
    return cells


def _nested(cells: Mapping[str, Any]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for column, value in cells.items():
        outer, _, inner = column.partition(".")
        # "C.o.V." and "Std. dev" are plain keys.
        if len(outer) < 4 or not inner or inner[0] == " ":
            table[column] = value
        elif outer in cells:
            raise InputError(f"the columns {outer} and {column} clash")
        else:
            table.setdefault(outer, {})[inner] = value
    return table
