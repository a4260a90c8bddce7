"""The deformed shape, mode shapes, and the collapse mechanism."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

from femrel.errors import UnsolvedError
from femrel.model import Array
from structures.drawing.canvas import BLUE, INK, ORANGE, PURPLE, VERMILION, number
from structures.drawing.forces import load_level
from structures.drawing.member_values import translations
from structures.drawing.scene import STATIONS, Scene
from structures.frame.state import Hinge, State

_LARGEST_MOVEMENT = 0.5  # inches
_FINE = np.linspace(0, 1, 33)
_AXIAL_FAILURES = {
    "tension": ("fails in tension", BLUE),
    "compression": ("fails in compression", VERMILION),
}
_HINGES = {"bending": ("plastic hinge", ORANGE, "o"), "torsion": ("yields in torsion", PURPLE, "D")}


def draw_deformed(scene: Scene, state: State) -> Figure:
    places, moves, largest = translations(scene.batch, state)
    lines = draw_magnified(scene, places, moves, largest)
    _draw_failures(scene, state, places, lines)
    title = f"Deformed shape{load_level(state)}: largest displacement {number(largest)}"
    return scene.finish(title)


def draw_magnified(scene: Scene, places: Array, moves: Array, largest: float) -> Array:
    """The members as moved, by a round factor that makes the largest displacement plain to see."""
    factor = _LARGEST_MOVEMENT / scene.inches_per_length / largest if largest else 1
    power = 10 ** np.floor(np.log10(factor))
    factor = power * max(step for step in (1, 2, 5) if step == 1 or step * power <= factor)
    key = "deformed, to scale" if factor == 1 else f"deformed, magnified {factor:g} times"
    return _draw_moved(scene, places, moves * factor * scene.inches_per_length, key)


def draw_mode(scene: Scene, state: State, order: int, *, is_buckling: bool) -> Figure:
    """`order` counts from 1."""
    if order > len(state.modes):
        cause = "it has too few masses"
        if is_buckling:
            cause = "no multiple of the live loads buckles it, or the dead loads alone do"
        raise UnsolvedError(f"the frame has no such mode to draw: {cause}")
    mode = state.modes[order - 1]
    title = f"Mode {order}: frequency {mode.value:.4g}"
    if is_buckling:
        title = f"Buckling mode: critical factor {mode.value:.4g}"
    moves = CubicSpline(np.linspace(0, 1, mode.along.shape[1]), mode.along, axis=1)(_FINE)
    largest = largest_movement(scene, moves)
    # A mode is scaled to a translation of 1, unless it is one of rotation alone.
    is_twist = largest < 1e-3
    scale = 0 if is_twist else _LARGEST_MOVEMENT / largest
    _draw_moved(scene, _FINE, moves * scale, "mode shape")
    return scene.finish(title + ", in twist alone" * is_twist)


def draw_mechanism(scene: Scene, state: State) -> Figure:
    if not state.is_mechanism:
        raise UnsolvedError("there is no mechanism to draw: no multiple of the loads collapses it")
    kinks = sorted({hinge.position for hinge in state.hinges if hinge.offset})
    stations = np.union1d(STATIONS, kinks)
    start, end = state.displacements[scene.layout.ends.T, None, : scene.layout.space.dimensions]
    moves = start + stations[:, None] * (end - start)
    for member in {hinge.member for hinge in state.hinges if hinge.offset}:
        inner = sorted(
            (h.position, h.offset) for h in state.hinges if h.member == member and h.offset
        )
        places = [0.0, *(position for position, _ in inner), 1.0]
        offsets = np.pad([offset for _, offset in inner], ((1, 1), (0, 0)))
        moves[member] += np.column_stack([np.interp(stations, places, o) for o in offsets.T])
    scale = _LARGEST_MOVEMENT / (largest_movement(scene, moves) or 1)
    _draw_failures(scene, state, stations, _draw_moved(scene, stations, moves * scale, "mechanism"))
    level = (
        load_level(state) if state.dead_factor < 1 else f" at load factor {state.load_factor:.4g}"
    )
    return scene.finish(f"Collapse mechanism{level}")


def largest_movement(scene: Scene, moves: Array) -> float:
    return float(np.linalg.norm(moves[scene.present], axis=-1).max(initial=0))


def _draw_moved(scene: Scene, places: Array, inches: Array, key: str) -> Array:
    lines = scene.at(places) + scene.project(inches)
    scene.outline("undeformed")
    scene.canvas.lines(lines[scene.present], key, color=INK, linewidth=scene.line_width)
    return lines


def _draw_failures(scene: Scene, state: State, places: Array, lines: Array) -> None:
    canvas, places = scene.canvas, np.broadcast_to(places, lines.shape[:2])
    for kind, (key, colour) in _AXIAL_FAILURES.items():
        members = sorted({hinge.member for hinge in state.hinges if hinge.kind == kind})
        canvas.lines(lines[members], key, color=colour, linewidth=2 * scene.line_width)
    for kind, (key, colour, marker) in _HINGES.items():
        points = np.array(
            [_place(hinge, places, lines) for hinge in state.hinges if hinge.kind == kind]
        )
        style = {"marker": marker, "markersize": 5 if scene.is_crowded else 8}
        canvas.markers(points, key, color=INK, markerfacecolor=colour, **style)
    for order, member in enumerate(state.failed, 1):
        line = points_along(lines[member], places[member], STATIONS)
        scene.label_member(line, f"{order}: {scene.structure.members[member].name}")


def _place(hinge: Hinge, places: Array, lines: Array) -> Array:
    """A hinge at a joint is set a little inside its member, to show whose it is."""
    line = lines[hinge.member]
    inset = min(0.08 / max(float(np.linalg.norm(line[-1] - line[0])), 1e-9), 0.2)
    position = np.clip(hinge.position, inset, 1 - inset)
    return points_along(line, places[hinge.member], position)


def points_along(line: Array, places: Array, wanted: Array) -> Array:
    """On a line whose own points are at `places`."""
    return np.transpose([np.interp(wanted, places, values) for values in line.T])
