"""Whether the structure as described, with every member present, stands at all.

If it does not, that is a mistake to report. One that only absent members let move is no mistake:
limit analysis finds what it still carries.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from structures.frame.batch import Batch
from structures.frame.layout import Layout
from structures.frame.table import Flags, Indices
from structures.mechanics.hinged import HingedNodes
from structures.mechanics.kinematics import Kinematics


class Intact:
    def __init__(self, layout: Layout) -> None:
        members = tuple(replace(member, present=None) for member in layout.structure.members)
        self._layout = Layout(replace(layout.structure, members=members))
        self._hinged = HingedNodes(self._layout)

    @cached_property
    def _kinematics(self) -> Kinematics:
        return Kinematics(self._layout)

    def idle(self, batch: Batch) -> Flags:
        """The rotations that nothing resists and nothing depends on: `(samples, unknowns)`."""
        return self._hinged.idle(self._whole(batch))

    def mechanisms(self, batch: Batch, rows: Indices) -> dict[int, str]:
        """Those of the given samples that are mechanisms, each with a node and a direction."""
        if not np.size(rows):
            return {}
        reasons = self._kinematics.mechanisms(self._whole(batch).take(rows))
        return {int(rows[index]): reason for index, reason in reasons.items()}

    def _whole(self, batch: Batch) -> Batch:
        return Batch(self._layout, batch.samples, batch.size)
