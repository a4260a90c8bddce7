"""Dimension lines: along each axis, a chain through the nodes and the overall size."""

from __future__ import annotations

from itertools import groupby, pairwise
from typing import TYPE_CHECKING

import numpy as np

from femrel.model import Array
from structures.drawing.canvas import FAINT, GREY, INK, half_size, number, unit

if TYPE_CHECKING:
    from structures.drawing.scene import Scene

# In inches. Nodes nearer than `_SAME`, as at the two ends of a leaning column, share a tick.
_SAME, _CLEARANCE, _TICK = 0.06, 0.1, 0.04

# Two coordinates, and the text between them.
Dimension = tuple[float, float, str]


def draw_dimensions(scene: Scene) -> None:
    """Outside all that is drawn so far."""
    drawn, coordinates = scene.canvas.covered, scene.batch.coordinates[0]
    for axis, direction in enumerate(scene.project(np.eye(coordinates.shape[1]))):
        step = direction * scene.inches_per_length
        if np.ptp(coordinates[:, axis]) * np.linalg.norm(step) < 3 * _SAME:
            continue
        outwards, normal, origin = _side(scene, axis)
        reach = ((drawn - origin) @ normal).max(initial=0)
        for ticks, chain in _chains(scene, axis, step):
            half = max(half_size(text) @ np.abs(normal) for *_, text in chain)
            reach += _CLEARANCE + half
            shift = outwards * reach / (outwards @ normal)
            feet = origin + np.outer(ticks, step)
            slash = _TICK * unit(outwards + unit(step))
            extensions = np.stack([feet + 0.1 * outwards, feet + shift + _TICK * outwards], axis=1)
            scene.canvas.lines(extensions, color=FAINT, linewidth=0.3, zorder=0)
            marks = [feet[[0, -1]], *(np.array([foot - slash, foot + slash]) for foot in feet)]
            scene.canvas.lines([mark + shift for mark in marks], color=GREY, linewidth=0.7)
            for low, high, text in chain:
                scene.canvas.label(text, [origin + shift + step * (low + high) / 2], INK)
            reach += half


def _side(scene: Scene, axis: int) -> tuple[Array, Array, Array]:
    """The way out from the bounding box, the normal to the axis, and its zero on that edge.

    A level dimension lies below the structure, and an upright one to its right.
    """
    coordinates = scene.batch.coordinates[0]
    directions = unit(scene.project(np.eye(coordinates.shape[1])))
    is_upright = np.abs(directions[:, 0]) < 1e-6
    normal = directions[axis, ::-1] * [1, -1]
    normal *= np.sign(normal[0] if is_upright[axis] else -normal[1])
    others = [i for i in range(len(directions)) if i != axis]
    other = min(others, key=lambda i: (is_upright[i], -abs(directions[i] @ normal)))
    corner = np.where(directions @ normal > 0, coordinates.max(axis=0), coordinates.min(axis=0))
    corner[axis] = 0
    origin = scene.points[0] + scene.project(corner - coordinates[0]) * scene.inches_per_length
    return directions[other] * np.sign(directions[other] @ normal), normal, origin


def _chains(scene: Scene, axis: int, step: Array) -> list[tuple[Array, list[Dimension]]]:
    """Ticks and dimensions through all nodes, or else the supports, if legible; then overall."""
    values, scale = scene.batch.coordinates[0, :, axis], float(np.linalg.norm(step))
    supports = values[scene.layout.supported.any(axis=1)]
    ends = _distinct(np.array([*supports, values.min(), values.max()]), _SAME / scale)
    overall = ends[[0, -1]], [(ends[0], ends[-1], number(ends[-1] - ends[0], 4))]
    for ticks in (_distinct(np.array([*ends, *values]), _SAME / scale), ends):
        if len(ticks) > 2 and (chain := _chain(ticks, step)):
            return [(ticks, chain), overall]
    return [overall]


def _distinct(values: Array, least: float) -> Array:
    """In order. Of values that are too near each other, the first given stays."""
    kept: list[float] = []
    for value in dict.fromkeys(values.tolist()):
        if all(abs(value - other) >= least for other in kept):
            kept.append(value)
    return np.sort(kept)


def _chain(ticks: Array, step: Array) -> list[Dimension]:
    """Equal bays that are too narrow for a number each share one. Empty if there is no room."""

    def fits(low: float, high: float, text: str) -> bool:
        return bool((np.abs(step) * (high - low) > 2 * half_size(text) + 0.06).any())

    chain = []
    for text, group in groupby(pairwise(ticks), lambda bay: number(bay[1] - bay[0], 4)):
        run = [(low, high, text) for low, high in group]
        if not fits(*run[0]):
            run = [(run[0][0], run[-1][1], f"{len(run)} \N{MULTIPLICATION SIGN} {text}")]
        chain += run
    return chain if all(fits(*dimension) for dimension in chain) else []
