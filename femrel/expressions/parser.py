"""Text to an expression tree.

Python's own parser will not do: engineers name things `lambda` and `yield`, mean a power by `^`,
and write sums longer than its recursion limit.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping

from femrel.errors import InputError, character, keyword, shown
from femrel.expressions.tree import ARITIES, COMPARISONS, Call, Chain, Name, Node, Number, walk

MAX_LENGTH = 200_000
MAX_DEPTH = 50

_NUMBER = re.compile(r"(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_SYMBOL = re.compile(r"\*\*|[<>=!]=|[-+*/(),<>]")
_PERCENTAGE = re.compile(rf"\s*([-+]?{_NUMBER.pattern})\s*%\s*")
_TYPOGRAPHY = {
    "^": "**",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{MULTIPLICATION SIGN}": "*",
    "\N{MIDDLE DOT}": "*",
    "\N{LESS-THAN OR EQUAL TO}": "<=",
    "\N{GREATER-THAN OR EQUAL TO}": ">=",
}
_FUNCTION_ALIASES = {"min": "minimum", "max": "maximum", "ln": "log"} | {
    f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan")
}
_MEANT = {
    "=": "<=, >= or ==",
    "&": "and",
    "|": "or",
    "%": "a fraction, as 0.1 for 10 %",
    "\N{SUPERSCRIPT TWO}": "^2",
    "\N{SUPERSCRIPT THREE}": "^3",
    "\N{EM DASH}": "-",
    "\N{DIVISION SIGN}": "/",
    "\N{SQUARE ROOT}": "sqrt(...)",
}
# Read as arithmetic, 2024-05-01 would be 2018. Without spaces, nobody means that.
_DATE = re.compile(r"(?:19|20)\d\d([-/])\d\d?\1\d\d?|\d\d?([-/])\d\d?\2(?:19|20)\d\d")
_PRECEDENCE = (("or",), ("and",), tuple(COMPARISONS), ("+", "-"), ("*", "/"))
_END = ""


def is_name(text: object) -> bool:
    """Whether an expression can refer to something by this name."""
    return (
        isinstance(text, str)
        and text.isidentifier()
        and text != "pi"
        and text.lower() not in ("and", "or")
        and not any(letter in _TYPOGRAPHY for letter in text)
    )


def percentage(text: str) -> float | None:
    """The fraction that text such as "10 %" stands for."""
    match = _PERCENTAGE.fullmatch(text)
    return float(match[1].replace("_", "")) / 100 if match else None


def parse(text: str, functions: Mapping[str, tuple[int, int | None]] = ARITIES) -> Node:
    """The tree of `text`, which may call `functions`: name to fewest and most arguments."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than the limit of {MAX_LENGTH:,} characters")
    if _DATE.fullmatch(text.strip()):
        raise InputError(f"{shown(text)} is a date; for arithmetic, put spaces round the operators")
    try:
        return _Parser(text, functions).whole()
    except InputError as error:
        raise InputError(f"in {shown(text)}: {error.cause}") from None


def _tokens(text: str) -> Iterator[str]:
    text = text.translate(str.maketrans(_TYPOGRAPHY))
    start = 0
    while start < len(text):
        end = start + 1
        if match := _NUMBER.match(text, start) or _SYMBOL.match(text, start):
            end = match.end()
            yield match.group()
        elif text[start].isidentifier():
            while end < len(text) and f"_{text[end]}".isidentifier():
                end += 1
            word = text[start:end]
            yield word.lower() if word.lower() in ("and", "or") else word
        elif not text[start].isspace():
            hint = f"; write {_MEANT[text[start]]}" if text[start] in _MEANT else ""
            raise InputError(f"{character(text[start])} has no meaning in an expression{hint}")
        start = end
    yield _END


class _Parser:
    def __init__(self, text: str, functions: Mapping[str, tuple[int, int | None]]) -> None:
        self._remaining = list(_tokens(text))[::-1]
        self._functions = functions
        self._depth = 0

    def whole(self) -> Node:
        node = self._chain()
        self._expect(_END)
        return node

    def _accept(self, *tokens: str) -> str | None:
        return self._remaining.pop() if self._remaining[-1] in tokens else None

    def _expect(self, token: str) -> None:
        if self._accept(token) is None:
            raise self._surprise(repr(token) if token else "an operator")

    def _surprise(self, wanted: str) -> InputError:
        found = self._remaining[-1]
        hint = " (decimals take a point)" if found == "," else ""
        return InputError(f"expected {wanted}, found {shown(found) if found else 'the end'}{hint}")

    def _chain(self, level: int = 0) -> Node:
        if level == len(_PRECEDENCE):
            return self._signed()
        operands, operators = [self._chain(level + 1)], []
        while operator := self._accept(*_PRECEDENCE[level]):
            operators.append(operator)
            operands.append(self._chain(level + 1))
        if not operators:
            return operands[0]
        if len(operators) > 1 and operators[0] in COMPARISONS:
            tests = [Chain((op,), tuple(operands[i : i + 2])) for i, op in enumerate(operators)]
            # Each middle operand is evaluated twice, which would double at every nesting.
            if any(_compares(operand) for operand in operands[1:-1]):
                raise InputError("the middle of a double comparison cannot hold a comparison")
            return Chain(("and",) * (len(tests) - 1), tuple(tests))
        return Chain(tuple(operators), tuple(operands))

    def _signed(self) -> Node:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise InputError(f"nested deeper than the limit of {MAX_DEPTH} levels")
        if sign := self._accept("+", "-"):
            node = self._signed() if sign == "+" else Call("negative", (self._signed(),))
        else:
            node = self._atom()
            if self._accept("**"):
                node = Chain(("**",), (node, self._signed()))
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        if self._accept("("):
            node = self._chain()
            self._expect(")")
            return node
        token = self._remaining[-1]
        if _NUMBER.fullmatch(token):
            return Number(float(self._remaining.pop().replace("_", "")))
        if self._accept("pi"):
            return Number(math.pi)
        if not is_name(token):
            raise self._surprise("a number or a name")
        self._remaining.pop()
        return self._call(token) if self._accept("(") else Name(token)

    def _call(self, written: str) -> Call:
        aliases = {old: new for old, new in _FUNCTION_ALIASES.items() if new in self._functions}
        function = keyword(written, self._functions, "function", aliases)
        arguments = [self._chain()]
        while self._accept(","):
            arguments.append(self._chain())
        self._expect(")")
        fewest, most = self._functions[function]
        if len(arguments) < fewest or (most is not None and len(arguments) > most):
            wanted = f"{fewest}" if fewest == most else f"at least {fewest}"
            raise InputError(f"{function} takes {wanted} argument(s), got {len(arguments)}")
        return Call(function, tuple(arguments))


def _compares(node: Node) -> bool:
    return any(isinstance(part, Chain) and part.operators[0] in COMPARISONS for part in walk(node))
