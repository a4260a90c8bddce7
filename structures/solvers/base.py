"""What a frame asks of a solver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from femrel.errors import InputError
from femrel.model import BatchResponse, Labels
from structures.frame.batch import Batch
from structures.frame.description import Structure
from structures.frame.layout import Layout
from structures.frame.state import State

if TYPE_CHECKING:
    from structures.mechanics.eigenvalues import Pilots
    from structures.mechanics.equations import Equations

_NUMBERS_IN_A_BATCH = 4_000_000
_LARGEST_BATCH = 16_384
# A batch takes some tenths of a second, so that progress shows and Ctrl-C is heard.
_OPERATIONS_IN_A_BATCH = 2e9
_OPERATIONS_A_MEMBER = 500
# But each input costs a batch some microseconds, which enough samples must share.
_OPERATIONS_AN_INPUT = 8e5
# Members times samples at a time: fewer would stay in a faster cache, but cost more calls.
_MEMBERS_AT_ONCE = 32_768


class Solver(ABC):
    """One way to do one analysis, for any structure.

    The constructor raises `InputError` for what the solver does not cover. Every sample that it
    is given has finite numbers and members of some length, and positive stiffness properties if
    the analysis is elastic. A solver may also have `gradient(batch)`, for a batch of one.

    Parameters
    ----------
    layout
        The structure, and the numbering of its unknowns.

    Attributes
    ----------
    covers
        Those of `structures.frame.description.FEATURES` that it analyses.
    ignores
        Those that it leaves out, with a warning. A frame that has any other is refused.
    packages
        The distributions whose versions belong in a result.
    added_outputs
        The outputs of its analysis, beside those that the frame asks for.

    Examples
    --------
    >>> from structures import Frame
    >>> class Weigher(Solver):
    ...     added_outputs = ("weight",)
    ...     def solve(self, batch):
    ...         return BatchResponse({"weight": (batch.given("A") * batch.lengths).sum(axis=1)})
    ...     def state(self, batch):
    ...         raise InputError("weighing finds no forces")
    >>> bar = {"nodes": ["a", "b"], "A": 2}
    >>> frame = Frame(nodes={"a": [0, 0], "b": [3, 4]}, members={"m": bar}, analysis="kinematic")
    >>> Weigher(frame.layout).solve(Batch(frame.layout, {}))["weight"]
    array([10.])
    """

    covers: Collection[str] = ()
    ignores: Collection[str] = ()
    packages: tuple[str, ...] = ()
    added_outputs: tuple[str, ...] = ()

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.structure = layout.structure

    @classmethod
    def check_features(cls, structure: Structure, name: str) -> None:
        """Refuse what the solver neither covers nor declares that it ignores."""
        for feature, key in structure.features().items():
            if feature not in cls.covers and feature not in cls.ignores:
                raise InputError(f"{name} does not cover {feature}", key)

    @property
    def output_names(self) -> tuple[str, ...]:
        return (*self.added_outputs, *(output.name for output in self.structure.outputs))

    @property
    def batch_size(self) -> int:
        """As many samples as keep an array of member matrices to some tens of megabytes."""
        numbers = self.layout.member_equations.size * len(self.layout.space.basic_forces)
        return max(1, min(_LARGEST_BATCH, _NUMBERS_IN_A_BATCH // numbers))

    def prepare(self) -> None:  # noqa: B027
        """Import and compile, before the clock starts."""

    @abstractmethod
    def solve(self, batch: Batch) -> BatchResponse:
        """Every output, `batch.size` long. An unsolved sample is NaN and has a reason."""

    @abstractmethod
    def state(self, batch: Batch) -> State:
        """The full solution for a batch of one; `UnsolvedError` if it has none."""


class BatchSolver(Solver):
    """A solver on the stiffness `equations`, which solves each about `solutions` times a sample."""

    packages = ("numba",)
    equations: Equations
    solutions = 1

    @cached_property
    def batch_size(self) -> int:
        factoring = int(np.square(self.equations.terms.heights).sum())
        operations = self.solutions * (factoring + _OPERATIONS_A_MEMBER * len(self.layout.ends))
        allowed = _OPERATIONS_IN_A_BATCH + _OPERATIONS_AN_INPUT * len(self.structure.input_names())
        size = int(min(_LARGEST_BATCH, allowed / operations))
        # The kernel solves eight samples in the time of one.
        return max(size - size % 8, 8) if self.equations.uses_kernel else max(size, 1)

    def prepare(self) -> None:
        self.equations.prepare(inertia=self.equations.terms.has_chords)

    def solve(self, batch: Batch) -> BatchResponse:
        pilots: Pilots = {}
        return in_parts(batch, lambda part: self.solve_part(part, pilots))

    @abstractmethod
    def solve_part(self, batch: Batch, pilots: Pilots) -> BatchResponse:
        """`solve`, for a part of a batch. What one part learns of eigenvalues speeds the next."""


def in_parts(batch: Batch, solve: Callable[[Batch], BatchResponse]) -> BatchResponse:
    """The batch solved in equal parts whose members' arrays stay in the cache."""
    most = max(8, _MEMBERS_AT_ONCE // len(batch.layout.ends))
    step = -(-batch.size // -(-batch.size // most))
    parts = [solve(part) for part in batch.parts(step)]
    if len(parts) == 1:
        return parts[0]
    return BatchResponse(
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]},
        reasons={
            i * step + row: why for i, part in enumerate(parts) for row, why in part.reasons.items()
        },
        labels={
            name: Labels(labels.names, np.concatenate([part.labels[name].codes for part in parts]))
            for name, labels in parts[0].labels.items()
        },
    )
