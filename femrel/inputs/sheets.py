"""The parts of a study that come from CSV files beside it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from femrel.errors import InputError, as_table, as_text, keyword, known_keys, located, split_keys
from femrel.reading.sheet import Sheet, read_sheet
from femrel.reading.text import decode, guess_warning, read_bytes

KEYS = ("csv", "column", "decimal", "delimiter", "encoding")
_BIN_COLUMNS = ("low", "high", "count")
_BIN_ALIASES = {"from": "low", "lower": "low", "to": "high", "upper": "high"} | dict.fromkeys(
    ("counts", "frequency"), "count"
)


def refers_to_sheet(value: object) -> bool:
    return isinstance(value, Mapping) and any(
        str(key).lower() == "csv" and isinstance(name, str) for key, name in value.items()
    )


@dataclass
class Sheets:
    """Reads references such as `{csv = "nodes.csv"}`, and remembers the files."""

    folder: Path
    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def substitute(self, value: Any) -> Any:
        """The value with each reference replaced by its rows, or by its `column`."""
        if refers_to_sheet(value):
            with self._open(value) as (sheet, column):
                return list(sheet.rows.values()) if column is None else sheet.numbers(column)
        if isinstance(value, list):
            return [self.substitute(item) for item in value]
        if not isinstance(value, Mapping):
            return value
        substituted = {}
        for key, item in value.items():
            with located(key):
                substituted[key] = self.substitute(item)
        return substituted

    def named_tables(self, table: object) -> dict[str, Any]:
        """Tables by name, with one more for each row of the file that the key `csv` names.

        A column such as `repair.mean` is a key of a table inside.
        """
        entries = dict(as_table(table))
        if not refers_to_sheet(entries):
            return entries
        reference = {
            key: entries.pop(key) for key, x in list(entries.items()) if isinstance(x, str)
        }
        with self._open(reference) as (sheet, _):
            for line, row in sheet.rows.items():
                with located(f"line {line}"):
                    own, cells = split_keys(row, ["name"])
                    name = as_text(known_keys(own, ["name"], ["name"])["name"], "name")
                    if name in entries:
                        raise InputError(f"the name {name} is declared twice")
                    entries[name] = _nested(cells)
        return entries

    def data(self, reference: Mapping[str, Any], family: str) -> dict[str, Any]:
        """The keys of a measured sample or a histogram."""
        with self._open(reference) as (sheet, column):
            if family == "measured":
                return {"values": sheet.numbers(column)}
            names = known_keys(
                {x: x for x in sheet.header}, _BIN_COLUMNS, _BIN_COLUMNS, _BIN_ALIASES
            )
            low, high, counts = (sheet.numbers(names[key]) for key in _BIN_COLUMNS)
            if len(low) != len(high) or not np.allclose(low[1:], high[:-1], rtol=1e-12, atol=0):
                raise InputError("each bin must start where the one before it ends")
            return {"edges": [*low, *high[-1:]], "counts": counts}

    def matrix(self, reference: Mapping[str, Any]) -> dict[str, Any]:
        """The keys of a correlation matrix that has names on both sides; a triangle will do."""
        with self._open(reference) as (sheet, _):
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
    def _open(self, reference: Mapping[str, Any]) -> Iterator[tuple[Sheet, str | None]]:
        keys = {key: as_text(x, key) for key, x in known_keys(reference, KEYS, ["csv"]).items()}
        path = self.folder / keys["csv"].replace("\\", "/")
        data = read_bytes(path)
        self.files.append(path)
        with located(file=str(path)):
            text, guessed = decode(data, keys.get("encoding"))
            if guessed:
                self.warnings.append(guess_warning(path.name, 'add encoding = "..." beside csv'))
            yield read_sheet(text, keys.get("decimal"), keys.get("delimiter")), keys.get("column")


def _nested(cells: Mapping[str, Any]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for column, value in cells.items():
        outer, _, inner = column.partition(".")
        if not inner or column.endswith("."):
            table[column] = value
        elif isinstance(table.setdefault(outer, {}), dict):
            table[outer][inner] = value
        else:
            raise InputError(f"the columns {outer} and {column} clash")
    return table
