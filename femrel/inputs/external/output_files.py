"""Numbers read from the files that a program writes."""

from __future__ import annotations

import csv
import math
import posixpath
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

from femrel.errors import InputError, as_number, as_text, known_keys, located, shown
from femrel.inputs.external.files import SampleFolder, path_text
from femrel.reading.text import decode

# Fortran writes D for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:\d+\.?\d*|\.\d+))"
    r"(?:[EDQ](?P<power>[-+ ]?\d+)|(?P<bare>[-+]\d{3}))?|[-+]?inf(?:inity)?",
    re.IGNORECASE,
)
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[EeDd][-+]?\d+)?")
# Fixed-width fields leave no space before a minus sign.
_BETWEEN_FIELDS = re.compile(r"\s+|(?<=\d)(?=-\d*\.\d)")
_REST_OF_A_NUMBER = re.compile(r"[EeDd][-+]?\d|\.\d|[-+]\d{3}(?![\d.])")
_ROWS_COMPARED = 20


@dataclass(frozen=True)
class FileOutput:
    """The first group of a pattern's last match, or a cell. Without a file, in what was printed."""

    file: str | None
    pattern: re.Pattern[str] | None = None
    row: int = 0
    column: int = 0

    @classmethod
    def of(cls, table: object) -> FileOutput:
        keys = known_keys(table, ("file", "pattern", "row", "column"))
        with located("file"):
            file = _inside(path_text(keys.pop("file"))) if "file" in keys else None
        if set(keys) == {"pattern"}:
            with located("pattern"):
                return cls(file, _compiled(as_text(keys["pattern"])))
        if set(keys) != {"row", "column"}:
            raise InputError("give either pattern, or row and column")
        return cls(file, None, *(_position(keys[key], key) for key in ("row", "column")))

    def read(self, folder: SampleFolder, name: str) -> float:
        where = self.file or "what was printed"
        try:
            data = (folder.start / self.file if self.file else folder.log).read_bytes()
            return self.number_in(decode(data)[0])
        except FileNotFoundError:
            raise folder.unsolved(f"no {name}, since {where} was not written") from None
        except (OSError, ValueError, csv.Error) as error:
            raise folder.unsolved(f"no {name} in {where}: {error}") from None

    def number_in(self, text: str) -> float:
        if self.pattern is None:
            rows = [line for line in text.split("\n") if line.strip(" \t\f,;")]
            cells = _cells(_item(rows, self.row, "row"))
            # Some programs end every row with a delimiter; otherwise a value is missing there.
            others = [x for x in map(_cells, rows[:_ROWS_COMPARED]) if len(x) > 1]
            while (
                len(cells) > 1
                and not cells[-1]
                and not any(any(x[len(cells) - 1 :]) for x in others)
            ):
                cells.pop()
            return _number(_item(cells, self.column, "column"))
        if not (matches := list(self.pattern.finditer(text))):
            raise ValueError("the pattern does not match")
        found, end = matches[-1][1] or "", matches[-1].end(1)
        if found.rstrip() == found != "" and _REST_OF_A_NUMBER.match(text, end):
            whole = found + text[end:].split(maxsplit=1)[0]
            raise ValueError(f"the pattern takes only {shown(found)} of {shown(whole)}")
        return _number(found)


def _inside(name: str) -> str:
    name = posixpath.normpath(name)
    if PurePath(name).anchor or name.split("/")[0] == "..":
        raise InputError(f"{name} is outside the sample's folder, so it could be another sample's")
    return name


def _compiled(text: str) -> re.Pattern[str]:
    try:
        pattern = re.compile(text, re.MULTILINE)
    except re.error as error:
        raise InputError(f"{shown(text)} is not a regular expression: {error}") from None
    if not pattern.groups:
        raise InputError(r"put brackets round the number, as in 'sway = (\S+)'")
    return pattern


def _position(value: object, key: str) -> int:
    if not (number := as_number(value, key)).is_integer() or not number:
        raise InputError(f"count from 1, or back from -1; got {shown(value)}", key)
    return int(number)


def _item(items: Sequence[str], position: int, kind: str) -> str:
    if abs(position) > len(items):
        raise ValueError(f"there is no {kind} {position}, as there are only {len(items)}")
    return items[position - (position > 0)]


def _cells(line: str) -> list[str]:
    words = _BETWEEN_FIELDS.split(line.strip())
    with_commas = [word for word in words if "," in word]
    if ";" in line:
        cells = _split(line, ";")
    elif with_commas and not (len(words) > 1 and all(map(_DECIMAL_COMMA.fullmatch, with_commas))):
        return _split(line, ",")
    else:
        # Between tabs, a cell may be empty or hold a name with spaces.
        tabbed = _split(line.lstrip(), "\t") if "\t" in line else []
        is_mixed = any(" " in x and _NUMBER.fullmatch(x.split()[0]) for x in tabbed)
        cells = words if is_mixed or not tabbed else tabbed
    return [x.replace(",", ".") if _DECIMAL_COMMA.fullmatch(x) else x for x in cells]


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter))
    return [cell.strip(' \t"') for cell in cells]


def _number(cell: str) -> float:
    if not (match := _NUMBER.fullmatch(cell.strip().replace("\u2212", "-"))):
        raise ValueError(f"{shown(cell)} is not a number")
    if match["digits"] is None:
        return -math.inf if match[0][0] == "-" else math.inf
    return float(f"{match['digits']}e{(match['power'] or match['bare'] or '0').strip()}")
