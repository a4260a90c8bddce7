"""A frame's samples as OpenSees models."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from femrel.model import Array
from structures.frame import statics
from structures.frame.batch import Batch
from structures.frame.table import Flags, Indices


class _Rows:
    """An array's samples as Python lists, converted once if they are all the same."""

    def __init__(self, values: Any) -> None:
        self._values = values
        self._only = values[0].tolist() if len(values) == 1 else None

    def __getitem__(self, row: int) -> Any:
        return self._values[row].tolist() if self._only is None else self._only


class _Elements:
    """The chosen members' tags, nodes and release options, and their sections by sample."""

    def __init__(self, batch: Batch, chosen: Flags, keys: tuple[str, ...]) -> None:
        indices = np.flatnonzero(chosen).tolist()
        ends, carries = (batch.layout.ends + 1).tolist(), batch.layout.carries.tolist()
        self.members: list[Any] = [(i + 1, *ends[i], _release_options(carries[i])) for i in indices]
        columns = np.broadcast_arrays(*(batch.property(key)[:, chosen] for key in keys))
        # A plane of bending that is released at both ends still needs some second moment.
        filled = [c + (c == 0) if k[0] == "I" else c for k, c in zip(keys, columns, strict=True)]
        self._sections = _Rows(np.stack(filled, axis=-1))
        self._all_present = bool(batch.present.all())

    def at(self, row: int, present: list[bool]) -> Iterable[tuple[Any, Any]]:
        pairs = zip(self.members, self._sections[row], strict=True)
        return pairs if self._all_present else (pair for pair in pairs if present[pair[0][0] - 1])


class OpenSeesModels:
    """Tags count from 1. `is_bar` marks the members that are truss elements.

    `idle` is `(samples, unknowns)`: the rotations to hold because nothing depends on them.
    """

    def __init__(self, ops: Any, batch: Batch, idle: Flags) -> None:
        self._ops, self._layout = ops, batch.layout
        layout, size = batch.layout, batch.layout.space.dimensions
        self.is_bar: Flags = layout.carries.sum(axis=1) == 1
        # OpenSees never clears the matrix that its plane truss elements with rotations share with
        # those in space, so they go wrong after any space truss. Released beams stand in.
        self.is_bar &= size == 3 or self.is_bar.all()
        self.width = size if self.is_bar.all() else len(layout.space.directions)
        self.present = _Rows(batch.present)
        self._coordinates = _Rows(batch.coordinates)
        held = np.pad(idle, ((0, 0), (0, 1)), constant_values=True)[:, layout.equations]
        self._held_nodes, self._held = _nonzero_rows(held[..., : self.width].astype(int))
        self._loaded_nodes, self._node_loads = _nonzero_rows(self._loads_at_nodes(batch))
        spread = batch.local_member_loads("dead") + batch.local_member_loads("live")
        # OpenSees wants the transverse loads first.
        spread = np.roll(spread, -1, axis=2) * ~self.is_bar[:, None]
        self._loaded_members, self._member_loads = _nonzero_rows(spread)
        self._bars = _Elements(batch, self.is_bar, ("E", "A"))
        keys = ("A", "E", "Iz") if size == 2 else ("A", "E", "G", "J", "Iy", "Iz")
        self._beams = _Elements(batch, ~self.is_bar, keys)
        self._z_axes = _Rows(
            batch.axes[:, :, 2] if size == 3 else np.zeros((1, len(self.is_bar), 0))
        )
        self._ties = tied_pairs(layout.equations)

    def _loads_at_nodes(self, batch: Batch) -> Array:
        """A truss element takes no load along it, so that goes to its nodes."""
        on_bars = (batch.member_loads("dead") + batch.member_loads("live")) * self.is_bar[:, None]
        loads = batch.nodal_loads("dead") + batch.nodal_loads("live")
        return (loads + statics.shared_between_ends(batch, on_bars))[..., : self.width]

    def build(self, row: int) -> None:
        ops = self._ops
        ops.wipe()
        ops.model("basic", "-ndm", self._layout.space.dimensions, "-ndf", self.width)
        for tag, point in enumerate(self._coordinates[row], 1):
            ops.node(tag, *point)
        for tag, held in zip(self._held_nodes, self._held[row], strict=True):
            ops.fix(tag, *held)
        for tie in self._ties:
            ops.equalDOF(*tie)
        if self._bars.members:
            self._add_bars(row)
        if self._beams.members:
            self._add_beams(row)
        self._add_loads(row)

    def _add_bars(self, row: int) -> None:
        element, materials = self._ops.element, {}
        for (tag, start, end, _), (modulus, area) in self._bars.at(row, self.present[row]):
            if modulus not in materials:
                materials[modulus] = tag
                self._ops.uniaxialMaterial("Elastic", tag, modulus)
            element("Truss", tag, start, end, area, materials[modulus])

    def _add_beams(self, row: int) -> None:
        element, transforms, z_axes = self._ops.element, {}, self._z_axes[row]
        for (tag, start, end, options), section in self._beams.at(row, self.present[row]):
            axis = tuple(z_axes[tag - 1])
            if axis not in transforms:
                transforms[axis] = tag
                self._ops.geomTransf("Linear", tag, *axis)
            element("elasticBeamColumn", tag, start, end, *section, transforms[axis], *options)

    def _add_loads(self, row: int) -> None:
        ops, present = self._ops, self.present[row]
        ops.timeSeries("Constant", 1)
        ops.pattern("Plain", 1, 1)
        for tag, load in zip(self._loaded_nodes, self._node_loads[row], strict=True):
            ops.load(tag, *load)
        for tag, load in zip(self._loaded_members, self._member_loads[row], strict=True):
            if present[tag - 1]:
                ops.eleLoad("-ele", tag, "-type", "-beamUniform", *load)


def _nonzero_rows(values: Any) -> tuple[list[int], _Rows]:
    """The tags of the nodes or members that have any value in any sample, and their values."""
    used = np.flatnonzero(values.any(axis=0).any(axis=1))
    return (used + 1).tolist(), _Rows(values[:, used])


def _release_options(carries: list[bool]) -> tuple[Any, ...]:
    flags = {"-release": 1} if len(carries) == 3 else {"-releasez": 1, "-releasey": 3}
    codes = {flag: (not carries[at]) + 2 * (not carries[at + 1]) for flag, at in flags.items()}
    return tuple(word for flag, code in codes.items() if code for word in (flag, code))


def tied_pairs(equations: Indices) -> list[tuple[int, ...]]:
    """The leading node, the node that follows it, and their shared directions."""
    leaders: dict[int, int] = {}
    pairs: dict[tuple[int, int], list[int]] = {}
    for tag, numbers in enumerate(equations.tolist(), 1):
        for direction, equation in enumerate(numbers, 1):
            if equation >= 0 and leaders.setdefault(equation, tag) != tag:
                pairs.setdefault((leaders[equation], tag), []).append(direction)
    return [(*nodes, *directions) for nodes, directions in pairs.items()]
