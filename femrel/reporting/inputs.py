"""A study's description as tables, with its numbers in full."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from femrel.tables.table import Table, cell_text

Description = Mapping[str, Any]
_MOST_ITEMS = 24
_MOST_COLUMNS = 9
_LARGEST_IN_FULL = 1e7


def input_tables(description: Description) -> list[Table]:
    model = description["model"] or {}
    settings = {k: v for k, v in model.get("settings", {}).items() if not _is_data(v)}
    solver = {"solver": model.get("solver")}
    tables = [
        facts("Limit state", description["limit_state"]),
        _data_table("Limit states", description.get("limit_states") or {}),
        facts("Parameters", description["parameters"]),
        _variables(description),
        *_correlations(description["correlation"]),
        *_any_tables("System", description["system"] or {}),
        facts("Model", {"use": model.get("use"), **settings, **solver}),
        facts("Derived outputs", description["outputs"]),
        _data_table("Evidence, as declared", description.get("evidence") or []),
    ]
    return [table for table in tables if table.rows]


def model_tables(description: Description) -> list[Table]:
    """The model's own long tables, such as its nodes and members."""
    settings = (description["model"] or {}).get("settings", {})
    return [_data_table(key, value) for key, value in settings.items() if _is_data(value)]


def facts(title: str, values: Mapping[str, Any]) -> Table:
    return Table(title, [(k, written(v)) for k, v in values.items() if not _is_blank(v)])


def written(value: Any, *, inside: bool = False) -> str:
    """A value much as a study file has it."""
    if isinstance(value, Mapping):
        text = ", ".join(f"{key} = {written(item, inside=True)}" for key, item in value.items())
        return f"{{{text}}}" if inside else text
    if isinstance(value, list | tuple):
        items = [written(item, inside=True) for item in value[:_MOST_ITEMS]]
        text = ", ".join(items + [f"... ({len(value):,} in all)"] * (len(value) > _MOST_ITEMS))
        return f"[{text}]" if inside else text
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        is_long = abs(value) >= _LARGEST_IN_FULL
        return np.format_float_scientific(value, 11, trim="-") if is_long else f"{value:.12g}"
    return "" if value is None else str(value)


def _variables(description: Description) -> Table:
    rows = []
    for declared, group in groupby(description["variables"].items(), key=lambda item: item[1]):
        names = [name for name, _ in group]
        moments = description["moments"][names[0]]
        keys = dict(declared)
        about, unit, family = (keys.pop(key, "") for key in ("description", "unit", "distribution"))
        mean, std = moments["mean"], moments["std"]
        cov = f"{std / abs(mean):.3g}" if mean and std is not None else cell_text(None)
        rows.append((_span(names), about, unit, f"{family}: {written(keys)}", mean, std, cov))
    header = ("name", "description", "unit", "declared as", "mean", "std", "cov")
    used = [place for place in range(len(header)) if any(row[place] != "" for row in rows)]
    return Table("Variables", [[row[i] for i in used] for row in rows], [header[i] for i in used])


def _span(names: Sequence[str]) -> str:
    """The names, with each long group as its ends."""
    groups = (list(group) for _, group in groupby(names, lambda x: re.sub(r"_.*|\d+$", "", x)))
    return ", ".join(
        ", ".join(group) if len(group) <= 8 else f"{group[0]} to {group[-1]} ({len(group):,})"
        for group in groups
    )


def _correlations(correlations: Sequence[Mapping[str, Any]]) -> Iterator[Table]:
    pairs = [entry for entry in correlations if entry.get("matrix") is None]
    yield _data_table("Correlation", pairs)
    for entry in correlations:
        if entry.get("matrix") is not None:
            note = written({key: entry[key] for key in ("between", "space", "recipe")})
            rows = [(written(row),) for row in entry["matrix"]]
            yield Table("Correlation matrix", rows, ("row by row",), note)


def _any_tables(title: str, values: Mapping[str, Any]) -> Iterator[Table]:
    yield facts(title, {key: value for key, value in values.items() if not _is_data(value)})
    yield from (_data_table(key, value) for key, value in values.items() if _is_data(value))


def _data_table(title: str, data: Any) -> Table:
    """Entries that are tables themselves get a column for each key."""
    title = title[:1].upper() + title[1:]
    named = isinstance(data, Mapping)
    entries = dict(data if named else enumerate(data, start=1))
    if all(isinstance(entry, Mapping) for entry in entries.values()):
        used = (k for entry in entries.values() for k, v in entry.items() if not _is_blank(v))
        keys = list(dict.fromkeys(used))
        if len(keys) <= _MOST_COLUMNS:
            rows = [(str(n), *(written(e.get(k)) for k in keys)) for n, e in entries.items()]
            return Table(title, rows, ("name" if named else "", *keys))
    return Table(title, [(str(name), written(entry)) for name, entry in entries.items()])


def _is_data(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(isinstance(item, Mapping | list | tuple) for item in value)
    return isinstance(value, Mapping) and bool(value)


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str | list | tuple | Mapping) and not value)
