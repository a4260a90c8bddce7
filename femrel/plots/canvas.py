"""What every plot shares: its axes, colours and legend."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation
from scipy.special import ndtr, ndtri

from femrel.errors import InputError, shown
from femrel.lettering import find_fonts
from femrel.result import ANSWERED, Result

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    *("#0072b2", "#e69f00", "#009e73"),
    *("#d55e00", "#cc79a7", "#56b4e9"),
)
GREY, BLACK = "#999999", "#000000"
WIDTH, HEIGHT = 7.0, 3.8
_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, RED, SKY, BLACK)
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "osD^vP"
_BETA_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5)
# The control characters, and the two other codes, that XML does not allow; in UTF-8.
_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|\xef\xbf[\xbe\xbf]")


def new_axes(ax: Axes | None, height: float = HEIGHT) -> Axes:
    if ax is None:
        ax = Figure(figsize=(WIDTH, height), layout="constrained").add_subplot()
    elif not isinstance(ax, Axes):
        raise InputError(f"expected matplotlib axes, got {shown(ax)}", "ax")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def series_style(number: int, **changes: Any) -> dict[str, Any]:
    """Series differ in dash and marker too, so that a grey print can be read."""
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "linestyle": _DASHES[number % len(_DASHES)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "markersize": 4.5,
        **changes,
    }


def band(ax: Axes, x: Any, low: Any, high: Any, colour: str = BLUE) -> Artist:
    return ax.fill_between(x, floats(low), floats(high), color=colour, alpha=0.2, linewidth=0)


def floats(values: Any) -> np.ndarray:
    """A result that was read back has None for what is not finite."""
    return np.array(values, float)


def add_beta_axis(ax: Axes) -> None:
    """Mark reliability indices opposite a logarithmic axis of probability whose range is set."""
    low, high = ax.get_ylim()
    least, most = -ndtri(min(high, 0.5)), -ndtri(min(low, 0.5))
    step = next((step for step in _BETA_STEPS if most - least <= 7 * step), 10)
    betas = step * np.arange(np.ceil(least / step), np.floor(most / step) + 1) + 0.0
    axis = ax.secondary_yaxis("right")
    axis.set_yticks(ndtr(-betas), [f"{beta:g}" for beta in betas])
    axis.minorticks_off()
    axis.set_ylabel("reliability index β")


def add_legend(ax: Axes, entries: Sequence[tuple[Any, str]], **options: Any) -> None:
    """Labels are set afterwards, as matplotlib drops one that starts with an underscore."""
    if not entries:
        return
    handles, texts = zip(*entries, strict=True)
    legend = ax.legend(handles, ["-"] * len(texts), fontsize="small", **options)
    legend.get_frame().set_linewidth(0)
    for place, text in zip(legend.get_texts(), texts, strict=True):
        place.set_text(text)


def add_legend_below(ax: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """For plots whose curves leave no corner free."""
    under_the_label = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under_the_label}
    longest = max((len(text) for _, text in entries), default=0)
    add_legend(ax, entries, ncols=2 if longest > 22 else 3, **place)


def finished(ax: Axes, title: str, result: Result | None = None) -> Figure:
    """A picture travels without its tables, so it says itself when it is not to be trusted."""
    if result is not None and result.status != ANSWERED:
        title += f"\n{result.status}: not to be trusted"
    ax.set_title(title, loc="left", fontsize="medium")
    return displayable(ax.figure.figure)


def displayable(figure: Figure) -> Figure:
    find_fonts(figure)
    # A notebook shows figures unasked only once pyplot has been used.
    vars(figure)["_repr_png_"] = partial(rendered, figure, "png")
    return figure


def rendered(figure: Figure, kind: str, **options: Any) -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings():
        # A figure too crowded to be laid out is still drawn, and shows that itself.
        warnings.filterwarnings("ignore", "(constrained_|tight )layout not applied")
        figure.savefig(file, format=kind, **options)
    if kind != "svg":
        return file.getvalue()
    return _NOT_XML.sub(lambda match: ascii(match[0].decode())[1:-1].encode(), file.getvalue())


def require_result(result: object) -> Result:
    if not isinstance(result, Result):
        raise InputError(f"expected the result of a run, got {shown(result)}")
    return result
