"""A top-level Python script as a model."""

from __future__ import annotations

import ast
import dis
import marshal
import math
import os
import pickle
import re
import subprocess
import sys
import weakref
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from importlib.metadata import entry_points
from pathlib import Path, PurePosixPath
from types import CodeType
from typing import Any

from femrel.errors import InputError, as_table, as_text, known_keys, listed, located, shown, unknown
from femrel.expressions import Groups
from femrel.inputs.external import script_runner
from femrel.inputs.external.assignments import SAMPLE, Assignments
from femrel.inputs.external.command import how_ended
from femrel.inputs.external.files import ModelFiles, listed_files, name_from, path_text
from femrel.inputs.external.output_files import FileOutput
from femrel.inputs.user_code import SourceFile, Sources, imported_names, is_library
from femrel.inputs.user_file import PRELOADS
from femrel.model import Sample

_BY_NAME = rb"\b(?:globals|locals|vars|eval|exec|_getframe|currentframe)\s*\(|sys\.modules"


class Script:
    """`use = "script"`: each sample runs the whole script in a new process."""

    def __init__(
        self,
        settings: Mapping[str, Any],
        files: ModelFiles,
        inputs: Collection[str],
        groups: Groups,
    ) -> None:
        self._files, self._outputs = files, _keys(settings)["outputs"]
        self._name, self._groups = files.code[0], groups
        with located("file"):
            tree = _parsed(files.contents[self._name], self._name)
            self._own_names = _own_names(tree)
            self._assignments = Assignments(tree, inputs, groups)
            self._code = _compiled(tree, self._name, "exec")
        self.input_names = self._members(filter(self._may_read, self._assignments.replaced))
        self._expressions = {}
        for name, output in self._outputs.items():
            if isinstance(output, str):
                with located(f"outputs.{name}"):
                    self._expressions[name] = self._expression(output.strip())
        self._runner: _Runner | None = None
        self._has_answered = False

    @staticmethod
    def read_files(settings: Mapping[str, Any], home: Path) -> ModelFiles:
        """The script, the modules beside it that it imports, and the listed files."""
        keys = _keys(settings)
        script = Path(os.path.normpath(home / keys["file"]))
        with located("file"):
            modules = Sources.of_script(script)
        base = script.parent if Path(keys["file"]).is_absolute() else home
        paths = [Path(module.path) for module in modules.files]
        code = {name_from(base, path): path for path in paths if path.is_file()}
        with located("files"):
            data = listed_files(keys.get("files", ()), home, base)
        # It starts in its own folder, unless it names its data from the study's.
        text = b"".join(module.text for module in modules.files).replace(b"'", b'"')
        from_home = any(f'"{name}"'.encode() in text for name in data)
        start = "." if from_home else name_from(base, script.parent)
        written = [x.file for x in keys["outputs"].values() if not isinstance(x, str) and x.file]
        return ModelFiles.read(data, base, code=code, written=written, start=start)

    def unused_variables(self, names: Sequence[str]) -> list[str]:
        assigned = self._members(self._assignments.replaced)
        if not (absent := [name for name in names if name not in assigned]):
            cause = f"{self._name} never reads its top-level assignment"
            return [f"Nothing depends on {listed(names)}: {cause}."]
        cause = f"{self._name} does not assign {listed(absent)} at its top level"
        hint = unknown("name", absent[0], self._own_names).cause.partition("; ")[2]
        raise InputError(f"{cause}, nor does the study use it; {hint}", f"variables.{absent[0]}")

    def input_warnings(self, sample: Sample) -> list[str]:
        warnings = [
            f"{self._name} sets {name} again on line {line}; the study's value holds until there."
            for name, line in self._assignments.overwritten.items()
        ]
        replaced = self._assignments.replaced
        if "t" in replaced and sample["t"] == 0 and _is_fraction(replaced["t"][1]):
            warnings.append(
                f"The study's t, the time, replaces t on line {replaced['t'][0]} of {self._name}; "
                "if that is a thickness, give it another name."
            )
        for file in self._files.code:
            with suppress(InputError):
                own = _own_names(_parsed(self._files.contents[file], file))
                module = PurePosixPath(file).stem
                warnings += [
                    f"`from {module} import *` on line {line} of {self._name} puts {file}'s own "
                    f"{name} in place of the study's."
                    for name, line in self._assignments.before_star.get(module, {}).items()
                    if name in own
                ]
                warnings += [
                    f"{file} keeps its own {theirs}: the study's {name} replaces only a plain "
                    f"assignment to {name} at the top level of {self._name}."
                    for name in sample
                    for theirs in own
                    if name not in replaced and theirs not in replaced
                    # Single letters such as e and E are different quantities.
                    if name == theirs or (len(name) > 1 and name.casefold() == theirs.casefold())
                ]
        return warnings

    def prepare(self) -> None:
        if self._runner is None or self._runner.has_ended:
            self._runner = _Runner(self._setup())

    def response(self, sample: Sample) -> dict[str, Any]:
        self.prepare()
        assert self._runner is not None
        values = {name: self._value(name, sample) for name in self._assignments.replaced}
        with self._files.sample_folder() as folder:
            script = os.path.normpath(folder.home / self._name)
            status, found, sought = self._runner.run(script, folder.start, folder.log, values)
            if isinstance(found, str):
                raise folder.unsolved(found)
            if status or found is None:
                raise folder.unsolved(f"{self._name} ended {how_ended(status)}")
            # Later, a missing file is more likely an output that a failed analysis did not write.
            if not self._has_answered:
                self._files.check_searches(sought, folder)
                self._has_answered = True
            for name, value in found.items():
                if isinstance(value, float) and math.isnan(value):
                    raise folder.unsolved(f"the output {name} is NaN")
            return {
                name: found[name] if isinstance(output, str) else output.read(folder, name)
                for name, output in self._outputs.items()
            }

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_runner": None}

    def _may_read(self, name: str) -> bool:
        """Whether the script, an output or another of its files could read this top-level name."""
        outputs = " ".join(x for x in self._outputs.values() if isinstance(x, str))
        return self._globals_read is None or name in {
            *self._globals_read,
            *re.findall(r"\w+", outputs),
        }

    @cached_property
    def _globals_read(self) -> set[str] | None:
        """None if code may reach them in ways that its text does not show."""
        texts = {name: self._files.contents[name] for name in self._files.code}
        stem = re.escape(PurePosixPath(self._name).stem.encode())
        hidden = re.compile(rb"(?:import|from)\s+(?:__main__|%b)\b|%b" % (stem, _BY_NAME))
        if any(map(hidden.search, texts.values())):
            return None
        return set(_globals_read(compile(texts[self._name], self._name, "exec", dont_inherit=True)))

    def _members(self, names: Iterable[str]) -> dict[str, str]:
        return {member: "file" for name in names for member in self._groups.get(name, [name])}

    def _value(self, name: str, sample: Sample) -> Any:
        """A count stays a whole number, which `range` and OpenSees' tags need."""
        if name in self._groups:
            return [float(sample[member]) for member in self._groups[name]]
        value, written = sample[name], self._assignments.replaced[name][1]
        is_count = type(getattr(written, "value", None)) is int
        whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**15
        return int(value) if is_count and whole else value

    def _expression(self, text: str) -> bytes:
        code = b"".join(self._files.contents[name] for name in self._files.code)
        if text.isidentifier() and text.isascii() and text.encode() not in code:
            raise InputError(f"in {self._name}: {unknown('name', text, self._own_names)}")
        return _compiled(text, shown(text), "eval")

    def _setup(self) -> script_runner.Setup:
        folder = PurePosixPath(self._name).parent
        beside = [PurePosixPath(x) for x in self._files.contents]
        own = {x.parts[len(folder.parts)] for x in beside if x.parent.is_relative_to(folder)}
        own = {name.removesuffix(".py") for name in own if name.endswith(".py") or "." not in name}
        modules = [SourceFile("", name, self._files.contents[name]) for name in self._files.code]
        names = dict.fromkeys(name for module in modules for name in imported_names(module))
        return {
            # Not the current folder, whose modules the script would not find by itself.
            "path": [entry for entry in sys.path if entry],
            "preloads": [entry.value for entry in entry_points(group=PRELOADS)],
            "libraries": [x for x in names if is_library(x) and x.partition(".")[0] not in own],
            "own_modules": own,
            "code": self._code,
            "outputs": self._expressions,
            "sample_name": SAMPLE,
            "reads_files": bool(self._files.keep) or len(self._expressions) < len(self._outputs),
        }


class _Runner:
    """The process of `script_runner`, which ends with this object."""

    def __init__(self, setup: script_runner.Setup) -> None:
        # A figure that the script shows must not wait for someone to close it.
        environment = {"PYTHONHASHSEED": "0", **os.environ, "MPLBACKEND": "Agg"}
        command = [sys.executable, "-P", "-B", "-u", script_runner.__file__]
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        self._process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=nowhere, env=environment
        )
        self._close = weakref.finalize(self, _end, self._process)
        self._ask(setup)

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def run(
        self, script: str, start: Path, log: Path, values: Mapping[str, Any]
    ) -> tuple[int, Any, list[str]]:
        """The exit status, the outputs or why there are none, and the files that it looked for."""
        answer = log.with_name(".femrel-outputs")
        status = self._ask((script, str(start), str(log), str(answer), values))
        try:
            found, written, sought = marshal.loads(answer.read_bytes())
        except (OSError, EOFError, ValueError):
            return status, None, []
        answer.unlink()
        for path in written:
            # A worker listens for files that it may share with others.
            sys.audit("open", path, "w", os.O_WRONLY | os.O_TRUNC)
        return status, found, sought

    def _ask(self, request: object) -> int:
        assert self._process.stdin and self._process.stdout  # noqa: PT018
        try:
            self._process.stdin.write(pickle.dumps(request))
            self._process.stdin.flush()
            reply = self._process.stdout.readline()
        except OSError:
            reply = b""
        except BaseException:
            self._close()
            raise
        # Where it cannot fork, the runner is the sample's process.
        return int(reply) if reply else self._process.wait()


def _end(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), process:
        process.terminate()


def _keys(settings: Mapping[str, Any]) -> dict[str, Any]:
    keys = known_keys(settings, ("file", "outputs", "files"), ("file", "outputs"))
    with located("file"):
        keys["file"] = path_text(keys["file"])
    with located("outputs"):
        if not (outputs := dict(as_table(keys["outputs"]))):
            raise InputError('name at least one output, as in { sway = "roof_displacement" }')
        for name, given in outputs.items():
            with located(name):
                outputs[name] = (
                    FileOutput.of(given) if isinstance(given, Mapping) else as_text(given)
                )
    return keys | {"outputs": outputs}


def _parsed(text: bytes, name: str) -> ast.Module:
    try:
        return ast.parse(text, name)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{name} is not valid Python: {error}") from None


def _compiled(source: ast.Module | str, name: str, mode: str) -> bytes:
    try:
        code: CodeType = compile(source, name, mode, dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{name} is not valid Python: {error}") from None
    return marshal.dumps(code)


def _is_fraction(node: ast.expr) -> bool:
    value = getattr(node, "value", None)
    return isinstance(value, float) and not value.is_integer()


def _globals_read(code: CodeType) -> Iterator[str]:
    reads = ("LOAD_NAME", "LOAD_GLOBAL")
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in reads)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _globals_read(inner)


def _own_names(tree: ast.Module) -> list[str]:
    outer = [x for x in tree.body if not isinstance(x, ast.FunctionDef | ast.ClassDef)]
    names = (x for statement in outer for x in ast.walk(statement) if isinstance(x, ast.Name))
    return list(dict.fromkeys(x.id for x in names if isinstance(x.ctx, ast.Store)))
