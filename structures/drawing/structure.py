"""The structure as described: members, joints, supports, loads, names and dimensions."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from structures.drawing.canvas import BLUE, GREY, INK, PURPLE, Note, unit
from structures.drawing.dimensions import draw_dimensions
from structures.drawing.loads import draw_loads
from structures.drawing.scene import STATIONS, Scene
from structures.drawing.supports import annotate_supports, explain_spring, spiral

_ONE_WAY = {1: ("tension-only bar", "--"), -1: ("compression-only bar", "-.")}
_UP_RIGHT = unit(np.ones(2))
_BOW = 0.09  # inches, whatever its size


def draw_structure(scene: Scene) -> Figure:
    canvas, structure = scene.canvas, scene.structure
    _draw_members(scene)
    _draw_joints(scene)
    if not scene.is_crowded:
        for node, point in zip(structure.nodes, scene.points, strict=True):
            canvas.notes.append(Note(node.name, point, _UP_RIGHT, weight="bold"))
    draw_loads(scene)
    if not scene.is_crowded:
        for member, line in zip(structure.members, scene.lines, strict=True):
            scene.label_member(line, member.name, BLUE)
    _draw_masses(scene)
    _draw_bows(scene)
    annotate_supports(scene)
    _draw_semi_rigid_ends(scene)
    counts = ((len(structure.nodes), "node"), (len(structure.members), "member"))
    title = ", ".join(f"{count} {word}{'s' * (count != 1)}" for count, word in counts)
    return scene.finish(title, last=draw_dimensions)


def _draw_members(scene: Scene) -> None:
    canvas, layout, width = scene.canvas, scene.layout, scene.line_width
    canvas.lines(scene.lines[~layout.is_bar & scene.present], "beam", color=INK, linewidth=width)
    bars = layout.is_bar & scene.present
    look = {"color": INK if layout.is_bar.all() else GREY, "linewidth": 0.7 * width}
    for sense, (key, dashes) in {0: ("bar", "-"), **_ONE_WAY}.items():
        canvas.lines(scene.lines[bars & (layout.one_way == sense)], key, linestyle=dashes, **look)
    ties = [scene.points[list(tie.nodes)] for tie in scene.structure.ties]
    canvas.lines(ties, "tied nodes", color=PURPLE, linewidth=2.5, linestyle=":")


def _draw_joints(scene: Scene) -> None:
    layout = scene.layout
    size = 2.5 if scene.is_crowded else 5
    rigid = np.zeros(len(scene.points), bool)
    rigid[layout.ends[layout.end_moments.any(axis=2)]] = True
    pin = {"markersize": size, "color": INK, "markerfacecolor": "white"}
    scene.canvas.markers(scene.points[rigid], markersize=0.8 * size, color=INK)
    scene.canvas.markers(scene.points[~rigid], "pin joint", **pin)
    is_beam = layout.carries[:, 1:].any(axis=1) | ~layout.is_bar
    released = ~layout.end_moments.all(axis=2) & (is_beam & scene.present)[:, None]
    ends = scene.lines[:, [1, -2]][released & rigid[layout.ends]]
    scene.canvas.markers(ends, "released end", marker="s", **pin)


def _draw_semi_rigid_ends(scene: Scene) -> None:
    notes, coils = [], []
    directions = scene.layout.space.directions
    for index, member in enumerate(scene.structure.members):
        for end in {end for end, *_ in member.springs} if scene.present[index] else ():
            near, far = scene.lines[index, [0, -1]][:: -1 if end else 1]
            inwards = unit(far - near)
            centre = near + inwards * min(0.17, 0.25 * float(np.linalg.norm(far - near)))
            coils.append(centre + (0.04 if scene.is_crowded else 0.08) * spiral())
            springs = [(directions[i], k) for at, i, k in member.springs if at == end]
            text = "\n".join(f"k {name} = {scene.quantity(k)}" for name, k in springs)
            below, stiffness = unit(inwards - [0, 1.1]), scene.value(springs[0][1])
            notes.append(Note(text, coils[-1][::8], below, INK, stiffness))
    scene.canvas.lines(coils, color=INK, linewidth=0.9, zorder=4)
    if coils:
        explain_spring(scene, "semi-rigid end", spiral(), INK)
    scene.annotate(notes, "k of semi-rigid ends")


def _draw_masses(scene: Scene) -> None:
    masses = {i: node.mass for i, node in enumerate(scene.structure.nodes) if node.mass}
    size = 7 if scene.is_crowded else 14
    look = {"markersize": size, "color": BLUE, "alpha": 0.5, "zorder": 2}
    scene.canvas.markers(scene.points[list(masses)], "mass", **look)
    for node in masses:
        scene.canvas.reserve(scene.points[node] + spiral() * size / 144)
    scene.annotate(
        [
            Note(f"m = {scene.quantity(m)}", scene.points[i], _UP_RIGHT, BLUE, scene.value(m))
            for i, m in masses.items()
        ],
        "masses",
    )


def _draw_bows(scene: Scene) -> None:
    curves, notes = [], []
    for index, member in enumerate(scene.structure.members):
        bow = member.properties.get("bow")
        if bow and scene.present[index] and (size := scene.value(bow)):
            side = scene.project(scene.direction(1, member=index)[1]) * np.sign(size)
            curves.append(scene.lines[index] + np.outer(np.sin(np.pi * STATIONS), _BOW * side))
            notes.append(scene.member_note(index, f"bow {scene.quantity(bow)}", size))
    scene.canvas.lines(curves, "bow, not to scale", color=GREY, linewidth=0.6, linestyle="--")
    scene.annotate(notes, "bows")
