"""Where along a random field the influence on failure lies."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from femrel.errors import InputError, unknown
from femrel.lettering import label
from femrel.model import Array
from femrel.plots import canvas
from femrel.plots.canvas import BLUE, GREY, ORANGE, floats
from femrel.result import Result
from femrel.tables.table import LEAST_SHIFT


def field(result: Result, name: str | None = None, *, ax: Axes | None = None) -> Figure:
    """Each member's share of the influence on failure, against its place in a random field.

    Parameters
    ----------
    result : Result
        A run of a study that has a correlation with a `kernel`.
    name : str, optional
        The field, by the names in its ``between``. By default, the first.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on.

    Examples
    --------
    >>> import femrel as fr
    >>> along = fr.Correlation(between=["R"], kernel="gaussian", length=2, positions=[0, 1, 2, 3])
    >>> study = fr.Study(
    ...     variables={"R": fr.Many(fr.Normal(mean=30, std=3), count=4)},
    ...     correlation=[along],
    ...     failure="R1 + R2 < 45",
    ... )
    >>> figure = fr.plots.field(study.run("form", seed=1))
    """
    fields = canvas.require_result(result).details.get("fields")
    if not fields:
        raise InputError("this study has no random field; a correlation's kernel makes one")
    name = next(iter(fields)) if name is None else name
    if name not in fields:
        raise unknown("field", name, fields)
    if not result.influence:
        raise InputError(f"this {result.method} run has no ranking of the variables")
    entries = [result.influence.get(member, {}) for member in fields[name]["variables"]]
    shares, shifts = (floats([x.get(key, 0) for x in entries]) for key in ("share", "shift"))
    positions = floats(fields[name]["positions"])
    # A field along a line may be given in a plane, and a plane one in space.
    extents = np.ptp(positions, axis=0)
    axes = sorted(x for x in np.argsort(-extents)[:2] if extents[x] > 0) or [0]
    ax = canvas.new_axes(ax)
    if len(axes) == 1:
        _along_line(ax, positions[:, axes[0]], shares, shifts)
    else:
        _in_plane(ax, positions[:, axes], ["xyz"[x] for x in axes], shares)
    title = f"Influence along {label(name, 28, 1)}: {100 * shares.sum():.0f} % of the whole"
    return canvas.finished(ax, title, result)


def _along_line(ax: Axes, positions: Array, shares: Array, shifts: Array) -> None:
    order = np.argsort(positions, kind="stable")
    ax.plot(positions[order], shares[order], color=GREY, linewidth=1, zorder=0.9)
    entries = [
        (ax.scatter(positions[chosen], shares[chosen], s=18, c=colour, marker=marker), text)
        for chosen, colour, marker, text in (
            (shifts >= LEAST_SHIFT, ORANGE, "^", "fails when high"),
            (shifts <= -LEAST_SHIFT, BLUE, "v", "fails when low"),
            (np.abs(shifts) < LEAST_SHIFT, GREY, "o", "no clear direction"),
        )
        if chosen.any()
    ]
    ax.set(xlabel="position", ylabel="each member's share of the influence", ylim=(0, None))
    ax.yaxis.set_major_formatter(PercentFormatter(1, symbol=" %"))
    canvas.add_legend(ax, entries)


def _in_plane(ax: Axes, positions: Array, names: list[str], shares: Array) -> None:
    size = min(120, 12_000 / len(shares))
    dots = ax.scatter(positions[:, 0], positions[:, 1], s=size, c=shares, cmap="viridis_r", vmin=0)
    ax.set(xlabel=names[0], ylabel=names[1], aspect="equal", adjustable="datalim")
    ax.figure.colorbar(
        dots, ax=ax, format=PercentFormatter(1, symbol=" %"), label="share of the influence"
    )
