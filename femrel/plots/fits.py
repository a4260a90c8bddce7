"""A family fitted to test results, on normal probability paper."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import betaincinv, ndtr, ndtri

from femrel.distributions import Distribution, family_named
from femrel.errors import InputError, shown, unknown
from femrel.lettering import label
from femrel.plots import canvas
from femrel.plots.canvas import BLACK, BLUE, ORANGE, RED

_PROBABILITIES = (1e-4, 1e-3, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999, 0.9999)
# With more tests than this, their ranges would hide them.
_MOST_WITH_RANGES = 60


def fit(subject: Any, name: str | None = None, *, ax: Axes | None = None) -> Figure:
    """The tests against the predictive distribution, and against a plain fit of their moments.

    The gap between the two curves is the statistical uncertainty of the small sample. Each test's
    bar is the 90 % range of the true probability below a value of its rank.

    Parameters
    ----------
    subject : Study or Distribution
        A study, or a distribution that was given the tests as its `values`.
    name : str, optional
        The study's variable. By default, the first that is fitted.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on.

    Examples
    --------
    >>> import femrel as fr
    >>> figure = fr.plots.fit(fr.Lognormal(values=[31.2, 35.8, 29.5, 33.9, 32.4], unit="MPa"))
    """
    name, variable = _fitted(subject, name)
    predictive, tests = variable.unmodified(), np.sort(np.asarray(variable.tests))
    ax, count = canvas.new_axes(ax), len(tests)
    ranks = np.arange(1, count + 1)
    low, middle, high = (ndtri(betaincinv(ranks, ranks[::-1], p)) for p in (0.05, 0.5, 0.95))
    if count <= _MOST_WITH_RANGES:
        ax.vlines(tests, low, high, canvas.GREY, linewidth=0.8)
    entries = [(ax.plot(tests, middle, "o", color=BLACK, markersize=4)[0], f"{count:,} tests")]
    u = np.linspace(-1, 1, 201) * max(3.3, high[-1])
    curve = predictive.from_normal(u)
    entries.append((ax.plot(curve, u, color=BLUE)[0], "predictive distribution"))
    shown_values = curve[np.abs(u) < 2]
    if np.ptp(tests) > 0:
        plain = _by_moments(variable.family, tests).from_normal(u)
        line = ax.plot(plain, u, "--", color=ORANGE)[0]
        entries.append((line, "with the parameters taken as known"))
        shown_values = plain
    if (fractile := predictive.parameters.get("fractile")) is not None:
        value = predictive.characteristic_value
        mark = ax.plot(np.array([value]), [ndtri(fractile)], "D", color=RED)[0]
        entries.append((mark, f"{100 * fractile:g} % fractile: {value:.4g}"))
        shown_values = np.append(shown_values, np.array([value]))
    # A heavy predictive tail would squeeze the tests into a point.
    least, most = min(shown_values.min(), tests[0]), max(shown_values.max(), tests[-1])
    margin = 0.4 * (most - least)
    ticks = np.array([x for x in ndtri(_PROBABILITIES) if abs(x) < u[-1]])
    ax.set_yticks(ticks, [f"{100 * p:.4g} %" for p in ndtr(ticks)])
    # The tests are in the unit of the value before any transform.
    unit = f" [{variable.unit}]" if variable.unit and "transform" not in variable.parameters else ""
    ax.set(
        xlim=(max(least - margin, min(curve[0], least)), min(most + margin, max(curve[-1], most))),
        ylim=(u[0], u[-1]),
        xlabel=label(f"{variable.description or name}{unit}"),
        ylabel="probability below",
    )
    canvas.add_legend(ax, entries, loc="upper left")
    return canvas.finished(ax, f"{variable.family.capitalize()} fit of {label(name, 28, 1)}")


def _fitted(subject: Any, name: str | None) -> tuple[str, Distribution]:
    if isinstance(subject, Distribution):
        name = name or "the tests"
        variables = {name: subject}
    elif hasattr(subject, "joint"):
        variables = subject.joint.marginals
    else:
        raise InputError(f"expected a study or a distribution, got {shown(subject)}")
    fitted = {x: one for x, one in variables.items() if one.tests is not None and not one.names}
    if not fitted:
        raise InputError("nothing here is fitted to tests; give a family their values")
    name = next(iter(fitted)) if name is None else name
    if name not in fitted:
        raise unknown("fitted variable", name, fitted)
    return name, fitted[name]


def _by_moments(family: str, tests: np.ndarray) -> Distribution:
    kind = family_named(family)
    # A std would shift a family of one parameter.
    scatter = {} if ("mean",) in kind.forms else {"std": tests.std(ddof=1)}
    return kind(mean=tests.mean(), **scatter)
