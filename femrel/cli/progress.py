"""How far a run has come, on standard error."""

from __future__ import annotations

import sys
import threading
import time
from collections import deque
from contextlib import suppress
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from femrel.cli.streams import say

if TYPE_CHECKING:
    from femrel.methods.base import Method

# Short runs show nothing, and a log gets few lines.
_BAR_AFTER_SECONDS, _BAR_EVERY_SECONDS = 0.5, 0.1
_LINE_AFTER_SECONDS, _LINE_EVERY_SECONDS = 2.0, 10.0
# The rate is that of the recent past, since a resumed run is quick at first.
_RATE_SECONDS = 30.0
_SPEND_THEIR_BUDGET = ("monte-carlo", "life-cycle", "sensitivity")
# Their budget is a limit that a search seldom comes near, so it tells nothing of the time left.
_SEARCHES = ("form", "sorm")


class Progress:
    """A bar on a terminal, or a line now and then in a log.

    A thread shows it, so that it need not wait for a slow sample.
    """

    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._runs = self._done = self._total = 0
        self._counts: deque[tuple[float, int]] = deque()
        self._due = float("inf")
        self._has_said_time, self._may_end_early, self._has_total = True, False, True
        self._bar: Any = None
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._keep_showing, daemon=True)

    def __enter__(self) -> Progress:
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._ended.set()
        self._thread.join()
        if self._bar:
            self._bar.stop()

    def start(self, method: Method) -> None:
        """A run's model is ready: start-up and compilation do not count."""
        now = time.monotonic()
        if not self._runs:
            self._due = now + (_BAR_AFTER_SECONDS if self._on_terminal else _LINE_AFTER_SECONDS)
        self._runs, self._done, self._total = self._runs + 1, 0, method.budget
        self._may_end_early = method.name not in _SPEND_THEIR_BUDGET or bool(
            getattr(method, "target_cov", None)
        )
        self._has_total = method.name not in _SEARCHES
        self._counts = deque([(now, 0)])

    def __call__(self, done: int, total: int) -> None:
        now, counts = time.monotonic(), self._counts
        self._done, self._total = done, total
        if len(counts) > 2 and now - counts[-2][0] < _BAR_EVERY_SECONDS:
            counts[-1] = now, done
        else:
            counts.append((now, done))
        # The start gives way to a real count, since a resumed run does not begin at zero.
        while len(counts) > 2 and (not counts[0][1] or now - counts[1][0] > _RATE_SECONDS):
            counts.popleft()

    def show(self) -> None:
        now, left = time.monotonic(), self._seconds_left()
        if now < self._due and (self._has_said_time or left is None):
            return
        total = self._total if self._has_total else None
        text = f"{self._done:,} " + ("evaluations" if total is None else f"of {total:,}")
        text = f"run {self._runs}, {text}" if self._runs > 1 else text
        if left is not None:
            text += f", {'at most ' * self._may_end_early}{timedelta(seconds=round(left))} left"
        if self._on_terminal:
            self._bar = self._bar or _new_bar()
            shown = {"completed": self._done, "total": total, "description": text}
            self._bar.update(self._bar.task_ids[0], **shown, visible=True, refresh=True)
        else:
            say(f"progress: {text}")
            self._due, self._has_said_time = now + _LINE_EVERY_SECONDS, left is not None

    def _seconds_left(self) -> float | None:
        counts = list(self._counts)
        if not (counts and self._has_total) or counts[-1][1] <= counts[0][1]:
            return None
        (then, before), (now, done) = counts[0], counts[-1]
        return max(self._total - done, 0) * (now - then) / (done - before)

    def _keep_showing(self) -> None:
        with suppress(OSError, ValueError):
            while not self._ended.wait(_BAR_EVERY_SECONDS):
                self.show()


def _new_bar() -> Any:
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), "{task.description}"
    console = Console(stderr=True)
    bar = progress.Progress(*columns, console=console, transient=True, auto_refresh=False)
    bar.start()
    bar.add_task("", total=None, visible=False)
    return bar
