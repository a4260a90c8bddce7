"""The nodes of a parsed expression, and their values on numbers or arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

_WHOLE_TYPES = (int, np.integer, np.bool_)


def _truth(test: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """A test as 1 or 0. NaN stays NaN, so that an undefined value never passes for false."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _either(a: Any, b: Any) -> Any:
    """One true side decides, so that it can guard the other: `R <= 0 or S / sqrt(R) > 1`."""
    return np.where((np.abs(a) > 0) | (np.abs(b) > 0), 1.0, np.abs(a) + np.abs(b))


def _both(a: Any, b: Any) -> Any:
    return np.where((a == 0) | (b == 0), 0.0, np.abs(np.sign(a) * np.sign(b)))


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition, if_true, if_false))


COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "and": _both,
    "or": _either,
    **{symbol: _truth(test) for symbol, test in COMPARISONS.items()},
}

_OF_ONE_ARGUMENT: dict[str, Callable[[Any], Any]] = {
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "abs": np.abs,
}

# The functions of any number of arguments, in which a group's name stands for its members.
AGGREGATES: dict[str, Callable[..., Any]] = {
    "minimum": lambda *values: reduce(np.minimum, values),
    "maximum": lambda *values: reduce(np.maximum, values),
    "sum": lambda *values: reduce(np.add, values),
    "mean": lambda *values: reduce(np.add, values) / len(values),
}

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **_OF_ONE_ARGUMENT,
    **AGGREGATES,
    "where": _where,
    "negative": np.negative,
}

# The fewest and the most arguments of each function that a user may call.
ARITIES: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(_OF_ONE_ARGUMENT, (1, 1)),
    **dict.fromkeys(AGGREGATES, (1, None)),
    "where": (3, 3),
}


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """A function of its arguments. A minus sign is the function `negative`."""

    function: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True)
class Chain:
    """Operands joined left to right by operators of one precedence; long sums stay flat."""

    operators: tuple[str, ...]
    operands: tuple[Node, ...]


Node: TypeAlias = Number | Name | Call | Chain


def evaluate(node: Node, values: Mapping[str, Any]) -> Any:
    if isinstance(node, Name):
        value = values[node.name]
        # NumPy's integers wrap round in a product such as E * I, and its switches do not add up.
        return float(value) if isinstance(value, _WHOLE_TYPES) else value
    if isinstance(node, Number):
        return node.value
    if isinstance(node, Call):
        return _FUNCTIONS[node.function](*(evaluate(part, values) for part in node.arguments))
    value = evaluate(node.operands[0], values)
    for operator, operand in zip(node.operators, node.operands[1:], strict=True):
        value = _OPERATORS[operator](value, evaluate(operand, values))
    return value


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, in reading order."""
    yield node
    for child in children(node):
        yield from walk(child)


def children(node: Node) -> tuple[Node, ...]:
    if isinstance(node, Call):
        return node.arguments
    return node.operands if isinstance(node, Chain) else ()


def rebuilt(node: Node, change: Callable[[Node], Node]) -> Node:
    """The node with `change` applied to each of its children."""
    changed = tuple(map(change, children(node)))
    if isinstance(node, Call):
        return Call(node.function, changed)
    return Chain(node.operators, changed) if isinstance(node, Chain) else node


def substituted(node: Node, replacements: Mapping[str, Node]) -> Node:
    if isinstance(node, Name):
        return replacements.get(node.name, node)
    return rebuilt(node, lambda child: substituted(child, replacements))


def conditions(node: Node) -> Iterator[Node]:
    """The outermost parts that count only as true or false."""
    if not _is_arithmetic(node):
        yield node
        return
    parts = children(node)
    if isinstance(node, Call) and node.function == "where":
        yield parts[0]
        parts = parts[1:]
    for part in parts:
        yield from conditions(part)


def unparse(node: Node) -> str:
    """Text that parses back to the node."""
    if isinstance(node, Name):
        return node.name
    if isinstance(node, Number):
        return repr(node.value).removesuffix(".0")
    if isinstance(node, Call):
        if node.function == "negative":
            return f"-{_bracketed(node.arguments[0])}"
        return f"{node.function}({', '.join(map(unparse, node.arguments))})"
    write = unparse if node.operators[0] in COMPARISONS else _bracketed
    words = [write(part) if _is_arithmetic(part) else _bracketed(part) for part in node.operands]
    pairs = zip(node.operators, words[1:], strict=True)
    return words[0] + "".join(f" {operator} {word}" for operator, word in pairs)


def _is_arithmetic(node: Node) -> bool:
    return not isinstance(node, Chain) or node.operators[0] in ("+", "-", "*", "/", "**")


def _bracketed(node: Node) -> str:
    negated = isinstance(node, Call) and node.function == "negative"
    return f"({unparse(node)})" if negated or isinstance(node, Chain) else unparse(node)
