"""Between immutable values and plain data."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np


class FrozenDict(dict[str, Any]):
    """A dictionary that cannot change; unlike a mapping proxy, it can be pickled."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("this mapping is read-only")

    __setitem__ = __delitem__ = __ior__ = _refuse  # type: ignore[assignment]
    clear = pop = popitem = setdefault = update = _refuse  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


_IMMUTABLE = frozenset({float, int, bool, str, type(None), FrozenDict})


def frozen(value: Any) -> Any:
    """Nested mappings, lists and arrays as read-only mappings and tuples."""
    if type(value) in _IMMUTABLE:
        return value
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return FrozenDict({key: frozen(item) for key, item in value.items()})
    if isinstance(value, list | tuple):
        return tuple(map(frozen, value))
    return value


def freeze_fields(record: Any) -> None:
    """Make the contents of a frozen dataclass immutable too."""
    for field in dataclasses.fields(record):
        if type(value := getattr(record, field.name)) not in _IMMUTABLE:
            object.__setattr__(record, field.name, frozen(value))


def plain(value: Any) -> Any:
    """Strict JSON data: what is not finite becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    return value if value is None or isinstance(value, str | int) else str(value)


def nan_for_none(value: float | None) -> float:
    return math.nan if value is None else value
