"""Every way in which a structure's members can yield, read once from its description."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from femrel.errors import InputError
from femrel.expressions import Expression
from structures.frame.description import Member
from structures.frame.layout import Layout
from structures.frame.table import Indices, Table
from structures.solvers.collapse.intact import Intact
from structures.solvers.collapse.spans import FORCES, Spans

# For each basic force: which of the section `FORCES` it is, at the member's start and at its end.
SECTION_FORCE = np.array([0, 1, 1, 2, 2, 3])
AT_ENDS = np.array([[1, 1], [-1, 0], [0, 1], [-1, 0], [0, 1], [1, 1]], float)

_PLUS, _MINUS = Expression.of(1.0), Expression.of(-1.0)
# For each strength: the section force that it bounds, and in which senses, with a word for each.
_BOUNDS = {
    "Nt": ("N", {_PLUS: "tension"}),
    "Nc": ("N", {_MINUS: "compression"}),
    "Tp": ("T", {_PLUS: "torsion", _MINUS: "torsion"}),
    "Mp_sagging": ("Mz", {_PLUS: "+"}),
    "Mp_hogging": ("Mz", {_MINUS: "-"}),
    "Mpy": ("My", {_PLUS: "+y", _MINUS: "-y"}),
    "Mpz": ("Mz", {_PLUS: "+z", _MINUS: "-z"}),
}


@dataclass(frozen=True)
class Face:
    """One face of a yield surface: along a member, the sum of coefficient times section force is
    at most the strength, which goes linearly from the first to the second."""

    member: int
    coefficients: Mapping[str, Expression]
    strengths: tuple[Expression, Expression]
    word: str

    @property
    def bends(self) -> bool:
        return "Mz" in self.coefficients or "My" in self.coefficients


@dataclass(frozen=True)
class Site:
    """A named place that may yield."""

    name: str
    members: tuple[int, ...]


class Limits:
    """The constraints of the program: its limits, `count` in all, and then its curves.

    - `checks`: the first limits, each a face and the section at which it is checked.
    - `slacks`: the other limits, which keep a force at zero in one sense: a member, one of its
      basic forces, the sense, and whether that holds always or only while the member is absent.
    - `curves`: the two checks between which a member's load curves a face.
    - `site_numbers`: for each constraint, its place in `sites`, or -1.
    - `coefficients`, by face and force, and `strengths`, by face and end: the faces' numbers.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, self._members = layout, layout.structure.members
        self.intact, self.spans = Intact(layout), Spans(layout)
        self.faces = [face for i, member in enumerate(self._members) for face in _faces(i, member)]
        self.coefficients = Table((f.coefficients.get(x) for f in self.faces for x in FORCES), 0.0)
        self.strengths = Table(strength for face in self.faces for strength in face.strengths)
        checks: list[tuple[int, int]] = []
        curves = []
        for number, face in enumerate(self.faces):
            first, sections = len(checks), self._sections(face)
            checks += [(number, section) for section in sections]
            if self.spans.is_cubic[face.member] or (
                face.bends and self.spans.is_spread[face.member]
            ):
                curves += [(start, start + 1) for start in range(first, len(checks), 2)]
        self.checks, self.curves = _pairs(checks), _pairs(curves)
        self.slacks = np.array([*self._slacks()], np.intp).reshape(-1, 4)
        self.count = len(self.checks) + len(self.slacks)
        self.sites, self.site_numbers = self._number_sites()
        self.members: Indices = self.spans.members[self.checks[:, 1] // 2]
        self.terms = self._terms()

    def check_of(self, constraints: Indices) -> Indices:
        """For checks and curves: the check itself, or the one at the curve's start."""
        every = np.concatenate([np.arange(self.count), self.curves[:, 0]])
        return every[constraints]

    def _sections(self, face: Face) -> list[int]:
        first, stop = 2 * self.spans.first[face.member : face.member + 2]
        if self.spans.is_loaded[face.member]:
            return list(range(first, stop))
        carried = np.flatnonzero(self._members[face.member].carries).tolist()
        felt = [basic for basic in carried if FORCES[SECTION_FORCE[basic]] in face.coefficients]
        sections = [first + end for end in (0, 1) if any(AT_ENDS[b, end] for b in felt)]
        return sections if face.bends else sections[:1]

    def _terms(self) -> tuple[Indices, Indices]:
        """The checks and the basic forces that are in them."""
        carries = self._layout.carries[self.members]
        has = np.array([[x in face.coefficients for x in FORCES] for face in self.faces], bool)
        forces = SECTION_FORCE[: carries.shape[1]]
        checks, basics = np.nonzero(has.reshape(-1, 4)[self.checks[:, 0]][:, forces] & carries)
        ends = [self._end(section) for section in self.checks[checks, 1].tolist()]
        kept = [end is None or AT_ENDS[b, end] != 0 for b, end in zip(basics, ends, strict=True)]
        return checks[kept], basics[kept]

    def _end(self, section: int) -> int | None:
        """Which end of its member a section is, if any."""
        member = self.spans.members[section // 2]
        first, stop = 2 * self.spans.first[member : member + 2]
        return 0 if section == first else 1 if section == stop - 1 else None

    def _slacks(self) -> Iterator[tuple[int, int, int, bool]]:
        for index, member in enumerate(self._members):
            if member.one_way:
                yield index, 0, -member.one_way, True
            for force in np.flatnonzero(member.carries) if member.present is not None else ():
                yield from ((index, int(force), sense, False) for sense in (1, -1))

    def _number_sites(self) -> tuple[list[Site], Indices]:
        places = [(self.faces[face], self._end(section)) for face, section in self.checks.tolist()]
        twins = self._twins(places)
        found: list[Site | None] = [
            self._site([places[twin] for twin in twins.get(row, [row])])
            for row in range(len(places))
        ]
        found += [None] * len(self.slacks)
        found += [self._site([(places[start][0], None)]) for start in self.curves[:, 0]]
        sites = sorted(dict.fromkeys(filter(None, found)), key=lambda site: site.members[0])
        numbers: dict[Site | None, int] = {site: number for number, site in enumerate(sites)}
        return sites, np.array([numbers.get(site, -1) for site in found], np.int64)

    def _site(self, places: list[tuple[Face, int | None]]) -> Site:
        members = tuple(face.member for face, _ in places)
        name = "/".join(self._members[index].name for index in members)
        face, end = places[0]
        if not face.bends:
            return Site(f"{name} in {face.word}", members)
        if end is None:
            return Site(f"{name} inside ({face.word})", members)
        node = self._layout.structure.nodes[self._layout.ends[face.member, end]]
        return Site(f"{name} at {node.name} ({face.word})", members)

    def _twins(self, places: list[tuple[Face, int | None]]) -> dict[int, list[int]]:
        """Checks that are one hinge: two equally strong ends that alone make a plane joint."""
        layout = self._layout
        if layout.space.dimensions != 2:
            return {}
        joints = layout.equations[layout.ends, 2]
        rigid = layout.end_moments[..., 0] & (joints >= 0)
        joined = np.bincount(joints[rigid], minlength=layout.size)
        turned = {
            layout.equations[load.index, 2]
            for load in layout.structure.loads
            if load.on == "node" and load.component == 2
        }.union(layout.equations[layout.sprung[:, 2], 2])
        first_end: dict[int, tuple[int, int]] = {}
        groups: dict[object, list[int]] = {}
        for row, (face, end) in enumerate(places):
            if end is None or face.word not in ("+", "-") or len(face.coefficients) > 1:
                continue
            joint = joints[face.member, end]
            if rigid[face.member, end] and joined[joint] == 2 and joint not in turned:
                # The two end moments are equal and opposite.
                is_first = first_end.setdefault(joint, (face.member, end)) == (face.member, end)
                sense = (face.word == "+") ^ bool(end) ^ is_first
                groups.setdefault((joint, sense, face.strengths[end]), []).append(row)
        return {row: rows for rows in groups.values() for row in rows}


def _pairs(pairs: list[tuple[int, int]]) -> Indices:
    return np.array(pairs, np.intp).reshape(-1, 2)


def _faces(index: int, member: Member) -> Iterator[Face]:
    given = {key: (value, value) for key, value in member.properties.items()}
    given.update(member.plastic_moments)
    if member.one_way:
        given.pop("Nc" if member.one_way > 0 else "Nt", None)
    for key, (force, senses) in _BOUNDS.items():
        if key in given:
            for sense, word in senses.items():
                yield Face(index, {force: sense}, given[key], word)
    for number, side in enumerate(member.domain, 1):
        if not side.limit.names and side.limit.evaluate({}) < 0:
            cause = f"side {number} has a negative limit: a domain must contain N = M = 0"
            raise InputError(cause, f"members.{member.name}.domain")
        coefficients = {
            force: value
            for force, value in side.coefficients.items()
            if value.names or value.evaluate({}) != 0
        }
        word = f"side {number}"
        if member.has_shape_domain:
            # Which of a shape's many sides is reached would split one mechanism into dozens.
            word = "N-M" if "My" in coefficients else "+" if coefficients["Mz"] == _PLUS else "-"
        yield Face(index, coefficients, (side.limit, side.limit), word)
