"""Progressive failure of whole batches, in one compiled loop."""

from __future__ import annotations

import numpy as np

from femrel.model import Array
from structures.frame.batch import Batch
from structures.frame.statics import load_vector
from structures.solvers.progressive.base import Job, ProgressiveSolver
from structures.solvers.progressive.basis import empty_basis
from structures.solvers.progressive.influence import Intact, follow_all
from structures.solvers.progressive.self_stress import SelfStress, times


class StiffnessProgressive(ProgressiveSolver):
    r"""The rules of `ProgressiveSolver` for whole batches, by the force method.

    Losing bars changes the intact forces $s_0$ only by a self-stress. With the columns of $S$
    orthonormal in complementary energy, the one that gives the lost bars their forces $s_l$ is

    .. math:: s = s_0 + S S_l^T (S_l S_l^T)^{-1} (s_l - s_{0l})

    so the truss is decomposed once, and a sample solves one equation for each bar that it loses.

    Parameters
    ----------
    layout
        The structure, and the numbering of its unknowns.

    Examples
    --------
    >>> import femrel as fr
    >>> fr.load("braced-panel").check()["collapsed"]
    0.0
    """

    packages = ("numba",)
    _last_states: tuple[SelfStress, bytes, Array] | None = None

    def follow(self, job: Job) -> None:
        batch, shape, strengths, damage, options, paths = job
        flexibility = _flexibilities(batch)
        states = self._states(shape, flexibility)

        def elastic_forces(kind: str) -> Array:
            balanced = times(load_vector(batch, kind), shape.inverse)
            return balanced - times(times(balanced * flexibility, states), states.mT)

        arrays = elastic_forces("dead"), elastic_forces("live"), flexibility
        intact = Intact(*map(np.ascontiguousarray, arrays))
        rule = (None, True) if self.structure.rule == "together" else (True, None)
        follow_all(empty_basis(states), intact, strengths, damage, options, paths, *rule)

    def _states(self, shape: SelfStress, flexibility: Array) -> Array:
        """The states of self-stress, combined to be orthonormal in complementary energy."""
        key, last = flexibility.tobytes(), self._last_states
        if last is None or last[0] is not shape or last[1] != key:
            upper = np.linalg.qr(np.sqrt(flexibility)[..., None] * shape.self_stress, mode="r")
            last = self._last_states = shape, key, shape.self_stress @ np.linalg.inv(upper)
        return last[2]


def _flexibilities(batch: Batch) -> Array:
    """L / EA. An absent member need have no stiffness; any will do, as it is lost at the start."""
    rigidity = batch.property("E") * batch.property("A")
    typical = np.abs(rigidity).max(axis=1, keepdims=True)
    return batch.lengths / np.where(rigidity > 0, rigidity, np.where(typical > 0, typical, 1.0))
