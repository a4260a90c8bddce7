"""What the evaluator and the methods may know of a study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, cast

from femrel.dependence import Joint
from femrel.execution.task import Task
from femrel.inputs.evidence import Evidence
from femrel.inputs.requirements import Requirement
from femrel.limit_state import LimitState


class Problem(Protocol):
    """A reliability problem. `femrel.Study` is one, and documents these attributes."""

    @property
    def joint(self) -> Joint: ...
    @property
    def constants(self) -> Mapping[str, Any]: ...
    @property
    def parameter_values(self) -> Mapping[str, Any]: ...
    @property
    def task(self) -> Task: ...
    @property
    def failure(self) -> str | None: ...
    @property
    def limit_state(self) -> LimitState | None: ...
    @property
    def named_limit_states(self) -> Mapping[str, LimitState]: ...
    @property
    def requirement(self) -> Requirement: ...
    @property
    def requirements(self) -> Mapping[str, Requirement]: ...
    @property
    def groups(self) -> Mapping[str, Sequence[str]]: ...
    @property
    def observations(self) -> Sequence[Evidence]: ...
    @property
    def names_read(self) -> set[str] | None: ...
    # A `System` and a `Method`, both of which lie in higher layers.
    @property
    def system(self) -> Any: ...
    @property
    def method(self) -> Any: ...
    def variables_named(self, names: Sequence[str]) -> tuple[str, ...]: ...


class _Changed:
    def __init__(self, problem: Problem, changes: Mapping[str, Any]) -> None:
        vars(self).update(changes, _problem=problem)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._problem, name)


def changed_problem(problem: Problem, **changes: Any) -> Problem:
    """A view of the problem with some attributes replaced; the model is shared."""
    return cast(Problem, _Changed(problem, changes))
