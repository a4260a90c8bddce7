"""Local axes of members, and how their ends' movements deform them."""

from __future__ import annotations

from itertools import product

import numpy as np

from femrel.model import Array
from structures.frame.table import Flags

# A column within 5 degrees of global z counts as upright, so that a small random lean, which
# may be in any direction, does not spin its section.
_UPRIGHT = np.cos(np.radians(5.0))
_LEAST_SINE = 1e-6

# Places among the natural coordinates, by the number of dimensions. In each plane of bending: the
# two end rotations from the chord, the chord's rotation, and the mean translation over the length.
BENDING = {2: ((1, 2, 3, 5),), 3: ((1, 2, 6, 9), (3, 4, 7, 10))}
# The difference between the two ends, and their mean.
STRETCHING, TWISTING = {2: (0, 4), 3: (0, 8)}, (5, 11)


def plane_axes(along: Array) -> Array:
    """Rows x and y of each member's axes, from its unit direction."""
    return np.stack([along, along[..., ::-1] * [-1.0, 1.0]], axis=-2)


def space_axes(along: Array, orientations: Array, oriented: Flags) -> Array:
    """Rows x, y and z. An orientation lies in the local x-z plane; one along x gives NaN."""
    vertical = along[..., 2:]
    default = np.where(np.abs(vertical) > _UPRIGHT, -vertical * [1.0, 0, 0], [0, 0, 1.0])
    reference = np.where(oriented[:, None], orientations, default)
    y = np.cross(reference, along)
    size = np.linalg.norm(y, axis=-1, keepdims=True)
    y /= np.where(size > _LEAST_SINE * np.linalg.norm(reference, axis=-1)[..., None], size, np.nan)
    return np.stack([np.broadcast_to(along, y.shape), y, np.cross(along, y)], axis=-2)


def zeros(samples: int, *shape: int) -> Array:
    """With the samples first, but side by side in memory: NumPy is slow over a short last axis."""
    return np.moveaxis(np.zeros((*shape, samples)), -1, 0)


def in_axes(axes: Array, values: Array) -> Array:
    """Forces and any moments, or movements, `(samples, ..., directions)`, in the given axes."""
    size, width = axes.shape[-1], values.shape[-1]
    found = zeros(*np.broadcast_shapes(axes.shape[:-2], values.shape[:-1]), width)
    for first, i, j in product(range(0, width - 1, size), range(size), range(size)):
        if axes[..., i, j].any():
            found[..., first + i] += axes[..., i, j] * values[..., first + j]
    if width % size:
        found[..., -1] = values[..., -1]
    return found


def turned(values: Array, angles: Array) -> Array:
    """A plane frame's vectors, `(..., directions)`, turned counter-clockwise."""
    x, y, rotation = np.moveaxis(values, -1, 0)
    cos, sin = np.cos(angles), np.sin(angles)
    return np.stack(np.broadcast_arrays(cos * x - sin * y, sin * x + cos * y, rotation), axis=-1)


def compatibility(axes: Array, lengths: Array) -> Array:
    """Basic deformations from global end displacements: `(..., basic forces, 2 * directions)`.

    Its transpose gives the forces on a member's ends, in global axes, from its basic forces.
    """
    size = axes.shape[-1]
    width = 3 * (size - 1)
    matrix = np.zeros((*axes.shape[:-2], width, 2, width))
    along, chord_turn = axes[..., 0, :], axes[..., 1:, :] / lengths[..., None, None]
    about_z = axes[..., 2, :] if size == 3 else 1.0
    for end, sign in enumerate((-1.0, 1.0)):
        matrix[..., 0, end, :size] = sign * along
        matrix[..., 1:3, end, :size] = -sign * chord_turn[..., :1, :]
        matrix[..., 1 + end, end, size:] = about_z
        if size == 3:
            matrix[..., 3:5, end, :3] = sign * chord_turn[..., 1:, :]
            matrix[..., 3 + end, end, 3:] = axes[..., 1, :]
            matrix[..., 5, end, 3:] = sign * along
    return matrix.reshape(*matrix.shape[:-2], 2 * width)


def natural_modes(axes: Array, lengths: Array, width: int) -> Array:
    """The first `width` natural coordinates from the end displacements, as in `compatibility`.

    They are the basic deformations, followed by the movements of the member as a rigid body.
    """
    basic, size = compatibility(axes, lengths), axes.shape[-1]
    count = basic.shape[-2]
    if width == count:
        return basic
    matrix = np.zeros((*basic.shape[:-2], 2 * count, 2, count))
    matrix[..., :count, :, :] = basic.reshape(*basic.shape[:-1], 2, count)
    for plane, (*_, chord, translation) in enumerate(BENDING[size]):
        across = (1 - 2 * plane) * axes[..., 1 + plane, None, :] / lengths[..., None, None]
        matrix[..., chord, :, :size] = across * [[-1.0], [1.0]]
        matrix[..., translation, :, :size] = across / 2
    matrix[..., STRETCHING[size][1], :, :size] = axes[..., :1, :] / 2
    if size == 3:
        matrix[..., TWISTING[1], :, 3:] = axes[..., :1, :] / 2
    return matrix[..., :width, :, :].reshape(*basic.shape[:-2], width, 2 * count)
