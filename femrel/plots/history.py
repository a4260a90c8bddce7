"""How an estimate settled as the run went on."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femrel.errors import InputError, keyword, located
from femrel.lettering import label
from femrel.plots import canvas
from femrel.plots.canvas import BLUE, floats
from femrel.plots.sampled import Sampled
from femrel.result import Result
from femrel.statistics.intervals import Z95
from femrel.tables.table import probability_text

_STATISTICS = {"mean": "mean", "std": "standard deviation"}


def convergence(
    result: Result, output: str | None = None, *, statistic: str = "mean", ax: Axes | None = None
) -> Figure:
    """pf against the number of samples, with its interval; or an output's "mean" or "std".

    Parameters
    ----------
    result : Result
        Of a run that samples.
    output : str, optional
        The output to follow, in place of pf.
    statistic : {"mean", "std"}, default "mean"
        What to follow of that output.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Lognormal(mean=30, std=3), "S": fr.Gumbel(mean=20, std=3)}
    >>> study = fr.Study(variables=variables, outputs={"ratio": "R / S"}, failure="ratio < 1")
    >>> result = study.run(fr.MonteCarlo(samples=2_000), seed=1)
    >>> figure = fr.plots.convergence(result)
    """
    with located("statistic"):
        statistic = keyword(statistic, _STATISTICS)
    if output is None:
        return _of_pf(canvas.require_result(result), ax)
    return _of_output(Sampled.of(result, output), statistic, ax)


def _of_pf(result: Result, ax: Axes | None) -> Figure:
    if not result.convergence.get("samples"):
        raise InputError(f"this {result.method} run has no history of its pf")
    samples, pf, low, high = (
        floats(result.convergence[key]) for key in ("samples", "pf", "low", "high")
    )
    ax = canvas.new_axes(ax)
    seen = pf > 0
    entries = [(canvas.band(ax, samples, low, high), "95 % interval")]
    if seen.any():
        (line,) = ax.plot(samples, np.where(seen, pf, np.nan), ".-", color=BLUE)
        entries.insert(0, (line, f"estimate, ending at {probability_text(pf[-1])}"))
    if not seen.all():
        (bound,) = ax.plot(samples[~seen], high[~seen], "v", color=BLUE, fillstyle="none")
        entries.append((bound, "no failure yet: upper bound"))
    ends = np.r_[pf, high, low[-1]]
    ends = ends[ends > 0]
    ax.set(xscale="log", xlabel="samples", ylabel="failure probability")
    if ends.size and ends.min() < 0.05:
        ax.set(yscale="log", ylim=(ends.min() / 3, min(ends.max() * 1.5, 1)))
        canvas.add_beta_axis(ax)
    canvas.add_legend(ax, entries)
    return canvas.finished(ax, "Convergence of the failure probability", result)


def _of_output(sampled: Sampled, statistic: str, ax: Axes | None) -> Figure:
    summary, result = sampled.summary, sampled.result
    if not summary.convergence:
        raise InputError(f"this {result.method} run has no history of {sampled.name}")
    samples, values = (floats(summary.convergence[key]) for key in ("samples", statistic))
    # Unsolved and infinite samples are among those drawn, but not among those averaged.
    error = summary.std / np.sqrt(samples * summary.count / samples[-1])
    if statistic == "std":
        error *= np.sqrt(np.maximum(summary.kurtosis - 1, 0)) / 2
    ax = canvas.new_axes(ax)
    area = canvas.band(ax, samples, values - Z95 * error, values + Z95 * error)
    (line,) = ax.plot(samples, values, ".-", color=BLUE)
    independent = result.settings.get("sampling", "plain") == "plain"
    entries = [
        (line, f"estimate, ending at {summary[statistic]:.5g}"),
        (area, "95 % interval" + ("" if independent else " of plain sampling")),
    ]
    canvas.add_legend(ax, entries)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set(xscale="log", xlabel="samples", ylabel=_STATISTICS[statistic])
    title = f"Convergence of the {_STATISTICS[statistic]} of {label(sampled.name, 32, 1)}"
    return canvas.finished(ax, title, result)
