"""The peak of the load-displacement path, by OpenSees."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array, BatchResponse, Events, Labels
from structures.frame import statics
from structures.frame.batch import Batch
from structures.frame.description import FEATURES
from structures.frame.layout import Layout
from structures.frame.state import LoadPath, State
from structures.frame.table import Flags
from structures.mechanics.opensees_import import quiet_opensees
from structures.mechanics.opensees_loads import node_loads
from structures.mechanics.opensees_results import Results, Wanted
from structures.solvers.nonlinear.members import member_kinds
from structures.solvers.nonlinear.model import SECTIONS, FibreModel
from structures.solvers.nonlinear.path import Path, PathFollower, StuckError
from structures.solvers.opensees import OpenSeesBase

_LIMITS = ("peak", "plateau", "bifurcation", "dead load alone", "no live load")
# A member counts as failed once this share of one of its sections has yielded.
_FAILED = 0.5
# From this share of its Euler load, EN 1993-1-1 (5.3.2) asks for a member's own imperfection.
_NEEDS_BOW = 0.25
# A failed step can leave a force-based element in a state from which no step converges. The path
# is then begun again with shorter steps.
_STRIDES = (1.0, 0.4, 0.15)
# A picture's steps, as a share of a run's, and how far down from the peak it goes.
_FINE, _DESCENT = 0.15, 0.85


@dataclass(frozen=True)
class _Limit:
    """One sample's limit state. `yielded` is by element and section."""

    factor: float
    kind: str
    fields: dict[str, Array]
    yielded: Array
    model: FibreModel
    path: Path[Any]


class NonlinearSolver(OpenSeesBase):
    r"""The limit load with spreading yield, residual stress and large displacements.

    Applies the dead loads :math:`f_D`, follows the path :math:`r(u) = f_D + \lambda f_L`, and
    returns as `load_factor` the largest :math:`\lambda` that the frame reaches in a stable state.
    Members are cut into force-based elements with fibre sections of elastic, perfectly plastic
    steel (Spacone, Filippou and Taucer 1996) in corotational axes (Crisfield 1991).

    Parameters
    ----------
    layout
        The structure. Its beams need a `shape` and `fy`.

    Examples
    --------
    A slender strut of which the squash load is 1,175, and the Euler load 67.5:

    >>> from structures import Frame
    >>> section = {"shape": "rectangle", "b": 0.1, "h": 0.05, "E": 2.1e8, "fy": 235e3}
    >>> strut = Frame(
    ...     nodes={"foot": [0, 0], "head": [0, 5.66]},
    ...     members={"strut": {"nodes": ["foot", "head"], "bow": 0.01, **section}},
    ...     supports={"foot": "pinned", "head": ["ux"]},
    ...     loads=[{"node": "head", "fy": -1}],
    ...     analysis="nonlinear",
    ... )
    >>> round(strut.response({})["load_factor"])
    63
    """

    covers = FEATURES - {"results along members"}
    added_outputs = ("load_factor",)

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._kinds = member_kinds(self.structure)
        self._wanted = Wanted(layout, everything=True)

    @property
    def batch_size(self) -> int:
        return min(64, super().batch_size)

    def solve(self, batch: Batch) -> BatchResponse:
        values = {name: np.full(batch.size, np.nan) for name in self.output_names}
        reasons, kinds = {}, np.zeros(batch.size, np.intp)
        failed = np.zeros((len(self._kinds), batch.size), bool)
        for row in range(batch.size):
            sample = batch.take(np.array([row]))
            try:
                limit = self._analyse(sample)
            except UnsolvedError as error:
                reasons[row] = str(error)
                continue
            for name, value in statics.pick_outputs(sample, limit.fields).items():
                values[name][row] = value[0]
            values["load_factor"][row], kinds[row] = limit.factor, _LIMITS.index(limit.kind)
            members = limit.model.mesh.members[limit.yielded.max(axis=1) >= _FAILED]
            failed[members, row] = limit.factor < 1
        names = [member.name for member in self.structure.members]
        return BatchResponse(
            values,
            reasons=reasons,
            labels={"limit": Labels(_LIMITS, kinds)},
            events={"member_failure": Events(names, failed)},
        )

    def state(self, batch: Batch) -> State:
        limit = self._analyse(batch, for_drawing=True)
        path, mesh, size = limit.path, limit.model.mesh, self.layout.space.dimensions
        moves = np.array(path.moves)[..., :size]
        change = np.abs(moves[path.peak] - moves[0])
        # A joint is easier to picture, unless the members' spans move far more.
        change[len(self.structure.nodes) :] /= 2
        node, direction = map(int, np.unravel_index(change.argmax(), change.shape))
        place = (
            f"node {self.structure.nodes[node].name}"
            if node < len(self.structure.nodes)
            else f"the span of {self.structure.members[mesh.owners[node]].name}"
        )
        stations = mesh.stations[0, :, :1] + np.diff(mesh.stations[0]) * SECTIONS
        load_path = LoadPath(
            factors=np.array(path.factors),
            displacements=moves[:, node, direction],
            watched=f"{self.layout.space.directions[direction]} of {place}",
            peak=path.peak,
            limit=limit.kind,
            along=mesh.along_members(moves[path.peak]),
            yielded=tuple(
                np.array([stations[pieces].ravel(), limit.yielded[pieces].ravel()])
                for pieces in mesh.pieces
            ),
        )
        displacements, forces = (limit.fields[key][0] for key in ("displacement", "force"))
        factor = limit.factor if math.isfinite(limit.factor) else 0.0
        return State(
            displacements, forces, load_factor=factor, is_second_order=True, path=load_path
        )

    def range_warnings(self, batch: Batch, place: str) -> list[str]:
        """Where a perfect frame is stronger than a real one."""
        limit, warnings = self._analyse(batch), []
        if limit.kind == "bifurcation":
            warnings.append(
                f"At {place} the limit is a bifurcation of the perfect frame, and a real frame "
                "fails earlier. Give its nodes a lean, or its members a bow."
            )
        inertia = np.minimum(batch.given("Iz"), batch.given("Iy"))
        euler = (np.pi**2 * batch.property("E") * inertia / batch.lengths**2)[0]
        compression = (limit.fields["force"][0, ..., 0] * [1, -1]).max(axis=1)
        names = [
            repr(member.name)
            for member, kind, share in zip(
                self.structure.members, self._kinds, compression / euler, strict=True
            )
            if share > _NEEDS_BOW and kind == "fibres" and "bow" not in member.properties
        ]
        if names:
            others = f" and {len(names) - 3} more" if len(names) > 3 else ""
            warnings.append(
                f"At {place} the limit compresses {', '.join(names[:3])}{others} to over a quarter "
                "of the Euler load. A straight member is then stronger than a real one: give it a "
                "bow, such as 1/1000 of its length."
            )
        return warnings

    def _analyse(self, sample: Batch, *, for_drawing: bool = False) -> _Limit:
        idle, reasons = self.statics.check(sample)
        if reasons:
            raise UnsolvedError(reasons[0])
        *firsts, last = (stride * (_FINE if for_drawing else 1) for stride in _STRIDES)
        for stride in firsts:
            with suppress(StuckError):
                return self._attempt(sample, idle, stride, for_drawing=for_drawing)
        return self._attempt(sample, idle, last, for_drawing=for_drawing)

    def _attempt(self, sample: Batch, idle: Flags, stride: float, *, for_drawing: bool) -> _Limit:
        with quiet_opensees() as ops:
            model = FibreModel(ops, sample, idle, self._kinds)
            model.build_structure(0)
            path = self._follow(model, "dead", stride, for_drawing=for_drawing)
            factors, kind = {"dead": path.factors[path.peak], "live": 0.0}, "dead load alone"
            factor = 0.0
            if path.ending == "target":
                ops.loadConst("-time", 0.0)
                path = self._follow(model, "live", stride, for_drawing=for_drawing)
                factor = path.factors[path.peak]
                kind = "no live load" if path.ending == "target" else path.ending
                factors["live"] = factor if math.isfinite(factor) else 0.0
        assert path.at_peak is not None
        results, yielded = path.at_peak
        dead, live = factors["dead"], factors["live"]
        end_loads = dead * model.end_loads["dead"] + live * model.end_loads["live"]
        on_joints = dead * sample.nodal_loads("dead") + live * sample.nodal_loads("live")
        fields = results.fields(model.mesh.at_member_ends(end_loads), on_joints)
        return _Limit(factor, kind, fields, yielded, model, path)

    def _follow(
        self, model: FibreModel, kind: str, stride: float, *, for_drawing: bool
    ) -> Path[Any]:
        sample, size = model.batch, self.layout.space.dimensions

        def read() -> tuple[Results, Array]:
            results = Results(sample, self._wanted)
            results.read(model, 0)
            return results, model.yielded()

        # A rotation counts as the movement that it gives to a quarter of the shortest member.
        arm = sample.lengths.min() / 4
        scales = np.ones((len(model.mesh.owners), 1)) * ([1.0] * size + [arm] * (2 * size - 3))
        extent = float(np.linalg.norm(np.ptp(sample.coordinates[0], axis=0)))
        # Without the loads that stand for settlement and temperature, unless they are all.
        loads = node_loads(model.mesh, kind, model.end_loads[kind], offsets=False)[0]
        loads = loads if loads.any() else model.loads[kind][0]
        follower = PathFollower(model.ops, loads, scales, extent, read, stride)
        model.add_growing_loads(kind)
        largest = np.abs(model.loads[kind][0] / scales).max()
        if not largest:
            return follower.without_load(1.0 if kind == "dead" else math.inf)
        rigidity = (sample.property("E") * sample.property("A"))[0, sample.present[0]].min()
        try:
            path = follower.follow(1e-9 * rigidity / largest, 1.0 if kind == "dead" else math.inf)
        except UnsolvedError as error:
            raise type(error)(f"under the {kind} loads, {error}") from None
        # Rounding may lead a perfect frame round the corner onto its buckled branch.
        if path.ending != "target" and follower.ends_abruptly() and model.yielded().max() < _FAILED:
            path.ending = "bifurcation"
        if for_drawing and path.ending == "peak":
            follower.descend(_DESCENT)
        return path
