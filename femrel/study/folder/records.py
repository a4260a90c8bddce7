"""Nested plain data with arrays, as checksummed bytes. Reading them runs no code.

A record is its length, a CRC-32, one line of JSON, and then its arrays in NumPy's `.npy` format.
"""

from __future__ import annotations

import io
import json
import os
import struct
import zlib
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

_HEAD = struct.Struct("<QI")


def packed(value: Any) -> bytes:
    arrays: list[np.ndarray] = []
    body = io.BytesIO()
    body.write(json.dumps(_tagged(value, arrays), separators=(",", ":")).encode() + b"\n")
    for array in arrays:
        np.lib.format.write_array(body, array, allow_pickle=False)
    data = body.getvalue()
    return _HEAD.pack(len(data), zlib.crc32(data)) + data


def read_record(file: IO[bytes]) -> bytes | None:
    """The next record's body; None at the end, or where one is torn or damaged."""
    if len(head := file.read(_HEAD.size)) < _HEAD.size:
        return None
    length, checksum = _HEAD.unpack(head)
    if not 0 < length <= os.fstat(file.fileno()).st_size:
        return None
    body = file.read(length)
    return body if len(body) == length and zlib.crc32(body) == checksum else None


def outline(body: bytes) -> Any:
    """A record's JSON alone, which is quicker than reading its arrays too."""
    return json.loads(body[: body.index(b"\n")])


def unpacked(body: bytes) -> Any:
    stream = io.BytesIO(body)
    text, arrays = stream.readline(), []
    while stream.tell() < len(body):
        arrays.append(np.lib.format.read_array(stream, allow_pickle=False))

    def untagged(table: dict[str, Any]) -> Any:
        if "$array" in table:
            return arrays[table["$array"]]
        if "$tuple" in table:
            return tuple(table["$tuple"])
        return dict(table["$items"]) if "$items" in table else table

    return json.loads(text, object_hook=untagged)


def _tagged(value: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"$array": len(arrays) - 1}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return {key: _tagged(item, arrays) for key, item in value.items()}
        return {"$items": [[_tagged(x, arrays) for x in pair] for pair in value.items()]}
    if isinstance(value, list | tuple):
        items = [_tagged(item, arrays) for item in value]
        return items if isinstance(value, list) else {"$tuple": items}
    return value
