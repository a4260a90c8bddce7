"""Standard output holds the answer alone; all else goes to standard error."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

from femrel.execution.standard_streams import flush_c_streams
from femrel.tables.terminal import printable

_BAR_AFTER_SECONDS = 0.5
_LINE_EVERY_SECONDS = 10.0


def write_answer(text: str) -> None:
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        # The reader has gone, as `head` does; Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def say(text: str) -> None:
    _write(sys.stderr, printable(text))


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
    stream.flush()


@contextmanager
def stdout_reserved() -> Iterator[None]:
    """Send what models print, from Python or from C, to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        flush_c_streams()
        os.dup2(saved, 1)
        os.close(saved)


def give_up_stdout() -> None:
    """What libraries print as the process ends must not follow the answer."""
    with suppress(OSError):
        os.dup2(2, 1)


@contextmanager
def progress_shown() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, or a line now and then in a log; nothing for short work."""
    on_terminal = sys.stderr.isatty()
    wait, due = _BAR_AFTER_SECONDS if on_terminal else _LINE_EVERY_SECONDS, 0.0
    bar: Any = None

    def show(done: int, total: int) -> None:
        nonlocal due, bar
        # The wait starts with the first samples, so that start-up and compilation do not count.
        due = due or time.monotonic() + wait
        if time.monotonic() < due:
            return
        due = time.monotonic() + (0.1 if on_terminal else _LINE_EVERY_SECONDS)
        if not on_terminal:
            say(f"progress: {done:,} of {total:,}")
            return
        bar = bar or stack.enter_context(_new_bar())
        bar.update(bar.task_ids[0], completed=done, total=total, refresh=True)

    with ExitStack() as stack:
        yield show


def _new_bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeRemainingColumn

    columns = BarColumn(), "{task.completed:,.0f} of {task.total:,.0f}", TimeRemainingColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False)
    bar.add_task("")
    return bar
