"""What a frame asks of a solver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection

from femrel.errors import InputError
from femrel.model import BatchResponse
from structures.frame.batch import Batch
from structures.frame.description import Structure
from structures.frame.layout import Layout
from structures.frame.state import State

_NUMBERS_IN_A_BATCH = 4_000_000
_LARGEST_BATCH = 16_384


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
