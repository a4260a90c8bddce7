"""Giving a script a sample's values in place of its own top-level assignments."""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator

from femrel.errors import InputError
from femrel.expressions import Groups

# The name under which the running script finds the sample.
SAMPLE = "__femrel_sample__"

_ARRAY_MAKERS = [
    f"{module}.{function}"
    for module in ("np", "numpy")
    for function in ("array", "asarray", "full", "ones", "linspace", "repeat")
]
_OWN_SCOPES = (
    *(ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda),
    *(ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp),
)


class Assignments:
    """Changes the tree of a script, and keeps its line numbers.

    A name's first assignment is replaced, and so are its others until the script reads it, as in
    the branches of an `if`. One that builds on the value, as `E = E * 1000` does, stays.
    A group replaces a list, or a NumPy array.
    """

    def __init__(self, tree: ast.Module, inputs: Collection[str], groups: Groups) -> None:
        self._inputs, self._groups = inputs, groups
        # The line and the expression of each replaced name's first assignment.
        self.replaced: dict[str, tuple[int, ast.expr]] = {}
        # The lines on which the script gives a replaced name an unrelated value.
        self.overwritten: dict[str, int] = {}
        # By module, the names that were replaced when a line imported all of that module's.
        self.before_star: dict[str, dict[str, int]] = {}
        self._read: set[str] = set()
        self._visit_block(tree.body)
        ast.fix_missing_locations(tree)

    def _visit_block(self, block: list[ast.stmt]) -> None:
        for statement in list(block):
            if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
                after = block.index(statement) + 1
                block[after:after] = self._replace(statement, statement.value)
            elif isinstance(statement, ast.If | ast.With | ast.Try):
                self._visit_branches(statement)
            elif not isinstance(statement, ast.AnnAssign | ast.AugAssign):
                self._note(statement)
            elif isinstance(statement, ast.AugAssign):
                self._read.update(_names(statement, ast.Load), _names(statement, ast.Store))

    def _visit_branches(self, statement: ast.If | ast.With | ast.Try) -> None:
        for part in ast.iter_child_nodes(statement):
            if not isinstance(part, ast.stmt | ast.ExceptHandler):
                self._note(part)
        others = [handler.body for handler in getattr(statement, "handlers", ())]
        before, after = set(self._read), set()
        for block in (statement.body, getattr(statement, "orelse", []), *others):
            self._read = set(before)
            self._visit_block(block)
            after |= self._read
        self._read = after
        self._visit_block(getattr(statement, "finalbody", []))

    def _replace(self, statement: ast.Assign | ast.AnnAssign, value: ast.expr) -> list[ast.stmt]:
        """Change the statement, or return those that must follow it."""
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        self._read.update(_names(value, ast.Load))
        pairs = [pair for target in targets for pair in _paired(target, value)]
        names = [name for name, own in pairs if self._takes(name, own, statement.lineno)]
        found = {name: _from_sample(name, statement) for name in names}
        for name in found.keys() & self._groups:
            found[name] = _like(self.replaced[name][1], found[name])
        if names and len(targets) == 1 and isinstance(targets[0], ast.Name):
            # Its own expression may ask for input, or read a file.
            statement.value = found[names[0]]
            return []
        return [
            ast.copy_location(ast.Assign([ast.Name(name, ast.Store())], found[name]), statement)
            for name in names
        ]

    def _takes(self, name: str, value: ast.expr, line: int) -> bool:
        if name in self._groups and (_is_list(value) or _is_array(value)):
            count = len(self._groups[name])
            if name not in self.replaced and len(getattr(value, "elts", ())) not in (0, count):
                raise InputError(f"the list {name} on line {line} is not of the group's {count}")
        elif name not in self._inputs:
            return False
        if name not in self.replaced:
            self.replaced[name] = line, value
            self._read.discard(name)
            return True
        first_line, first = self.replaced[name]
        if name in _names(value, ast.Load):
            return False
        if name not in self._read or ast.dump(value) == ast.dump(first):
            return True
        if not any(_names(value, ast.Load)):
            cause = f"the script sets {name} on line {first_line}, and to another number on line"
            raise InputError(f"{cause} {line}; rename the one that the study should not replace")
        self.overwritten.setdefault(name, line)
        return False

    def _note(self, node: ast.AST) -> None:
        """Anything else at the top level, such as a loop."""
        if isinstance(node, _OWN_SCOPES):
            self._read.update(_names(node, ast.Load))
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
            self._read.add(node.id)
        elif isinstance(node, ast.ImportFrom) and node.names[0].name == "*":
            module = (node.module or "").rpartition(".")[2]
            self.before_star[module] = dict.fromkeys(self.replaced, node.lineno)
        elif isinstance(node, ast.Name | ast.alias):
            name = node.id if isinstance(node, ast.Name) else node.asname or node.name
            if name in self.replaced and not isinstance(getattr(node, "ctx", None), ast.Del):
                self.overwritten.setdefault(name, node.lineno)
        else:
            for child in ast.iter_child_nodes(node):
                self._note(child)


def _paired(target: ast.expr, value: ast.expr) -> Iterator[tuple[str, ast.expr]]:
    """Each name in a target such as `b, h`, with its own part of the value if that shows."""
    if isinstance(target, ast.Name):
        yield target.id, value
    elif isinstance(target, ast.Tuple | ast.List):
        parts = getattr(value, "elts", ())
        for place, inner in enumerate(target.elts):
            yield from _paired(inner, parts[place] if len(parts) == len(target.elts) else value)


def _is_list(node: ast.expr) -> bool:
    if isinstance(node, ast.BinOp):
        return _is_list(node.left) or _is_list(node.right)
    # An empty list is yet to be filled by the script.
    return isinstance(node, ast.ListComp) or (
        isinstance(node, ast.List | ast.Tuple) and bool(node.elts)
    )


def _is_array(node: ast.expr) -> bool:
    if isinstance(node, ast.BinOp):
        return _is_array(node.left) or _is_array(node.right)
    return isinstance(node, ast.Call) and ast.unparse(node.func) in _ARRAY_MAKERS


def _like(written: ast.expr, values: ast.expr) -> ast.expr:
    if not _is_array(written):
        return values
    array = ast.parse(f"__import__('numpy').array({ast.unparse(values)})", mode="eval").body
    return ast.increment_lineno(array, written.lineno - 1)


def _names(node: ast.AST, context: type[ast.expr_context]) -> Iterator[str]:
    return (x.id for x in ast.walk(node) if isinstance(x, ast.Name) and isinstance(x.ctx, context))


def _from_sample(name: str, place: ast.stmt) -> ast.expr:
    lookup = ast.Subscript(ast.Name(SAMPLE, ast.Load()), ast.Constant(name), ast.Load())
    return ast.copy_location(lookup, place)
