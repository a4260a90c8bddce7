"""The deformed shape, and the collapse mechanism."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from femrel.errors import UnsolvedError
from femrel.model import Array
from structures.drawing.canvas import BLUE, INK, ORANGE, PURPLE, VERMILION, number
from structures.drawing.forces import load_level
from structures.drawing.scene import STATIONS, Scene
from structures.drawing.sections import bending
from structures.frame.state import Hinge, State

_LARGEST_MOVEMENT = 0.5  # inches
_AXIAL_FAILURES = {
    "tension": ("fails in tension", BLUE),
    "compression": ("fails in compression", VERMILION),
}
_HINGES = {"bending": ("plastic hinge", ORANGE, "o"), "torsion": ("yields in torsion", PURPLE, "D")}


def draw_deformed(scene: Scene, state: State) -> Figure:
    moves = _chord_movements(scene, state) + bending(scene.batch, state)
    largest = _largest(scene, moves)
    magnified = magnification(scene, largest)
    lines = scene.lines + scene.project(moves) * magnified * scene.inches_per_length
    scene.outline("unloaded")
    key = f"deformed, magnified {magnified:g} times"
    scene.canvas.lines(lines[scene.present], key, color=INK, linewidth=scene.line_width)
    _draw_failures(scene, state, lines)
    return scene.finish(f"Deformed shape{load_level(state)}: largest movement {number(largest)}")


def draw_mechanism(scene: Scene, state: State) -> Figure:
    if not state.is_mechanism:
        raise UnsolvedError("there is no mechanism to draw: no multiple of the loads collapses it")
    moves = _chord_movements(scene, state)
    for member in {hinge.member for hinge in state.hinges if hinge.offset}:
        inner = sorted(
            (h.position, h.offset) for h in state.hinges if h.member == member and h.offset
        )
        places = [0.0, *(position for position, _ in inner), 1.0]
        offsets = np.pad([offset for _, offset in inner], ((1, 1), (0, 0)))
        moves[member] += np.column_stack([np.interp(STATIONS, places, o) for o in offsets.T])
    lines = scene.lines + scene.project(moves) * _LARGEST_MOVEMENT / (_largest(scene, moves) or 1)
    scene.outline("unloaded")
    scene.canvas.lines(lines[scene.present], "mechanism", color=INK, linewidth=scene.line_width)
    _draw_failures(scene, state, lines)
    return scene.finish(f"Collapse mechanism at load factor {state.load_factor:.4g}")


def _chord_movements(scene: Scene, state: State) -> Array:
    return scene.between(state.displacements[:, : scene.layout.space.dimensions])


def _largest(scene: Scene, moves: Array) -> float:
    return float(np.linalg.norm(moves[scene.present], axis=-1).max(initial=0))


def magnification(scene: Scene, largest: float) -> float:
    """A round factor that makes the largest movement plain to see."""
    factor = _LARGEST_MOVEMENT / scene.inches_per_length / largest if largest else 1
    power = 10 ** np.floor(np.log10(factor))
    return float(power * max(step for step in (1, 2, 5) if step == 1 or step * power <= factor))


def _draw_failures(scene: Scene, state: State, lines: Array) -> None:
    canvas = scene.canvas
    for kind, (key, colour) in _AXIAL_FAILURES.items():
        members = sorted({hinge.member for hinge in state.hinges if hinge.kind == kind})
        canvas.lines(lines[members], key, color=colour, linewidth=2 * scene.line_width)
    for kind, (key, colour, marker) in _HINGES.items():
        points = np.array([_place(hinge, lines) for hinge in state.hinges if hinge.kind == kind])
        style = {"marker": marker, "markersize": 5 if scene.is_crowded else 8}
        canvas.markers(points, key, color=INK, markerfacecolor=colour, **style)
    for order, member in enumerate(state.failed, 1):
        scene.label_member(lines[member], f"{order}: {scene.structure.members[member].name}")


def _place(hinge: Hinge, lines: Array) -> Array:
    """A hinge at a joint is set a little inside its member, to show whose it is."""
    line = lines[hinge.member]
    inset = min(0.08 / max(float(np.linalg.norm(line[-1] - line[0])), 1e-9), 0.2)
    position = np.clip(hinge.position, inset, 1 - inset)
    return np.array([np.interp(position, STATIONS, values) for values in line.T])
