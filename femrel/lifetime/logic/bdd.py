"""Building decision diagrams: of a structure function, and of the family of its minimal sets."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from typing import TypeAlias

from femrel.errors import NoAnswerError
from femrel.lifetime.logic.structure_function import StructureFunction

MAX_STEPS = 600_000
_BOTTOM = 1 << 30

# A recursive rule yields the arguments of its own calls, and is sent their values.
_Steps: TypeAlias = Generator[tuple[int, ...], int, int]


class _Nodes:
    """Nodes 0 and 1 are the terminals; any other node comes after its two children."""

    def __init__(self) -> None:
        self.nodes = [(_BOTTOM, 0, 0), (_BOTTOM, 1, 1)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._solved: dict[tuple[int, ...], int] = {}

    def below(self, root: int) -> list[int]:
        """The inner nodes that the root reaches, children first."""
        reached = {root}
        for node in range(root, 1, -1):
            if node in reached:
                reached.update(self.nodes[node][1:])
        return sorted(reached - {0, 1})

    def _node(self, level: int, low: int, high: int) -> int:
        number = self._numbers.setdefault((level, low, high), len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append((level, low, high))
        return number

    def _solve(self, rule: Callable[..., _Steps], *arguments: int) -> int:
        """Memoised recursion on a list, since a diagram may be deeper than Python's stack."""
        value = self._solved.get(arguments)
        stack = [(arguments, rule(*arguments))] if value is None else []
        while stack:
            try:
                wanted = stack[-1][1].send(value)  # type: ignore[arg-type]
            except StopIteration as done:
                value = self._solved[stack.pop()[0]] = done.value
                if len(self._solved) > MAX_STEPS:
                    raise NoAnswerError("the logic is too tangled for a decision diagram") from None
            else:
                if (value := self._solved.get(wanted)) is None:
                    stack.append((wanted, rule(*wanted)))
        assert value is not None
        return value


class BDD(_Nodes):
    """A reduced ordered binary diagram. Level i asks whether `structure.leaves[i]` works."""

    def __init__(self, structure: StructureFunction) -> None:
        super().__init__()
        roots = [0] * (structure.components + 1)
        for level, leaf in enumerate(structure.leaves):
            roots[leaf] = self._node(level, 0, 1)
        for gate in structure.gates:
            roots.append(self._at_least(gate.need, [roots[i] for i in gate.inputs]))
        self.root = roots[-1]

    def _at_least(self, need: int, inputs: Sequence[int]) -> int:
        # Taking the deepest input first puts each new one on top, at little cost.
        enough = [1] + [0] * need
        for taken, node in enumerate(sorted(inputs, key=lambda n: -self.nodes[n][0]), start=1):
            fewest = max(need - (len(inputs) - taken), 1)
            for count in range(min(taken, need), fewest - 1, -1):
                enough[count] = self._solve(self._choice, node, enough[count - 1], enough[count])
        return enough[need]

    def _choice(self, test: int, then: int, otherwise: int) -> _Steps:
        if test < 2 or then == otherwise:
            return then if test else otherwise
        if (then, otherwise) == (1, 0):
            return test
        parts = [(node, *self.nodes[node]) for node in (test, then, otherwise)]
        top = min(parts[0][1], parts[1][1], parts[2][1])
        low = yield tuple(low if level == top else node for node, level, low, _ in parts)
        high = yield tuple(high if level == top else node for node, level, _, high in parts)
        return low if low == high else self._node(top, low, high)


class MinimalSets(_Nodes):
    """The minimal paths (`outcome` 1) or cuts (0), as a zero-suppressed diagram.

    Rauzy's recursion: a minimal set either lacks the top component, or adds it to a minimal set
    of the rest that is not enough without it.
    """

    def __init__(self, bdd: BDD, outcome: int) -> None:
        super().__init__()
        families = {outcome: 1, 1 - outcome: 0}
        for node in bdd.below(bdd.root):
            level, *children = bdd.nodes[node]
            lacking, having = families[children[1 - outcome]], families[children[outcome]]
            families[node] = self._family(
                level, lacking, self._solve(self._difference, having, lacking)
            )
        self._root = families[bdd.root]

    def count(self) -> int:
        counts = [0, 1]
        for _, low, high in self.nodes[2:]:
            counts.append(counts[low] + counts[high])
        return counts[self._root]

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        """Each set, as levels."""
        waiting: list[tuple[int, tuple[int, ...]]] = [(self._root, ())]
        while waiting:
            node, levels = waiting.pop()
            if node == 1:
                yield levels
            elif node:
                level, low, high = self.nodes[node]
                waiting += [(low, levels), (high, (*levels, level))]

    def _family(self, level: int, lacking: int, having: int) -> int:
        return self._node(level, lacking, having) if having else lacking

    def _difference(self, kept: int, removed: int) -> _Steps:
        if kept in (0, removed):
            return 0
        if not removed:
            return kept
        (level, low, high), (other, other_low, other_high) = self.nodes[kept], self.nodes[removed]
        if level > other:
            return (yield kept, other_low)
        if level < other:
            return self._family(level, (yield low, removed), high)
        return self._family(level, (yield low, other_low), (yield high, other_high))
