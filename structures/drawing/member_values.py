"""Forces and displacements along members, at the places that a picture of them needs."""

from __future__ import annotations

import numpy as np

from femrel.model import Array
from structures.frame.batch import Batch
from structures.frame.state import State
from structures.mechanics.member_results import diagram

# A curve is drawn through the few. Its peaks are sought among the many, to five digits.
_FEW, _MANY = np.linspace(0, 1, 25), np.linspace(0, 1, 401)
_JUST_BEFORE = 1e-9


def section_force(batch: Batch, state: State, name: str) -> tuple[Array, Array]:
    """Places, as shares of the length, and the force there: both `(members, places)`.

    The places include each member's extremes, and both sides of every jump.
    """
    component = batch.layout.space.member_forces.index(name)
    fine = _with_load_points(batch, _MANY)
    values = _along(batch, state, "span force", component, fine)
    extremes = np.column_stack([values.argmin(axis=1), values.argmax(axis=1)])
    peaks = np.take_along_axis(fine, extremes, axis=1)
    places = np.sort(np.hstack([_with_load_points(batch, _FEW), peaks]))
    return places, _along(batch, state, "span force", component, places)


def translations(batch: Batch, state: State) -> tuple[Array, Array, float]:
    """Places, the translations there `(members, places, dimensions)`, and the largest of all."""

    def at(places: Array) -> Array:
        axes = range(batch.layout.space.dimensions)
        return np.stack([_along(batch, state, "span displacement", i, places) for i in axes], -1)

    places, fine = _with_load_points(batch, _FEW), _with_load_points(batch, _MANY)
    return places, at(places), float(np.linalg.norm(at(fine), axis=-1).max())


def _along(batch: Batch, state: State, kind: str, component: int, places: Array) -> Array:
    """Zero in an absent member, and in a frame that no load collapses."""
    if not np.isfinite(state.load_factor):
        return np.zeros(places.shape)
    loaded = batch.factored(dead=state.dead_factor, live=state.load_factor)
    solution = state.end_forces, state.displacements
    with np.errstate(all="ignore"):
        values = diagram(
            loaded, *solution, kind, component, places, second_order=state.is_second_order
        )
    return np.where(batch.present[0, :, None], values, 0.0)


def _with_load_points(batch: Batch, even: Array) -> Array:
    """Where loads act, start or stop, among `even`. Shorter rows repeat the member's start."""
    rows: list[list[float]] = [[] for _ in batch.layout.ends]
    for loads in map(batch.span_loads, ("dead", "live") if batch.structure.span_loads else ()):
        for member, start, stop in zip(loads.members, loads.start[0], loads.stop[0], strict=True):
            first, last = np.array([start, stop]) / batch.lengths[0, member]
            rows[member] += [max(first - _JUST_BEFORE, 0.0), last]
    width = max(map(len, rows))
    return np.sort([[*even, *row, *[0.0] * (width - len(row))] for row in rows])
