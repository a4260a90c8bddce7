"""Reads the outputs asked of a frame."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from femrel.errors import InputError, keyword, known_keys, located
from structures.frame.description import PLANE, Member, Output, Space
from structures.frame.fields import as_name, bounded, look_up, named_entries, quantity, take_place
from structures.frame.read_members import ENDS

_KINDS = {"node": ("displacement", "reaction"), "member": ("force", "displacement", "stress")}
_WHERE = ("end", "at", "extreme")
_EXTREMES = ("max", "min", "abs")
_END_ALIASES = {"i": "start", "j": "end"}
_PLANE_FORCE_ALIASES = {"N": "axial", "V": "shear", "M": "moment", "Mz": "moment"}
_PLANE_FORCE_ALIASES |= {"shear_y": "shear", "moment_z": "moment"}
_SPACE_FORCE_ALIASES = {"N": "axial", "Vy": "shear_y", "Vz": "shear_z", "T": "torsion"}
_SPACE_FORCE_ALIASES |= {"My": "moment_y", "Mz": "moment_z"}


@dataclass(frozen=True)
class OutputReader:
    """`indices` holds the position of each `node` and each `member` by name."""

    space: Space
    members: Sequence[Member]
    indices: Mapping[str, Mapping[str, int]]
    warnings: list[str] = field(default_factory=list)

    def read(self, table: object) -> tuple[Output, ...]:
        outputs = []
        with located("outputs"):
            for name, entry in named_entries(table, ("name", "output")).items():
                with located(name):
                    outputs.append(self._output(name, entry))
        return tuple(outputs)

    def _output(self, name: str, entry: object) -> Output:
        keys = known_keys(entry, (*_KINDS, "reaction", *_KINDS["member"], *_WHERE))
        on, written = take_place(keys)
        where = {key: keys.pop(key) for key in _WHERE if key in keys and on == "member"}
        if len(keys) != 1 or not set(keys) <= set(_KINDS[on]):
            raise InputError(f"an output at a {on} takes {' or '.join(map(repr, _KINDS[on]))}")
        [(kind, word)] = keys.items()
        with located(kind):
            component = self._component(kind, word)
        with located(on):
            if on == "node":
                return Output(name, kind, look_up(written, self.indices[on], on), component)
            members = self._members(written, several="extreme" in where)
        if kind == "force" and set(where) == {"at"} and self._names_an_end(name, where, members[0]):
            where = {"end": where["at"]}
        if kind == "force" and set(where) <= {"end"}:
            end = self._end(where.get("end", "start"), self.members[members[0]])
            return Output(name, kind, members[0], component, end)
        # A section has many fibres, so a stress at one place still has its extremes.
        if "end" in where or not where or (len(where) > 1 and kind != "stress"):
            either = "'end', 'at'" if kind == "force" else "'at'"
            raise InputError(f"a member's {kind} takes either {either} or 'extreme'")
        with located("extreme"):
            aliases = {"maximum": "max", "minimum": "min", "absolute": "abs"}
            extreme = keyword(where.get("extreme", "abs"), _EXTREMES, "extreme", aliases)
        return Output(
            name,
            kind if kind == "stress" else f"span {kind}",
            members[0],
            component,
            members=members,
            at=quantity(where["at"], "at") if "at" in where else None,
            extreme=extreme if kind == "stress" or "extreme" in where else None,
        )

    def _members(self, written: Any, *, several: bool) -> tuple[int, ...]:
        known = self.indices["member"]
        if isinstance(written, str) and written.casefold() == "all" and written not in known:
            names = list(known)
        elif isinstance(written, list | tuple):
            names = bounded(written)
        else:
            return (look_up(written, known, "member"),)
        if not several:
            raise InputError("an output over several members needs 'extreme'")
        if not names:
            raise InputError("the list is empty")
        return tuple(dict.fromkeys(look_up(name, known, "member") for name in names))

    def _names_an_end(self, name: str, where: Mapping[str, Any], index: int) -> bool:
        """Whether `at` stands for `end`. A number is a distance, even if a node has that name."""
        at, member = where["at"], self.members[index]
        if isinstance(at, bool) or not isinstance(at, int | str) or not str(at).strip():
            return False
        if str(at).casefold() in ENDS or at in _END_ALIASES:
            return True
        if self.indices["node"].get(as_name(at)) not in (member.start, member.end):
            return False
        is_node = not as_name(at).isdigit()
        reading = "the member's end at that node" if is_node else "a distance"
        self.warnings.append(
            f"outputs.{name}: at = {at!r} is read as {reading}. To leave no doubt, write "
            f'end = {at!r} for the node, or at = "1.0 * {at}" for the distance.'
        )
        return is_node

    def _component(self, kind: str, word: object) -> int:
        space = self.space
        if kind == "stress":
            return ("normal",).index(keyword(word, ("normal",), kind))
        if kind == "force":
            aliases = _PLANE_FORCE_ALIASES if space == PLANE else _SPACE_FORCE_ALIASES
            return space.member_forces.index(keyword(word, space.member_forces, kind, aliases))
        known = space.directions if kind == "displacement" else space.node_forces
        return known.index(keyword(word, known, kind))

    def _end(self, word: object, member: Member) -> int:
        """An end by its word, or by the name of its node."""
        with located("end"):
            node = self.indices["node"].get(as_name(word))
            if word not in ENDS and node in (member.start, member.end):
                return int(node == member.end)
            return ENDS.index(keyword(word, ENDS, "end", _END_ALIASES))
