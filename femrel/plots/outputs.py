"""An output's histogram."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from femrel.errors import InputError
from femrel.lettering import label
from femrel.plots.canvas import RED, SKY, add_legend, finished, floats, new_axes, series_style
from femrel.plots.sampled import Families, Sampled
from femrel.result import Result
from femrel.statistics.fitting import Fit

# In widths of the histogram: a limit farther away than this would squeeze it to a spike.
_FARTHEST_LIMIT = 3
_MOST_LABELLED_BARS = 9
# The density in a narrower one would overflow.
_NARROWEST_BIN = 1e-300
# Rare values are lost on a linear axis below this share of the commonest.
_SMALLEST_VISIBLE = 0.01


def histogram(
    result: Result,
    output: str | None = None,
    *,
    fit: Families = None,
    below: float | None = None,
    above: float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """An output's sampled density, with the densities of the families in `fit` and the limit.

    An output of whole numbers, such as `failed_members`, gets a bar for each.

    Parameters
    ----------
    result : Result
        Of a run that samples.
    output : str, optional
        By default, the output that decides failure, or the only one.
    fit : str or sequence of str, optional
        The families to fit. By default the run's own, or else normal and lognormal.
    below, above : float, optional
        A limit to mark in place of the study's.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Lognormal(mean=30, std=3), "S": fr.Gumbel(mean=20, std=3)}
    >>> study = fr.Study(variables=variables, outputs={"ratio": "R / S"}, failure="ratio < 1")
    >>> result = study.run(fr.MonteCarlo(samples=2_000), seed=1)
    >>> figure = fr.plots.histogram(result, fit="lognormal")
    """
    sampled = Sampled.of(result, output, below, above)
    summary, fits = sampled.summary, sampled.fits(fit)
    if not summary.distribution and summary.min == summary.max:
        raise InputError(f"{sampled.name} is {summary.min:.6g} in every sample")
    ax = new_axes(ax)
    entries = _bars(ax, sampled) if summary.distribution else _density(ax, sampled, fits)
    add_legend(ax, [*entries, *sampled.mark_limit(ax)])
    ax.set_xlabel(label(sampled.name))
    return finished(ax, f"Distribution of {sampled.heading}", result)


def _tint_failure(ax: Axes, sampled: Sampled) -> None:
    low, high = ax.get_xlim()
    for side, limit in sampled.limit.items():
        edge = low if side == "below" else high
        ax.axvspan(edge, np.clip(limit, low, high), color=RED, alpha=0.1, linewidth=0, zorder=0)
    ax.set_xlim(low, high)


def _density(ax: Axes, sampled: Sampled, fits: list[Fit]) -> list[tuple[Any, str]]:
    summary = sampled.summary
    edges, counts = (floats(summary.histogram[key]) for key in ("edges", "counts"))
    if np.diff(edges).min() < _NARROWEST_BIN:
        raise InputError(f"the values of {sampled.name} lie too close together for a density")
    density = counts / summary.count / np.diff(edges)
    entries: list[tuple[Any, str]] = [
        (ax.stairs(density, edges, fill=True, color=SKY, alpha=0.6), "samples")
    ]
    # The outer bins reach to the extremes, however far or near those are.
    inner = slice(1, -1) if len(edges) > 4 else slice(None)
    ax.set_xlim(_span(edges[inner], list(sampled.limit.values())))
    _tint_failure(ax, sampled)
    x = np.linspace(*ax.get_xlim(), 400)
    highest = tallest = density[inner].max() or density.max()
    for number, fitted in enumerate(fits):
        curve = fitted.pdf(x)
        highest = max(highest, min(curve.max(), 1.5 * tallest))
        (line,) = ax.plot(x, curve, **series_style(number, marker=""))
        entries.append((line, f"{fitted.family} fit" + " (rejected at 5 %)" * fitted.rejected))
    ax.set(ylim=(0, 1.1 * highest), ylabel="probability density")
    return entries


def _span(edges: np.ndarray, limits: list[float]) -> tuple[float, float]:
    reach = _FARTHEST_LIMIT * (edges[-1] - edges[0])
    shown = [*edges, *(x for x in limits if edges[0] - reach <= x <= edges[-1] + reach)]
    margin = 0.05 * np.ptp(shown)
    return min(shown) - margin, max(shown) + margin


def _bars(ax: Axes, sampled: Sampled) -> list[tuple[Any, str]]:
    values, shares = (floats(sampled.summary.distribution[k]) for k in ("values", "probabilities"))
    width = 0.8 * (np.diff(values).min() if values.size > 1 else 1)
    logarithmic = bool(shares.min() < _SMALLEST_VISIBLE * shares.max())
    bars = ax.bar(values, shares, width, color=SKY, edgecolor=SKY, log=logarithmic)
    if np.ptp(values) < _MOST_LABELLED_BARS * width / 0.8:
        ax.bar_label(bars, [f"{share:.3g}" for share in shares], padding=2, fontsize="small")
    ax.margins(y=0.12)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_ylabel("probability")
    return []
