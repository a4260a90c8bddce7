"""Hands a batch to the compiled kernel."""

from __future__ import annotations

import numpy as np

from femrel.model import Array
from structures.frame.batch import Batch
from structures.frame.table import Flags, Indices
from structures.mechanics.kernel import Numbers, Pattern, solve_all
from structures.mechanics.kinematics import Kinematics


class KernelSolver:
    def __init__(self, kinematics: Kinematics) -> None:
        self._kinematics, springs = kinematics, kinematics.springs
        layout, groups = kinematics.layout, np.arange(springs.size)
        for block in np.split(layout.equations, [layout.space.dimensions], axis=1):
            leaders = np.broadcast_to(block.max(axis=1, keepdims=True), block.shape)
            groups[block[block >= 0]] = leaders[block >= 0]
        skyline = (springs.first, np.cumsum(springs.heights) - 1, groups[springs.order])
        parts = (springs.starts, springs.columns, *skyline, springs.rigidities.which)
        self._pattern = Pattern(*(np.ascontiguousarray(part, np.intp) for part in parts))
        self._probe = np.random.default_rng(0).normal(size=springs.size)

    def compile(self) -> None:
        """Compiles the kernel, or loads it from disk, by giving it no samples."""
        empty, probe = np.empty((0, 0)), self._probe
        numbers = Numbers(empty, empty, empty, empty, empty)
        solve_all(
            self._pattern, numbers, probe, probe, np.empty(0, np.intp), empty, np.empty(0, bool)
        )

    def solve(self, batch: Batch, loads: Array, wanted: Indices) -> tuple[Array, Flags]:
        """The `wanted` rows of each sample's solution, and whether each is beyond doubt."""
        springs = self._kinematics.springs
        entries = springs.entries(batch)
        # Members along the global axes leave many entries zero.
        used = np.flatnonzero(entries.any(axis=1))
        starts = np.searchsorted(used, springs.starts)
        pattern = self._pattern._replace(starts=starts, columns=self._pattern.columns[used])
        arrays = (
            entries[used],
            springs.shape_factors(batch),
            springs.rigidities.values(batch),
            loads,
            ~self._kinematics.idle(batch),
        )
        numbers = Numbers(*(np.require(array, float, ["C", "W"]) for array in arrays))
        found, trusted = np.empty((len(wanted), batch.size)), np.empty(batch.size, bool)
        solve_all(pattern, numbers, springs.weights(batch), self._probe, wanted, found, trusted)
        return found, trusted
