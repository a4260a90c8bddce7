"""Loads with their values: arrows, longer for larger ones but never too short to see."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from femrel.expressions import Expression
from femrel.model import Array
from structures.drawing.canvas import GREEN, ORANGE, PURPLE, VERMILION, Note, number, unit
from structures.drawing.scene import Scene
from structures.frame.description import Load

_COLOURS = {"dead": GREEN, "live": VERMILION}
_PER_LENGTH = "w is per unit length"
_MOST_LARGE_ARROWS = 30
_ARROW_SPACING = 0.25  # inches
_ARC = np.radians(np.linspace(-60, 200, 30))


@dataclass(frozen=True)
class _Arrow:
    """A force or a moment along a global `axis`. `ways` lead from its point along members."""

    point: Array
    ways: Array
    axis: Array
    value: float
    text: str


@dataclass(frozen=True)
class _Distributed:
    """A load per length along a global `axis`: its `values` at two `places` on a member."""

    member: int
    places: Array
    axis: Array
    values: Array
    text: str


def draw_loads(scene: Scene) -> None:
    forces: dict[str, list[_Arrow]] = {kind: [] for kind in _COLOURS}
    moments: dict[str, list[_Arrow]] = {kind: [] for kind in _COLOURS}
    distributed: dict[str, list[_Distributed]] = {kind: [] for kind in _COLOURS}
    for kind, is_moment, load in (*_whole_loads(scene), *_span_loads(scene)):
        if isinstance(load, _Distributed):
            distributed[kind].append(load)
        else:
            (moments if is_moment else forces)[kind].append(load)
    _draw_distributed(scene, distributed)
    _draw_forces(scene, forces)
    for kind, colour in _COLOURS.items():
        radius = 0.2 if kind == "live" else 0.28
        notes = [_draw_arc(scene, x, radius, f"{kind} load", colour) for x in moments[kind]]
        scene.annotate(notes, f"{kind} moments")
    _draw_settlements(scene)
    _draw_temperatures(scene)
    _draw_self_weight(scene)


def _totals(scene: Scene, loads: tuple[Load, ...]) -> Iterator[tuple[Load, float, str]]:
    """Loads of one kind, place and direction as one: the first, the sum, its variables in words."""
    groups = defaultdict(list)
    for load in loads:
        if load.key != "gravity" and (load.on == "node" or scene.present[load.index]):
            groups[load.on, load.index, load.component, load.kind].append(load)
    for group in groups.values():
        terms = [load.value for load in group]
        total, names = sum(map(scene.value, terms)), scene.variables(*terms)
        if _is_shown(scene, np.array(total), names):
            yield group[0], total, names


def _is_shown(scene: Scene, values: Array, names: str) -> bool:
    """A variable's load is shown even where it is zero, as it may be at its mean."""
    if not np.isfinite(values).all():
        scene.canvas.remark("a load that is not finite is left out")
        return False
    return bool(values.any() or names)


def _whole_loads(scene: Scene) -> Iterator[tuple[str, bool, _Arrow | _Distributed]]:
    """Those on nodes, and the uniform ones on whole members."""
    for load, value, names in _totals(scene, scene.structure.loads):
        is_moment, axis = scene.direction(load.component)
        text, at = number(abs(value)) + names, load.index
        if load.on == "node":
            arrow = _Arrow(scene.points[at], scene.ways_from(at), axis, value, text)
            yield load.kind, is_moment, arrow
        else:
            places, values = np.array([0.0, 1.0]), np.full(2, value)
            yield load.kind, False, _Distributed(at, places, axis, values, f"w = {text}")


def _span_loads(scene: Scene) -> Iterator[tuple[str, bool, _Arrow | _Distributed]]:
    for load in (x for x in scene.structure.span_loads if scene.present[x.member]):
        member, length = load.member, scene.batch.lengths[0, load.member]
        start, stop = scene.value(load.start), scene.value(load.stop) if load.stop else length
        places = np.clip(np.nan_to_num([start, stop]) / (length or 1), 0, 1)
        where = f"{number(start)}{scene.variables(load.start)}"
        origin = scene.structure.nodes[scene.layout.ends[member, 0]].name
        for component, (first, last) in enumerate(zip(load.first, load.last, strict=True)):
            if first is None or last is None:
                continue
            values = np.array([scene.value(first), scene.value(last)])
            if not _is_shown(scene, values, names := scene.variables(first, last)):
                continue
            is_moment, axis = scene.direction(component, member=member if load.is_local else None)
            # The arrows show the sense, unless it changes on the way.
            sizes = values if values.min() < 0 < values.max() else np.abs(values)
            text = " to ".join(dict.fromkeys(map(number, sizes))) + names
            if load.is_point:
                along = unit(scene.lines[member, -1] - scene.lines[member, 0])
                point, ways = scene.at(places, member)[0], np.array([along, -along])
                arrow = _Arrow(point, ways, axis, values[0], f"{text}\n{where} from {origin}")
                scene.load_points.append(point)
                yield load.kind, is_moment, arrow
            else:
                text += (
                    f"\n{where} to {number(stop)} from {origin}"
                    if np.ptp(places) < 1 - 1e-9
                    else ""
                )
                yield load.kind, False, _Distributed(member, places, axis, values, f"w = {text}")


def _draw_forces(scene: Scene, forces: dict[str, list[_Arrow]]) -> None:
    sizes = [abs(force.value) for group in forces.values() for force in group]
    largest, is_few = max(sizes, default=0) or 1, len(sizes) <= _MOST_LARGE_ARROWS
    # By point and side, how far its arrows reach, so that the next one starts there.
    reached: dict[tuple[float, ...], float] = defaultdict(float)
    for kind, colour in _COLOURS.items():
        shafts, notes = [], []
        for force in forces[kind]:
            way = _way(scene, force.axis, force.value)
            length = (0.75 if is_few else 0.35) * (0.5 + 0.5 * abs(force.value) / largest)
            pulls = _pulls(force.ways, way)
            side = way if pulls else -way
            place = tuple(np.round([*force.point, *side], 3))
            near = force.point + side * (reached[place] + 0.04) + _off_member(force.ways, side)
            reached[place] += 0.04 + length
            far = near + side * length
            shafts.append((near, far) if pulls else (far, near))
            notes.append(Note(force.text, far, side, colour, abs(force.value)))
        tails, heads = np.reshape(shafts, (-1, 2, 2)).swapaxes(0, 1)
        scene.canvas.arrows(tails, heads, f"{kind} load", colour, 0.018 if is_few else 0.01)
        scene.annotate(notes, f"{kind} forces")


def _way(scene: Scene, axis: Array, value: float) -> Array:
    return unit(scene.project(axis)) * (-1 if value < 0 else 1)


def _pulls(ways: Array, way: Array) -> bool:
    """Whether an arrow is better drawn from its point than to it, where it would hide a member."""
    behind, ahead = (-ways @ way).max(initial=0), (ways @ way).max(initial=0)
    return bool(behind > ahead + 0.05 and (behind > 0.95 or ahead < 0.1))


def _off_member(ways: Array, way: Array) -> Array:
    """A small shift for an arrow that would lie on a member."""
    return way[::-1] * [-0.07, 0.07] * ((ways @ way).max(initial=0) > 0.98)


def _draw_arc(scene: Scene, moment: _Arrow, radius: float, key: str, colour: str) -> Note:
    arc = moment.point + radius * scene.circle(moment.axis, _ARC)[:: -1 if moment.value < 0 else 1]
    scene.canvas.lines([arc[:-2]], color=colour, linewidth=1.2)
    scene.canvas.arrows(arc[-5:-4], arc[-1:], key, colour, 0.018)
    top = arc[arc[:, 1].argmax()]
    return Note(moment.text, top, unit(top - moment.point), colour, abs(moment.value))


def _draw_distributed(scene: Scene, loads: dict[str, list[_Distributed]]) -> None:
    """Each as a block of arrows. Blocks on the same stretch of a member are stacked."""
    largest = max((np.abs(x.values).max() for group in loads.values() for x in group), default=0)
    stacks: dict[tuple[int, bool], list[tuple[Array, float]]] = defaultdict(list)
    for kind, colour in _COLOURS.items():
        shafts, edges, notes = [], [], []
        for load in loads[kind]:
            peak = load.values[np.abs(load.values).argmax()]
            way, shares = _way(scene, load.axis, peak), load.values / peak if peak else np.ones(2)
            height = (0.16 if scene.is_crowded else 0.32) * (0.5 + 0.5 * abs(peak) / (largest or 1))
            across = unit(scene.lines[load.member, -1] - scene.lines[load.member, 0])[::-1] * [
                -1,
                1,
            ]
            is_axial = abs(way @ across) < 0.2
            side = across if is_axial else -way
            stack = stacks[load.member, bool(side @ across > 0)]
            low, high = load.places
            base = max((top for (a, b), top in stack if a < high and low < b), default=0) + 0.04
            # A load that changes its sense also hangs below its base line.
            base -= min(shares.min(), 0) * height * bool(stack)
            stack.append((load.places, base + (0.08 if is_axial else height)))
            feet = scene.at(load.places, load.member) + side * (base + 0.04 * is_axial)
            count = max(2, round(np.linalg.norm(feet[1] - feet[0]) / _ARROW_SPACING) + 1)
            heads = np.linspace(feet[0], feet[1], count)
            lengths = np.linspace(shares[0], shares[1], count) * (0.18 if is_axial else height)
            tails = heads - np.outer(lengths, way)
            rim = heads if is_axial else tails
            shafts += list(np.stack([tails, heads], axis=1)[np.abs(lengths) > 0.04])
            if not (is_axial or (scene.is_crowded and len(load.axis) == 3)):
                edges.append(np.array([feet[0], tails[0], tails[-1], feet[1]]))
            spots = np.array([0.5, 0.25, 0.75, 0.1, 0.9])[:, None]
            notes.append(
                Note(load.text, rim[0] + spots * (rim[-1] - rim[0]), side, colour, abs(peak))
            )
        tails, heads = np.reshape(shafts, (-1, 2, 2)).swapaxes(0, 1)
        scene.canvas.arrows(
            tails, heads, f"{kind} load", colour, 0.006 if scene.is_crowded else 0.01
        )
        scene.canvas.lines(edges, color=colour, linewidth=0.7)
        scene.annotate(notes, f"{kind} w")
    if any(loads.values()):
        scene.canvas.remark(_PER_LENGTH)


def _draw_settlements(scene: Scene) -> None:
    notes = []
    for load, value, names in _totals(scene, scene.structure.settlements):
        is_turn, axis = scene.direction(load.component, node=load.index)
        text = f"{scene.layout.space.directions[load.component]} = {number(value)}{names}"
        point, way = scene.points[load.index], _way(scene, axis, value)
        if is_turn:
            turn = _Arrow(point, np.empty((0, 2)), axis, value, text)
            notes.append(_draw_arc(scene, turn, 0.36, "settlement", PURPLE))
        else:
            # Beside the support's symbol.
            tail = point + way[::-1] * [-0.25, 0.25]
            scene.canvas.arrows(tail[None], (tail + 0.4 * way)[None], "settlement", PURPLE, 0.018)
            notes.append(Note(text, tail + 0.4 * way, way, PURPLE, abs(value)))
    scene.annotate(notes, "settlements")


def _draw_temperatures(scene: Scene) -> None:
    changes = list(_totals(scene, scene.structure.temperatures))
    lines = scene.lines[[load.index for load, *_ in changes]]
    band = {"color": ORANGE, "alpha": 0.4, "linewidth": 4 * scene.line_width, "zorder": 1}
    scene.canvas.lines(lines, "temperature change", **band)
    notes = [scene.member_note(x.index, f"ΔT = {number(t)}{names}", t) for x, t, names in changes]
    scene.annotate(notes, "ΔT")


def _draw_self_weight(scene: Scene) -> None:
    """One arrow beside the structure: a block on every member would hide the other loads."""
    weights = np.zeros((len(scene.lines), scene.layout.space.dimensions))
    terms: list[Expression] = []
    for load in (x for x in scene.structure.loads if x.key == "gravity"):
        weights[load.index, load.component] = scene.value(load.value) * scene.present[load.index]
        terms.append(load.value)
    if not _is_shown(scene, weights, ""):
        return
    sizes = np.linalg.norm(weights, axis=1)
    extremes = dict.fromkeys(map(number, (sizes[sizes > 0].min(), sizes.max())))
    way = unit(scene.project(weights[sizes.argmax()]))
    middle = np.array([scene.canvas.lower_left[0] - 0.7, scene.points[:, 1].max() + 0.3])
    tail, head = middle - 0.2 * way, middle + 0.2 * way
    scene.canvas.arrows(tail[None], head[None], "dead load", GREEN, 0.03)
    text = f"self-weight{scene.variables(*terms)}\nw = {' to '.join(extremes)}"
    scene.canvas.notes.append(Note(text, tail, -way, GREEN))
    scene.canvas.remark(_PER_LENGTH)
