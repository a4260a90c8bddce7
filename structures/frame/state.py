"""One sample's solution, in full, for drawing."""

from __future__ import annotations

from dataclasses import dataclass

from femrel.model import Array


@dataclass(frozen=True)
class Hinge:
    """A place that yields, at a fraction of its member's length from the start.

    `kind` is `bending`, `torsion`, `tension` or `compression`. `offset` is how far a mechanism
    moves an inner hinge off the line between the member's displaced ends, in global axes.
    """

    member: int
    position: float
    kind: str = "bending"
    offset: tuple[float, ...] = ()


@dataclass(frozen=True)
class Mode:
    """A critical factor or a frequency, and its shape, whose largest translation is 1.

    `displacements` is `(nodes, directions)`. `along` holds the translations, in global axes, of
    evenly spaced points from each member's start to its end: `(members, points, dimensions)`.
    """

    value: float
    displacements: Array
    along: Array


@dataclass(frozen=True)
class LoadPath:
    """The load factor against one displacement, which `watched` names, step by step.

    At the step `peak` the frame reaches its `limit`. There, `along` holds the members' translations
    as in a `Mode`, and `yielded[member]` has two rows: places as shares of its length, and the
    share of the section that is at yield in each.
    """

    factors: Array
    displacements: Array
    watched: str
    peak: int
    limit: str
    along: Array
    yielded: tuple[Array, ...]


@dataclass(frozen=True)
class State:
    """Displacements `(nodes, directions)` and local end forces `(members, 2, directions)`.

    With `is_mechanism` the displacements are a shape, of any size. The forces balance
    `dead_factor` times the dead loads, which is 1 unless they alone collapse the frame, plus
    `load_factor` times the live ones. `failed` lists members in order of failure.
    `collapse` is the mechanism that a progressive analysis ends in as the live loads grow.
    With `is_second_order` the forces balance the loads in the deformed state. `modes` holds the
    buckling mode, or the natural modes in rising order. `path` leads to a nonlinear peak.
    """

    displacements: Array
    end_forces: Array
    is_mechanism: bool = False
    load_factor: float = 1.0
    hinges: tuple[Hinge, ...] = ()
    failed: tuple[int, ...] = ()
    collapse: State | None = None
    is_second_order: bool = False
    modes: tuple[Mode, ...] = ()
    path: LoadPath | None = None
    dead_factor: float = 1.0
