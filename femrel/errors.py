"""The errors that femrel raises, and the checks that word them."""

from __future__ import annotations

import difflib
import math
import numbers
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

_MOST_NAMES_LISTED = 12
_MOST_CHOICES_LISTED = 30
# Shorter names, such as uy and wy, differ in meaning when they differ in a letter.
_SHORTEST_WORD = 3
_UNDOUBLED = re.compile(r"(.)\1+")
_CHOICES = re.compile(r"(?<![ -])\d+|min|max|[xyz]$|^(?:un|in|non)")
# Terms in their own right that lie within a typing error of one of ours.
_TERMS = {
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "sign", "sinc", "expm", "logit", "cbrt"),
    *("median", "mode", "modal", "ratio", "elastic", "plastic", "inelastic", "exponent"),
}


class FemrelError(Exception):
    """Base of every error that femrel raises on purpose.

    Examples
    --------
    >>> import femrel as fr
    >>> issubclass(fr.InputError, fr.FemrelError)
    True
    """


class InputError(FemrelError, ValueError):
    """Something the user wrote is wrong. The command line exits with 2.

    Parameters
    ----------
    cause : str
        What is wrong and, where it is known, what to write.
    key : str, optional
        The place, such as ``variables.R.std``.
    file : str, optional
        The file that holds the place.

    Examples
    --------
    >>> import femrel as fr
    >>> try:
    ...     fr.Normal(mean=1, std=-2)
    ... except fr.InputError as error:
    ...     print(error.key, "|", error.cause)
    std | must be positive, got -2
    """

    def __init__(self, cause: str, key: str = "", file: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.key = key
        self.file = file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.cause) if part)


class UnsolvedError(FemrelError):
    """A model has no response for one sample. The run counts the sample and goes on.

    Raise it in a model of your own, with the reason as its message.

    Examples
    --------
    >>> import femrel as fr
    >>> def response(sample):
    ...     if sample["depth"] <= 0:
    ...         raise fr.UnsolvedError("the section has no depth")
    ...     return {"stress": 6 * sample["M"] / sample["depth"] ** 2}
    """


class NoAnswerError(FemrelError):
    """The analysis has no trustworthy answer. The command line exits with 3.

    Parameters
    ----------
    message : str
        Why there is no answer.
    result : Result, optional
        What was found before the analysis stopped, when there is anything.

    Examples
    --------
    >>> import femrel as fr
    >>> study = fr.Study(
    ...     variables={"R": fr.Normal(mean=-9, std=1)}, outputs={"y": "sqrt(R)"}, failure="y < 1"
    ... )
    >>> try:
    ...     study.check()
    ... except fr.NoAnswerError:
    ...     print("no answer at the means")
    no answer at the means
    """

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


@contextmanager
def located(key: str = "", *, file: str = "") -> Iterator[None]:
    """Add a key, or a file, to the place named by any input error raised inside."""
    try:
        yield
    except InputError as error:
        # An error that already names its file has its whole place.
        if not error.file:
            error.key = ".".join(part for part in (key, error.key) if part)
            error.file = file
        raise


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def character(letter: str) -> str:
    """One character for a message, with its Unicode name unless a keyboard has it."""
    if letter.isascii() and letter.isprintable():
        return repr(letter)
    return f"{letter!r} (U+{ord(letter):04X} {unicodedata.name(letter, 'control').lower()})"


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones.

    It suggests one only for a typing error, since a merely similar word means something else.
    """
    names, written = list(known), str(name).casefold()[:200]
    by_folded = {candidate.casefold(): candidate for candidate in names}
    message = f"unknown {kind} {shown(name)}"
    with_unit = re.fullmatch(r"(\w+) ?[\[(].*[\])]", written)
    if with_unit and with_unit[1] in by_folded:
        return InputError(f"{message}; write {by_folded[with_unit[1]]!r}: no unit is converted")
    members = [x for x in names if re.fullmatch(rf"{re.escape(str(name))}(?:\d+|_\w+)", x)]
    if kind == "name" and len(members) > 1:
        return InputError(
            f"{message}; there are {listed(members)}. "
            "The name of a group can stand only inside sum, mean, minimum or maximum"
        )
    close = difflib.get_close_matches(written, by_folded, n=5, cutoff=0.5)
    meant = [by_folded[word] for word in close if _is_mistyped(written, word)]
    if meant:
        return InputError(f"{message}; did you mean {' or '.join(map(repr, meant))}?")
    if not names:
        return InputError(f"{message}; there are none")
    return InputError(f"{message}; known: {listed(names, _MOST_CHOICES_LISTED)}")


def _is_mistyped(written: str, word: str) -> bool:
    """Whether a slip of the fingers, or an abbreviation, turns `word` into `written`."""
    # An index, an axis, a negation, or "min" for "max" is a choice.
    is_choice = _folded(_CHOICES.sub("", written)) == _folded(_CHOICES.sub("", word))
    written, word = _folded(written), _folded(word)
    if written in _TERMS:
        return False
    if word in (written, written.removesuffix(".toml"), _UNDOUBLED.sub(r"\1", written)):
        return True
    if is_choice or len(written) < _SHORTEST_WORD:
        return False
    blocks = difflib.SequenceMatcher(None, written, word).get_opcodes()
    edits = sum(max(j - i, m - k) for tag, i, j, k, m in blocks if tag != "equal")
    if sorted(written) == sorted(word):
        return edits <= 2
    if len(word) <= len(written) == _SHORTEST_WORD:
        return False
    is_abbreviation = len(written) > _SHORTEST_WORD and word.startswith(written)
    return is_abbreviation or edits <= (1 if len(word) < 8 else 2)


def unreadable(path: object, error: Exception) -> InputError:
    return InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}")


def listed(names: Iterable[str], most: int = _MOST_NAMES_LISTED) -> str:
    """Names for a message; a long list keeps both its ends."""
    names, half = list(names), most // 2
    if len(names) > most:
        names[half:-half] = ["..."]
    return ", ".join(names)


def _folded(word: str) -> str:
    return "".join(letter for letter in word.casefold() if letter not in " _-")


def keyword(
    value: object,
    known: Collection[str],
    kind: str = "value",
    aliases: Mapping[str, str] | None = None,
) -> str:
    """The known word that `value` spells, whatever its case, spaces, hyphens or underscores."""
    if isinstance(value, str):
        if value in known:
            return value
        spellings = {**(aliases or {}), **{word: word for word in known}}
        matches = {word for text, word in spellings.items() if _folded(text) == _folded(value)}
        if len(matches) == 1:
            return matches.pop()
    raise unknown(kind, value, known)


def as_table(value: object) -> Mapping[str, Any]:
    """`value` if it is a table of keys."""
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table of keys, got {shown(value)}")
    return value


def as_list(value: object) -> list[Any]:
    """`value` as a list, if it is an ordered collection."""
    if isinstance(value, str | bytes | Mapping | set) or not isinstance(value, Iterable):
        raise InputError(f"expected a list, got {shown(value)}")
    return list(value)


def known_keys(
    table: object,
    known: Collection[str],
    required: Collection[str] = (),
    aliases: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """The table with its keys in their known spelling; unknown and missing keys are errors."""
    checked: dict[str, Any] = {}
    for written, value in as_table(table).items():
        key = keyword(written, known, "key", aliases)
        if key in checked:
            raise InputError(f"the key {key!r} is given twice")
        checked[key] = value
    for key in required:
        if key not in checked:
            raise InputError(f"the key {key!r} is missing")
    return checked


def split_keys(table: object, own: Collection[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The table's `own` keys in their known spelling, and the others as they are written."""
    spellings = {_folded(key) for key in own}
    rest = dict(as_table(table))
    taken = {key: rest.pop(key) for key in list(rest) if _folded(str(key)) in spellings}
    return known_keys(taken, own), rest


def as_text(value: object, key: str = "") -> str:
    if not isinstance(value, str):
        raise InputError(f"expected text in quotes, got {shown(value)}", key)
    return value


def as_number(value: object, key: str = "") -> float:
    """`value` as a finite float."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            if math.isfinite(value):
                return float(value)
        except OverflowError:
            raise InputError("the number is too large", key) from None
    raise InputError(f"expected a finite number, got {shown(value)}", key)


def as_count(value: object, key: str = "", *, least: int = 1, most: float = math.inf) -> int:
    """`value` as a whole number within the given limits."""
    number = as_number(value, key)
    if not number.is_integer() or number < least:
        raise InputError(f"expected a whole number of at least {least}, got {shown(value)}", key)
    if number > most:
        raise InputError(f"{number:,.15g} is above the limit of {most:,.0f}", key)
    return int(value) if isinstance(value, numbers.Integral) else int(number)
