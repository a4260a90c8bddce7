"""Eigenvalues of an exact stiffness matrix, by the count of Wittrick and Williams (1971).

The number of eigenvalues below a trial value is that of the matrix's negative pivots, plus that of
the members' own with the nodes held. So none is missed, and the members need no dividing.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from femrel.model import Array
from structures.frame.table import Flags, Indices

# For trial values and their samples, in order: the count, and the logarithm of the size of a
# smooth function that is 0 at every eigenvalue.
Trial: TypeAlias = Callable[[Array, Indices], tuple[Array, Array]]
# By an eigenvalue's number: its ratio to the guess, in a sample that was solved ahead.
Pilots: TypeAlias = dict[int, float]

# Tight enough for finite differences. Convergence is superlinear, so looser saves little.
TOLERANCE = 1e-10
# An eigenvalue that is this many times off its guess counts as 0, or as infinite.
_FARTHEST = 1e13
# From this many samples on, one is solved ahead, and the rest start where it ended.
_WORTH_A_PILOT, _SMALL_STEP = 256, 1.07


def eigenvalues(
    trial: Trial,
    guesses: Array,
    rows: Indices,
    number: int = 1,
    pilots: Pilots | None = None,
    *,
    tolerance: float = TOLERANCE,
    rough_above: float = np.inf,
) -> Array:
    """The `number`-th positive eigenvalue of each of some samples.

    In a large batch, those beyond `rough_above` are only interpolated: as a rule to 0.1 %.
    The parts of one batch may share their `pilots`.
    """
    step = 2.3
    if len(rows) >= _WORTH_A_PILOT:
        pilots = {} if pilots is None else pilots
        if number not in pilots:
            pilot = eigenvalues(trial, guesses[:1], rows[:1], number, tolerance=1e-2)
            pilots[number] = pilot[0] / guesses[0]
        if 0 < pilots[number] < np.inf:
            guesses, step = guesses * pilots[number], _SMALL_STEP
    ends, logarithms = _bracket(trial, guesses, rows, number, step)
    found = np.where(ends[0] == 0, 0.0, np.inf)
    is_inside = (ends[0] > 0) & (ends[1] < np.inf)
    is_rough = is_inside & (ends[0] > rough_above) & (ends[1] < ends[0] * _SMALL_STEP**2.5)
    for chosen, solve in (
        (is_rough, _interpolate),
        (is_inside & ~is_rough, partial(_refine, tolerance=tolerance)),
    ):
        if chosen.any():
            found[chosen] = solve(
                trial, ends[:, chosen], logarithms[:, chosen], rows[chosen], number
            )
    return found


def _is_above(trial: Trial, values: Array, rows: Indices, number: int) -> tuple[Flags, Array]:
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
        side = above.astype(np.intp)
        ends[side, left], logarithms[side, left] = values, logarithm
        values, step = np.where(above, values / step, values * step), min(step * step, 30.0)
        goes_on = (ends[0, left] == 0) | (ends[1, left] == np.inf)
        goes_on &= np.abs(np.log(values / guesses[left])) < np.log(_FARTHEST)
        left, values = left[goes_on], values[goes_on]
    return ends, logarithms


def _interpolate(trial: Trial, ends: Array, logarithms: Array, rows: Indices, number: int) -> Array:
    """One step of Ridders' method, which takes out the trend that the other eigenvalues give."""
    middle = ends.mean(axis=0)
    above, logarithm = _is_above(trial, middle, rows, number)
    with np.errstate(all="ignore"):
        share = np.nan_to_num((1 + np.exp(logarithms.sum(axis=0) - 2 * logarithm)) ** -0.5)
    return middle + np.where(above, -share, share) * (middle - ends[0])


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
