"""Rotations that nothing resists and nothing depends on. They are no mechanism."""

from __future__ import annotations

import numpy as np

from femrel.model import Array
from structures.frame.batch import Batch, summed
from structures.frame.layout import Layout
from structures.frame.table import Flags, Indices

_NEGLIGIBLE = 1e-12


class HingedNodes:
    """The nodes that partial releases, or the absence of beams, may leave free to turn."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        rotations = layout.equations[:, layout.space.dimensions :]
        lasting = np.array([member.present is None for member in layout.structure.members])
        at_risk = rotations.max(axis=1) >= 0
        at_risk[layout.ends[layout.end_moments.all(axis=2) & lasting[:, None]]] = False
        for tie in layout.structure.ties:
            at_risk[list(tie.nodes)] &= tie.direction < layout.space.dimensions
        self._nodes = np.flatnonzero(at_risk)
        self._equations = rotations[at_risk]
        self._members, self._ends = np.nonzero(at_risk[layout.ends])
        self._places = (np.cumsum(at_risk) - 1)[layout.ends[self._members, self._ends]]

    def idle(self, batch: Batch) -> Flags:
        """The unknowns to hold at zero: `(samples, unknowns)`."""
        if not len(self._equations):
            return np.zeros((1, self.layout.size), bool)
        unknown = self._equations >= 0
        resisted = _independent(self._resistance(batch))
        idle = np.zeros((len(resisted), self.layout.size), bool)
        idle[:, self._equations[unknown]] = ~resisted[:, unknown]
        return idle

    def unresisted_moment(self, batch: Batch) -> Indices:
        """For each sample, a rotation that a nodal moment drives and nothing resists, or -1."""
        turned = np.full(batch.size, -1)
        if not len(self._nodes):
            return turned
        moments = (batch.nodal_loads("dead") + batch.nodal_loads("live"))[:, self._nodes]
        moments = moments[..., self.layout.space.dimensions :] * (self._equations >= 0)
        if not moments.any():
            return turned
        blocks = self._resistance(batch)
        resisted = blocks @ np.linalg.pinv(blocks, rtol=_NEGLIGIBLE) @ moments[..., None]
        excess = np.abs(moments - resisted[..., 0])
        excess[excess <= 1e-9 * np.abs(moments).max(axis=2, keepdims=True)] = 0
        excess = excess.reshape(len(excess), -1)
        return np.where(excess.any(axis=1), self._equations.ravel()[excess.argmax(axis=1)], turned)

    def _resistance(self, batch: Batch) -> Array:
        """The sum of `a a'` over the axes that each node is held about."""
        nodes, size = self._equations.shape
        held = self.layout.end_moments[self._members, self._ends]
        held = held * batch.present[:, self._members, None]
        axes = batch.axes[:, self._members] if size == 3 else np.ones((1, 1))
        blocks = np.swapaxes(axes, -1, -2) @ (held[..., None] * axes)
        places = self._places[:, None] * size**2 + np.arange(size**2)
        blocks = summed(blocks, places, nodes * size**2).reshape(-1, nodes, size, size)
        blocks += self.layout.sprung[self._nodes, -size:, None] * np.eye(size)
        unknown = self._equations >= 0
        return blocks * unknown[:, None] * unknown[..., None]


def _independent(blocks: Array) -> Flags:
    """A largest set of independent rows of each block, by elimination with pivoting."""
    size = blocks.shape[-1]
    chosen = np.zeros(blocks.shape[:-1], bool)
    for _ in range(size):
        diagonal = np.diagonal(blocks, axis1=-2, axis2=-1)
        best, pivot = diagonal.argmax(axis=-1)[..., None], diagonal.max(axis=-1)[..., None]
        chosen |= (np.arange(size) == best) & (pivot > _NEGLIGIBLE)
        row = np.take_along_axis(blocks, best[..., None], axis=-2)
        blocks = blocks - row * np.swapaxes(row, -1, -2) / np.maximum(pivot, _NEGLIGIBLE)[..., None]
    return chosen
