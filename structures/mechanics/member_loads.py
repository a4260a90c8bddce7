"""Loads along members, as what they do to a frame whose nodes are held still."""

from __future__ import annotations

import numpy as np

from femrel.model import Array
from structures.frame import statics
from structures.frame.batch import Batch, summed


def fixed_end_forces(batch: Batch) -> Array:
    """The fixed-end moments, as basic forces: `(samples, members, basic forces)`."""
    carries = batch.layout.carries
    loads = batch.local_member_loads("dead") + batch.local_member_loads("live")
    if not loads.any():
        return np.zeros((1, *carries.shape))
    moments = loads * batch.lengths[..., None] ** 2
    basic = np.zeros((len(moments), *carries.shape))
    for axis, start, sign in ((1, 1, -1.0), (2, 3, 1.0))[: loads.shape[-1] - 1]:
        ends = carries[:, start : start + 2]
        shares = ends * [sign, -sign] / np.where(ends.all(axis=1), 12.0, 8.0)[:, None]
        basic[..., start : start + 2] = moments[..., axis, None] * shares
    return basic


def unbalanced_loads(batch: Batch, held: Array) -> Array:
    """What is left to move the nodes: `(samples, unknowns)`."""
    loads = statics.load_vector(batch, "dead") + statics.load_vector(batch, "live")
    if not held.any():
        return loads
    at_ends = np.einsum("...bd,...b->...d", batch.compatibility, held)
    return loads - summed(at_ends, batch.layout.member_equations, batch.layout.size)
