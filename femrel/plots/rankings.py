"""Ranked bars: the variables that drive failure, and the ways in which it comes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femrel.errors import InputError, keyword, unknown
from femrel.lettering import label
from femrel.plots import bars, canvas
from femrel.plots.canvas import BLACK, BLUE, GREY, ORANGE, floats
from femrel.result import Result
from femrel.statistics.census import OTHERS
from femrel.statistics.intervals import binomial_interval
from femrel.tables.table import LEAST_SHIFT, told_apart

_NOTE_WIDTH = 50


def importance(result: Result, *, most: int = 12, ax: Axes | None = None) -> Figure:
    """Each variable's share of the influence on failure; those past the first `most` as one.

    Parameters
    ----------
    result : Result
        Of a run that found a design point, or ten failed samples.
    most : int, default 12
        How many variables to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Lognormal(mean=30, std=3), "S": fr.Gumbel(mean=20, std=3)}
    >>> study = fr.Study(variables=variables, outputs={"ratio": "R / S"}, failure="ratio < 1")
    >>> figure = fr.plots.importance(study.run("form"))
    """
    if not canvas.require_result(result).influence:
        raise InputError(
            f"this {result.method} run has no ranking of the variables; "
            "sampling needs ten failures or more for one"
        )
    ranked = sorted(result.influence.items(), key=lambda item: -item[1]["share"])
    top, rest = bars.split(ranked, most)
    rows = [(name, entry["share"], entry["shift"]) for name, entry in top]
    if rest:
        rows.append((f"the other {len(rest):,}", sum(e["share"] for _, e in rest), np.nan))
    names, shares, shifts = zip(*rows, strict=True)
    ax, shift = bars.rows(ax, names), floats(shifts)
    entries = []
    for chosen, colour, text in (
        (shift >= LEAST_SHIFT, ORANGE, "fails when high"),
        (shift <= -LEAST_SHIFT, BLUE, "fails when low"),
        (abs(shift) < LEAST_SHIFT, GREY, "no clear direction"),
        (np.isnan(shift), "#d9d9d9", ""),
    ):
        if chosen.any():
            drawn = ax.barh(np.flatnonzero(chosen), floats(shares)[chosen], 0.7, color=colour)
            entries += [(drawn, text)] * bool(text)
    bars.write_shares(ax, shares, shares)
    bars.percent_axis(ax, "share of the influence")
    canvas.add_legend(ax, entries)
    return canvas.finished(ax, "Influence on failure", result)


def sobol(
    result: Result, output: str | None = None, *, most: int = 12, ax: Axes | None = None
) -> Figure:
    """An output's total and first-order Sobol indices, with 95 % intervals.

    Parameters
    ----------
    result : Result
        Of the method "sensitivity".
    output : str, optional
        By default, the first.
    most : int, default 12
        How many variables to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Lognormal(mean=30, std=3), "S": fr.Gumbel(mean=20, std=3)}
    >>> study = fr.Study(variables=variables, outputs={"ratio": "R / S"}, failure="ratio < 1")
    >>> figure = fr.plots.sobol(study.run("sensitivity", samples=1_000, seed=1), "ratio")
    """
    indices = canvas.require_result(result).details.get("sobol")
    if not indices:
        raise InputError('this run has no Sobol indices; the method "sensitivity" gives them')
    name = next(iter(indices)) if output is None else output
    if name not in indices:
        raise unknown("output", name, indices)
    top, rest = bars.split(list(indices[name].items()), most)
    kinds = {"total": "total", "first order": "first"}
    lengths = {text: [entry[kind] for _, entry in top] for text, kind in kinds.items()}
    ax, places = bars.paired(ax, [factor for factor, _ in top], lengths)
    for at, kind in zip(places, kinds.values(), strict=True):
        low, high = floats([entry[f"{kind}_interval"] for _, entry in top]).T
        ax.hlines(at, low, high, BLACK, linewidth=1.2)
    bars.percent_axis(ax, "share of the variance, with 95 % interval")
    title = f"Sobol indices of {label(name, 28, 1)}{bars.how_many(top, rest)}"
    return canvas.finished(ax, title, result)


def failure_paths(
    result: Result, census: str | None = None, *, most: int = 8, ax: Axes | None = None
) -> Figure:
    """The commonest sequences or mechanisms among the failed samples, with 95 % intervals.

    If no sample failed, all samples are counted. Importance sampling gives each one's share of pf
    instead, without intervals.

    Parameters
    ----------
    result : Result
        Of a collapse or progressive analysis, or of any model that labels its samples.
    census : str, optional
        What to count by: a key of `result.census`, such as "mechanism". By default, the finest.
    most : int, default 8
        How many sequences or mechanisms to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> import femrel as fr
    >>> result = fr.load("portal-frame").run(fr.MonteCarlo(samples=2_000), seed=1)
    >>> figure = fr.plots.failure_paths(result)
    """
    modes = canvas.require_result(result).details.get("failure_modes")
    kinds: Any = result.census or modes
    if not kinds:
        raise InputError(
            f"this {result.method} run has no failure modes to count; "
            "Monte Carlo on a collapse or progressive analysis gives them"
        )
    finest = max(kinds, key=lambda name: len(kinds[name]))
    name = finest if census is None else keyword(census, kinds, "kind of failure mode")
    by = f"by {label(name.replace('_', ' '), 20, 1)}"
    if not result.census:
        ax = _share_bars(ax, kinds[name], most, is_counted=False)
        return canvas.finished(ax, f"The failure probability, {by}", result)
    failed = any(entry["failures"] for entry in result.census[name])
    counts = {e["label"]: e["failures" if failed else "count"] for e in result.census[name]}
    total = sum(counts.values())
    among = f"{total:,} failed samples" if failed else f"{total:,} samples (none failed)"
    return canvas.finished(_share_bars(ax, counts, most, is_counted=True), f"{among}, {by}", result)


def _share_bars(
    ax: Axes | None, amounts: Mapping[str, Any], most: int, *, is_counted: bool
) -> Axes:
    """Counts have binomial intervals; other amounts are shares of 1 already."""
    total = sum(amounts.values()) if is_counted else 1.0
    if not any(amounts.values()):
        raise InputError("there is nothing to count: no sample was solved")
    named = [(name, amount) for name, amount in amounts.items() if amount and name != OTHERS]
    top, _ = bars.split(sorted(named, key=lambda item: -item[1]), most)
    others = round(total - sum(amount for _, amount in top), 9)
    names, shared = told_apart([name for name, _ in top], bars.LONGEST_NAME, "…")
    names += ["all others"] * bool(others)
    hits = [amount for _, amount in top] + [others] * bool(others)
    ends = shares = floats(hits) / total
    ax, places = bars.rows(ax, names), np.arange(len(names))
    ax.barh(places, shares, 0.7, color=[canvas.SKY] * len(top) + [GREY] * bool(others))
    if is_counted:
        starts, ends = floats([binomial_interval(count, total) for count in hits]).T
        ax.hlines(places, starts, ends, BLACK, linewidth=1.2)
    bars.write_shares(ax, shares, ends)
    note = "\n\n" + label(f"… is what these share: {shared}", _NOTE_WIDTH, 8) if shared else ""
    bars.percent_axis(ax, "share" + ", with 95 % interval" * is_counted + note)
    return ax
