"""Parsing the command line, and turning errors into messages and exit codes."""

from __future__ import annotations

import atexit
import json
import sys
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, NoReturn

import femrel
from femrel.cli import parametric, replay, report, run, studies
from femrel.cli.command import Output
from femrel.cli.streams import give_up_stdout, prompt_interrupts, say, stdout_reserved, write_answer
from femrel.errors import InputError, NoAnswerError, unknown
from femrel.execution.standard_streams import silence_at_exit
from femrel.tables.terminal import as_text

COMMANDS = (
    *studies.COMMANDS,
    *run.COMMANDS,
    *parametric.COMMANDS,
    *report.COMMANDS,
    *replay.COMMANDS,
)

BAD_INPUT, NO_ANSWER, INTERRUPTED = 2, 3, 130
_VERDICT_CODES = {"not met": 4, "undecided": 5}


class _Once(Action):
    """Stores a flag's value, where argparse would let a second one replace the first."""

    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, value: Any, flag: str | None = None
    ) -> None:
        given = vars(namespace).setdefault("_given", set())
        if self.dest in given and getattr(namespace, self.dest) != value:
            raise InputError("is given twice, with different values", flag or self.dest)
        given.add(self.dest)
        setattr(namespace, self.dest, value)


class _Parser(ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    as_json = "--json" in words
    if arguments is None:
        atexit.register(silence_at_exit)
    kept = any(word.partition("=")[0] == "--out" for word in words)
    stopped = "interrupted; the same command resumes" if kept else "interrupted"
    answer = json.dumps({"error": stopped}) + "\n" if as_json else ""
    interrupts = prompt_interrupts(answer, f"error: {stopped}", INTERRUPTED)
    try:
        with interrupts if arguments is None else nullcontext():
            output = _dispatch([word for word in words if word != "--json"])
    except InputError as error:
        place = {"file": error.file or None, "key": error.key or None}
        return _fail(BAD_INPUT, str(error), place if as_json else None)
    except NoAnswerError as error:
        partial = error.result.to_dict() if error.result is not None else {}
        return _fail(NO_ANSWER, str(error), partial if as_json else None)
    except KeyboardInterrupt:
        return _fail(INTERRUPTED, stopped, {} if as_json else None)
    finally:
        if arguments is None:
            # Registered last, it runs before whatever a model's file has registered.
            atexit.register(give_up_stdout)
    write_answer(_json(output.data) if as_json else as_text(output.tables, whole=output.whole))
    for warning in dict.fromkeys(output.warnings):
        say(f"warning: {warning}")
    if output.trouble:
        say(f"error: {output.trouble}")
    return NO_ANSWER if output.trouble else _VERDICT_CODES.get(output.verdict, 0)


def _dispatch(words: list[str]) -> Output:
    parser = _Parser(prog="femrel", description="How likely a structure is to fail, how, and when.")
    parser.add_argument("--version", action="store_true", help="show the version")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND")
    for command in COMMANDS:
        own = subparsers.add_parser(
            command.name, help=command.summary, description=command.summary, allow_abbrev=False
        )
        command.add_arguments(own)
        own.add_argument("--json", action="store_true", help="print one JSON value")
        own.set_defaults(run=command.run)
    if words and not words[0].startswith("-") and words[0] not in subparsers.choices:
        raise unknown("command", words[0], subparsers.choices)
    options, unused = parser.parse_known_args(words or ["--help"])
    if unused:
        flags = subparsers.choices.get(options.command, parser)._option_string_actions
        raise unknown("argument", unused[0].partition("=")[0], flags)
    if options.version:
        write_answer(f"femrel {femrel.__version__}")
        raise SystemExit(0)
    with stdout_reserved():
        return options.run(options)


def _fail(code: int, message: str, data: dict[str, Any] | None) -> int:
    if data is not None:
        write_answer(_json({**data, "error": message}))
    say(f"error: {message}")
    return code


def _json(data: Any) -> str:
    from femrel.plain import plain

    return json.dumps(plain(data), allow_nan=False)
