"""Many expressions as one array, each distinct expression evaluated once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from femrel.expressions import Call, Chain, Expression, Node, Number
from femrel.model import Array

Indices: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]

ONE = Expression.of(1)


class Table:
    """Entry `i` is `constants[i]` times `distinct[columns[i]]`, or times 1 where that is -1.

    An entry that is None has the value `missing`.
    """

    def __init__(self, entries: Iterable[Expression | None], missing: float = math.nan) -> None:
        distinct: dict[Expression, int] = {}
        parts = [(missing, ONE) if entry is None else factored(entry) for entry in entries]
        columns = [distinct.setdefault(x, len(distinct)) if x.names else -1 for _, x in parts]
        self.distinct = tuple(distinct)
        self.columns: Indices = np.array(columns, dtype=np.intp)
        self.constants: Array = np.array([constant for constant, _ in parts], dtype=float)

    def expand(self, values: list[Any]) -> Array:
        """The entries, given the values of the distinct expressions: `(1 or samples, entries)`."""
        entries = np.take(stacked([*values, 1.0]).T, self.columns, axis=1)
        entries *= self.constants
        return entries


def stacked(values: list[Any]) -> Array:
    """Numbers and arrays as rows of one length, which is 1 if all are numbers."""
    rows = np.empty((len(values), max((getattr(x, "size", 1) for x in values), default=1)))
    for row, value in zip(rows, values, strict=True):
        row[:] = value
    return rows


def collapsed(samples: Mapping[str, Any]) -> dict[str, Any]:
    """The samples with each constant array as one number, so that what is fixed stays small."""
    return {name: _collapsed(value) for name, value in samples.items()}


def _collapsed(value: Any) -> Any:
    if isinstance(value, str) or not np.ndim(value):
        return value
    array = np.asarray(value, float)
    return array[0] if len(array) == 1 or (len(array) and not array.strides[0]) else array


@lru_cache(maxsize=65_536)
def factored(expression: Expression) -> tuple[float, Expression]:
    """`-2 * P / 5` as -0.4 and `P`; a constant as itself and `ONE`."""
    constant, rest = _split(expression.tree)
    return constant, ONE if rest is None else _shared(rest)


@lru_cache(maxsize=65_536)
def _shared(tree: Node) -> Expression:
    return Expression.from_tree(tree)


def _split(node: Node) -> tuple[float, Node | None]:
    expression = Expression.from_tree(node, "")
    if not expression.names:
        return float(expression.evaluate({})), None
    if isinstance(node, Call) and node.function == "negative":
        constant, rest = _split(node.arguments[0])
        return -constant, rest
    if isinstance(node, Chain) and node.operators[0] in ("*", "/"):
        return _split_product(node)
    return 1.0, node


def _split_product(node: Chain) -> tuple[float, Node | None]:
    product, operators, operands = 1.0, [], []
    for operator, operand in zip(("*", *node.operators), node.operands, strict=True):
        constant, rest = _split(operand)
        if operator == "/" and constant == 0:
            return 1.0, node
        product = product * constant if operator == "*" else product / constant
        if rest is not None:
            operators.append(operator)
            operands.append(rest)
    if operators[0] == "/":
        return product, Chain(tuple(operators), (Number(1.0), *operands))
    return product, Chain(tuple(operators[1:]), tuple(operands)) if operators[1:] else operands[0]
