"""The factors of a posterior density, evaluated at points of standard normal space."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from femrel.errors import located, unknown
from femrel.execution.evaluator import Evaluator
from femrel.inputs.evidence import Evidence
from femrel.limit_state import LimitState
from femrel.methods.common.parts import Parts
from femrel.model import Array

_BARELY = 1e-300


@dataclass(eq=False)
class Measurement:
    """Its value is a residual r; at the exponent `level`, its factor is exp(-level r^2 / 2)."""

    test: Evidence
    key: str
    final = 1.0

    @property
    def names(self) -> tuple[str, ...]:
        return self.test.names

    def read(self, values: Mapping[str, Any], collapsed: np.ndarray) -> tuple[Array, Array]:
        residual = np.broadcast_to(self.test.residual(values), collapsed.shape)
        return np.where(collapsed, np.inf, residual), residual[:, None]

    def log_factor(self, value: Array, level: float) -> Array:
        return np.where(
            np.isfinite(value), -level * np.minimum(np.abs(value), 1e100) ** 2 / 2, -np.inf
        )


@dataclass(eq=False)
class Event:
    """Its value is zero or less where it happens; its factor is 1 up to the threshold `level`.

    A `failure` is a limit state's, or with a `test` the opposite of what that test showed.
    """

    limit_state: LimitState
    key: str
    test: Evidence | None = None
    failure: bool = True
    final = 0.0
    _spreads: Array | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return self.limit_state.names

    @cached_property
    def _parts(self) -> Parts:
        return Parts.of(self.limit_state)

    def read(self, values: Mapping[str, Any], collapsed: np.ndarray) -> tuple[Array, Array]:
        """The value, and the margin of each part."""
        columns = [part.evaluate(values)[0] for part in self._parts.comparisons]
        margins = np.column_stack([np.broadcast_to(x, collapsed.shape) for x in columns])
        if self._spreads is None:
            self._spreads = np.array([_spread(column) for column in margins.T])
        whole, holds = self.limit_state.evaluate(values)
        score = np.nan_to_num(self._parts.combined(margins, self._spreads), nan=0.0)
        score = np.where(holds, np.minimum(score, -_BARELY), np.maximum(score, _BARELY))
        score = np.where(np.isnan(whole), np.nan, score)
        if self.test is None:
            return score, margins
        # A structure that buckles under its test has not passed it.
        score = np.where(collapsed, np.inf, score)
        return (-score if self.failure else score), margins

    def log_factor(self, value: Array, level: float) -> Array:
        """An unsolved sample may be a failure, so the search for those has to cover it."""
        inside = ~(value > level) if self.failure else value <= level
        return np.where(inside, 0.0, -np.inf)


Term = Measurement | Event


class TermEvaluator:
    """Solves the model once for each distinct set of test inputs, and only where it is needed."""

    def __init__(self, evaluator: Evaluator, budget: int) -> None:
        self.evaluator, self.remaining = evaluator, budget
        self._inputs = {*evaluator.study.constants, *evaluator.joint.names}

    def cost(self, terms: Iterable[Term]) -> int:
        """What one point takes from the budget."""
        return max(len({_inputs_of(term) for term in terms if self._needs_model(term)}), 1)

    def read(self, points: Array, terms: Iterable[Term]) -> dict[Term, tuple[Array, Array]]:
        """Each term's value, NaN where unsolved, and the smooth quantities that it rests on."""
        terms, sample = list(terms), self.evaluator.joint.from_normal(points)
        self.remaining -= self.cost(terms) * len(points)
        solved: dict[tuple[Any, ...], Any] = {}
        found = {}
        for term in terms:
            values = {**self.evaluator.study.constants, **sample}
            changes = term.test.changed_inputs(values) if term.test else {}
            values |= changes
            collapsed = unsolved = np.zeros(len(points), bool)
            if self._needs_model(term):
                if (key := _inputs_of(term)) not in solved:
                    solved[key] = self.evaluator.evaluate_test(sample, changes)
                responses = solved[key]
                values = {**responses.outputs, **values}
                if not responses.solved.any():
                    values = dict.fromkeys(term.names, np.nan) | values
                collapsed = reduce(np.logical_or, responses.intrinsic.values(), collapsed)
                unsolved = ~responses.solved
            with located(term.key):
                if missing := [name for name in term.names if name not in values]:
                    raise unknown("name", missing[0], values)
                value, features = term.read(values, collapsed)
            found[term] = np.where(unsolved, np.nan, value), features
        return found

    def _needs_model(self, term: Term) -> bool:
        return term.test is None or not self._inputs.issuperset(term.names)


def _inputs_of(term: Term) -> tuple[Any, ...]:
    return tuple(sorted(term.test.test_inputs.items())) if term.test else ()


def _spread(margins: Array) -> float:
    finite = margins[np.isfinite(margins)]
    return float(finite.std()) if finite.size else 0.0
