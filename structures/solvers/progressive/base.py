"""What both progressive solvers share: from a batch to the rules, and from paths to outputs."""

from __future__ import annotations

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from femrel.errors import InputError, UnsolvedError, listed
from femrel.model import BatchResponse, Events, Labels
from structures.frame import statics
from structures.frame.batch import Batch
from structures.frame.description import Structure
from structures.frame.layout import Layout
from structures.frame.reader import read_structure
from structures.frame.state import State
from structures.solvers.base import Solver
from structures.solvers.progressive import results, sequences
from structures.solvers.progressive.basis import empty_basis
from structures.solvers.progressive.damage import Damage
from structures.solvers.progressive.members import MEMBER
from structures.solvers.progressive.paths import UNSETTLED, Options, Paths, Strengths, new_paths
from structures.solvers.progressive.self_stress import SelfStress, self_stress_of

MOST_MEMBERS = 4_000
_NUMBERS_IN_A_CHUNK = 250_000
# The share of a strength that may go unchecked: more than a steel bar's own weight comes to.
_UNEVEN = 0.05


class Job(NamedTuple):
    """Some samples to follow, with work arrays and the place for the answers."""

    batch: Batch
    shape: SelfStress
    strengths: Strengths
    damage: Damage
    options: Options
    paths: Paths


class ProgressiveSolver(Solver):
    r"""Progressive failure of a truss: bars yield or buckle until the rest stand or move.

    Between events the bars that still bear are elastic, so the forces move along

    .. math:: K_e \Delta u = \Delta f - B_l^T \Delta s_l, \qquad \Delta s_e = k_e B_e \Delta u

    where $e$ marks those bars, and $l$ the lost ones, whose forces are held or shed. The step ends
    where the next bar reaches a strength, goes slack or bears again. The truss collapses when the
    lost bars leave a mechanism. With `rule = "together"` all overloaded bars fail at once instead.
    """

    covers = ("span loads", "inclined supports", "one-way bars", "results along members")
    ignores = {  # noqa: RUF012
        "shear deformation": "bars have none",
        "bow": "allow for it in the buckling strength Nc",
    }

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        _check_truss(self.structure)
        members = self.structure.members
        self._names = tuple(member.name for member in members)
        self._members = np.zeros(len(members), MEMBER)
        self._members["ductile_in_tension"] = [m.material == "ductile" for m in members]
        self._members["ductile_in_compression"] = [m.buckling == "ductile" for m in members]
        self._members["one_way"] = layout.one_way
        kinds = [x.kind for x in self.structure.loads] + [x.kind for x in self.structure.span_loads]
        has_dead_load = "dead" in kinds
        self._options = Options(
            self.structure.to_collapse, has_dead_load, bool(layout.one_way.any())
        )
        optional = ("load_factor",) if self.structure.to_collapse else ()
        self.added_outputs = ("failed_members", "collapsed", "first_failure", *optional)
        self._last_shape: tuple[bytes, SelfStress] | None = None

    @abstractmethod
    def follow(self, job: Job) -> None:
        """Fill in the paths by the rules. Samples whose shape is a mechanism may be skipped."""

    def prepare(self) -> None:
        bar = {"nodes": ["a", "b"], "type": "truss", "E": 1, "A": 1, "Nt": 1}
        tables = {
            "nodes": {"a": [0, 0], "b": [1, 0]},
            "supports": {"a": "pinned", "b": ["uy"]},
            "members": {"one": bar, "two": bar},
            "loads": [{"node": "b", "fx": 1}],
            "rule": self.structure.rule,
        }
        layout = Layout(read_structure(tables))
        type(self)(layout).solve(Batch(layout, {}))

    def solve(self, batch: Batch) -> BatchResponse:
        paths = new_paths(batch.size, len(self._names))
        outputs = {name: np.empty(batch.size) for name in self.output_names}
        reasons: dict[int, str] = {}
        size, governing = self._chunk_size(batch), defaultdict(list)
        for start in range(0, batch.size, size):
            rows = slice(start, start + size)
            chunk, part = batch.take(rows), Paths(paths.samples[rows], paths.members[rows])
            shape, _ = self._run(chunk, self._options, part)
            reasons |= {start + row: why for row, why in self._reasons(shape, part).items()}
            found, labels = results.outputs(chunk, shape, part, self.added_outputs)
            for name, label in labels.items():
                governing[name].append(label)
            for name, values in found.items():
                outputs[name][rows] = values
        unsolved = list(reasons)
        paths.members[unsolved] = paths.samples["failed"][unsolved] = 0
        for values in outputs.values():
            values[unsolved] = np.nan
        failed = np.flatnonzero(paths.samples["failed"])
        loose = sequences.SLACK if self._options.has_one_way_bars else sequences.ABSENT
        labels = {
            name: Labels(parts[0].names, np.concatenate([part.codes for part in parts]))
            for name, parts in governing.items()
        }
        labels["failure_sequence"] = sequences.failure_sequences(paths, failed, self._names, loose)
        labels["outcome"] = sequences.outcomes(paths, failed, loose)
        events = {
            "member_failure": Events(self._names, (paths.members["stage"] != 0).T.copy()),
            "overloaded": Events(self._names, paths.members["overloaded"].T.copy()),
        }
        return BatchResponse(outputs, reasons=reasons, labels=labels, events=events)

    def state(self, batch: Batch) -> State:
        paths = new_paths(1, len(self._names))
        shape, damage = self._run(batch, self._options._replace(to_collapse=True), paths)
        if reasons := self._reasons(shape, paths):
            raise UnsolvedError(reasons[0])
        return results.state(batch, shape, paths, damage)

    def range_warnings(self, batch: Batch, where: str) -> Iterator[str]:
        """For a batch of one."""
        of_loads = statics.end_forces(batch, np.zeros((1, *self.layout.carries.shape)))[0, :, :, 0]
        strengths = np.stack([batch.property(key)[0] for key in ("Nt", "Nc")])
        least = np.where(strengths > 0, strengths, np.inf).min(axis=0)
        if len(rows := np.flatnonzero(np.abs(of_loads).max(axis=1) > _UNEVEN * least)):
            yield (
                f"At {where}, loads along these bars change their force by over {_UNEVEN:.0%} of a "
                f"strength, but only its mean is limited: {listed([self._names[i] for i in rows])}."
                ' Put the loads on nodes, or use analysis = "collapse".'
            )

    def _chunk_size(self, batch: Batch) -> int:
        """As many samples as keep the matrices that each has of its own to a few megabytes."""
        layout, members = self.layout, len(self._names)
        columns = 1
        if batch.varies(*layout.geometry):
            columns = members
        elif batch.varies(layout.properties["E"], layout.properties["A"]):
            columns = max(1, members - layout.size)
        return max(1, _NUMBERS_IN_A_CHUNK // (members * columns))

    def _run(self, batch: Batch, options: Options, paths: Paths) -> tuple[SelfStress, Damage]:
        shape = self._self_stress(batch)
        tension, compression = (np.maximum(batch.property(key), 0.0) for key in ("Nt", "Nc"))
        strengths = Strengths(*map(np.ascontiguousarray, (tension, compression, batch.present)))
        lost = np.zeros(shape.self_stress.shape[2] + 1, np.intp)
        basis = empty_basis(shape.self_stress)
        damage = Damage(self._members.copy(), paths.samples[0], lost, basis)
        if not shape.is_mechanism.all():
            self.follow(Job(batch, shape, strengths, damage, options, paths))
        return shape, damage

    def _self_stress(self, batch: Batch) -> SelfStress:
        if batch.varies(*self.layout.geometry):
            return self_stress_of(batch)
        key = batch.coordinates.tobytes() + batch.angles.tobytes()
        if self._last_shape is None or self._last_shape[0] != key:
            self._last_shape = key, self_stress_of(batch)
        return self._last_shape[1]

    def _reasons(self, shape: SelfStress, paths: Paths) -> dict[int, str]:
        unsettled = np.flatnonzero(paths.samples["ending"] == UNSETTLED).tolist()
        reasons = dict.fromkeys(unsettled, "no equilibrium was found for the damaged truss")
        shared = len(shape.is_mechanism) == 1
        for row in np.flatnonzero(shape.is_mechanism).tolist():
            moving = self.layout.describe(shape.moving_unknown(row))
            reason = f"the truss is a mechanism before any member fails: nothing holds {moving}"
            reasons |= dict.fromkeys(range(len(paths.samples)) if shared else [row], reason)
        return reasons


def _check_truss(structure: Structure) -> None:
    if len(structure.members) > MOST_MEMBERS:
        cause = f"{len(structure.members):,} members are above the limit of {MOST_MEMBERS:,}"
        raise InputError(f"{cause} for a progressive analysis", "members")
    for member in structure.members:
        if any(member.carries[1:]):
            cause = 'a progressive analysis covers bars only: add type = "truss"'
            raise InputError(f'{cause}, or use analysis = "collapse"', f"members.{member.name}")
        if member.one_way and structure.rule == "together":
            cause = 'the rule "together" does not cover one-way bars; use rule = "event"'
            raise InputError(cause, f"members.{member.name}.type")
        if member.domain:
            cause = "a progressive analysis takes strengths as Nt and Nc, not as a domain"
            raise InputError(cause, f"members.{member.name}")
    if not any(key in member.properties for member in structure.members for key in ("Nt", "Nc")):
        raise InputError("no member can fail: give some a strength, Nt or Nc", "members")
