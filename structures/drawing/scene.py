"""A frame at one sample, projected on a canvas, with the parts that every view shows."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from femrel.errors import UnsolvedError
from femrel.expressions import Expression
from femrel.model import Array, Sample
from structures.drawing.canvas import FAINT, GREY, INK, Canvas, Note, beside, number, unit
from structures.drawing.supports import draw_supports
from structures.frame.batch import Batch
from structures.frame.layout import Layout
from structures.frame.table import Flags

STATIONS = np.linspace(0, 1, 21)
MOST_LABELLED = 60

_ROOM = np.array([8.0, 5.5])
_AZIMUTH, _ELEVATION = np.radians([-57.0, 22.0])
_LABEL_STATIONS = (10, 6, 14, 8, 12, 4, 16)
# Of notes of one kind: so many are all written; of more, only so many different values.
_MOST_NOTES, _MOST_VALUES = 8, 5
_MOST_VARIABLES = 3
# More points to try would place a note better, and take longer.
_MOST_POINTS = 40
_ROUNDING = 1e-9


class Scene:
    """`points[node]` and `lines[member, station]` are in inches on the canvas."""

    def __init__(self, layout: Layout, sample: Sample) -> None:
        self.layout, self.structure = layout, layout.structure
        self.batch = Batch(layout, sample)
        self.canvas = Canvas()
        self.present: Flags = self.batch.present[0]
        coordinates = self.batch.coordinates[0]
        if not np.isfinite(coordinates).all():
            raise UnsolvedError("a node's coordinates are not finite, so it cannot be drawn")
        self._view = _view(coordinates, layout.supported)
        flat = (coordinates - coordinates.mean(axis=0)) @ self._view
        self.is_crowded = len(layout.ends) > MOST_LABELLED
        room = _ROOM * (1.3 if self.is_crowded else 0.7 if len(layout.ends) < 8 else 1.0)
        self.inches_per_length = 1 / ((np.ptp(flat, axis=0) / room).max() or 1.0)
        self.points: Array = flat * self.inches_per_length
        self._shifts = self._fanning()
        self.lines = self.at(STATIONS)
        self.load_points: list[Array] = []
        self.line_width = 1.0 if self.is_crowded else 1.8

    def project(self, vectors: Array) -> Array:
        """Global vectors on the canvas, foreshortened but not scaled."""
        return vectors @ self._view

    def at(self, places: Array, members: int | slice = slice(None)) -> Array:
        """Points on members, at shares of their length: `(members, places, 2)`."""
        start, end = self.points[self.layout.ends[members].T, None]
        parted = np.minimum(1, np.minimum(places, 1 - places) / 0.15)[..., None]
        return start + places[..., None] * (end - start) + self._shifts[members] * parted

    def direction(
        self, component: int, *, member: int | None = None, node: int | None = None
    ) -> tuple[bool, Array]:
        """Whether a component is a rotation, and its axis: global, a member's or a support's."""
        size = self.layout.space.dimensions
        axes = np.eye(size)
        if member is not None:
            axes = self.axes[member]
        elif node is not None and self.layout.inclined[node]:
            angle = np.nan_to_num(self.batch.angles[0, node])
            axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        return component >= size, axes[component % size]

    @cached_property
    def axes(self) -> Array:
        """Those of the members. One that has none, for want of a length, takes the global ones."""
        axes = self.batch.axes[0]
        return np.where(
            np.isfinite(axes).all(axis=(1, 2))[:, None, None], axes, np.eye(len(axes[0]))
        )

    def circle(self, axis: Array, angles: Array) -> Array:
        """Unit vectors on the canvas that turn about an axis by the right-hand rule."""
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        if len(axis) == 2:
            return circle
        first = unit(np.cross(axis, np.eye(3)[np.abs(axis).argmin()]))
        return self.project(circle @ np.array([first, np.cross(axis, first)]))

    def value(self, expression: Expression) -> float:
        return float(np.ravel(self.batch.value(expression))[0])

    def variables(self, *expressions: Expression) -> str:
        """Their names, to follow a value."""
        names = list(dict.fromkeys(name for x in expressions for name in x.names))
        shown = names if len(names) <= _MOST_VARIABLES else [*names[: _MOST_VARIABLES - 1], "…"]
        return f" ({', '.join(shown)})" if names else ""

    def quantity(self, expression: Expression) -> str:
        return number(self.value(expression)) + self.variables(expression)

    def member_note(self, member: int, text: str, size: float) -> Note:
        line = self.lines[member]
        below = unit(line[-1] - line[0])[::-1] * [1, -1]
        return Note(text, line[list(_LABEL_STATIONS)], below, INK, size)

    def annotate(self, notes: Sequence[Note], kind: str) -> None:
        """Of many notes, each value once. Of many values, the largest; the legend has the range."""
        if len(notes) <= (_MOST_VALUES if self.is_crowded else _MOST_NOTES):
            self.canvas.notes += notes
            return
        alike, largest = defaultdict(list), max(abs(note.size) for note in notes)
        for note in sorted(notes, key=lambda note: abs(note.size)):
            if not abs(note.size) < _ROUNDING * largest:
                alike[re.sub(r" \(.*\)", "", note.text)].append(note)
        groups = list(alike.items())
        if len(groups) > _MOST_VALUES:
            sizes = [group[0].size for _, group in groups]
            self.canvas.remark(f"{kind}: {number(min(sizes))} to {number(max(sizes))}")
            del groups[:-1]
        for bare, group in groups:
            first = group[0]
            text = first.text if all(note.text == first.text for note in group) else bare
            points = np.vstack([x.points for x in group if x.direction @ first.direction > 0.9])
            highest = points[np.argsort(-points[:, 1].round(1), kind="stable")][:_MOST_POINTS]
            count = f"\nin {len(group)} places" if len(group) > 1 else ""
            self.canvas.notes.append(first._replace(text=text + count, points=highest))

    def ways_from(self, node: int) -> Array:
        """The directions in which members leave a node."""
        leaving = self.lines[:, [1, -2]][self.layout.ends == node]
        return unit(leaving - self.points[node])

    def _fanning(self) -> Array:
        """Sideways shifts that part members which join the same two nodes."""
        bundles = defaultdict(list)
        for member, ends in enumerate(self.layout.ends.tolist()):
            bundles[min(ends), max(ends)].append(member)
        shifts = np.zeros((len(self.layout.ends), 1, 2))
        for (start, end), members in bundles.items():
            across = unit(self.points[end] - self.points[start])[::-1] * [-1, 1]
            places = np.arange(len(members)) - (len(members) - 1) / 2
            shifts[members, 0] = np.outer(places * min(0.45, 6 / len(members)), across)
        return shifts

    def outline(self, key: str = "", colour: str = FAINT) -> None:
        """The members as a backdrop."""
        self.canvas.lines(self.lines[self.present], key, color=colour, linewidth=0.9, zorder=1)

    def label_member(self, line: Array, text: str, colour: str = INK) -> None:
        """On the member's line, away from where diagonals cross and from its loads."""
        crossed = np.linalg.norm(self.lines[:, 10] - line[10], axis=1) < 0.3
        stations = _LABEL_STATIONS[1:] if crossed.sum() > 1 else _LABEL_STATIONS
        places = line[list(stations)]
        gaps = np.linalg.norm(places[:, None] - np.reshape(self.load_points, (-1, 2)), axis=2)
        self.canvas.label(
            text, places[np.argsort((gaps < 0.45).any(axis=1), kind="stable")], colour
        )

    def finish(
        self,
        title: str,
        scale: ScalarMappable | None = None,
        last: Callable[[Scene], None] | None = None,
    ) -> Figure:
        """`last` draws what must lie outside everything else."""
        absent = self.lines[~self.present]
        self.canvas.lines(absent, "absent", color=FAINT, linewidth=1, linestyle=":")
        draw_supports(self)
        self.canvas.place_notes()
        if last:
            last(self)
        self._axes_key()
        return self.canvas.finish(title, scale)

    def _axes_key(self) -> None:
        origin = self.canvas.lower_left - [0.65, 0.1]
        tips = origin + 0.35 * self._view
        self.canvas.arrows(np.broadcast_to(origin, tips.shape), tips, "", GREY, 0.01)
        for name, tip, direction in zip("xyz", tips, unit(self._view), strict=False):
            self.canvas.label(name, [beside(tip, direction, name, 0.01)], GREY)


def _view(coordinates: Array, supported: Flags) -> Array:
    """`(dimensions, 2)`. In space z is up, unless the supports all lie at the lowest y instead."""
    if coordinates.shape[1] == 2:
        return np.eye(2)
    heights = coordinates - coordinates.min(axis=0)
    grounded = (heights[supported.any(axis=1)] <= 0.01 * heights.max(axis=0)).all(
        axis=0
    ) & heights.any(axis=0)
    right = np.array([-np.sin(_AZIMUTH), np.cos(_AZIMUTH), 0])
    up = np.array([-right[1], right[0], 0]) * np.sin(_ELEVATION) + [0, 0, np.cos(_ELEVATION)]
    view = np.column_stack([right, up])
    y_is_up = grounded[1] and not grounded[2] and heights[:, 2].any()
    return view[[0, 2, 1]] * [[1], [1], [-1]] if y_is_up else view
