"""What a command is, and what it hands back."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from femrel.tables.table import Table


@dataclass(frozen=True)
class Output:
    """`data` for `--json`, `tables` otherwise; `trouble` says why it is not to be trusted."""

    data: Any
    tables: Sequence[Table]
    warnings: Sequence[str] = ()
    trouble: str = ""
    # Given only when the exit code is to follow it.
    verdict: str = ""
    # Whether long rankings are to have all their rows.
    whole: bool = False


@dataclass(frozen=True)
class Command:
    name: str
    summary: str
    add_arguments: Callable[[ArgumentParser], None]
    run: Callable[[Namespace], Output]
