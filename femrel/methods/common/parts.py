"""A limit state as a system of smooth parts.

`minimum(a, b) < 0` says the same as `a < 0 or b < 0`, and likewise for `maximum` and `abs`. Taken
apart, each comparison has a gradient and a scale of its own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, product
from typing import TypeAlias

import numpy as np

from femrel.expressions import Call, Chain, Expression, Node
from femrel.limit_state import LimitState
from femrel.model import Array

MOST_CUT_SETS = 500
# A system that is written as one formula could double in size with every `abs`.
_MOST_PARTS = 2_000


@dataclass(frozen=True)
class Gate:
    """Fails when any (`or`) or all (`and`) of its members do."""

    operator: str
    members: tuple[Member, ...]


# A number stands for that part.
Member: TypeAlias = Gate | int


@dataclass(frozen=True)
class Parts:
    comparisons: tuple[LimitState, ...]
    logic: Member

    @classmethod
    def of(cls, limit_state: LimitState) -> Parts:
        found: dict[LimitState, int] = {}

        def read(state: LimitState) -> Member:
            state = _unfolded(state) if len(found) < _MOST_PARTS else state
            if state.parts:
                return Gate(state.operator, tuple(map(read, state.parts)))
            return found.setdefault(state, len(found))

        logic = read(limit_state)
        if _count_cut_sets(logic) > MOST_CUT_SETS:
            return cls((limit_state,), 0)
        return cls(tuple(found), logic)

    @property
    def cut_sets(self) -> list[tuple[int, ...]]:
        """The smallest sets of parts whose failing together is failure."""
        sets = list(dict.fromkeys(_cut_sets(self.logic)))
        return [tuple(sorted(one)) for one in sets if not any(other < one for other in sets)]

    def combined(self, margins: Array, spreads: Array) -> Array:
        """One margin from a column for each part, each in units of its own spread."""

        def value(member: Member, operator: str) -> Array:
            if isinstance(member, Gate):
                values = [value(inner, member.operator) for inner in member.members]
                return np.min(values, 0) if member.operator == "or" else np.max(values, 0)
            if spreads[member]:
                return margins[:, member] / spreads[member]
            # A part that never varied shows no way to failure, and must not hide one that does.
            return np.full(len(margins), np.inf) if operator == "or" else np.zeros(len(margins))

        if isinstance(self.logic, int):
            return margins[:, 0]
        return value(self.logic, "")


def _unfolded(state: LimitState) -> LimitState:
    if state.operator not in ("<", "<=", ">", ">="):
        return state
    for place, side in enumerate(state.sides):
        if choices := _choices(side.tree):
            is_lesser = (place == 0) == (state.operator in ("<", "<="))
            is_least = isinstance(side.tree, Call) and side.tree.function == "minimum"
            parts = tuple(_with_side(state, place, choice) for choice in choices)
            return LimitState(state.expression, "or" if is_lesser == is_least else "and", parts)
    return state


def _choices(node: Node) -> Sequence[Node]:
    if isinstance(node, Call) and node.function in ("minimum", "maximum"):
        return node.arguments
    if isinstance(node, Call) and node.function == "abs":
        return node.arguments[0], Call("negative", node.arguments)
    return ()


def _with_side(state: LimitState, place: int, node: Node) -> LimitState:
    trees = tuple(node if i == place else side.tree for i, side in enumerate(state.sides))
    comparison = Expression.from_tree(Chain((state.operator,), trees))
    return LimitState(comparison, state.operator, sides=tuple(map(Expression.from_tree, trees)))


def _count_cut_sets(member: Member) -> int:
    if isinstance(member, int):
        return 1
    counts = map(_count_cut_sets, member.members)
    return sum(counts) if member.operator == "or" else math.prod(counts)


def _cut_sets(member: Member) -> list[frozenset[int]]:
    if isinstance(member, int):
        return [frozenset([member])]
    each = [_cut_sets(inner) for inner in member.members]
    if member.operator == "or":
        return list(chain(*each))
    return [frozenset(chain(*choice)) for choice in product(*each)]
