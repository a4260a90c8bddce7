"""An external program as a model."""

from __future__ import annotations

import numbers
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from femrel.errors import InputError, as_list, as_table, known_keys, listed, located, shown
from femrel.expressions import Groups
from femrel.inputs.external.files import ModelFiles, listed_files, name_from, path_text
from femrel.inputs.external.output_files import FileOutput
from femrel.inputs.external.template import Template
from femrel.model import Sample

_SHELL_WORDS = ("<", ">", ">>", "2>", "2>&1", "|", "&&", "||")


class Command:
    """`use = "command"`: fill in the templates, run the program, and read its output files."""

    def __init__(self, settings: Mapping[str, Any], files: ModelFiles, groups: Groups) -> None:
        keys, self._files = _keys(settings), files
        self._outputs: dict[str, FileOutput] = keys["outputs"]
        self._stdin: str | None = keys.get("stdin")
        self._program: str = keys["run"][0]
        with located("run"):
            self._arguments = [Template(os.fsencode(word), "", groups) for word in keys["run"]]
        with located("templates"):
            self._templates = {x: Template(files.contents[x], x, groups) for x in files.templates}
        self.input_names = {name: "run" for word in self._arguments for name, _ in word.names()}
        for template in self._templates.values():
            self.input_names |= {name: f"templates.{place}" for name, place in template.names()}

    @staticmethod
    def read_files(settings: Mapping[str, Any], home: Path) -> ModelFiles:
        """The listed files, the templates, and those beside the study that `run` names."""
        keys = _keys(settings)
        with located("templates"):
            templates = listed_files(keys.get("templates", ()), home)
        named = [home / word for word in keys["run"] if not Path(word).is_absolute()]
        # Unlike pathlib's, this test never raises.
        origins = {name_from(home, path): path for path in filter(os.path.isfile, named)}
        with located("stdin"):
            origins |= listed_files(keys.get("stdin", ()), home)
        with located("files"):
            origins |= listed_files(keys.get("files", ()), home)
        written = [output.file for output in keys["outputs"].values() if output.file]
        return ModelFiles.read(
            origins, home, templates=templates, arguments=keys["run"], written=written
        )

    def unused_variables(self, names: Sequence[str]) -> list[str]:
        return [f"Nothing depends on {listed(names)}: no template or argument has it in {{{{ }}}}."]

    def prepare(self) -> None:
        if "{{" not in self._program:
            self._found(self._program, Path())

    def response(self, sample: Sample) -> dict[str, float]:
        program, *arguments = (os.fsdecode(word.filled(sample)) for word in self._arguments)
        filled = {name: template.filled(sample) for name, template in self._templates.items()}
        with self._files.sample_folder(filled) as folder:
            command = [self._found(program, folder.start), *arguments]
            given = folder.start / self._stdin if self._stdin else Path(os.devnull)
            with given.open("rb") as stdin, folder.log.open("wb") as log:
                try:
                    status = subprocess.call(
                        command, cwd=folder.start, stdin=stdin, stdout=log, stderr=log
                    )
                except OSError as error:
                    cause = f"cannot start {program}: {error.strerror}"
                    raise InputError(cause, "model.run") from None
            if status:
                raise folder.unsolved(f"{Path(program).name} ended {how_ended(status)}")
            return {name: output.read(folder, name) for name, output in self._outputs.items()}

    def _found(self, program: str, start: Path) -> str:
        if os.path.normpath(program).replace("\\", "/") in self._files.contents:
            return str(start / program)
        # The programs of this Python's environment count too, even if it is not activated.
        path = os.pathsep.join([*os.get_exec_path(), str(Path(sys.executable).parent)])
        if found := shutil.which(program, path=path):
            return str(Path(found).absolute())
        advice = "give each argument as an item of its own" if " " in program else "give its path"
        raise InputError(f"there is no program {shown(program)}; {advice}", "model.run")


def _keys(settings: Mapping[str, Any]) -> dict[str, Any]:
    known = ("run", "templates", "outputs", "files", "stdin")
    keys = known_keys(settings, known, ("run", "outputs"))
    with located("run"):
        keys["run"] = _words(keys["run"])
    if "stdin" in keys:
        with located("stdin"):
            keys["stdin"] = path_text(keys["stdin"])
    with located("outputs"):
        if not (outputs := dict(as_table(keys["outputs"]))):
            raise InputError("name at least one output")
        for name, table in outputs.items():
            with located(name):
                outputs[name] = FileOutput.of(table)
    return keys | {"outputs": outputs}


def _words(given: object) -> list[str]:
    if isinstance(given, str) or not (words := as_list(given)):
        raise InputError('expected the program and its arguments, as in ["ccx", "-i", "beam"]')
    for word in words:
        if not isinstance(word, str | os.PathLike | numbers.Real) or "\0" in str(word):
            raise InputError(f"expected text in quotes, got {shown(word)}")
        if word in _SHELL_WORDS:
            advice = "`stdin` feeds it a file, and an output without `file` reads what it prints"
            raise InputError(f"no shell reads {word!r} here; {advice}")
    return list(map(str, words))


def how_ended(status: int) -> str:
    if -status in set(signal.Signals):
        return f"by the signal {signal.Signals(-status).name}"
    return f"with exit code {status}"
