"""A sheet of paper measured in inches, which grows to fit what is drawn on it."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.spatial import KDTree

from femrel.lettering import find_fonts, spelt_out
from femrel.model import Array

# Okabe and Ito's colours, which stay apart in every common kind of colour blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7"
INK, GREY, FAINT = "#222222", "#777777", "#BBBBBB"

_FONT_SIZE = 8
_LETTER, _LINE = 0.068, 0.135
_LONGEST_LABEL = 32
_MARGIN, _TITLE, _LEGEND_ROW, _COLOUR_BAR = 0.25, 0.35, 0.22, 1.1
_LEAST_WIDTH, _LEAST_HEIGHT = 6.0, 1.5
_LEGEND_SYMBOL = 0.55
_MARKER: dict[str, Any] = {"linestyle": "none", "marker": "o", "zorder": 4}

_ANGLES = np.radians(np.arange(0, 360, 45))
_COMPASS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# How far from its point a note may go, and the spacing of the points that stand for a line.
_GAPS, _INK_SPACING = (0.05, 0.13, 0.25, 0.42), 0.04


class Note(NamedTuple):
    """Text for beside one of some `points`, best in `direction`. `size` ranks notes of a kind."""

    text: str
    points: Array
    direction: Array
    colour: str = INK
    size: float = 0.0
    weight: str = "normal"


class Canvas:
    """`notes` wait until all is drawn, so that they can keep clear of it."""

    def __init__(self) -> None:
        self._figure = Figure(dpi=120)
        self._axes = self._figure.add_axes((0, 0, 1, 1))
        self._axes.set_axis_off()
        self._legend: dict[str, Artist] = {}
        self._remarks: dict[str, Artist] = {}
        self._covered: list[Array] = []
        self._label_boxes = np.empty((0, 4))
        self.notes: list[Note] = []

    def lines(self, paths: Any, key: str = "", **style: Any) -> None:
        """Polylines. `key` is their entry in the legend."""
        if not len(paths):
            return
        lines = LineCollection(paths, capstyle="round", joinstyle="round", **style)
        self._axes.add_collection(lines)
        self._covered += list(paths)
        look = {"color": lines.get_edgecolor()[0], "linestyle": style.get("linestyle", "-")}
        self.explain(key, linewidth=min(np.max(lines.get_linewidth()), 3), **look)

    def areas(self, outlines: Any, key: str, colour: str) -> None:
        if len(outlines):
            self._axes.add_collection(PolyCollection(outlines, facecolor=colour, alpha=0.3))
            self._covered += list(outlines)
            self.explain(key, color=colour, alpha=0.4, linewidth=8)

    def markers(self, points: Array, key: str = "", **style: Any) -> None:
        if len(points):
            style = _MARKER | style
            self._axes.plot(*points.T, **style)
            self._covered += list(points[:, None])
            self.explain(key, **style)

    def arrows(self, tails: Array, heads: Array, key: str, colour: str, width: float) -> None:
        if len(tails):
            units: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "units": "xy", "scale": 1}
            head: dict[str, Any] = {"headwidth": 4.5, "headlength": 6, "headaxislength": 5.5}
            shafts = (*tails.T, *(heads - tails).T)
            self._axes.quiver(*shafts, color=colour, width=width, zorder=3, **units, **head)
            self._covered += list(np.stack([tails, heads], axis=1))
            self.explain(key, color=colour, marker=">", markersize=4)

    def label(self, text: str, places: Iterable[Array], colour: str = INK, **style: Any) -> None:
        """Text centred on the first place where it meets no other label; if none, left out."""
        text, half = _shortened(text), half_size(text)
        for place in places:
            low, high, boxes = place - half, place + half, self._label_boxes
            if ((boxes[:, :2] < high) & (boxes[:, 2:] > low)).all(axis=1).any():
                continue
            self._label_boxes = np.vstack([boxes, [*low, *high]])
            backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.95, "pad": 1.2}
            style |= {"ha": "center", "va": "center", "fontsize": _FONT_SIZE, "bbox": backing}
            self._axes.text(
                place[0], place[1], text, color=colour, parse_math=False, zorder=5, **style
            )
            return

    def reserve(self, outline: Array) -> None:
        """Keep notes off a symbol that is not drawn in inches."""
        self._covered.append(outline)

    def place_notes(self) -> None:
        """Each where it hides the least of the drawing, and strays the least from its point."""
        dots = np.vstack([_dotted(path) for path in self._covered]) if self.notes else np.empty(0)
        for note in self.notes:
            points, half = np.reshape(note.points, (-1, 2)), half_size(note.text)
            ways = np.vstack([note.direction, _COMPASS])
            shifts = np.array([beside(np.zeros(2), ways, note.text, gap) for gap in _GAPS])
            places = (points[:, None, None] + shifts).reshape(-1, 2)
            straying = 14 * np.array(_GAPS)[:, None] - ways @ note.direction
            costs = (np.linspace(0, 1.2, len(points))[:, None, None] + straying).ravel()
            ink = KDTree(dots / (half + 0.02), balanced_tree=False)
            hidden = ink.query_ball_point(places / (half + 0.02), 1, np.inf, return_length=True)
            order = np.argsort(costs + 2 * np.sqrt(hidden), kind="stable")
            self.label(note.text, places[order], note.colour, fontweight=note.weight)
        self.notes = []

    def explain(self, key: str, **look: Any) -> None:
        """An entry in the legend, unless the key is empty or is there already."""
        if key:
            self._legend.setdefault(key, Line2D([], [], **look))

    def remark(self, text: str) -> None:
        """Words at the end of the legend."""
        self._remarks[text] = Line2D([], [], linestyle="none")

    @property
    def lower_left(self) -> Array:
        return self._extent()[0]

    def finish(self, title: str, scale: ScalarMappable | None = None) -> Figure:
        """The figure, with a colour bar of probability if there is a `scale`."""
        self._legend |= self._remarks
        low, high = self._extent()
        size = np.maximum(high - low + 2 * _MARGIN, [_LEAST_WIDTH, _LEAST_HEIGHT])
        (left, bottom), (right, top) = (low + high - size) / 2, (low + high + size) / 2
        self._axes.set(xlim=(left, right), ylim=(bottom, top))
        columns = self._legend_columns(size[0])
        foot = 0.1 + _LEGEND_ROW * math.ceil(len(self._legend) / columns)
        width, height = size[0] + (_COLOUR_BAR if scale else 0), size[1] + foot + _TITLE
        figure = self._figure
        figure.set_size_inches(width, height)
        self._axes.set_position((0, foot / height, size[0] / width, size[1] / height))
        figure.suptitle(title, y=1 - 0.12 / height, fontsize=11, parse_math=False)
        if self._legend:
            style: dict[str, Any] = {
                "loc": "lower center",
                "frameon": False,
                "fontsize": _FONT_SIZE,
            }
            figure.legend(self._legend.values(), self._legend, ncols=columns, **style)
        if scale:
            span = min(size[1] - 2 * _MARGIN, 3.5)
            place = (size[0], foot + (size[1] - span) / 2, 0.16, span)
            bar = figure.add_axes(tuple(np.divide(place, [width, height] * 2)))
            figure.colorbar(scale, cax=bar).set_label("probability", fontsize=_FONT_SIZE + 1)
            bar.tick_params(which="both", labelsize=_FONT_SIZE)
        find_fonts(figure)
        return figure

    def _legend_columns(self, width: float) -> int:
        widths = sorted((_LETTER * len(key) + _LEGEND_SYMBOL for key in self._legend), reverse=True)
        return max(1, int((np.cumsum(widths) < width).sum()))

    @property
    def covered(self) -> Array:
        """The corners of all that is drawn."""
        corners = self._label_boxes[:, [0, 1, 2, 3, 0, 3, 2, 1]].reshape(-1, 2)
        return np.vstack([*self._covered, corners])

    def _extent(self) -> tuple[Array, Array]:
        points = self.covered
        return points.min(axis=0), points.max(axis=0)


def half_size(text: str) -> Array:
    """Half the width and height of a label, roughly."""
    rows = _shortened(text).split("\n")
    widths = (sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in row) for row in rows)
    return np.array([max(widths) * _LETTER + 0.03, len(rows) * _LINE]) / 2


def beside(point: Array, direction: Array, text: str, gap: float = 0.04) -> Array:
    """Where to centre a label so that it just clears a point, in a direction."""
    return point + direction * gap + half_size(text) * np.clip(1.5 * direction, -1, 1)


def unit(vectors: Array) -> Array:
    """Zero stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def number(value: float, digits: int = 3) -> str:
    is_whole = 10**digits - 0.5 <= abs(value) < 1e6
    return f"{value:.0f}" if is_whole else f"{value + 0.0:.{digits}g}"


def _dotted(path: Array) -> Array:
    """Points at even distances along a polyline."""
    reach = np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())
    marks = np.linspace(0, reach[-1], int(reach[-1] / _INK_SPACING) + 2)
    return np.column_stack([np.interp(marks, reach, values) for values in path.T])


def _shortened(text: str) -> str:
    rows = spelt_out(text).split("\n")
    return "\n".join(r if len(r) <= _LONGEST_LABEL else r[: _LONGEST_LABEL - 1] + "…" for r in rows)
