"""The gradient of every part's margin in standard normal space."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from femrel.methods.common.performance import Evaluations, PerformanceFunction
from femrel.model import Array

_MOST_NUMBERS = 2**21
_CHAIN_STEP = 1e-5


class Gradient:
    """From the model's own derivatives where it has them, else by forward differences.

    An `eager` one evaluates each point's neighbours with it, in case its gradient is wanted. That
    pays where a call costs more than its points do, as for a formula.
    """

    def __init__(
        self,
        performance: PerformanceFunction,
        step: float,
        *,
        ask_model: bool = True,
        eager: bool = False,
    ) -> None:
        self.is_eager = eager
        self.performance = performance
        self.from_model = 0
        self.step = step
        self._ask_model = ask_model and performance.evaluator.has_gradient

    @property
    def cost(self) -> int:
        return 1 if self._ask_model else self.performance.dimension

    @cached_property
    def stencil(self) -> Array:
        """No move, then a step along each axis."""
        return self.step * np.eye(self.performance.dimension + 1, self.performance.dimension, -1)

    def evaluate(self, point: Array) -> Evaluations:
        """Its first row is the point's."""
        return self.performance.evaluate(point + self.stencil if self.is_eager else point)

    def at(self, here: Evaluations) -> Array:
        """A row for each part, at the first point of `here`."""
        slopes = self._chained(here) if self._ask_model else None
        if slopes is None:
            return self._differenced(here)
        self.from_model += 1
        return slopes

    def _differenced(self, here: Evaluations) -> Array:
        ahead = here.margins[1:]
        if not len(ahead):
            self.performance.require(self.performance.dimension)
            moved = (here.points + self.step * rows for rows in self._axes())
            ahead = np.concatenate([self.performance.evaluate(rows).margins for rows in moved])
        with np.errstate(invalid="ignore", over="ignore"):
            return ((ahead - here.margins[0]) / self.step).T

    def _chained(self, here: Evaluations) -> Array | None:
        """Differences of the linearised model carry its derivatives through all the rest."""
        self.performance.require(1)
        inputs = {name: float(values[0]) for name, values in here.responses.inputs.items()}
        derivatives = self.performance.evaluator.gradient(inputs) or {}
        if not self._outputs_needed(here) <= derivatives.keys():
            # No answer at all may be this one sample's fault; a missing output stays missing.
            self._ask_model = not derivatives and self.from_model > 0
            return None
        with np.errstate(invalid="ignore"):
            changes = [
                self._linearised(here, derivatives, _CHAIN_STEP * rows)
                - self._linearised(here, derivatives, -_CHAIN_STEP * rows)
                for rows in self._axes()
            ]
        slopes = np.concatenate(changes).T / (2 * _CHAIN_STEP)
        return slopes if np.isfinite(slopes).all() else None

    def _linearised(
        self, here: Evaluations, derivatives: Mapping[str, Mapping[str, float]], moves: Array
    ) -> Array:
        study, start = self.performance.evaluator.study, here.responses
        inputs = study.joint.from_normal(self.performance.stratum.place(here.points + moves))
        values: dict[str, Any] = {**study.constants, **inputs}
        for output in self._outputs_needed(here):
            values[output] = start.outputs[output] + sum(
                slope * (inputs[name] - start.inputs[name])
                for name, slope in derivatives[output].items()
                if name in inputs
            )
        for name, expression in study.task.derived.items():
            if values.keys() >= set(expression.names):
                values[name] = expression.evaluate(values)
        return self.performance.margins(values, len(moves))[0]

    def _outputs_needed(self, here: Evaluations) -> set[str]:
        """The model's outputs that the limit state reads, directly or through derived ones."""
        derived = self.performance.evaluator.study.task.derived
        names = {name for part in self.performance.parts.comparisons for name in part.names}
        for name in reversed(list(derived)):
            if name in names:
                names = names - {name} | set(derived[name].names)
        return names & here.responses.outputs.keys() - here.responses.inputs.keys()

    def _axes(self) -> list[Array]:
        dimension = self.performance.dimension
        rows = max(_MOST_NUMBERS // dimension, 1)
        starts = range(0, dimension, rows)
        return [np.eye(min(rows, dimension - start), dimension, start) for start in starts]
