"""Horizontal bars with long names, the first on top."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from femrel.errors import as_count
from femrel.lettering import label
from femrel.plots import canvas
from femrel.tables.table import percent_text

_MOST_BARS = 100
_WIDTH, _LINES = 44, 4
LONGEST_NAME = _WIDTH * (_LINES - 1)


def split(ranked: list[Any], most: int) -> tuple[list[Any], list[Any]]:
    """The first `most`, and the rest; a rest of one is not worth hiding."""
    most = as_count(most, "most", most=_MOST_BARS)
    return (ranked, []) if len(ranked) <= most + 1 else (ranked[:most], ranked[most:])


def how_many(top: Sequence[Any], rest: Sequence[Any]) -> str:
    return f", the first {len(top)} of {len(top) + len(rest):,}" if rest else ""


def rows(ax: Axes | None, names: Sequence[str], inches: float = 0.25) -> Axes:
    """Axes with a row for each name, at 0, 1, ..."""
    labels = [label(name, _WIDTH, _LINES) for name in names]
    lines = max(text.count("\n") + 1 for text in labels)
    ax = canvas.new_axes(ax, 1.0 + max(len(names), 3) * max(inches, 0.1 + 0.15 * lines))
    ax.set_yticks(range(len(names)), labels, fontsize="small" if lines > 1 else "medium")
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.grid(visible=False, axis="y")
    return ax


def paired(
    ax: Axes | None, names: Sequence[str], lengths: Mapping[str, Sequence[float]]
) -> tuple[Axes, list[np.ndarray]]:
    """One or two bars in each row, with their legend. Returns the places of each kind too."""
    ax, entries = rows(ax, names, 0.3), []
    places = [np.arange(len(names)) + 0.38 * (i - (len(lengths) - 1) / 2) for i in (0, 1)]
    for (text, values), at, colour in zip(
        lengths.items(), places, (canvas.ORANGE, canvas.BLUE), strict=False
    ):
        entries.append((ax.barh(at, values, 0.36, color=colour), text))
    canvas.add_legend_below(ax, entries)
    return ax, places


def write_shares(ax: Axes, shares: Any, ends: Any) -> None:
    for place, (share, end) in enumerate(zip(shares, ends, strict=True)):
        ax.annotate(
            percent_text(share), (end, place), (4, 0), "data", "offset points", va="center", size=9
        )
    ax.set_xlim(0, 1.22 * max(ends) or 1)


def percent_axis(ax: Axes, meaning: str) -> None:
    low, high = ax.get_xlim()
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
    inside = [tick for tick in ticks if low <= tick <= min(high, 1.001)]
    ax.set_xticks(inside, [f"{100 * tick:g} %" for tick in inside])
    ax.set_xlabel(meaning)
