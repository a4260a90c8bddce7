"""The failure condition: its verdict, and a signed distance from it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from femrel.errors import InputError, as_text, shown
from femrel.expressions import Chain, Expression, Groups, Node
from femrel.expressions.tree import COMPARISONS
from femrel.model import Array

_BARELY_SAFE = 1e-300


@dataclass(frozen=True)
class LimitState:
    """One comparison of `sides`, or `parts` joined by `or` (series) or `and` (parallel)."""

    expression: Expression
    operator: str
    parts: tuple[LimitState, ...] = ()
    sides: tuple[Expression, ...] = ()
    # The names of the last `parts`, which the model added: see `or_intrinsic`.
    intrinsic: tuple[str, ...] = ()

    @classmethod
    def of(cls, failure: object, groups: Groups | None = None) -> LimitState:
        expression = Expression.of(as_text(failure))
        expression = expression if groups is None else expression.with_groups(groups)
        if not expression.names:
            raise InputError(f"{shown(failure)} depends on nothing")
        return cls._read(expression.tree, expression.text)

    @classmethod
    def _read(cls, node: Node, text: str | None = None) -> LimitState:
        expression = Expression.from_tree(node, text)
        if isinstance(node, Chain):
            operator = node.operators[0]
            if operator in ("and", "or"):
                return cls(expression, operator, parts=tuple(map(cls._read, node.operands)))
            if operator in COMPARISONS:
                sides = tuple(map(Expression.from_tree, node.operands))
                return cls(expression, operator, sides=sides)
        raise InputError(f'{shown(expression.text)} is not a comparison, such as "R - S < 0"')

    @classmethod
    def any_of(cls, states: Sequence[LimitState], intrinsic: Sequence[str] = ()) -> LimitState:
        """The series system of these limit states."""
        if len(states) == 1:
            return states[0]
        tree = Chain(("or",) * (len(states) - 1), tuple(x.expression.tree for x in states))
        return cls(Expression.from_tree(tree), "or", tuple(states), intrinsic=tuple(intrinsic))

    def or_intrinsic(self, failures: Mapping[str, str]) -> LimitState:
        """In series with a model's `intrinsic_failures`, so that searches can find those too."""
        return self.any_of([self, *map(self.of, failures.values())], tuple(failures))

    def intrinsic_failures(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Where each of the model's own failures holds."""
        parts = zip(self.intrinsic, self.parts[1:], strict=False)
        return {name: part.evaluate(values)[1] for name, part in parts}

    @property
    def names(self) -> tuple[str, ...]:
        return self.expression.names

    def margin(self, values: Mapping[str, Any]) -> Array:
        """Positive where safe, zero or less where failed, NaN where undefined."""
        margin, failed = self.evaluate(values)
        # `collapsed > 0` rests at zero while it is safe, which a search would take for failure.
        return np.where((margin == 0) & ~failed, _BARELY_SAFE, margin)

    def evaluate(self, values: Mapping[str, Any]) -> tuple[Array, Any]:
        """The margin, and whether the condition holds (which decides a margin of zero)."""
        if self.parts:
            return self._evaluate_parts(values)
        left, right = (side.evaluate(values) for side in self.sides)
        failed = COMPARISONS[self.operator](left, right)
        with np.errstate(all="ignore"):
            if self.operator in ("==", "!="):
                distance = np.abs(np.subtract(left, right))
                return (distance if self.operator == "==" else -distance), failed
            if self.operator in ("<", "<="):
                return np.subtract(left, right), failed
            return np.subtract(right, left), failed

    # Its name in release 0.1.0, which a user's method may call.
    judge = evaluate

    def _evaluate_parts(self, values: Mapping[str, Any]) -> tuple[Array, Any]:
        """A failed part decides a series and a safe one a parallel system, whatever the rest."""
        margins, verdicts = zip(*(part.evaluate(values) for part in self.parts), strict=True)
        series = self.operator == "or"
        margin = reduce(np.minimum if series else np.maximum, margins)
        if np.isnan(margin).any():
            pairs = zip(margins, verdicts, strict=True)
            decided = reduce(np.logical_or, (~np.isnan(m) & (v == series) for m, v in pairs))
            margin = np.where(decided, reduce(np.fmin if series else np.fmax, margins), margin)
        return margin, reduce(np.logical_or if series else np.logical_and, verdicts)

    def threshold(self, output: str, constants: Mapping[str, Any]) -> tuple[str, float] | None:
        """("below" or "above", value) if failure is just this output passing a fixed value."""
        if self.intrinsic:
            return self.parts[0].threshold(output, constants)
        if self.operator not in ("<", "<=", ">", ">="):
            return None
        if set(self.names) - constants.keys() != {output}:
            return None
        trials = np.array([0.0, 1.0, -1e6, 1e6])
        margins = self.evaluate({**constants, output: trials})[0]
        with np.errstate(all="ignore"):
            slope = (margins[3] - margins[2]) / 2e6
            if not np.isfinite(slope) or slope == 0:
                return None
            if not np.allclose(margins, margins[0] + slope * trials, 1e-9, 1e-9 * abs(slope)):
                return None
        return ("below" if slope > 0 else "above"), float(f"{-margins[0] / slope:.12g}")

    def __str__(self) -> str:
        return self.expression.text
