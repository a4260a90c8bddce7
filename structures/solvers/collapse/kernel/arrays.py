"""The plain arrays that the compiled functions share. `program.py` explains the rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femrel.model import Array
from structures.mechanics.compilation import cached_jit, inner_jit

# Unsigned, which spares compiled code the test for a negative index.
Positions = NDArray[np.uint32]
Indices = NDArray[np.int64]

# The last three entries of a state: the factors on the live loads, dead loads and strengths.
LIVE, DEAD, STRENGTH = -3, -2, -1

# Sums are reordered, always in the same way, so that they vectorise.
_OPTIONS = {"fastmath": {"contract", "reassoc"}}
compiled, compilable = cached_jit(_nrt=False, **_OPTIONS), inner_jit(**_OPTIONS)


class Matrix(NamedTuple):
    """One sample's program, as sparse triplets: the forces' in row order, then the factors'.

    Its constraints are numbered with the limits first and the curves after them.
    """

    starts: Positions  # each row's first entry on a force, and the number of those entries
    rows: Positions
    columns: Positions
    values: Array
    forces: int
    equations: int
    limits: int
    curves: Positions  # [curve, 4]: the rows of its start, end, bulge and skew
    sites: Indices  # for each constraint, its bit in a mechanism, or -1


class Answer(NamedTuple):
    """A state in equilibrium within the limits, and the mechanism that proves it the last one."""

    state: Array
    weights: Array  # a multiplier for each row: the equations' ones are the nodes' velocities
    flow: Array  # plastic flow at each constraint
    places: Array  # where each curve's hinge is, as a fraction of its length


class Results(NamedTuple):
    """`yielded[sample]` has a bit for each site of the mechanism."""

    solved: NDArray[np.bool_]
    states: Array
    yielded: NDArray[np.uint64]
