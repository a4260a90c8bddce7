"""CSV that a spreadsheet opens safely."""

from __future__ import annotations

import csv
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

from femrel.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_cell(value: Any) -> Any:
    """NaN as an empty cell; text that a spreadsheet would run gets an apostrophe before it."""
    if isinstance(value, str):
        runs = value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
        return f"'{value}" if runs else value
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else value


def write_csv(
    target: str | os.PathLike[str] | TextIO, header: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    """Write to a path, or to a file opened with `newline=""`. An empty header is left out."""
    if isinstance(target, str | os.PathLike):
        try:
            with Path(target).open("w", encoding="utf-8", newline="") as file:
                return write_csv(file, header, rows)
        except OSError as error:
            raise InputError(f"cannot write {target}: {error.strerror}") from None
    writer = csv.writer(target)
    if header:
        writer.writerow(map(csv_cell, header))
    writer.writerows(map(csv_cell, row) for row in rows)
    return None
