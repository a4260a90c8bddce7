"""A table that the terminal, a notebook and the report can each show."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

MOST_ROWS = 12
# A smaller shift of a variable's normal score among failures says nothing of the direction.
LEAST_SHIFT = 0.1
_NUMBER = r"[-+]?(?:\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?|inf)"
# What reads as one figure, and so must stay on one line: a number with its unit or its range.
FIGURE = re.compile(rf"(?<![\w.])(?:95 %: )?{_NUMBER}(?: %|(?: to | \+- ){_NUMBER})?")


@dataclass(frozen=True)
class Table:
    """A table that the terminal, a notebook and the report can each show.

    Parameters
    ----------
    title : str
    rows : list of lists
        Cells are text or numbers, never markup.
    header : list of str, optional
        Without one, each row is a name and its value.
    note : str, optional
        Text below the table.
    brief : int, optional
        A long ranking shows this many rows in a summary, and more in the report.
    detail : bool
        A summary leaves the table out; `--details` and the report have it.

    Examples
    --------
    >>> import femrel as fr
    >>> table = fr.Table("Levels", [(1, 0.1), (2, 0.01)], ("level", "probability"))
    """

    title: str
    rows: Sequence[Sequence[Any]]
    header: Sequence[str] = ()
    note: str = ""
    brief: int | None = None
    detail: bool = False


def cell_text(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value + 0.0:.5g}"
    return str(value)


def exact_text(value: Any) -> str:
    """A value that the user chose, with the digits that tell it from its neighbours."""
    return f"{value + 0.0:.10g}" if isinstance(value, float) else cell_text(value)


def probability_text(value: float | None) -> str:
    if value is None or not 0 < value < 0.01:
        return cell_text(value if value is None or value > 0.999 else float(f"{value:.4g}"))
    return f"{value:.3e}"


def interval_text(interval: Sequence[float | None]) -> str:
    low, high = map(probability_text, interval)
    return "-" if low == high == "-" else f"{low} to {high}"


def percent_text(share: float) -> str:
    return f"{100 * share:.1f} %"


def told_apart(names: Sequence[str], longest: int, gap: str) -> tuple[list[str], str]:
    """Lists with `gap` for the items that all have, if one is too long; and those items."""
    lists = [name.split(", ") for name in names]
    if len(set(names)) < 2 or max(map(len, names)) <= longest:
        return list(names), ""
    shared = [item for item in lists[0] if all(item in other for other in lists)]
    # In another order, they would be another sequence of failures.
    if any([item for item in items if item in shared] != shared for items in lists):
        return list(names), ""
    runs = [groupby(items, shared.__contains__) for items in lists]
    short = [", ".join(gap if is_shared else ", ".join(run) for is_shared, run in r) for r in runs]
    return short, ", ".join(shared)
