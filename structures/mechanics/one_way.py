"""Which tension-only and compression-only bars are slack: a linear complementarity problem."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from femrel.errors import listed
from femrel.model import Array
from structures.frame.layout import Layout
from structures.frame.table import Flags, Indices
from structures.mechanics.arrays import gathered
from structures.mechanics.members import Members

# A slack bar keeps this share of its stiffness, so that no trial is a mechanism. Its force is then
# iterated away: less would need fewer iterations, and leave the matrix worse conditioned.
_SLACK_STIFFNESS = 1e-8
# As shares of the sample's largest force.
_WRONG_WAY, _GONE, _HARMLESS = 1e-10, 1e-13, 1e-7
# After so many rounds only the first wrong bar is changed, which cannot cycle (Murty's rule).
_ROUNDS_TOGETHER = 8


class OneWayBars:
    """Arrays are `(bars, samples)`. With `like`, the slack bars are those of another solution."""

    def __init__(self, layout: Layout, size: int, like: OneWayBars | None = None) -> None:
        self._members = np.flatnonzero(layout.one_way)
        self._names = np.array([layout.structure.members[i].name for i in self._members])
        self._senses = layout.one_way[self._members, None] * (like is None)
        self.slack: Flags = like.slack if like else np.zeros((len(self._members), size), bool)
        self._gaps = np.zeros(self.slack.shape)
        self.restart()

    def restart(self) -> None:
        self._rounds = np.zeros(self.slack.shape[1], int)
        self._left = np.full(self.slack.shape[1], np.inf)

    def slack_members(self, row: int) -> list[int]:
        return self._members[self.slack[:, row]].tolist()

    def slackened(self, members: Members, rows: Indices) -> Members:
        shares = np.ones((len(members.stretching), len(rows)))
        shares[self._members] = np.where(self.slack[:, rows], _SLACK_STIFFNESS, 1.0)
        return replace(members, stretching=members.stretching * shares)

    def with_gaps(self, imposed: Array | None, shape: tuple[int, ...], rows: Indices) -> Array:
        gaps = gathered(shape, [((self._members, 0), -self._gaps[:, rows])])
        return gaps if imposed is None else gaps + imposed

    def update(
        self, tensions: Array, rows: Indices, stretching: Array, scale: Array, is_moving: Flags
    ) -> tuple[Flags, dict[int, str]]:
        """Which samples need another solution, and why some have none. Zeroes the slack forces.

        A force that stays in a slack bar shows a mechanism, unless the frame `is_moving` anyway.
        """
        place, slack = np.ix_(self._members, rows), self.slack[:, rows]
        found, stiffness = tensions[place], stretching[self._members]
        if_taut = np.where(slack, found / _SLACK_STIFFNESS + stiffness * self._gaps[:, rows], found)
        wrong = np.where(slack, 1, -1) * self._senses * if_taut > _WRONG_WAY * scale
        wrong &= (self._rounds[rows] < _ROUNDS_TOGETHER) | (wrong.cumsum(axis=0) == 1)
        changed, carried = wrong.any(axis=0), np.abs(found) * slack
        left = carried.max(axis=0)
        stalled = ~(changed | is_moving) & (left > 0.9 * self._left[rows])
        self._rounds[rows] += changed
        self._left[rows] = np.where(changed | is_moving, np.inf, left)
        self.slack[:, rows] = slack ^ wrong
        gaps = if_taut / np.where(stiffness > 0, stiffness, np.inf)
        self._gaps[:, rows] = gaps * (slack & ~changed)
        tensions[place] = found * ~slack
        reasons = {
            int(rows[i]): "the structure is a mechanism once these bars are slack: "
            + listed(self._names[carried[:, i] > 0.01 * left[i]].tolist())
            for i in np.flatnonzero(stalled & (left > _HARMLESS * scale))
        }
        return changed | (~stalled & (left > _GONE * scale)), reasons
