"""Arithmetic that users write as text, parsed against a fixed list of operations."""

from femrel.expressions.expression import Expression, Quantity, constant
from femrel.expressions.groups import Groups, text_with_groups
from femrel.expressions.parser import is_name, parse
from femrel.expressions.tree import Call, Chain, Name, Node, Number

__all__ = [
    "Call",
    "Chain",
    "Expression",
    "Groups",
    "Name",
    "Node",
    "Number",
    "Quantity",
    "constant",
    "is_name",
    "parse",
    "text_with_groups",
]
