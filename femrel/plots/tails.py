"""An output's sampled tail against the tails of fitted distributions."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.special import ndtr

from femrel.errors import InputError, keyword, located
from femrel.lettering import label
from femrel.model import Array
from femrel.plots import canvas
from femrel.plots.canvas import BLACK, GREY, floats
from femrel.plots.sampled import Families, Sampled
from femrel.result import Result
from femrel.statistics.fitting import Fit
from femrel.statistics.intervals import binomial_interval
from femrel.statistics.summary import OutputSummary

_SIDES = {"lower": "below", "upper": "above"}
_SMALLEST_SHOWN = 1e-16
# In lengths of the sampled tail.
_FARTHEST_LIMIT = 5


def tail(
    result: Result,
    output: str | None = None,
    *,
    fit: Families = None,
    side: str | None = None,
    below: float | None = None,
    above: float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The probability of passing each value, as sampled and by the families in `fit`.

    Past the last sample, the fitted curves are dotted and the ground is hatched.

    Parameters
    ----------
    result : Result
        Of a run that samples.
    output : str, optional
        By default, the output that decides failure, or the only one.
    fit : str or sequence of str, optional
        The families to fit. By default the run's own, or else normal and lognormal.
    side : {"lower", "upper"}, optional
        By default, where failure lies.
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
    >>> figure = fr.plots.tail(result, fit=["normal", "lognormal"])
    """
    sampled = Sampled.of(result, output, below, above)
    with located("side"):
        beyond = _SIDES[keyword(side, _SIDES)] if side else next(iter(sampled.limit), "above")
    if beyond not in sampled.limit:
        sampled = Sampled(result, sampled.name, {})
    summary, fits = sampled.summary, sampled.fits(fit)
    if summary.distribution or summary.min == summary.max:
        raise InputError(f"{sampled.name} is not continuous; its histogram shows every value")
    outwards = 1 if beyond == "above" else -1
    ax = canvas.new_axes(ax, 4.6)
    last, end = _set_scales(ax, sampled, fits, outwards)
    entries = [_draw_samples(ax, summary, outwards)]
    for number, fitted in enumerate(fits):
        entries.append(_draw_fit(ax, fitted, canvas.series_style(number)["color"], last, end))
    unseen = ax.axvspan(last, end, facecolor="none", edgecolor="#d9d9d9", hatch="//", linewidth=0)
    entries.append((unseen, "past the last sample" + ": extrapolated" * bool(fits)))
    entries += sampled.mark_limit(ax)
    canvas.add_legend_below(ax, entries)
    canvas.add_beta_axis(ax)
    ax.set(xlabel=label(sampled.name), ylabel=f"probability of being {beyond}")
    which = "Upper" if outwards > 0 else "Lower"
    return canvas.finished(ax, f"{which} tail of {sampled.heading}", result)


def _set_scales(ax: Axes, sampled: Sampled, fits: list[Fit], outwards: int) -> tuple[float, float]:
    """Span from the median to past the limit. Returns the last sample and the axis's far end."""
    summary = sampled.summary
    start, last = summary.quantile(0.5), summary.max if outwards > 0 else summary.min
    length = abs(last - start) or summary.max - summary.min
    start = last - outwards * length
    reaches = [outwards * (limit - start) / length for limit in sampled.limit.values()]
    reach = max([1.0, *(min(x, _FARTHEST_LIMIT) for x in reaches)])
    end = start + outwards * length * (reach * 1.1)
    at_limit = [f.extrapolated_pf for f in fits if f.extrapolated_pf > _SMALLEST_SHOWN]
    ax.set(xlim=sorted([start, end]), yscale="log")
    ax.set_ylim(min([0.1 / summary.count, *at_limit]) / 10, 1)
    return last, end


def _draw_samples(ax: Axes, summary: OutputSummary, outwards: int) -> tuple[Any, str]:
    values, counts = (floats(summary.cumulative[key]) for key in ("values", "counts"))
    if outwards > 0:
        # Nothing lies above the largest sample; just below it, that sample does.
        counts = summary.count - counts
        counts[-1] = min(1, counts[-2])
    low, high = zip(*(binomial_interval(count, summary.count) for count in counts), strict=True)
    area = canvas.band(ax, values, low, high, GREY)
    area.set_alpha(0.35)
    (dots,) = ax.plot(values, counts / summary.count, ".", color=BLACK, markersize=3.5, zorder=3)
    return (area, dots), "samples, with 95 % interval"


def _draw_fit(ax: Axes, fitted: Fit, colour: str, last: float, end: float) -> tuple[Line2D, str]:
    outwards = 1 if end > last else -1
    seen, unseen = np.linspace(ax.get_xlim()[::outwards][0], last, 200), np.linspace(last, end, 200)
    (line,) = ax.plot(seen, _beyond(fitted, seen, outwards), color=colour)
    ax.plot(unseen, _beyond(fitted, unseen, outwards), ":", color=colour, linewidth=2)
    beta = fitted.extrapolated_beta
    notes = ["rejected at 5 %"] * fitted.rejected + [f"β = {beta:.2f}"] * (not np.isnan(beta))
    return line, f"{fitted.family} fit" + (f" ({'; '.join(notes)})" if notes else "")


def _beyond(fitted: Fit, x: Array, outwards: int) -> Array:
    # From the normal score, as 1 - cdf would lose the far upper tail to rounding.
    return ndtr(-outwards * fitted.sign * fitted.distribution.to_normal(fitted.sign * x))
