"""The program that runs a user's script. It needs only the standard library.

It imports the script's libraries once, and forks for each sample. So every sample starts as clean
as in a new interpreter, without paying for the imports. Windows cannot fork and macOS cannot do so
safely: there it runs one sample itself, and ends.
"""

from __future__ import annotations

import atexit
import gc
import importlib
import marshal
import os
import pickle
import pkgutil
import signal
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypedDict

FORKS = sys.platform == "linux"
_CLOCK_SLACK_SECONDS = 0.02


class Setup(TypedDict):
    path: list[str]
    preloads: list[str]
    libraries: list[str]
    own_modules: set[str]
    # Marshalled code: the script, and the expression of each output.
    code: bytes
    outputs: dict[str, bytes]
    sample_name: str
    # Whether anyone will read the files that the script leaves.
    reads_files: bool


def main(forks: bool = FORKS) -> None:
    # Nothing that a library prints, and nothing that the script reads, may touch these.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.dup(1)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    setup: Setup = pickle.load(requests)
    _import_libraries(setup)
    status = 0
    while True:
        os.write(replies, b"%d\n" % status)
        request = pickle.load(requests)
        if not forks or not (child := os.fork()):
            _run(setup, *request)
            return
        status = _wait_for(child)


def _import_libraries(setup: Setup) -> None:
    """Whatever fails here fails again in the script, which reports it."""
    sys.path[:] = setup["path"]
    for function in setup["preloads"]:
        with suppress(Exception):
            pkgutil.resolve_name(function)()
    for name in [name for name in sys.modules if name.partition(".")[0] in setup["own_modules"]]:
        del sys.modules[name]
    for name in setup["libraries"]:
        with suppress(Exception, SystemExit):
            importlib.import_module(name)
    # A fork then need not copy these objects just to collect them.
    gc.freeze()


def _wait_for(child: int) -> int:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except BaseException:
        os.kill(child, signal.SIGKILL)
        raise
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _run(setup: Setup, script: str, start: str, log: str, answer: str, values: Any) -> None:
    os.chdir(start)
    printed = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    os.dup2(printed, 1)
    os.dup2(printed, 2)
    if "numpy.random" in sys.modules:
        # A fork would repeat its parent's numbers.
        sys.modules["numpy.random"].seed()
    sys.argv, sys.path[:0] = [script], [str(Path(script).parent)]
    module = sys.modules["__main__"] = ModuleType("__main__")
    vars(module).update({"__file__": script, setup["sample_name"]: values})
    written, sought = _watch_files(), _watch_searches()
    found: dict[str, float | str] | str
    try:
        try:
            exec(marshal.loads(setup["code"]), vars(module))
        except SystemExit as end:
            if end.code:
                raise
        found = {name: _output(name, code, vars(module)) for name, code in setup["outputs"].items()}
    except Exception as error:
        found = _reported(error, Path(log).parent)
    Path(answer).write_bytes(marshal.dumps((found, sorted(written), sorted(sought))))
    if not setup["reads_files"]:
        # Unloading the libraries closes their files, but takes several times as long as a fork.
        atexit._run_exitfuncs()
        os._exit(0)


def _watch_files() -> set[str]:
    """It fills with the files that the script overwrites, or reads after they have changed."""
    written, started = set(), time.time() - _CLOCK_SLACK_SECONDS

    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            path, flags = Path(os.fsdecode(arguments[0])), arguments[2]
            with suppress(OSError, ValueError):
                if flags & os.O_TRUNC or (
                    not flags & os.O_WRONLY and path.stat().st_mtime > started
                ):
                    written.add(str(path.absolute()))

    sys.addaudithook(on_event)
    return written


def _watch_searches() -> set[str]:
    """It fills with the names and patterns that the script looks for, inside its starting folder.

    A script that finds none may go on with a default, and say nothing.
    """
    sought, stat, inside = set(), os.stat, f"{Path.cwd()}{os.sep}"

    def note(path: Any) -> None:
        with suppress(TypeError, ValueError, OSError):
            if (name := os.path.abspath(os.fsdecode(path))).startswith(inside):  # noqa: PTH100
                sought.add(name.removeprefix(inside))

    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "glob.glob" or (event == "open" and not arguments[2] & os.O_CREAT):
            note(arguments[0])
        elif event == "pathlib.Path.glob":
            note(arguments[0] / arguments[1])

    # No audit event tells of `exists` and its like.
    def noting_stat(path: Any, **options: Any) -> os.stat_result:
        note(path)
        return stat(path, **options)

    for able in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks):
        able.update([noting_stat] * (stat in able))
    vars(os)["stat"] = noting_stat
    sys.addaudithook(on_event)
    return sought


def _output(name: str, code: bytes, names: dict[str, Any]) -> float | str:
    value = eval(marshal.loads(code), names)
    if isinstance(value, str):
        return str(value)
    try:
        return float(value.item() if hasattr(value, "item") else value)
    except (TypeError, ValueError):
        cause = f"the output {name} is {value!r:.60}, not one number; pick one, as in x[-1]"
        raise TypeError(cause) from None


def _reported(error: Exception, root: Path) -> str:
    """What went wrong and where; the traceback goes to the log."""
    frames = [x for x in traceback.extract_tb(error.__traceback__) if x.filename != __file__]
    text = "".join(traceback.format_list(frames) + traceback.format_exception_only(error))
    os.write(2, f"Traceback:\n{text}".encode(errors="replace"))
    own = [
        x
        for x in frames
        if (path := Path(x.filename).resolve()).is_file() and path.is_relative_to(root.resolve())
    ]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    advice = "; if it is yours, list it in `files`" * isinstance(error, ModuleNotFoundError)
    return f"{type(error).__name__}: {error}{where}{advice}"


if __name__ == "__main__":
    main()
