"""A result in a file: strict JSON, from which it comes back exactly."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

from femrel.plain import plain
from femrel.result import Result
from femrel.study.folder.files import damaged, read_json, write_json

_OWN_KEY = "folder"


@dataclass(frozen=True)
class StoredResult:
    """With what was asked, since a longer run may have begun in the folder since."""

    result: Result
    budget: int
    command: str | None

    def write(self, path: Path) -> None:
        values = {**vars(self.result), **self.result.details}
        del values["details"]
        not_finite = list(_not_finite(values, ()))
        own = {"budget": self.budget, "command": self.command, "not_finite": not_finite}
        failed = plain(self.result.failed_samples)
        write_json(path, {**self.result.to_dict(), "failed_samples": failed, _OWN_KEY: own})

    @classmethod
    def read(cls, path: Path, folder_format: int) -> StoredResult:
        kinds = {_OWN_KEY: dict, "seed": int, "evaluations": int, "status": str}
        data = read_json(path, kinds, folder_format)
        own = data.pop(_OWN_KEY)
        try:
            for *place, last, text in own["not_finite"]:
                table = data
                for key in place:
                    table = table[key]
                table[last] = float(text)
            return cls(Result.from_dict(data), int(own["budget"]), own["command"])
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise damaged(path, f"{type(error).__name__}: {error}") from None


def _not_finite(value: Any, place: tuple[str | int, ...]) -> Iterator[list[str | int]]:
    """The place of each number that JSON holds as null, and then the number as text."""
    if isinstance(value, float):
        if not math.isfinite(value):
            yield [*place, str(value)]
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _not_finite(item, (*place, str(key)))
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value):
            yield from _not_finite(item, (*place, index))
    elif is_dataclass(value):
        yield from _not_finite({f.name: getattr(value, f.name) for f in fields(value)}, place)
