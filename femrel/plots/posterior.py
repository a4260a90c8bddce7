"""Variables before and after the evidence."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtr

from femrel.errors import InputError, unknown
from femrel.lettering import label
from femrel.plots import canvas
from femrel.plots.canvas import BLACK, BLUE, floats
from femrel.result import Result
from femrel.result.assessment_tables import most_changed

_MOST_PANELS = 4


def posterior(result: Result, variable: str | None = None, *, ax: Axes | None = None) -> Figure:
    """Plot a variable's density given the evidence, over its prior density.

    Parameters
    ----------
    result : Result
        Of a study with evidence.
    variable : str, optional
        By default, a panel for each of the few variables of which the evidence says most.
    ax : matplotlib axes, optional
        Where to draw one variable.

    Examples
    --------
    >>> import femrel as fr
    >>> test = fr.Evidence(measured="R", values=33, std=2)
    >>> variables = {"R": fr.Normal(mean=30, std=3)}
    >>> study = fr.Study(variables=variables, failure="R < 28", evidence=test)
    >>> figure = fr.plots.posterior(study.run(samples=2_000, seed=1))
    """
    if not (found := canvas.require_result(result).details.get("posterior")):
        raise InputError("this result has no posterior: its study has no evidence")
    if variable is not None and variable not in found:
        raise unknown("variable", variable, found)
    names = [variable] if variable else most_changed(found)[: 1 if ax else _MOST_PANELS]
    panels = [ax]
    if len(names) > 1:
        rows = math.ceil(len(names) / 2)
        figure = Figure(figsize=(canvas.WIDTH, 2.5 * rows), layout="constrained")
        panels = [figure.add_subplot(rows, 2, place + 1) for place in range(len(names))]
    for place, (name, panel) in enumerate(zip(names, panels, strict=True)):
        panel, one = canvas.new_axes(panel), found[name]
        edges, density = (floats(one["histogram"][key]) for key in ("edges", "density"))
        after = panel.stairs(density, edges, fill=True, color=BLUE, alpha=0.5)
        scores, values = (floats(one["prior_curve"][key]) for key in ("scores", "values"))
        widths = np.abs(np.diff(values))
        # A value with a probability of its own has no density.
        heights = np.diff(ndtr(scores)) / np.where(widths > 0, widths, np.nan)
        (before,) = panel.plot((values[1:] + values[:-1]) / 2, heights, "--", color=BLACK, lw=1.2)
        panel.set(xlabel=label(name), ylabel="probability density", yticks=[])
        if not place:
            panel.set_ylim(top=1.3 * panel.get_ylim()[1])
            canvas.add_legend(panel, [(before, "before"), (after, "given the evidence")], ncols=2)
        drawn = canvas.finished(panel, f"mean {one['mean']:.4g}, std {one['std']:.3g}", result)
    return drawn
