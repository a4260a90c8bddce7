"""Arrays whose last axis is the sample, of length 1 where the batch does not vary."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from femrel.model import Array
from structures.frame.table import Indices

# An array, or a plain float that stands for a constant one.
Values: TypeAlias = Any
Held = TypeVar("Held")


def samples_last(array: Any) -> Any:
    """One of a `Batch`'s arrays, in the order of these."""
    return np.ascontiguousarray(np.moveaxis(array, 0, -1))


def samples_first(array: Array) -> Array:
    return np.moveaxis(array, -1, 0)


def taken(held: Held, rows: Indices) -> Held:
    """Some samples of every array of floats in a dataclass or a list. `rows` are in order."""
    value: Any = held
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "f" and value.shape[-1] > max(1, len(rows)):
            value = value.take(rows, axis=-1)
    elif isinstance(value, list | tuple):
        value = type(value)(taken(item, rows) for item in value)
    elif is_dataclass(value) and not isinstance(value, type):
        value = replace(
            value, **{f.name: taken(getattr(value, f.name), rows) for f in fields(value)}
        )
    return value


def gathered(shape: tuple[int, ...], parts: Sequence[tuple[Any, Values]]) -> Array:
    """Zeros with as many samples as any part has, and each part set at its index."""
    samples = max((np.shape(value)[-1] for _, value in parts if np.ndim(value)), default=1)
    whole = np.zeros((*shape, samples))
    for index, value in parts:
        whole[index] = value
    return whole


def is_zero(value: Values) -> bool:
    return type(value) is float and value == 0


def dot(*pairs: tuple[Values, Values]) -> Values:
    """A sum of products, in which the floats 0 and 1 cost nothing."""
    total = None
    for a, b in pairs:
        if type(b) is float:
            a, b = b, a
        if type(a) is not float:
            term = a * b
        elif a == 0 or (type(b) is float and b == 0):
            continue
        else:
            term = b if a == 1 else a * b
        total = term if total is None else total + term
    return 0.0 if total is None else total


def plain(array: Array) -> Values:
    """As a float if it is a single number, so that `dot` can skip it."""
    return array.item() if array.size == 1 else array
