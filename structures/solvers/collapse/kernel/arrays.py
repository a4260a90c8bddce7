"""The plain arrays that the compiled functions share. `program.py` explains the rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femrel.model import Array
from structures.mechanics.compilation import cached_jit

Indices = NDArray[np.int64]

# The last three entries of a state: the factors on the live loads, dead loads and strengths.
LIVE, DEAD, STRENGTH = -3, -2, -1

# Nothing compiled here allocates, so reference counting, which costs more than the arithmetic of
# a small frame, is switched off.
compiled = cached_jit(fastmath={"contract", "reassoc"}, _nrt=False)


class Matrix(NamedTuple):
    """One sample's program, as sparse triplets in row order."""

    rows: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    values: Array
    forces: int
    equations: int
    limits: int
    curves: NDArray[np.uint32]  # [curve, 2]: the limits at its two ends
    sites: Indices  # for each limit and curve, its bit in a mechanism, or -1


class Answer(NamedTuple):
    """A state in equilibrium within the limits, and the mechanism that proves it the last one."""

    state: Array
    weights: Array  # a multiplier for each row: the equations' ones are the nodes' velocities
    flow: Array  # plastic flow at each limit, then inside each curve
    places: Array  # where each curve's hinge is, as a fraction of the member's length


class Reduced(NamedTuple):
    """The program in its redundant forces alone. Three more columns follow, as in the state."""

    tableau: Array  # [equation, force and then equation]: the eliminated [A | I]
    basic: Indices  # the force that each equation determines
    expansion: Array  # [column, state]: the state for a unit value of each column
    table: Array  # [column, limit and then bulge]
    inverse_strength: Array


class Basis(NamedTuple):
    """As many constraints as unknowns, held at equality. The last unknown is the load factor."""

    constraints: Indices  # a limit, a curve (numbered after the limits), FREE or CAP
    places: Array
    inverse: Array  # [constraint, unknown]: the move that raises this constraint alone by one
    bounds: Array
    prices: Array  # the multipliers, perturbed so that no step has length zero


class Scratch(NamedTuple):
    """`drive` and `offset` are each row's term in the growing load, and its constant term."""

    drive: Array
    offset: Array
    point: Array
    excess: Array
    entering: Array
    pivots: Array


class Pool(NamedTuple):
    """Optimal bases of earlier samples of the batch."""

    constraints: Indices
    places: Array
    inverse: Array


class Results(NamedTuple):
    """`yielded[sample]` has a bit for each site of the mechanism."""

    solved: NDArray[np.bool_]
    states: Array
    yielded: NDArray[np.uint64]


@compiled
def peak(start: float, end: float, bulge: float) -> tuple[float, float]:
    """The place and height of a parabola's highest point inside a member; -inf if it has none."""
    slope = end - start
    if 4.0 * bulge <= abs(slope):
        return 0.5, -np.inf
    place = 0.5 + slope / (8.0 * bulge)
    return place, start + 4.0 * bulge * place * place
