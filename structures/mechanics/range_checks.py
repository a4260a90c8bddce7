"""Warnings that an analysis is outside its range, from a few samples that matter to a run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from femrel.errors import listed
from femrel.model import Array
from structures.frame import geometry, statics
from structures.frame.batch import Batch
from structures.frame.layout import Layout
from structures.mechanics.stability import Stability
from structures.mechanics.static import StaticProblem

# The least critical factors for a first-order analysis in EN 1993-1-1, 5.2.1, and what to use else.
_FIRST_ORDER = {
    "elastic": (10.0, 'analysis = "second-order"'),
    "plastic": (15.0, 'analysis = "nonlinear", with sections given by shape'),
}
# A shallow truss snaps through when its shortening adds about 5 % to the second-order deflection.
_MOST_BY_SHORTENING = 0.03


class RangeChecks:
    """Nothing here is compiled. `places` says in words what each sample of a batch is."""

    def __init__(self, layout: Layout, theory: str) -> None:
        self._theory = theory
        self._layout = _with_straight_bars(layout) if theory in _FIRST_ORDER else layout
        self._stability = Stability(self._layout, may_compile=False)

    def __call__(self, batch: Batch, places: Sequence[str]) -> Iterator[str]:
        if self._theory in _FIRST_ORDER:
            return self._first_order(batch, places, self._theory)
        return self._second_order(batch, places)

    def _first_order(self, batch: Batch, places: Sequence[str], theory: str) -> Iterator[str]:
        """A straight bar amplifies nothing, so only its own Euler load is held against it."""
        least, remedy = _FIRST_ORDER[theory]
        buckling = self._stability.of(Batch(self._layout, batch.samples, batch.size))
        rows = buckling.solution.solved
        if len(rows := rows[buckling.exceeds(least, rows)]):
            factors = buckling.factors(rows=rows, tolerance=1e-3)
            found = " and ".join(f"{factors[row]:.3g} at {places[row]}" for row in rows)
            verdict = (
                "The frame buckles" if np.nanmin(factors) <= 1 else "Second-order effects matter"
            )
            yield (
                f"{verdict}, which this first-order analysis leaves out: the elastic critical "
                f"factor on all loads is {found}, where EN 1993-1-1 asks for at least {least:g} "
                f"in {theory} analysis. Use {remedy}."
            )
        if batch.layout is not self._layout:
            yield from _buckled_bars(batch, buckling.solution.forces[:, 0].T, places, remedy)

    def _second_order(self, batch: Batch, places: Sequence[str]) -> Iterator[str]:
        """The theory takes a chord that turns to keep its projected length."""
        buckling, size = (
            self._stability.of(batch),
            self._layout.space.dimensions,
        )
        problem, solution = buckling.problem, buckling.solution
        # On the verge of buckling any displacement is large, and the sample all but fails anyway.
        solution.unstable[solution.solved] = buckling.exceeds(1.05, solution.solved)
        problem.second_order(solution)
        moved = np.nan_to_num(problem.displacements(solution))
        natural = statics.natural_deformations(
            batch, batch.in_node_axes(moved), problem.terms.width
        )
        turns = natural[..., [chord for _, _, chord, _ in geometry.BENDING[size]]]
        unloaded = StaticProblem(problem.equations, batch.factored(dead=0.0, live=0.0))
        unloaded.impose_elongations((batch.lengths * np.square(turns).sum(axis=2) / 2).T)
        added = unloaded.displacements(unloaded.first_order(like=solution))
        largest, extra = (np.abs(x[..., :size]).max(axis=(1, 2)) for x in (moved, added))
        if rows := [i for i in solution.solved if extra[i] > _MOST_BY_SHORTENING * largest[i]]:
            where = listed(places[row] for row in rows)
            yield (
                f"The displacements are too large for a second-order analysis at {where}: "
                "the change of shape that it leaves out, as in a shallow truss that snaps through, "
                f"alters them by {max(extra[rows] / largest[rows]):.0%} or more. "
                'Use analysis = "nonlinear".'
            )


def _with_straight_bars(layout: Layout) -> Layout:
    members = tuple(
        replace(m, properties={k: v for k, v in m.properties.items() if k not in ("Iy", "Iz")})
        if m.is_truss and not m.properties.keys().isdisjoint(("Iy", "Iz"))
        else m
        for m in layout.structure.members
    )
    is_same = all(a is b for a, b in zip(members, layout.structure.members, strict=True))
    return layout if is_same else Layout(replace(layout.structure, members=members))


def _buckled_bars(
    batch: Batch, tensions: Array, places: Sequence[str], remedy: str
) -> Iterator[str]:
    inertia = np.minimum(batch.given("Iy"), batch.given("Iz"))
    euler = np.pi**2 * batch.given("E") * inertia / batch.lengths**2
    buckled = batch.layout.is_bar & (inertia > 0) & (-tensions > euler)
    if buckled.any():
        names = (batch.structure.members[i].name for i in np.flatnonzero(buckled.any(axis=0)))
        where = listed(places[row] for row in np.flatnonzero(buckled.any(axis=1)).tolist())
        yield (
            f"These bars are past their Euler load at {where}, which this first-order analysis "
            f"leaves out: {listed(names)}. Use {remedy}."
        )
