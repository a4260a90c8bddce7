"""Eigenvalues of an exact stiffness matrix, by the count of Wittrick and Williams (1971).

The number of eigenvalues below a trial value is that of the matrix's negative pivots, plus that of
the members' own with the nodes held. So none is missed, and the members need no dividing.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from femrel.model import Array
from structures.frame.table import Indices

# For trial values and their samples, in order: the count, and the logarithm of the size of a
# smooth function that is 0 at every eigenvalue.
Trial: TypeAlias = Callable[[Array, Indices], tuple[Array, Array]]

# Tight enough for finite differences. Convergence is superlinear, so looser saves little.
TOLERANCE = 1e-10
# An eigenvalue that is this many times off its guess counts as 0, or as infinite.
_FARTHEST = 1e13
# From this many samples on, one is solved ahead, and the rest start where it ended.
_WORTH_A_PILOT = 64


def eigenvalues(
    trial: Trial, guesses: Array, rows: Indices, number: int = 1, tolerance: float = TOLERANCE
) -> Array:
    """The `number`-th positive eigenvalue of each of some samples."""
    step = 2.3
    if len(rows) >= _WORTH_A_PILOT:
        pilot = eigenvalues(trial, guesses[:1], rows[:1], number, 1e-2)[0]
        if 0 < pilot < np.inf:
            guesses, step = guesses * (pilot / guesses[0]), 1.07
    ends, logarithms = _bracket(trial, guesses, rows, number, step)
    found = np.where(ends[0] == 0, 0.0, np.inf)
    inside = np.flatnonzero((ends[0] > 0) & (ends[1] < np.inf))
    if len(inside):
        found[inside] = _refine(
            trial, ends[:, inside], logarithms[:, inside], rows[inside], number, tolerance
        )
    return found


def _is_above(trial: Trial, values: Array, rows: Indices, number: int) -> tuple[Array, Array]:
    """A trial that hits an eigenvalue exactly has no count, and is taken to be just above it."""
    with np.errstate(all="ignore"):
        count, logarithm = (np.broadcast_to(x, len(rows)) for x in trial(values, rows))
    is_hit = ~np.isfinite(logarithm)
    return (count >= number) | is_hit, np.where(is_hit, -np.inf, logarithm)


def _bracket(
    trial: Trial, guesses: Array, rows: Indices, number: int, step: float
) -> tuple[Array, Array]:
    """A value below and one above, and the logarithm at each: `(2, samples)`."""
    ends, logarithms = (
        np.array([[0.0], [np.inf]]).repeat(len(rows), axis=1),
        np.zeros((2, len(rows))),
    )
    left, values = np.arange(len(rows)), guesses
    while len(left):
        above, logarithm = _is_above(trial, values, rows[left], number)
        ends[1 * above, left], logarithms[1 * above, left] = values, logarithm
        values, step = np.where(above, values / step, values * step), min(step * step, 30.0)
        goes_on = (ends[0, left] == 0) | (ends[1, left] == np.inf)
        goes_on &= np.abs(np.log(values / guesses[left])) < np.log(_FARTHEST)
        left, values = left[goes_on], values[goes_on]
    return ends, logarithms


def _refine(
    trial: Trial, ends: Array, logarithms: Array, rows: Indices, number: int, tolerance: float
) -> Array:
    from scipy.optimize.elementwise import find_root

    reference = logarithms.max(axis=0)

    def signed_size(values: Array, some: Indices) -> Array:
        known = [side for side in (0, 1) if (values == ends[side, some]).all()]
        if known:
            above, logarithm = np.array(known[0]), logarithms[known[0], some]
        else:
            above, logarithm = _is_above(trial, values, rows[some], number)
        return np.where(above, -1.0, 1.0) * np.exp((logarithm - reference[some]).clip(-300, 300))

    tolerances = {"xrtol": tolerance, "fatol": 0.0}
    return find_root(
        signed_size, tuple(ends), args=(np.arange(len(rows)),), tolerances=tolerances
    ).x
