"""Text in which `{{ expression }}` or `{{ expression : format }}` is filled in."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from femrel.errors import InputError, UnsolvedError, located, shown
from femrel.expressions import Expression, Groups, Name

# The innermost braces, so that Tcl's and TeX's own may enclose a field.
_FIELD = re.compile(rb"\{\{([^{}\r\n]*)\}\}")
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d*)")
# Abaqus and CalculiX read this many letters of a number, and would lose its exponent unnoticed.
_LONGEST_NUMBER = 20


@dataclass(frozen=True)
class _Field:
    expression: Expression
    format: str

    @classmethod
    def of(cls, text: str, groups: Groups) -> _Field:
        formula, _, form = (part.strip() for part in text.partition(":"))
        try:
            format("" if form.endswith("s") else 0 if form.endswith("d") else 0.0, form)
        except ValueError:
            raise InputError(f"{shown(form)} is not a format, such as 10.3e or 5d") from None
        return cls(Expression.of(formula).with_groups(groups), form)

    def text(self, sample: Mapping[str, Any]) -> str:
        value = self._value(sample)
        if not self.format:
            return _free_format(value) if isinstance(value, float) else str(value)
        if self.format.endswith("d") and isinstance(value, float) and value.is_integer():
            value = int(value)
        try:
            text = format(value, self.format)
        except ValueError:
            raise self._unfit(value) from None
        if (width := _WIDTH.match(self.format)) and width[1] and len(text) > int(width[1]):
            # It would shift all the fields after it.
            raise self._unfit(value)
        return text

    def _value(self, sample: Mapping[str, Any]) -> float | str:
        """A whole number only if it is one in every sample, since 1/2 is 0 in some languages."""
        tree = self.expression.tree
        if isinstance(tree, Name) and isinstance(sample[tree.name], str):
            return sample[tree.name]
        if not math.isfinite(value := float(self.expression.evaluate(sample))):
            raise UnsolvedError(f"{self.expression} is not a finite number")
        counts = all(isinstance(sample[name], int) for name in self.expression.names)
        return int(value) if counts and value.is_integer() and abs(value) < 2**31 else value

    def _unfit(self, value: object) -> UnsolvedError:
        return UnsolvedError(f"{self.expression} = {value} does not fit the format {self.format}")


class Template:
    """All outside the fields stays byte for byte, whatever its encoding and line ends."""

    def __init__(self, data: bytes, name: str = "", groups: Groups | None = None) -> None:
        if b"{\0{\0" in data:
            raise InputError("this is UTF-16 text; save it as UTF-8", name)
        self._data = data
        self._fields: dict[bytes, _Field] = {}
        self._places: dict[bytes, str] = {}
        for number, line in enumerate(data.splitlines(), start=1) if b"{{" in data else ():
            place = f"{name}, line {number}" if name else ""
            with located(place):
                if b"{{" in line and b"}}" not in line:
                    raise InputError("{{ is not closed by }}")
                for text in _FIELD.findall(line):
                    self._fields[text] = _Field.of(text.decode("utf-8", "replace"), groups or {})
                    self._places.setdefault(text, place)

    def names(self) -> Iterator[tuple[str, str]]:
        """Each name that it reads, and where."""
        for text, field in self._fields.items():
            yield from ((name, self._places[text]) for name in field.expression.names)

    def filled(self, sample: Mapping[str, Any]) -> bytes:
        texts = {text: field.text(sample).encode() for text, field in self._fields.items()}
        return _FIELD.sub(lambda match: texts[match[1]], self._data)


def _free_format(value: float) -> str:
    texts = (repr(value), *(f"{value:.{digits}e}" for digits in (14, 13, 12)))
    return next(text for text in texts if len(text) <= _LONGEST_NUMBER)
