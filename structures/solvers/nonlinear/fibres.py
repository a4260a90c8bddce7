"""A shape as fibres, with its pattern of residual stress.

Fibres lie at Gauss points, so that few of them give the area, the second moments and the plastic
moduli all but exactly.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from femrel.model import Array

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
# Pairs of fibres in half a web. A hinge's neutral axis moves from one to the next in jumps.
_WEB_PANELS = 4


@lru_cache(maxsize=256)
def fibres(kind: str, *, in_space: bool, **dimensions: float) -> Array:
    """A row for each fibre: its local y and z, its area, and its share of the peak residual stress.

    The residual stresses are positive in tension, and in equilibrium among themselves.
    """
    depth, width, area, residual = _QUARTERS[kind](in_space, **dimensions)
    if not in_space:
        return np.vstack(
            [np.transpose([s * depth, 0 * width, 2 * area, residual]) for s in (1, -1)]
        )
    signs = ((1, 1), (1, -1), (-1, 1), (-1, -1))
    return np.vstack([np.transpose([y * width, z * depth, area, residual]) for y, z in signs])


def _points(panels: int) -> Array:
    """Gauss points of equal weight between 0 and 1, two to a panel."""
    return ((np.arange(panels)[:, None] + _GAUSS) / panels).ravel()


def _plate(length: float, near: float, far: float, panels: int = 2) -> Array:
    """Half a plate, from an axis of symmetry outwards: places along and across, areas, stresses.

    The fibres take turns on either side of the plate's middle surface, which gives it its own
    bending stiffness. The residual stress rises linearly from -1 on the axis to 1 at the end.
    """
    along = _points(panels)
    across = near + (far - near) * np.resize(_GAUSS[[0, 1, 1, 0]], len(along))
    area = np.full(len(along), length * (far - near) / len(along))
    return np.array([length * along, across, area, 2 * along - 1])


def _flange(width: float, depth: float, thickness: float) -> Array:
    return _plate(width / 2, depth / 2 - thickness, depth / 2)[[1, 0, 2, 3]]


def _i_section(_: bool, h: float, b: float, tw: float, tf: float, r: float = 0.0) -> Array:
    """As rolled: the flanges' tips and the middle of the web are compressed."""
    parts = [_flange(b, h, tf) * [[1], [1], [1], [-1]], _plate(h / 2 - tf, 0, tw / 2, _WEB_PANELS)]
    if r > 0:
        centroid = r * (10 - 3 * np.pi) / (12 - 3 * np.pi)
        fillet = [h / 2 - tf - centroid, tw / 2 + centroid, (1 - np.pi / 4) * r**2, 0]
        parts.append(np.transpose([fillet]))
    return np.hstack(parts)


def _box(_: bool, b: float, h: float, t: float) -> Array:
    """As welded: the corners are in tension and the middle of each wall is compressed."""
    return np.hstack([_flange(b, h, t), _plate(h / 2 - t, b / 2 - t, b / 2, _WEB_PANELS)])


def _rectangle(in_space: bool, b: float, h: float) -> Array:
    """As cooled: the core is in tension, and the top and the bottom are compressed."""
    depth, width = np.meshgrid(
        _points(_WEB_PANELS if in_space else 6), _points(2) if in_space else [0.5]
    )
    area = np.full(depth.shape, b * h / 4 / depth.size)
    return np.reshape([depth * h / 2, width * b / 2, area, 1 - 2 * depth], (4, -1))


def _tube(_: bool, d: float, t: float) -> Array:
    """As cooled: the inside is in tension and the outer surface is compressed."""
    outwards, turn = np.meshgrid(_points(1 if t < d / 8 else 2), _points(3) * np.pi / 2)
    radius = d / 2 - t + t * outwards
    area = radius * t * np.pi / 2 / radius.size
    neutral = np.average(outwards, weights=area)
    places = radius * np.cos(turn), radius * np.sin(turn)
    return np.reshape([*places, area, 1 - outwards / neutral], (4, -1))


def _circle(in_space: bool, d: float) -> Array:
    return _tube(in_space, d, d / 2)


_QUARTERS: dict[str, Callable[..., Array]] = {
    "I": _i_section,
    "box": _box,
    "rectangle": _rectangle,
    "tube": _tube,
    "circle": _circle,
}
