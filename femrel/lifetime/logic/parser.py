"""From `works`, path sets or cut sets to a structure function."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from femrel.errors import InputError, as_count, as_list, as_text, located, shown, unknown
from femrel.expressions import Call, Chain, Expression, Name, Node, constant, parse
from femrel.expressions.tree import ARITIES, unparse, walk
from femrel.lifetime.logic.structure_function import Gate, StructureFunction

MODEL = "model"
MAX_INPUTS = 200_000
MAX_DEPTH = 100

_GATES: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(("series", "parallel"), (1, None)),
    **dict.fromkeys(("k_of_n", "consecutive", "consecutive_k", "circular"), (2, None)),
}
_OPERATORS = {"and": "series", "or": "parallel"}


def parse_logic(text: object) -> Node:
    return parse(as_text(text), _GATES | ARITIES)


def mentions_model(text: str) -> bool:
    return Name(MODEL) in walk(parse_logic(text))


class LogicParser:
    """Builds one structure function. `groups` gives the components that each name stands for."""

    def __init__(
        self,
        components: int,
        groups: Mapping[str, Sequence[int]],
        blocks: Mapping[str, str],
        parameters: Mapping[str, Any],
    ) -> None:
        self._components = components
        self._groups = groups
        self._blocks = blocks
        self._parameters = parameters
        self._gates: list[Gate] = []
        self._depths = [0] * (components + 1)
        self._inputs = 0
        self._nesting = 0
        # None while a block is being read.
        self._read: dict[str, list[int] | None] = {}

    def from_text(self, works: object) -> StructureFunction:
        nodes = self._nodes(parse_logic(works))
        if len(nodes) > 1:
            raise InputError(f"{works} is a group: write series({works}) or parallel({works})")
        return self._structure(1, nodes)

    def from_paths(self, paths: object) -> StructureFunction:
        return self._structure(1, [self._gate(len(path), path) for path in self._sets(paths)])

    def from_cuts(self, cuts: object) -> StructureFunction:
        gates = [self._gate(1, cut) for cut in self._sets(cuts)]
        return self._structure(len(gates), gates)

    def _structure(self, need: int, nodes: Sequence[int]) -> StructureFunction:
        self._gate(need, nodes)
        return StructureFunction(self._components, tuple(self._gates))

    def _sets(self, sets: object) -> list[list[int]]:
        listed = [as_list(names) for names in as_list(sets)]
        if not listed or not all(listed):
            raise InputError("expected one or more lists, each of one or more components")
        return [[i for name in names for i in self._named(as_text(name))] for names in listed]

    def _gate(self, need: int, inputs: Sequence[int]) -> int:
        self._inputs += len(inputs)
        if self._inputs > MAX_INPUTS:
            raise InputError(f"the logic has more than the limit of {MAX_INPUTS:,} connections")
        self._depths.append(1 + max(self._depths[node] for node in inputs))
        _require_shallow(self._depths[-1])
        self._gates.append(Gate(need, tuple(inputs)))
        return self._components + len(self._gates)

    def _nodes(self, node: Node) -> list[int]:
        """One node, or one for each member of a group."""
        self._nesting += 1
        _require_shallow(self._nesting)
        if isinstance(node, Name):
            nodes = self._named(node.name)
        elif isinstance(node, Chain) and node.operators[0] in _OPERATORS:
            nodes = [self._call(_OPERATORS[node.operators[0]], node.operands)]
        elif isinstance(node, Call) and node.function in _GATES:
            nodes = [self._call(node.function, node.arguments)]
        else:
            wanted = "a component, series, parallel, k_of_n, consecutive or circular"
            raise InputError(f"expected {wanted}, found {shown(unparse(node))}")
        self._nesting -= 1
        return nodes

    def _named(self, name: str) -> list[int]:
        if name in self._groups:
            return list(self._groups[name])
        if name in self._blocks:
            return self._block(name, self._blocks[name])
        if isinstance(text := self._parameters.get(name), str):
            folded = {block.casefold(): block for block in self._blocks}
            known = text in self._groups or text in self._blocks
            return self._block(name, text if known else folded.get(text.casefold(), text))
        if name == MODEL:
            return [self._components]
        raise unknown("component", name, [*self._blocks, *self._groups])

    def _block(self, name: str, text: str) -> list[int]:
        if name not in self._read:
            self._read[name] = None
            with located(name):
                self._read[name] = self._nodes(parse_logic(text))
        if (nodes := self._read[name]) is None:
            raise InputError(f"the block {name} contains itself")
        return nodes

    def _call(self, function: str, arguments: Sequence[Node]) -> int:
        counted = function not in ("series", "parallel")
        inputs = [node for tree in arguments[counted:] for node in self._nodes(tree)]
        if not counted:
            return self._gate(len(inputs) if function == "series" else 1, inputs)
        k = self._count(function, arguments[0], len(inputs))
        if function == "k_of_n":
            return self._gate(k, inputs)
        row = inputs + inputs[: k - 1] if function == "circular" else inputs
        windows = [self._gate(1, row[start : start + k]) for start in range(len(row) - k + 1)]
        return self._gate(len(windows), windows)

    def _count(self, function: str, node: Node, available: int) -> int:
        try:
            k = as_count(constant(Expression.from_tree(node), self._parameters))
        except InputError as error:
            raise InputError(f"{function} takes the number k first: {error.cause}") from None
        except KeyError:
            raise InputError(f"{function} takes the number k first, not a gate") from None
        if k > available:
            raise InputError(f"{function} has k = {k}, above its n = {available} parts")
        return k


def _require_shallow(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"the logic nests deeper than the limit of {MAX_DEPTH} levels")
