"""TOML, with keys in any script."""

from __future__ import annotations

import re
import tomllib
from itertools import islice
from typing import Any

from femrel.errors import InputError, character, shown

MAX_NESTING = 20

_STRINGS = (r'"""(?:\\.|[^\\])*?"{3,5}', r"'''.*?'{3,5}", r'"(?:\\.|[^"\\\n])*"?', r"'[^'\n]*'?")
_WORD = r"(?P<word>[-\w\x80-\U0010ffff]+)"
_TOKEN = re.compile("|".join((*_STRINGS, r"#[^\n]*", _WORD)), re.DOTALL)
_ODD_CHARACTER = re.compile(r"[^\w\t -~]|[\u00b2\u00b3\uff10-\uff19]")

# What a line that does not parse looks like, once its strings are emptied, and the remedy.
_MISTAKES = {
    r"[\u201c\u201d\u2018\u2019]": 'quotes must be straight ("), not curly',
    r"[\u2010-\u2015\u2212]": "write the keyboard's minus (-)",
    r"= *-?\d+,\d": "decimals take a point",
    r"= *-?[\d.]+ *%": 'a number takes no unit; write 0.1 or "10%"',
    r"= *-?[\d.]+(?:[eE][-+]?\d+)? *(?![eE][-+]?\d)[^\W\d_]": "a number takes no unit",
    r"= *(?:-?(?!true|false)[^\W\d]|-?[\d.]+ *[*/^+])": "put words and expressions in quotes",
    r"^ *\[(?:correlation|dependence)\]": "a table that repeats takes [[two brackets]]",
    r"\{[^}]*$": "a { table } must end on its line",
}


def parse_toml(text: str) -> dict[str, Any]:
    too_deep = InputError(f"tables or lists nest deeper than the limit of {MAX_NESTING} levels")
    try:
        document = tomllib.loads(text if text.isascii() else _TOKEN.sub(_quoted, text))
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}{_advice(text, str(error))}") from None
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [document]
    for _ in range(MAX_NESTING):
        inner = (x.values() if isinstance(x, dict) else x for x in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return document


def _advice(text: str, error: str) -> str:
    """The line at fault, and the likely mistake in it."""
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    code = _TOKEN.sub(lambda token: token["word"] or '""', line[:1000])
    remedies = (remedy for mistake, remedy in _MISTAKES.items() if re.search(mistake, code))
    odd = [f"it has {character(x)}" for x in _ODD_CHARACTER.findall(code)[:1]]
    quoted = f" in {shown(line.strip())}" if place else ""
    return "; ".join([quoted, *odd, *islice(remedies, 1)])


def _quoted(token: re.Match[str]) -> str:
    """TOML wants quotes round a key that is not ASCII; nobody should have to know that."""
    word = token.group("word")
    is_key = word and not word.isascii() and word.replace("-", "_").isidentifier()
    return f'"{word}"' if is_key else token.group()
