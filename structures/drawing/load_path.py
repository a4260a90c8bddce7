"""A nonlinear analysis: its load-displacement path, and where the frame yields at the peak."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from femrel.errors import UnsolvedError
from femrel.lettering import find_fonts
from femrel.model import Array
from structures.drawing.canvas import BLUE, GREY, INK, ORANGE, VERMILION, number
from structures.drawing.scene import Scene
from structures.drawing.shapes import draw_magnified, largest_movement, points_along
from structures.frame.state import LoadPath

_LEVELS = (
    (0.0, "yielding", BLUE, 3),
    (0.5, "over half yielded", ORANGE, 5),
    (0.9, "over 90 % yielded", VERMILION, 7),
)


def draw_path(path: LoadPath) -> Figure:
    figure = Figure(figsize=(6.0, 4.0), dpi=120, layout="constrained")
    axes = figure.add_subplot()
    sense = -1 if path.displacements[path.peak] < path.displacements[0] else 1
    moves, peak = sense * path.displacements, path.peak
    axes.set_title(f"Load-displacement path: {_limit(path)}", fontsize=11)
    axes.plot(moves[: peak + 1], path.factors[: peak + 1], color=INK)
    if len(moves) > peak + 1:
        axes.plot(moves[peak:], path.factors[peak:], "--", color=GREY, label="unstable")
    axes.plot(moves[peak], path.factors[peak], "o", color=VERMILION, label="limit")
    loads = "dead" if path.limit == "dead load alone" else "live"
    axes.set_xlabel(("minus " if sense < 0 else "") + path.watched, parse_math=False)
    axes.set_ylabel(f"factor on the {loads} loads")
    axes.set_ylim(bottom=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False, loc="lower right")
    find_fonts(figure)
    return figure


def draw_yielding(scene: Scene, path: LoadPath) -> Figure:
    largest, stations = largest_movement(scene, path.along), np.linspace(0, 1, path.along.shape[1])
    lines = draw_magnified(scene, stations, path.along, largest)
    for least, key, colour, width in _LEVELS:
        stretches = [
            points_along(line, stations, np.linspace(near, far, 5))
            for line, (places, shares) in zip(lines, path.yielded, strict=True)
            for near, far in _reaches(places)[shares > least]
        ]
        scene.canvas.lines(stretches, key, color=colour, linewidth=width * scene.line_width / 1.8)
    return scene.finish(f"Yielding: {_limit(path)}; largest displacement {number(largest)}")


def _reaches(places: Array) -> Array:
    """The stretch that each section stands for: half-way to its neighbours."""
    edges = np.concatenate([[0.0], (places[1:] + places[:-1]) / 2, [1.0]])
    return np.column_stack([edges[:-1], edges[1:]])


def _limit(path: LoadPath) -> str:
    factor = path.factors[path.peak]
    if path.limit == "no live load":
        raise UnsolvedError("there is no limit to draw: the frame has no live load")
    if path.limit == "dead load alone":
        return f"fails under {factor:.3g} of the dead loads"
    return f"{path.limit} at load factor {factor:.4g}"
