"""A search's view of the evaluator: the margin of every part, within a budget."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from femrel.errors import InputError
from femrel.execution.evaluator import Evaluator
from femrel.execution.responses import Responses
from femrel.methods.common.parts import Parts
from femrel.methods.common.strata import Stratum
from femrel.model import Array

Mask: TypeAlias = NDArray[np.bool_]

UNRELIABLE = "unreliable"


class OutOfBudgetError(Exception):
    """Ends the innermost `PerformanceFunction.allowance`."""


@dataclass(frozen=True)
class Evaluations:
    """A row for each point; `margins` and `indicators` of failure have a column for each part."""

    points: Array
    margins: Array
    indicators: Mask
    responses: Responses

    @property
    def failed(self) -> Mask:
        return self.responses.failed

    @property
    def possibly_failed(self) -> Mask:
        """Failed, or unsolved and so possibly failed."""
        return self.responses.failed | ~self.responses.solved

    @property
    def spreads(self) -> Array:
        """How much each part's margin varies; zero if it does not."""
        return np.array([_spread(column[np.isfinite(column)]) for column in self.margins.T])


class PerformanceFunction:
    """Points are those of the standard normal space onto which its `stratum` is mapped."""

    def __init__(self, evaluator: Evaluator, budget: int) -> None:
        if evaluator.study.limit_state is None:
            raise InputError("the key 'failure' is missing", "limit_state")
        self.evaluator = evaluator
        self.dimension = evaluator.joint.dimension
        self.parts = Parts.of(evaluator.study.limit_state)
        self.stratum = Stratum()
        # The distance from the origin of the nearest failed point seen.
        self.nearest_failure = np.inf
        self._is_whole = self.parts.comparisons == (evaluator.study.limit_state,)
        # One is left for the solve at the means, which the evaluator does not count.
        self._limit = max(budget - 1, 1)

    @property
    def remaining(self) -> int:
        return self._limit - self.evaluator.evaluations

    def within(self, stratum: Stratum, evaluations: float = np.inf) -> PerformanceFunction:
        """The function given that the variables lie in this stratum, with part of the budget."""
        given = copy(self)
        given.stratum, given.nearest_failure = stratum, np.inf
        given._limit = int(min(self._limit, self.evaluator.evaluations + evaluations))
        return given

    def require(self, evaluations: int) -> None:
        if evaluations > self.remaining:
            raise OutOfBudgetError

    @contextmanager
    def allowance(self, evaluations: float) -> Iterator[None]:
        """A block that may spend this much, and ends quietly when it asks for more."""
        limit = self._limit
        self._limit = int(min(limit, self.evaluator.evaluations + evaluations))
        try:
            with suppress(OutOfBudgetError):
                yield
        finally:
            self._limit = limit

    def evaluate(self, points: Array) -> Evaluations:
        points = np.atleast_2d(points)
        self.require(len(points))
        responses = self.evaluator.evaluate(self.stratum.place(points))
        if responses.failed.any():
            nearest = np.linalg.norm(points[responses.failed], axis=1).min()
            self.nearest_failure = min(self.nearest_failure, nearest)
        if self._is_whole:
            return Evaluations(
                points, responses.margin[:, None], responses.failed[:, None], responses
            )
        unknown = dict.fromkeys(self.evaluator.study.limit_state.names, np.nan)  # type: ignore[union-attr]
        margins, indicators = self.margins(unknown | self.evaluator.values(responses), len(points))
        margins[~responses.solved], indicators[~responses.solved] = np.nan, False
        return Evaluations(points, margins, indicators, responses)

    def margins(self, values: Mapping[str, Any], size: int) -> tuple[Array, Mask]:
        margins = np.empty((size, len(self.parts.comparisons)))
        indicators = np.empty(margins.shape, bool)
        for column, comparison in enumerate(self.parts.comparisons):
            margins[:, column], indicators[:, column] = comparison.evaluate(values)
        return margins, indicators

    def scores(self, evaluated: Evaluations, spreads: Array) -> Array:
        """What orders points by their nearness to failure; lowest for the possibly failed ones."""
        return np.where(
            evaluated.possibly_failed, -np.inf, self.parts.combined(evaluated.margins, spreads)
        )


def _spread(values: Array) -> float:
    if not values.size:
        return 0.0
    least, low, high, most = np.quantile(values, [0, 0.16, 0.84, 1])
    return float((high - low) / 2 or most - least)
