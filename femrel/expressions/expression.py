"""A number that may depend on named values."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from femrel.errors import InputError, as_number, shown, unknown
from femrel.expressions.groups import Groups, written_out
from femrel.expressions.parser import parse, percentage
from femrel.expressions.tree import (
    Name,
    Node,
    Number,
    children,
    conditions,
    evaluate,
    substituted,
    unparse,
    walk,
)

Quantity: TypeAlias = float | str


@dataclass(frozen=True)
class Expression:
    """Equal trees compare and hash equal, so shared expressions can be evaluated once."""

    tree: Node
    text: str = field(compare=False)
    names: tuple[str, ...] = field(compare=False)

    @classmethod
    def of(cls, quantity: object) -> Expression:
        """The expression for a number or for text."""
        if isinstance(quantity, Expression):
            return quantity
        if not isinstance(quantity, str):
            return cls.from_tree(Number(as_number(quantity)))
        if (share := percentage(quantity)) is not None:
            return cls.from_tree(Number(as_number(share)), quantity)
        expression = cls.from_tree(parse(quantity), quantity)
        _refuse_undefined_constants(expression.tree, quantity)
        return expression

    @classmethod
    def from_tree(cls, tree: Node, text: str | None = None) -> Expression:
        names = dict.fromkeys(node.name for node in walk(tree) if isinstance(node, Name))
        return cls(tree, unparse(tree) if text is None else text, tuple(names))

    @property
    def step_names(self) -> tuple[str, ...]:
        """The names that act by a step: in a comparison, or in the condition of `where`.

        A gradient does not see their effect. For a limit state, ask each of its `sides`.
        """
        nodes = (node for condition in conditions(self.tree) for node in walk(condition))
        return tuple(dict.fromkeys(node.name for node in nodes if isinstance(node, Name)))

    def with_groups(self, groups: Groups) -> Expression:
        """The expression with the groups in `sum`, `mean`, `minimum` and `maximum` written out.

        It keeps its `text`; its `names` are the members'.
        """
        return self.from_tree(written_out(self.tree, groups), self.text)

    def substitute(self, replacements: Mapping[str, Node]) -> Expression:
        """The expression with numbers or other names in the place of some names; same `text`."""
        return self.from_tree(substituted(self.tree, replacements), self.text)

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """The value on numbers or arrays. What is undefined comes out as NaN."""
        for name in self.names:
            if name not in values:
                raise unknown("name", name, values)
            if isinstance(values[name], str):
                raise InputError(f"{name} is the text {shown(values[name])}, not a number")
        with np.errstate(all="ignore"):
            return evaluate(self.tree, values)

    def require_names(self, known: Collection[str]) -> None:
        for name in self.names:
            if name not in known:
                raise unknown("name", name, known)

    def __str__(self) -> str:
        return self.text


def constant(quantity: object, values: Mapping[str, Any]) -> float:
    """The finite value of a number, or of an expression of single values."""
    expression = Expression.of(quantity)
    value = float(expression.evaluate(values))
    if not np.isfinite(value):
        raise InputError(f"{shown(expression.text)} is not a finite number")
    return value


def _refuse_undefined_constants(node: Node, text: str) -> bool:
    """Whether the node is constant; a constant part such as `9**9**9` or `1/0` is refused."""
    if isinstance(node, Name):
        return False
    constants = [_refuse_undefined_constants(child, text) for child in children(node)]
    if not all(constants):
        return False
    with np.errstate(all="ignore"):
        if not np.isfinite(evaluate(node, {})):
            raise InputError(f"in {shown(text)}: {shown(unparse(node))} is not a finite number")
    return True
