"""A table from a file as a header and rows, whatever its title, units and empty rows."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from femrel.errors import InputError, as_number, keyword, located, shown
from femrel.reading.delimited import Line, split_text
from femrel.reading.footers import check_footers, refuse_summary_label, stands_apart
from femrel.reading.numbers import decimal_mark, is_number, read_number
from femrel.reading.units import bare_unit, is_unit, require_consistent, split_unit

_MOST_TITLE_LINES = 50
_BROKEN_VALUE = re.compile(
    r"\W*\d|(?:#.*|n/?a|nan|null|[-+]?inf(?:inity)?|[-?\u2013\u2014]+|.* \W?\d+[.,]\d+)$",
    re.IGNORECASE,
)
_REMARKS = re.compile(r"(?:note|comment|remark|description)s?", re.IGNORECASE)
_UNIT_LABEL = re.compile(r"[\[(]?units?[\])]?:?", re.IGNORECASE)
# As arithmetic, these would give a number without complaint.
_DATE_OR_RANGE = re.compile(r"\d+[-\u2013]\d+(?:-\d+)?|\d\d?/\d\d?/(?:\d\d){1,2}|\d{4}/\d\d?/\d\d?")
_NAME_COLUMNS = ("name", "id", "node", "member", "start", "end", "section")


@dataclass(frozen=True)
class Sheet:
    """`cells` maps a line's number to its texts by header, none of them empty."""

    header: tuple[str, ...]
    cells: dict[int, dict[str, str]]
    decimal: str = "."
    # By header, from a row under it.
    units: dict[str, str] = field(default_factory=dict)
    # By line, from a column of that name.
    descriptions: dict[int, str] = field(default_factory=dict)
    # What was passed over or guessed. Reading a column may add to them.
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def rows(self) -> dict[int, dict[str, Any]]:
        """The cells as numbers, or else as text."""
        return {n: {k: self.value(x) for k, x in row.items()} for n, row in self.cells.items()}

    def value(self, cell: str) -> Any:
        number = read_number(cell, self.decimal)
        return cell if number is None else number

    def numbers(self, column: str | None = None) -> list[float]:
        """One column, or the only one. A gap is an error, not a sample silently dropped."""
        if column is None and len(self.header) > 1:
            raise InputError(f"say which column to use: one of {', '.join(self.header)}")
        name = self.header[0] if column is None else self._column(column)
        last = max((line for line, row in self.rows.items() if name in row), default=0)
        if not last:
            raise InputError(f"the column {name} is empty")
        # A column may be shorter than its neighbours.
        rows = {line: row for line, row in self.rows.items() if line <= last}
        for line, row in rows.items():
            for cell in (*row.values(), self.descriptions.get(line)):
                refuse_summary_label(line, cell)
        values = [as_number(row.get(name, ""), f"line {line}") for line, row in rows.items()]
        labels = [self._label(line, name) for line in rows]
        self.warnings.extend(filter(None, [check_footers(list(rows), labels, values)]))
        return values

    def check_total_row(self) -> None:
        """Refuse a last row that adds up the others, or warn of one that seems to."""
        *above, (line, last) = self.rows.items()
        numbers = {name: x for name, x in last.items() if not isinstance(x, str)}
        columns = [[row.get(name, 0) for _, row in above] for name in numbers]
        if len(above) < 2 or any(isinstance(x, str) for column in columns for x in column):
            return
        sums = zip(numbers.values(), map(math.fsum, columns), strict=True)
        if any(numbers.values()) and all(math.isclose(*pair, rel_tol=1e-4) for pair in sums):
            labels = [row.get(self.header[0], "") for row in self.cells.values()]
            refuse_summary_label(line, labels[-1])
            if stands_apart(labels):
                self.warnings.append(f"line {line} is read as data, but is the sum of those above")

    def as_keys(self) -> Sheet:
        """The table with headers that can be keys: units and a leading remark are taken off."""
        names: dict[str, str] = {}
        units, descriptions = {}, self.descriptions
        for written in self.header:
            name, unit = split_unit(written)
            if _REMARKS.fullmatch(name) and len(self.header) > 1:
                leading = {n: row[written] for n, row in self.cells.items() if written in row}
                descriptions = leading | descriptions
                continue
            if name.casefold() in map(str.casefold, names.values()):
                raise InputError(f"two columns have the same name, {name}")
            names[written] = name
            if unit := unit or self.units.get(written, ""):
                units[name] = unit
        require_consistent(units)
        cells = {
            n: {names[k]: x for k, x in r.items() if k in names} for n, r in self.cells.items()
        }
        cells = {line: row for line, row in cells.items() if row}
        header = tuple(names.values())
        table = replace(self, header=header, cells=cells, units=units, descriptions=descriptions)
        table._refuse_dates()
        return table

    def _column(self, wanted: str) -> str:
        """A column may be asked for without its unit, if that leaves no doubt."""
        bare = [split_unit(name)[0] for name in self.header]
        aliases = {x: name for x, name in zip(bare, self.header, strict=True) if bare.count(x) == 1}
        if len(self.header) == 1:
            # Under a title, a lone header such as h or N looks like a unit.
            aliases |= dict.fromkeys(self.units.values(), self.header[0])
        return keyword(wanted, self.header, "column", aliases)

    def _label(self, line: int, column: str) -> str:
        """What tells a row from the others: its first cell if that is no value, or its text."""
        row, first = self.rows[line], self.header[0]
        texts = [x for name, x in row.items() if name != column and isinstance(x, str)]
        if first != column and (isinstance(row.get(first), int | str) or not texts):
            return self.cells[line].get(first, "")
        return texts[0] if texts else self.descriptions.get(line, "") * (first == column)

    def _refuse_dates(self) -> None:
        for name in self.header:
            cells = {line: row[name] for line, row in self.cells.items() if name in row}
            if name.casefold() in _NAME_COLUMNS or not any(map(is_number, cells.values())):
                continue
            for line, cell in cells.items():
                if _DATE_OR_RANGE.fullmatch(cell):
                    raise InputError(
                        f"line {line}, column {name}: {shown(cell)} is a date or a range, not a "
                        "number; for arithmetic, put spaces round the operators"
                    )


def read_sheet(text: str, decimal: str | None = None, delimiter: str | None = None) -> Sheet:
    lines, delimiter = split_text(text, delimiter)
    return sheet_of(lines, decimal, delimiter)


def sheet_of(lines: list[Line], decimal: str | None, delimiter: str) -> Sheet:
    """The table in these lines. The `delimiter` hints at the decimal mark."""
    header, body, warnings = _header_and_body(lines)
    units = {}
    if len(body) > 1 and _are_units(body[0][1], [cells for _, cells in body[1:]]):
        (_, cells), *body = body
        pairs = zip(header, cells, strict=False)
        units = {name: bare_unit(x) for name, x in pairs if bare_unit(x) and is_unit(x)}
    remarks = {index for index, name in enumerate(header) if index and _REMARKS.fullmatch(name)}
    described = [index for index in remarks if header[index].casefold().startswith("description")]
    descriptions = {n: x[i] for n, x in body for i in described if i < len(x) and x[i]}
    body = [(line, _without(remarks, line, cells)) for line, cells in body]
    header = _without(remarks, 0, header)
    if decimal is None:
        placed = ((line, i, x) for line, cells in body for i, x in enumerate(cells))
        decimal, doubt = decimal_mark(placed, delimiter)
        warnings += [doubt] * bool(doubt)
    with located("decimal"):
        mark = keyword(decimal, (".", ","), "decimal mark")
    rows = {line: _row(line, cells, header) for line, cells in body if any(cells)}
    if not rows:
        raise InputError("there are no rows but remarks under the header")
    return Sheet(tuple(filter(None, header)), rows, mark, units, descriptions, warnings)


def _without(remarks: set[int], line: int, cells: list[str]) -> list[str]:
    # An unquoted decimal comma pushes digits into the next column.
    if stray := [cell for index, cell in enumerate(cells) if index in remarks and is_number(cell)]:
        raise InputError(f"line {line}: the number {stray[0]} stands in a column of remarks")
    return [cell for index, cell in enumerate(cells) if index not in remarks]


def _are_units(cells: list[str], below: list[list[str]]) -> bool:
    """A name such as N or m is taken for a unit only above numbers, in a row of nothing else."""
    if any(map(is_number, cells)):
        return False
    if _UNIT_LABEL.fullmatch(cells[0]):
        return all(map(is_unit, cells[1:]))
    stated = [index for index, cell in enumerate(cells) if bare_unit(cell)]
    over_numbers = (
        cells[i][0] == "[" or any(i < len(row) and is_number(row[i]) for row in below)
        for i in stated
    )
    return all(map(is_unit, cells)) and all(over_numbers)


def _header_and_body(lines: list[Line]) -> tuple[list[str], list[Line], list[str]]:
    """Also warnings, of what was taken for a title but could be data."""
    if not lines:
        raise InputError("the file is empty")
    # Empty columns on the left are a margin.
    margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in lines)
    lines = [(line, cells[margin:]) for line, cells in lines]
    start = _header_index([cells for _, cells in lines[:_MOST_TITLE_LINES]])
    if start is None:
        if len(lines[0][1]) > 1:
            raise InputError(f"line {lines[0][0]}: expected a header that names the columns")
        return ["value"], lines, []
    (line, header), body = lines[start], lines[start + 1 :]
    if len(header) == 1 and _BROKEN_VALUE.match(header[0]):
        raise InputError(f"line {line}: {shown(header[0])} is neither a header nor a number")
    named = [name.casefold() for name in header if name]
    if len(set(named)) < len(named):
        raise InputError(f"line {line}: two columns have the same name")
    if not body:
        raise InputError(f"there are no rows under the header on line {line}")
    # A matrix leaves its corner empty.
    return [header[0] or "name", *header[1:]], body, list(_title_doubts(lines[: start + 1]))


def _title_doubts(lines: list[Line]) -> Iterator[str]:
    """`lines` end with the header."""
    *titles, (line, header) = lines
    taken = f"line {line}, {shown(', '.join(header))}, is taken for the header"
    for number, cells in titles:
        if any(is_number(cell) or _BROKEN_VALUE.match(cell) for cell in cells):
            yield f"line {number}, {shown(', '.join(cells))}, is passed over, as {taken}"
            return
    # In a lone column, nothing but its place tells a header from a spoilt first value.
    follows_text = bool(titles) and titles[-1][0] == line - 1
    if len(header) == 1 and (follows_text or re.search(r"[.,]\d+\W*$", header[0])):
        yield f"{taken}, and the values start below it"
    elif len(header) > 1 and any(
        _BROKEN_VALUE.match(x) and re.search(r"\d[.,]\d", x) for x in header
    ):
        yield f"{taken}, though it holds something like a number"


def _header_index(rows: list[list[str]]) -> int | None:
    """The first widest row without numbers; in a lone column, the last above the numbers."""
    worded = [index for index, cells in enumerate(rows) if not any(map(is_number, cells))]
    widest = max((len(rows[index]) for index in worded), default=0)
    if widest > 1:
        return next(index for index in worded if len(rows[index]) == widest)
    leading = [index for count, index in enumerate(worded) if index == count]
    if len(leading) > 1 and bare_unit(last := rows[leading[-1]][0]) and is_unit(last):
        leading.pop()
    return leading[-1] if leading else None


def _row(line: int, cells: list[str], header: list[str]) -> dict[str, str]:
    row = {}
    for index, cell in enumerate(cells):
        if not cell:
            continue
        if index >= len(header) or not header[index]:
            raise InputError(f"line {line}: {shown(cell)} is in a column without a header")
        # As an expression, an accountant's negative number would be positive.
        if cell[0] + cell[-1] == "()" and is_number(cell[1:-1]):
            raise InputError(f"line {line}: is {cell} negative? Write it with or without a minus")
        row[header[index]] = cell
    return row
