"""Beta or pf over the values of a parameter."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from femrel.errors import InputError, keyword, located, shown
from femrel.lettering import label
from femrel.plots import canvas
from femrel.plots.canvas import BLACK, floats
from femrel.result import ANSWERED, Result
from femrel.tables.table import cell_text

if TYPE_CHECKING:
    from femrel.parametric import Fragility, Sweep

_MOST_NAMED_LINES = 12
# A fragility curve, which climbs at least this far, reads best on a linear axis.
_LINEAR_FROM = 0.3
_WHOLE_RANGE = (-0.03, 1.03)
_MARKS = {
    "|": "95 % interval",
    "^": "only a lower bound",
    "v": "only an upper bound",
    "x": "no trustworthy answer",
}


def sweep(sweep: Sweep, quantity: str = "beta", *, ax: Axes | None = None) -> Figure:
    """Plot "beta" or "pf" over the first varied parameter, a line for each mix of the others.

    Parameters
    ----------
    sweep : Sweep
        What `femrel.sweep` returned.
    quantity : {"beta", "pf"}, default "beta"
        What to plot.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Normal(mean=30, std=3)}
    >>> study = fr.Study(parameters={"load": 20}, variables=variables, failure="R < load")
    >>> figure = fr.plots.sweep(fr.sweep(study, {"load": [18, 20, 22]}, method="form"))
    """
    with located("quantity"):
        quantity = keyword(quantity, ("beta", "pf"))
    if not all(hasattr(sweep, name) for name in ("varied", "lines", "runs")):
        raise InputError(f"expected a sweep, got {shown(sweep)}")
    first, pairs = (
        sweep.varied[0],
        [(name, *pair) for name, line in sweep.lines().items() for pair in line],
    )
    lines: dict[str, list[int]] = {}
    for row, (name, _, _) in enumerate(pairs):
        lines.setdefault(name, []).append(row)
    ax = canvas.new_axes(ax, 4.4)
    x, is_text = _places(ax, [value for _, value, _ in pairs])
    table = floats([_row(run, quantity) for _, _, run in pairs])
    _set_scale(ax, table, quantity)
    entries, marks = [], set()
    for number, (name, rows) in enumerate(lines.items()):
        style = _style(number, len(lines)) | ({"linestyle": ""} if is_text else {})
        # Side by side, so that the intervals at one word do not hide each other.
        beside = 0.4 * ((number + 0.5) / len(lines) - 0.5) * is_text
        order = sorted(rows, key=x.__getitem__)
        if sweep.curves:
            curve = _draw_fragility(ax, sweep.curves[number], x[order], quantity, style)
            entries.append((curve, _fragility_text(sweep.curves[number])))
            style["linestyle"] = ""
        line, used = _draw_line(ax, x[order] + beside, table[order], style)
        entries += [(line, label(name, 34))] * bool(name)
        marks |= used
    named = np.unique(np.linspace(0, len(entries) - 1, _MOST_NAMED_LINES).round().astype(int))
    keys = [(_key(mark), text) for mark, text in _MARKS.items() if mark in marks]
    canvas.add_legend_below(ax, [*(entries[i] for i in named if entries), *keys])
    ax.set_xlabel(label(first))
    return canvas.finished(ax, label(sweep.runs[0].title or f"{quantity} over {first}", 70))


def _row(run: Result, quantity: str) -> tuple[float, float, float, float]:
    """The value and its interval; then 1 or -1 if the value is only a lower or an upper bound."""
    if run.status != ANSWERED:
        return np.nan, np.nan, np.nan, 0
    low, high = run.beta_interval if quantity == "beta" else run.interval
    if np.isinf(run.beta) and low < high:
        is_lower_bound = (run.beta > 0) == (quantity == "beta")
        return (low, np.nan, np.nan, 1) if is_lower_bound else (high, np.nan, np.nan, -1)
    return getattr(run, quantity), low, high, 0


def _places(ax: Axes, values: Sequence[Any]) -> tuple[np.ndarray, bool]:
    """Where each value stands on the x axis, and whether they are words."""
    if any(isinstance(value, str | bool) for value in values):
        words = list(dict.fromkeys(values))
        width = max(80 // len(words), 8)
        ax.set_xticks(range(len(words)), [label(cell_text(word), width) for word in words])
        ax.set_xlim(-0.5, len(words) - 0.5)
        return floats([words.index(value) for value in values]), True
    x = floats(values)
    if x.min() > 0 and np.median(x) < x.max() / 8 and x.max() >= 100 * x.min():
        ax.set_xscale("log")
    elif np.all(x == x.round()):
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return x, False


def _set_scale(ax: Axes, table: np.ndarray, quantity: str) -> None:
    """Fix the y axis first, so that an interval without end can run to its edge."""
    seen = table[:, :3][np.isfinite(table[:, :3])]
    ax.set_ylabel("reliability index β" if quantity == "beta" else "failure probability")
    if quantity == "pf" and 0 < seen.max(initial=0) < _LINEAR_FROM:
        ax.set(yscale="log", ylim=(seen[seen > 0].min() / 2, seen.max() * 2))
        canvas.add_beta_axis(ax)
    elif quantity == "pf":
        ax.set_ylim(_WHOLE_RANGE)
    elif seen.size:
        margin = 0.08 * np.ptp(seen) or 0.5
        ax.set_ylim(seen.min() - margin, seen.max() + margin)


def _draw_line(
    ax: Axes, x: np.ndarray, table: np.ndarray, style: dict[str, Any]
) -> tuple[Line2D, set[str]]:
    """The line, and the marks that it needed."""
    bottom, top = ax.get_ylim()
    value, low, high = np.clip(table[:, :3], bottom, top).T
    # An exact pf of 0 or 1 lies off the scale: its mark is an arrow at the edge.
    bound = table[:, 3] + (table[:, 0] > top) - (table[:, 0] < bottom)
    (line,) = ax.plot(x, np.where(bound == 0, value, np.nan), **style)
    ax.vlines(x, low, high, style["color"], linewidth=1.2)
    used = {"|"} if np.any(low < high) else set()
    heights = np.nan_to_num(value, nan=bottom)
    for mark, chosen in (("^", bound > 0), ("v", bound < 0), ("x", np.isnan(value))):
        if chosen.any():
            look = {"color": style["color"], "fillstyle": "none", "markersize": 8, "clip_on": False}
            ax.plot(x[chosen], heights[chosen], mark, **look)
            used.add(mark)
    return line, used


def _draw_fragility(
    ax: Axes, curve: Fragility, x: np.ndarray, quantity: str, style: dict[str, Any]
) -> Line2D:
    levels = np.linspace(x[0], x[-1], 200)
    heights = curve.pf(levels) if quantity == "pf" else -ndtri(curve.pf(levels))
    return ax.plot(levels, heights, color=style["color"], linestyle=style.get("linestyle", "-"))[0]


def _fragility_text(curve: Fragility) -> str:
    return f"lognormal: median {curve.median:.4g}, dispersion {curve.dispersion:.3g}"


def _style(number: int, lines: int) -> dict[str, Any]:
    # Triangles and crosses have their own meanings here.
    marker = "osDP"[number % 4]
    if lines <= _MOST_NAMED_LINES:
        return canvas.series_style(number, marker=marker)
    return {"color": colormaps["viridis"](0.9 * number / lines), "marker": "."}


def _key(mark: str) -> Line2D:
    return Line2D([], [], color=BLACK, marker=mark, markersize=8, linestyle="", fillstyle="none")
