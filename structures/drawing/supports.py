"""Symbols for supports and springs. Each kind has its own, named in the legend."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path

from femrel.expressions import Expression
from femrel.model import Array
from structures.drawing.canvas import FAINT, GREY, INK, Note, number, unit

if TYPE_CHECKING:
    from structures.drawing.scene import Scene

# Each is an outline below its node, and the plain marker that stands for it in the legend.
_TRIANGLE = Path([(0, 0), (-0.6, -1), (0.6, -1), (0, 0)], closed=True), "^"
_BLOCK = Path([(-1, 0), (1, 0), (1, -0.6), (-1, -0.6), (-1, 0)], closed=True), "s"
_DIAMOND = Path([(0, 0), (-0.5, -0.5), (0, -1), (0.5, -0.5), (0, 0)], closed=True), "D"
_DOWN = np.array([0.0, -1.0])
# Along a spring of unit length and across it, ending at the ground.
_ZIGZAG = np.column_stack(
    [[0, 0.25, 0.3, 0.42, 0.54, 0.66, 0.78, 0.83, 1, 1, 1], [0, 0, 1, -1, 1, -1, 1, 0, 0, 2, -2]]
) * [1, 0.12]


def draw_supports(scene: Scene) -> None:
    _draw_springs(scene)
    supported, space = scene.layout.supported, scene.layout.space
    others = itertools.cycle(itertools.product(("white", FAINT), (_TRIANGLE, _DIAMOND, _BLOCK)))
    for held in np.unique(supported[supported.any(axis=1)], axis=0)[::-1]:
        if held.all():
            key, fill, (outline, marker) = "fixed", GREY, _BLOCK
        elif held[: space.dimensions].all() and held.sum() == space.dimensions:
            key, fill, (outline, marker) = "pinned", GREY, _TRIANGLE
        else:
            key = f"held in {', '.join(np.array(space.directions)[held])}"
            fill, (outline, marker) = next(others)
        style: dict[str, Any] = {"color": GREY, "markerfacecolor": fill}
        scene.canvas.explain(key, marker=marker, markersize=8, linestyle="none", **style)
        for node in np.flatnonzero((supported == held).all(axis=1)).tolist():
            x, y = support_side(scene, node)
            turned = MarkerStyle(outline).rotated(rad=np.arctan2(x, -y))
            size = 11 if scene.is_crowded else 20
            point = scene.points[[node]]
            scene.canvas.markers(point, marker=turned, markersize=size, zorder=2.5, **style)
            corners = outline.vertices @ np.array([[-y, x], [-x, -y]])  # type: ignore[operator]
            scene.canvas.reserve(point + corners * size / 144)
            if scene.layout.inclined[node]:
                ground = point + np.array([[x, y]]) * size / 125 + np.outer([-1, 1], [-y, x]) * 0.22
                scene.canvas.lines([ground], color=GREY, linewidth=1.2)


def support_side(scene: Scene, node: int) -> Array:
    """Where the ground is: along a roller's direction, and away from the members."""
    held = scene.layout.supported[node]
    moves = held[: scene.layout.space.dimensions]
    ways = scene.ways_from(node).reshape(-1, 2)
    side = _DOWN
    if moves.sum() == 1 or scene.layout.inclined[node]:
        axis = scene.direction(int(moves.argmax()) if moves.sum() == 1 else 1, node=node)[1]
        side = -unit(scene.project(axis))
    elif held.all() and len(ways) and (np.abs(ways[:, 0]) > 0.95).all() and ways[:, 0].sum():
        side = np.array([-1.0, 0.0])
    return -side if len(ways) and (ways @ side > 0.7).all() else side


def annotate_supports(scene: Scene) -> None:
    """The angles of inclined supports, and the stiffnesses of springs."""
    notes = []
    for index, node in enumerate(scene.structure.nodes):
        if node.angle:
            side, degrees = support_side(scene, index), np.degrees(scene.value(node.angle))
            text = f"turned {number(degrees)}°{scene.variables(node.angle)}"
            notes.append(Note(text, scene.points[index] + 0.2 * side, side, size=degrees))
    scene.annotate(notes, "angles of supports")
    notes = []
    for name, stiffness, path, _ in _springs(scene):
        text, side = f"k {name} = {scene.quantity(stiffness)}", unit(path[-2:].mean(0) - path[0])
        notes.append(Note(text, path[-2:].mean(0), side, INK, scene.value(stiffness)))
    scene.annotate(notes, "k of springs")


def spiral() -> Array:
    """Two turns, out to a radius of 1."""
    radii = np.linspace(0, 1, 41)
    return radii[:, None] * np.column_stack([np.sin(4 * np.pi * radii), -np.cos(4 * np.pi * radii)])


def explain_spring(scene: Scene, key: str, outline: Array, colour: str) -> None:
    look = {"linestyle": "none", "fillstyle": "none", "markersize": 12, "markeredgewidth": 0.8}
    scene.canvas.explain(key, marker=Path(outline), color=colour, **look)


def _draw_springs(scene: Scene) -> None:
    springs = list(_springs(scene))
    scene.canvas.lines([path for _, _, path, _ in springs], color=GREY, linewidth=1.1, zorder=2.6)
    for *_, is_rotation in springs:
        if is_rotation:
            explain_spring(scene, "rotational spring", spiral(), GREY)
        else:
            explain_spring(scene, "spring", _ZIGZAG - [0.5, 0], GREY)


def _springs(scene: Scene) -> Iterator[tuple[str, Expression, Array, bool]]:
    """Each spring to the ground: its direction, stiffness and outline, and whether it turns."""
    length = 0.25 if scene.is_crowded else 0.45
    for index, node in enumerate(scene.structure.nodes):
        for component, stiffness in node.springs:
            is_rotation, axis = scene.direction(component, node=index)
            if is_rotation:
                plane = scene.circle(axis, np.array([0, np.pi / 2]))
                outline = 0.45 * np.vstack([spiral(), [[0, -1.3], [0, -0.7]]]) @ plane
            else:
                side, ways = -unit(scene.project(axis)), scene.ways_from(index)
                if (ways @ side).max(initial=0) > max(0.9, (-ways @ side).max(initial=0)):
                    side = -side
                outline = _ZIGZAG @ np.array([side, side[::-1] * [-1, 1]])
            name = scene.layout.space.directions[component]
            yield name, stiffness, scene.points[index] + length * outline, is_rotation
