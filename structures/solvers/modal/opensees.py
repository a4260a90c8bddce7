"""Natural frequencies by OpenSees' eigenvalue solvers."""

from __future__ import annotations

from typing import Any

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array, BatchResponse
from structures.frame.batch import Batch
from structures.frame.description import FEATURES
from structures.frame.layout import Layout
from structures.frame.state import State
from structures.frame.table import Flags, Indices
from structures.mechanics import member_results
from structures.mechanics.opensees_import import quiet_opensees
from structures.mechanics.opensees_mesh import FOR_DRAWING
from structures.mechanics.opensees_model import OpenSeesModels
from structures.mechanics.opensees_statics import set_analysis
from structures.solvers.opensees import OpenSeesBase

# Wave number times element length. Bending errs by its fourth power; stretching, twisting and
# shear err by its square, which extrapolation removes. Both leave about 1e-4.
_BENDING, _STRETCHING = 0.6, 0.3
# ARPACK needs many more unknowns, and masses, than modes. Spare modes keep it from missing twins.
_MOST_DENSE, _SPARE_MODES, _TRACE = 60, 3, 1e-12


class OpenSeesModal(OpenSeesBase):
    r"""Natural frequencies by OpenSeesPy: `solver = "opensees"`.

    Solves :math:`K \phi = \omega^2 M \phi` with consistent masses on two meshes, one twice as fine
    as the other, and applies Richardson's extrapolation.

    Parameters
    ----------
    layout
        The structure, with a `density` in its sections or `masses` at its nodes.
    """

    covers = FEATURES - {"one-way bars"}

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.added_outputs = self.structure.frequency_names

    def solve(self, batch: Batch) -> BatchResponse:
        frequencies = np.full((self.structure.modes, batch.size), np.nan)
        with quiet_opensees() as ops:
            first = self.statics.solve(ops, batch)
            reasons = dict(first.reasons)
            for row in first.solved_rows():
                try:
                    sample = batch.take(np.array([row]))
                    frequencies[:, row] = _frequencies(ops, sample, first.idle_at(row))[0]
                except UnsolvedError as error:
                    reasons[row] = str(error)
        added = dict(zip(self.added_outputs, frequencies, strict=True))
        return member_results.response(batch, first.fields, reasons, added)

    def state(self, batch: Batch) -> State:
        with quiet_opensees() as ops:
            first = self.statics.solve(ops, batch, everything=True)
            state = first.state()
            frequencies, model = _frequencies(ops, batch, first.idle, least=FOR_DRAWING // 2)
            modes = [
                model.mesh.mode(frequency, model.shape(number))
                for number, frequency in enumerate(frequencies[np.isfinite(frequencies)].tolist())
            ]
        return State(state.displacements, state.end_forces, modes=tuple(modes))


def _frequencies(ops: Any, sample: Batch, idle: Flags, least: int = 1) -> tuple[Array, _Vibration]:
    """And the finest model, which is left in OpenSees."""
    is_massive = (sample.given("density") * sample.present)[0] > 0
    bends = ~sample.layout.is_bar & sample.present[0]
    least_counts = np.maximum(1 + is_massive, least * bends)
    rough = _Vibration(ops, sample, idle, least_counts)
    if not is_massive.any():
        return np.sqrt(rough.squares) / (2 * np.pi), rough
    counts = np.where(is_massive, np.maximum(_counts(sample, rough.squares[-1]), least_counts), 1)
    coarse, fine = (_Vibration(ops, sample, idle, counts * (1 + i * is_massive)) for i in (0, 1))
    return np.sqrt(np.sort((4 * fine.squares - coarse.squares) / 3)) / (2 * np.pi), fine


def _counts(sample: Batch, square: float) -> Indices:
    """Elements enough for the waves of that squared circular frequency."""
    modulus, area, length = sample.property("E")[0], sample.property("A")[0], sample.lengths[0]
    second_moments = np.array([sample.given(key)[0] for key in ("Iz", "Iy")])
    rigidities = [
        modulus,
        *(sample.given("G")[0] * sample.given(key)[0] / area for key in ("Asy", "Asz")),
    ]
    with np.errstate(all="ignore"):
        rigidities.append(sample.given("G")[0] * sample.property("J")[0] / _polar_moments(sample))
        inertia = square * sample.given("density")[0]
        stretching = np.sqrt(inertia / np.fmin.reduce(rigidities))
        bending = (inertia * area / (modulus * second_moments.min(axis=0))) ** 0.25
    # No member has more half waves than there are modes, and one for its fixed ends.
    most = np.pi * (sample.structure.modes + 1)
    needed = np.fmax(
        np.fmin(stretching * length, most) / _STRETCHING,
        np.fmin(bending * length, most) * ~sample.layout.is_bar / _BENDING,
    )
    return np.ceil(needed).astype(np.intp)


def _polar_moments(sample: Batch) -> Array:
    """Of the members that carry torque."""
    polar = sum(np.nan_to_num(sample.given(key)[0], posinf=0) for key in ("Iy", "Iz"))
    return polar * (sample.property("J")[0] > 0)


class _Vibration(OpenSeesModels):
    """One mesh, and its `squares` of the circular frequencies: infinite beyond its last mode."""

    def __init__(self, ops: Any, sample: Batch, idle: Flags, counts: Indices) -> None:
        super().__init__(ops, sample, idle, counts)
        self.build_structure(0)
        self._masses = sample.values(sample.layout.masses)[0]
        self._per_length = (sample.given("density") * sample.property("A") * sample.present)[0]
        self._add_masses()
        self.squares, self._order = np.full(sample.structure.modes, np.inf), np.zeros(0, int)
        if count := min(len(self.squares), self._moving_masses()):
            values = self._eigenvalues(count)
            order = np.argsort(values)
            self._order = order[values[order] > 0][:count]
            self.squares[: len(self._order)] = values[self._order]

    def shape(self, number: int) -> Array:
        tags, mode = range(1, len(self.mesh.owners) + 1), int(self._order[number]) + 1
        return np.array([self.ops.nodeEigenvector(tag, mode) for tag in tags])

    def _moving_masses(self) -> int:
        """At least that many modes have a finite frequency."""
        layout = self.batch.layout
        equations = layout.equations[self._masses > 0, : layout.space.dimensions]
        inner = (self.mesh.counts - 1)[self._per_length > 0].sum()
        return len(np.unique(equations[equations >= 0])) + int(inner)

    def _add_masses(self) -> None:
        """Beside each element lies one of no stiffness, since only that kind has the right mass."""
        ops, sample, size = self.ops, self.batch, self.batch.layout.space.dimensions
        for joint in np.flatnonzero(self._masses).tolist():
            ops.mass(joint + 1, *[self._masses[joint]] * size, *[0.0] * (self.width - size))
        areas, polar = sample.property("A")[0], _polar_moments(sample)
        for member in np.flatnonzero(self._per_length).tolist():
            area, transform = areas[member], self.transforms[member]
            section = (area, 0.0, 0.0) if size == 2 else (area, 0.0, 0.0, polar[member], 0.0, 0.0)
            for nodes in (self.mesh.ends[self.mesh.pieces[member]] + 1).tolist():
                self.last_element += 1
                mass = ("-mass", self._per_length[member], "-cMass")
                ops.element(
                    "elasticBeamColumn", self.last_element, *nodes, *section, transform, *mass
                )

    def _eigenvalues(self, count: int) -> Array:
        ops = self.ops
        set_analysis(ops, increment=0.0)
        ops.analyze(1)
        size, wanted = ops.systemSize(), count + _SPARE_MODES
        try:
            if size <= max(_MOST_DENSE, 3 * wanted):
                return np.array(ops.eigen("-fullGenLapack", size))
            if self._moving_masses() <= 3 * wanted:
                self._add_traces_of_mass()
            return np.array(ops.eigen(wanted))
        except ops.OpenSeesError:
            raise UnsolvedError("OpenSees' eigenvalue solver did not converge") from None

    def _add_traces_of_mass(self) -> None:
        size, ops = self.batch.layout.space.dimensions, self.ops
        trace = _TRACE * (self._masses.sum() + self._per_length @ self.batch.lengths[0])
        traces = trace * self.batch.lengths.min() ** np.where(np.arange(self.width) < size, 0, 2)
        for tag in range(1, len(self.mesh.owners) + 1):
            ops.mass(tag, *(ops.nodeMass(tag) + traces).tolist())
