"""The names of groups of variables inside `sum`, `mean`, `minimum` and `maximum`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from femrel.errors import InputError, located, shown
from femrel.expressions.parser import parse
from femrel.expressions.tree import (
    AGGREGATES,
    Call,
    Name,
    Node,
    rebuilt,
    substituted,
    unparse,
    walk,
)

# Each group's members, whose names are the group's with a suffix.
Groups: TypeAlias = Mapping[str, Sequence[str]]

_MAY_AGGREGATE = re.compile(r"(?:sum|mean|min|max)\w*\s*\(", re.IGNORECASE)


def written_out(node: Node, groups: Groups) -> Node:
    """The tree with each argument that names groups repeated for each member, innermost first."""
    node = rebuilt(node, lambda child: written_out(child, groups))
    if not (isinstance(node, Call) and node.function in AGGREGATES):
        return node
    arguments = tuple(x for argument in node.arguments for x in _each_member(argument, groups))
    if len(arguments) > 1:
        return Call(node.function, arguments)
    if arguments == node.arguments:
        raise InputError(
            f"{node.function} takes a group or at least 2 arguments, but "
            f"{shown(unparse(arguments[0]))} is a single value"
        )
    return arguments[0]


def _each_member(argument: Node, groups: Groups) -> Iterator[Node]:
    named = dict.fromkeys(x.name for x in walk(argument) if isinstance(x, Name))
    suffixes = {x: [member[len(x) :] for member in groups[x]] for x in named if x in groups}
    shared = next(iter(suffixes.values()), [""])
    if any(set(own) != set(shared) for own in suffixes.values()):
        raise InputError(
            f"the groups {' and '.join(suffixes)} go together member by member, "
            "so they need the same count or each"
        )
    for suffix in shared:
        yield substituted(argument, {group: Name(group + suffix) for group in suffixes})


def text_with_groups(value: Any, groups: Groups) -> Any:
    """Nested tables and lists, with the groups written out in each text that is an expression."""
    if not groups:
        return value
    if isinstance(value, str):
        return _text_with_groups(value, groups) if _MAY_AGGREGATE.search(value) else value
    if type(value) in (list, tuple):
        return type(value)(text_with_groups(item, groups) for item in value)
    if not isinstance(value, dict):
        return value
    changed = {}
    for key, item in value.items():
        with located(str(key)):
            changed[key] = text_with_groups(item, groups)
    return value if all(changed[key] is item for key, item in value.items()) else changed


def _text_with_groups(text: str, groups: Groups) -> str:
    try:
        tree = parse(text)
    except InputError:
        return text
    names = {node.name for node in walk(tree) if isinstance(node, Name)}
    return text if names.isdisjoint(groups) else unparse(written_out(tree, groups))
