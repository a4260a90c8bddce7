"""The load factor's derivatives, from the dual solution.

At the optimum, the virtual work of the state on the mechanism is stationary in both. So only the
program's own numbers need differentiating, and no second program is solved.
"""

from __future__ import annotations

import numpy as np

from femrel.model import Array
from structures.frame.batch import Batch
from structures.solvers.collapse.kernel.arrays import DEAD, Answer
from structures.solvers.collapse.program import Program

_STEP = 1e-6
_RESOLVED = 1e-10
_NAMES_AT_ONCE = 128


def load_factor_gradient(program: Program, answer: Answer) -> dict[str, float]:
    """By input name. It is empty where the factor is stuck at zero or at infinity."""
    if answer.state[DEAD] < 1:
        return {}
    names = list(program.batch.structure.input_names())
    gradient: dict[str, float] = {}
    for first in range(0, len(names), _NAMES_AT_ONCE):
        some = names[first : first + _NAMES_AT_ONCE]
        gradient.update(zip(some, _derivatives(program, answer, some).tolist(), strict=True))
    return gradient


def _derivatives(program: Program, answer: Answer, names: list[str]) -> Array:
    """Central differences with a relative step; with an absolute one where that is too small."""
    matrix, sample = program.matrix, program.batch.samples
    sizes = np.abs([sample[name] for name in names], dtype=float)
    steps = _STEP * np.column_stack([sizes, np.maximum(sizes, 1.0)])
    # The sample itself comes first, so that the program keeps its units.
    count = 1 + 4 * len(names)
    moved = {**sample, **{name: np.full(count, float(sample[name])) for name in names}}
    for index, name in enumerate(names):
        moved[name][1 + 4 * index : 5 + 4 * index] += np.outer(steps[index], [1, -1]).ravel()
    with np.errstate(all="ignore"):
        near = Program(program.limits, Batch(program.batch.layout, moved, count))
        factors = answer.weights[near.matrix.rows] * answer.state[near.matrix.columns]
        values = near.values[:, 1:count]
        changes = (factors[near.varying] @ (values[:, ::2] - values[:, 1::2])).reshape(-1, 2)
        slopes = changes / (2 * steps)
    scale = np.abs(factors * near.matrix.values).sum()
    absolute = (np.abs(changes[:, 0]) <= _RESOLVED * scale) & np.isfinite(slopes[:, 1])
    live = matrix.columns == matrix.forces
    work = matrix.values[live] @ answer.weights[matrix.rows[live]]
    return np.where(absolute, slopes[:, 1], slopes[:, 0]) / -work
