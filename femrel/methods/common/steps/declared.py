"""The steps that a study declares, located without evaluating its model."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from femrel.expressions import Chain, Expression
from femrel.expressions.tree import COMPARISONS, walk
from femrel.limit_state import LimitState
from femrel.methods.common.design_points.design_values import score_gradients
from femrel.methods.common.performance import PerformanceFunction
from femrel.model import Array

# Normal scores. A step farther out has a probability below 1e-12, and two that lie closer together
# than the spacing may pass for none.
_GRID = np.linspace(-7, 7, 7001) + 1e-4
_BISECTIONS = 16
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
# Keeps rounding from putting the end of a stratum on the wrong side of its step.
_CLEARANCE = np.array([-1e-7, 1e-7])
_DIFFERENCE = 1e-5
# The spread and the number of the points among which a condition may change.
_WIDE, _WIDE_POINTS = 3.0, 2_000


@dataclass(frozen=True)
class Jump:
    """A discontinuity between the two rows of `ends`, which follow each other along `direction`."""

    ends: Array
    direction: Array
    # The variables that move it, and either side in words.
    names: tuple[str, ...]
    sides: tuple[str, str]
    # In standard deviations of the margin.
    size: float = np.inf
    # Whether it lies at the same `direction @ u` whatever the other coordinates are.
    is_plane: bool = False

    @property
    def position(self) -> float:
        return float(self.ends[0] @ self.direction)


class Declared:
    def __init__(self, performance: PerformanceFunction) -> None:
        self._study, self.joint = performance.evaluator.study, performance.evaluator.joint
        self._sides = [side for part in performance.parts.comparisons for side in _sides(part)]

    @cached_property
    def directions(self) -> Array:
        """A row for each variable: the direction in which its own normal score rises."""
        if not self.joint.copulas:
            return np.eye(self.joint.dimension)
        rows = score_gradients(self.joint).T
        return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)

    @cached_property
    def conditions(self) -> list[Expression]:
        """The comparisons within the limit state's sides, and within the outputs that they read."""
        formulas = [*self._sides, *self._outputs_read(*self._sides)]
        nodes = (node for formula in formulas for node in walk(formula.tree))
        tests = (x for x in nodes if isinstance(x, Chain) and x.operators[0] in COMPARISONS)
        return list(map(Expression.from_tree, dict.fromkeys(tests)))

    @property
    def may_hide_steps(self) -> bool:
        """False for a formula that is continuous on the face of it."""
        has_model = self._study.task.model is not None
        return has_model or bool(self.joint.step_names or self.joint.parents or self.conditions)

    def atoms(self) -> Iterator[Jump]:
        """Where each value of a discrete variable starts and ends."""
        joint, read = self.joint, self._study.names_read if self.joint.step_names else None
        for name in joint.step_names:
            if name not in joint.parents and (read is None or name in joint.ancestors(read)):
                marginal, index = joint.marginals[name], joint.names.index(name)
                direction, is_plane = self.directions[index], self._is_linear(index)
                for edge in marginal.atom_edges:
                    scores = edge + _CLEARANCE
                    sides = _atom_sides(name, marginal.from_normal, scores)
                    ends = np.outer(scores, direction)
                    yield Jump(ends, direction, (name,), sides, is_plane=is_plane)

    def switches(self, condition: Expression, base: Array) -> Iterator[Jump]:
        """Where a condition on the inputs changes, on a line through the point `base`."""
        outputs = self._outputs_read(condition)
        read = {name for formula in (condition, *outputs) for name in formula.names}
        names = tuple(filter(self.joint.ancestors(read).__contains__, self.joint.names))
        known = {*names, *self._study.constants, *self._study.task.derived}
        if not names or not read <= known:
            return

        def value(formula: Expression, points: Array) -> Array:
            values: dict[str, Any] = {**self._study.constants, **self.joint.from_normal(points)}
            for name, output in self._study.task.derived.items():
                if output in outputs:
                    values[name] = output.evaluate(values)
            return formula.evaluate(values)

        for direction in self._ways_across(condition, names, base, value):
            foot = base - (base @ direction) * direction
            edges = _edges(lambda t: value(condition, foot + np.outer(t, direction)))  # noqa: B023
            for scores in edges:
                ends = foot + np.outer(scores, direction)
                sides = _truth_sides(condition, holds_first=value(condition, ends)[0] == 1)
                yield Jump(ends, direction, names, sides)
            if len(edges):
                return

    def _ways_across(
        self,
        condition: Expression,
        names: tuple[str, ...],
        base: Array,
        value: Callable[[Expression, Array], Array],
    ) -> Iterator[Array]:
        """Its one variable's direction; or its gradient, then towards a point where it differs."""
        own = self.directions[[self.joint.names.index(name) for name in names]]
        if len(names) == 1:
            yield own[0]
            return
        assert isinstance(condition.tree, Chain)
        gap = Expression.from_tree(Chain(("-",), condition.tree.operands))
        moves = _DIFFERENCE * np.eye(len(base))
        with np.errstate(all="ignore"):
            slopes = value(gap, base + moves) - value(gap, base - moves)
            gradient = np.nan_to_num(slopes / np.linalg.norm(slopes))
        yield gradient
        moves = _WIDE * np.random.default_rng(0).standard_normal((_WIDE_POINTS, len(own))) @ own
        moves = moves[value(condition, base + moves) == 1 - value(condition, base[None])]
        if len(moves):
            lengths = np.linalg.norm(moves, axis=1)
            yield moves[lengths.argmin()] / lengths.min()

    def _outputs_read(self, *formulas: Expression) -> list[Expression]:
        names, found = {name for formula in formulas for name in formula.names}, []
        for name, output in reversed(list(self._study.task.derived.items())):
            if name in names:
                names.update(output.names)
                found.append(output)
        return found

    def _is_linear(self, index: int) -> bool:
        """Whether the variable's score is linear in u, as under a Gaussian copula."""
        points = 2 * np.cos(np.outer([1, 2, 3], np.arange(1, self.joint.dimension + 1)))
        return np.allclose(self.joint.correlate(points)[:, index], points @ self.directions[index])


def _sides(limit_state: LimitState) -> list[Expression]:
    return [*limit_state.sides, *(side for part in limit_state.parts for side in _sides(part))]


def _edges(truth: Callable[[Array], Array]) -> Array:
    """A row of two scores around each change between true and false."""
    values = truth(_GRID)
    changes = np.flatnonzero(np.abs(np.diff(values)) == 1)
    low, high = _GRID[changes], _GRID[changes + 1]
    for _ in range(_BISECTIONS if changes.size else 0):
        middle = (low + high) / 2
        is_low = truth(middle) == values[changes]
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return np.column_stack([low, high]) + _CLEARANCE


def _atom_sides(name: str, quantile: Callable[[Array], Array], scores: Array) -> tuple[str, str]:
    near, far = quantile(scores), quantile(scores + np.array([-1e-4, 1e-4]))
    below, above = (
        f"{name} = {near[side]:.4g}"
        if near[side] == far[side]
        else f"{name} {sign} {near[1 - side]:.4g}"
        for side, sign in enumerate("<>")
    )
    return below, above


def _truth_sides(condition: Expression, *, holds_first: bool) -> tuple[str, str]:
    assert isinstance(condition.tree, Chain)
    opposite = Chain((_OPPOSITES[condition.tree.operators[0]],), condition.tree.operands)
    holds, fails = condition.text, Expression.from_tree(opposite).text
    return (holds, fails) if holds_first else (fails, holds)
