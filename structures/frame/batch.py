"""A structure's numbers for a batch of samples."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from femrel.expressions import Expression, Name
from femrel.model import Array
from structures.frame import geometry
from structures.frame.layout import Layout
from structures.frame.table import Flags, Indices, Table, collapsed, stacked

Found = TypeVar("Found")
_WORTH_A_MATRIX = 64


@dataclass(frozen=True)
class SpanLoads:
    """Point loads, and loads per length that run linearly from `first` to `last`.

    `members` and `is_point` are by load. `start` and `stop`, distances from the member's start, are
    `(samples, loads)`. The sizes are in the member's axes: `(samples, loads, directions)`.
    """

    members: Indices
    is_point: Flags
    start: Array
    stop: Array
    first: Array
    last: Array


class Batch:
    """Arrays whose first axis is the sample. Its length is 1 where the batch does not vary.

    Each array is computed when it is first asked for, and must not be written to.
    """

    def __init__(self, layout: Layout, samples: Mapping[str, Any], size: int = 1) -> None:
        self.layout = layout
        self.structure = layout.structure
        self.size = size
        self.samples = collapsed(samples)
        self._values: dict[int, tuple[Expression, Any]] = {}
        self._of_loads: dict[Hashable, Any] = {}
        self._factors: dict[str, Any] = {}
        self._natural_modes: dict[int, Array] = {}
        self._distinct: dict[Table, Array] = {}

    def take(self, rows: Indices | slice) -> Batch:
        """The batch of some of the samples."""
        samples = {k: v[rows] if np.ndim(v) else v for k, v in self.samples.items()}
        part = Batch(self.layout, samples, len(np.arange(self.size)[rows]))
        part._factors = {k: v[rows] if len(v) > 1 else v for k, v in self._factors.items()}
        return part

    def factored(self, *, dead: Array | float = 1.0, live: Array | float = 1.0) -> Batch:
        """The same samples with each kind of load times a number, or times one for each sample."""
        other = copy(self)
        other._of_loads = {}
        other._factors = {
            kind: self._factors.get(kind, 1.0) * np.reshape(factor, (-1, 1))
            for kind, factor in (("dead", dead), ("live", live))
        }
        return other

    def parts(self, step: int) -> Iterator[Batch]:
        """The batch in order, at most `step` samples at a time."""
        if self.size <= step:
            yield self
        else:
            yield from (self.take(slice(at, at + step)) for at in range(0, self.size, step))

    def value(self, expression: Expression) -> Any:
        """A number, or an array with one for each sample."""
        if isinstance(expression.tree, Name):
            value = self.samples.get(expression.tree.name)
            if isinstance(value, (np.ndarray, float)):
                return value
        # By identity, since hashing a tree costs as much as evaluating it.
        if id(expression) not in self._values:
            self._values[id(expression)] = expression, expression.evaluate(self.samples)
        return self._values[id(expression)][1]

    def values(self, table: Table) -> Array:
        """`(samples, entries)`."""
        return table.expand([self.value(expression) for expression in table.distinct])

    def by_entry(
        self, table: Table, entries: Indices | slice = slice(None), missing: float = np.inf
    ) -> Array:
        """Some of `values`, as `(entries, samples)`, with `missing` in place of infinity."""
        columns, constants = table.columns[entries], table.constants[entries, None]
        constants = np.where(constants == np.inf, missing, constants)
        if (columns < 0).all():
            return constants
        if table not in self._distinct:
            self._distinct[table] = stacked([*map(self.value, table.distinct), 1.0])
        return self._distinct[table][columns] * constants

    def varies(self, *tables: Table) -> bool:
        return any(np.ndim(self.value(entry)) for table in tables for entry in table.distinct)

    def property(self, key: str) -> Array:
        """One of `Layout.properties`: `(samples, members)`."""
        return self.values(self.layout.properties[key])

    def given(self, key: str) -> Array:
        """One of `Layout.given`: `(samples, members)`."""
        return self.values(self.layout.given(key))

    @cached_property
    def ground_springs(self) -> Array:
        """Their stiffness, in the nodes' own axes: `(samples, nodes, directions)`."""
        values = self.values(self.layout.ground_springs)
        springs = np.zeros((len(values), *self.layout.sprung.shape))
        springs[:, self.layout.sprung] = values
        return springs

    @cached_property
    def end_springs(self) -> Array:
        """Their stiffness, infinite where there is none: `(samples, members, 2, directions)`."""
        values = self.values(self.layout.end_springs)
        return values.reshape(len(values), len(self.layout.ends), 2, -1)

    @cached_property
    def angles(self) -> Array:
        """By which each node's own axes are turned: `(samples, nodes)`."""
        values = self.values(self.layout.angles)
        angles = np.zeros((len(values), len(self.layout.inclined)))
        angles[:, self.layout.inclined] = values
        return angles

    def in_node_axes(self, values: Array) -> Array:
        """`(samples, nodes, directions)`, from global axes to those of inclined supports."""
        return geometry.turned(values, -self.angles) if self.layout.inclined.any() else values

    def in_global_axes(self, values: Array) -> Array:
        """The reverse of `in_node_axes`."""
        return geometry.turned(values, self.angles) if self.layout.inclined.any() else values

    @cached_property
    def present(self) -> Flags:
        """`(samples, members)`."""
        return self.values(self.layout.presence) != 0

    @cached_property
    def coordinates(self) -> Array:
        """`(samples, nodes, dimensions)`."""
        values = self.values(self.layout.coordinates)
        return values.reshape(len(values), -1, self.layout.space.dimensions)

    @cached_property
    def chords(self) -> Array:
        """From start to end: `(samples, members, dimensions)`."""
        start, end = self.layout.ends.T
        return self.coordinates[:, end] - self.coordinates[:, start]

    @cached_property
    def lengths(self) -> Array:
        """`(samples, members)`."""
        return np.sqrt(np.einsum("smi,smi->sm", self.chords, self.chords))

    @cached_property
    def axes(self) -> Array:
        """`(samples, members, local axis, global component)`."""
        along = self.chords / self.lengths[..., None]
        if self.layout.space.dimensions == 2:
            return geometry.plane_axes(along)
        vectors = self.values(self.layout.orientations)
        return geometry.space_axes(
            along, vectors.reshape(len(vectors), -1, 3), self.layout.oriented
        )

    @cached_property
    def compatibility(self) -> Array:
        """`(samples, members, basic forces, 2 * directions)`, releases and presence aside.

        The directions are the nodes' own.
        """
        return self.natural_modes(len(self.layout.space.basic_forces))

    def natural_modes(self, width: int) -> Array:
        """`compatibility`, with more rows for the members' movements as rigid bodies."""
        if width not in self._natural_modes:
            blocks = geometry.natural_modes(self.axes, self.lengths, width)
            if self.layout.inclined.any():
                by_end = blocks.reshape(*blocks.shape[:3], 2, -1)
                turned = geometry.turned(by_end, -self.angles[:, self.layout.ends][:, :, None])
                blocks = turned.reshape(-1, *blocks.shape[1:])
            self._natural_modes[width] = blocks
        return self._natural_modes[width]

    @cached_property
    def shape_key(self) -> bytes:
        """Equal for batches that have the same geometry and members."""
        return self.key(*self.layout.geometry, self.layout.presence)

    def key(self, *tables: Table) -> bytes:
        """Equal for batches that give these tables the same values."""
        return stacked([self.value(x) for table in tables for x in table.distinct]).tobytes()

    def has_loads(self, kind: str) -> bool:
        """Whether the structure has any `dead` or `live` load, of whatever size."""
        tables = (table for (_, its), (table, _) in self.layout.loads.items() if its == kind)
        on_spans = any(load.kind == kind for load in self.structure.span_loads)
        return on_spans or any(len(table.columns) for table in tables)

    def nodal_loads(self, kind: str) -> Array:
        """The `dead` or `live` loads given at nodes: `(samples, nodes, directions)`."""
        return self._loads("node", kind, self.layout.supported.shape)

    def member_loads(self, kind: str) -> Array:
        """Per length, in global axes: `(samples, members, dimensions)`. None on what is absent."""
        shape = (len(self.layout.ends), self.layout.space.dimensions)
        loads = self._loads("member", kind, shape)
        return loads * self.present[..., None] if loads.any() else loads[:1]

    def local_member_loads(self, kind: str) -> Array:
        """The same in each member's own axes."""
        loads = self.member_loads(kind)
        return (
            self.cached(("local", kind), lambda: geometry.in_axes(self.axes, loads))
            if loads.any()
            else loads
        )

    def span_loads(self, kind: str) -> SpanLoads:
        """The other loads on members, which `member_loads` leaves out. None on what is absent."""
        return self.cached(("span", kind), lambda: self._span_loads(kind))

    def _span_loads(self, kind: str) -> SpanLoads:
        loads, tables = self.structure.span_loads, self.layout.span_loads
        chosen = np.flatnonzero([load.kind == kind for load in loads])
        members = np.array([loads[i].member for i in chosen], np.intp)
        is_point = np.array([loads[i].is_point for i in chosen], bool)
        is_local = np.array([loads[i].is_local for i in chosen], bool)
        lengths, size = self.lengths[:, members], self.layout.space.dimensions
        start, stop = (
            np.clip(self.by_entry(tables[x], chosen).T, 0, lengths) for x in ("start", "stop")
        )
        axes = np.where(is_local[:, None, None], np.eye(size), self.axes[:, members])
        scale = (self.present[:, members] * self._factors.get(kind, 1.0))[..., None]
        width = len(self.layout.space.directions)

        def local(table: Table) -> Array:
            values = self.by_entry(table, (chosen[:, None] * width + np.arange(width)).ravel()).T
            return geometry.in_axes(axes, values.reshape(len(values), len(chosen), width) * scale)

        first = local(tables["first"])
        is_even = all(load.first == load.last for load in loads)
        return SpanLoads(
            members, is_point, start, stop, first, first if is_even else local(tables["last"])
        )

    def cached(self, key: Hashable, compute: Callable[[], Found]) -> Found:
        """For what depends on the loads, and is asked for more than once."""
        if key not in self._of_loads:
            self._of_loads[key] = compute()
        return self._of_loads[key]

    def settlements(self, kind: str) -> Array:
        """In the nodes' own axes: `(samples, nodes, directions)`."""
        return self._loads("settlement", kind, self.layout.supported.shape)

    def temperatures(self, kind: str) -> Array:
        """The change of each member's temperature: `(samples, members)`."""
        return self._loads("temperature", kind, (len(self.layout.ends), 1))[..., 0]

    def _loads(self, on: str, kind: str, shape: tuple[int, ...]) -> Array:
        if (on, kind) not in self.layout.loads:
            return np.zeros((1, *shape))
        table, places = self.layout.loads[on, kind]

        def totals() -> Array:
            values = self.by_entry(table).T * self._factors.get(kind, 1.0)
            return summed(values, places, shape[0] * shape[1]).reshape(-1, *shape)

        return self.cached((on, kind), totals)


def summed(values: Array, places: Indices, size: int) -> Array:
    """Each sample's values added into `size` places. The place -1 is nowhere.

    If the samples lie side by side in memory, as those of loads do, they stay so.
    """
    count = len(values)
    if count >= _WORTH_A_MATRIX and values.strides[0] == values.itemsize:
        parts = np.ones(places.size), places.ravel() + 1, np.arange(places.size + 1)
        by_entry = np.moveaxis(values, 0, -1).reshape(places.size, count)
        return (sparse.csc_array(parts, (size + 1, places.size)) @ by_entry)[1:].T
    flat = (np.arange(count)[:, None] * (size + 1) + (places.ravel() + 1)).ravel()
    totals = np.bincount(flat, values.ravel(), minlength=count * (size + 1))
    return totals.reshape(count, size + 1)[:, 1:].astype(float)
