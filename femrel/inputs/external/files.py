"""The files that a model reads, the folder in which one sample runs, and that sample's log."""

from __future__ import annotations

import glob
import hashlib
import marshal
import os
import posixpath
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import ClassVar

from femrel.errors import InputError, UnsolvedError, as_list, as_text, unreadable

LOG = "femrel.log"
SAMPLE_PREFIX = "femrel-sample-"

# A log is kept by its two ends; its last lines go into the reason, which tables show.
_LOG_BYTES_AT_EACH_END = 32_768
_LAST_LINES, _LAST_LETTERS = 5, 400
_WORD = re.compile(r"[\w.+-]+")
# A word with a dot or a slash inside, or one in quotes.
_PATH = re.compile(r"""[\w.+/\\-]+[./\\]\w+|(?<=['"])[\w.+/\\ -]+(?=['"])""")
_NOT_FOUND = re.compile(r"(?im)^.*(?:(?:not|n't|to) (?:open|find|found|exist)|no such).*$")


@dataclass(frozen=True)
class ModelFiles:
    """Read once, so that an edit in mid-run cannot mix two models, and workers need no disk.

    Names are paths from the study's folder.
    """

    # Where this process makes its samples' folders, if not among the system's temporary ones.
    scratch: ClassVar[Path | None] = None

    contents: Mapping[str, bytes] = field(repr=False)
    origins: Mapping[str, Path] = field(repr=False)
    # The study's folder, and the one in it where the model starts.
    home: Path
    start: str = "."
    # Among the files: the script followed by its modules, and the templates.
    code: tuple[str, ...] = ()
    templates: tuple[str, ...] = ()
    # Folders that the model may expect to write in.
    folders: tuple[str, ...] = ()
    # What lies in the starting folder, where the model would find it if run by hand.
    beside: frozenset[str] = frozenset()
    # A sample's folder is made here and stays, instead of being temporary.
    keep: Path | None = None

    @classmethod
    def read(
        cls,
        data: Mapping[str, Path],
        home: Path,
        *,
        start: str = ".",
        code: Mapping[str, Path] = {},
        templates: Mapping[str, Path] = {},
        arguments: Sequence[str] = (),
        written: Sequence[str] = (),
    ) -> ModelFiles:
        """Old copies of the files that the model has `written` are left behind.

        Of the folders beside the model, a sample gets those that its text names, empty.
        """
        old = {posixpath.normpath(f"{start}/{name}") for name in written}
        origins = {**code, **templates} | {k: x for k, x in data.items() if k not in old}
        contents = {name: read_data(path) for name, path in origins.items()}
        texts = [*arguments, *written, *(_as_text(contents[x]) for x in (*code, *templates))]
        words = {word for text in texts for word in _WORD.findall(text)}
        folders = tuple(_named_folders(home, PurePosixPath(start), words))
        beside = frozenset(path.name for path in (home / start).glob("*"))
        beside -= {name.partition("/")[0] for name in written}
        return cls(contents, origins, home, start, tuple(code), tuple(templates), folders, beside)

    @cached_property
    def version(self) -> str:
        return hashlib.sha256(marshal.dumps(dict(self.contents), 2)).hexdigest()

    def check_searches(self, patterns: Sequence[str], folder: SampleFolder) -> None:
        """Refuse what the model looked for in vain, if it would have found it when run by hand."""
        for pattern in patterns:
            find = partial(glob.glob, pattern)
            names = find(root_dir=self.home / self.start)
            names = [name for name in names if self.beside.intersection(Path(name).parts[:1])]
            if names and not find(root_dir=folder.start):
                raise _not_listed(min(names))

    @contextmanager
    def sample_folder(self, changed: Mapping[str, bytes] | None = None) -> Iterator[SampleFolder]:
        """A new folder with the files. An exception from inside gets the log as its note."""
        root = self.keep or Path(tempfile.mkdtemp(prefix=SAMPLE_PREFIX, dir=self.scratch))
        # Room for the names that start with "..".
        depth = max((name.split("/").count("..") for name in self.contents), default=0)
        home = root.joinpath(*self.home.parts[1:][-depth:] if depth else ())
        folder = SampleFolder(root, home, home / self.start, self.beside)
        try:
            for name in (self.start, *self.folders):
                (home / name).mkdir(parents=True, exist_ok=True)
            for name, data in {**self.contents, **(changed or {})}.items():
                (path := home / name).parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(data)
                # Any of them may be a program.
                path.chmod(0o755)
            yield folder
        except (Exception, SystemExit) as error:
            error.add_note(log_in(root))
            folder.check_inputs_found(str(error))
            raise
        else:
            folder.check_inputs_found()
        finally:
            if not self.keep:
                shutil.rmtree(root, ignore_errors=True)


@dataclass(frozen=True)
class SampleFolder:
    root: Path
    home: Path
    start: Path
    beside: frozenset[str]

    @property
    def log(self) -> Path:
        return self.root / LOG

    def unsolved(self, cause: str) -> UnsolvedError:
        """The error for this sample, with the end of what the model printed."""
        lines = [" ".join(line.split()) for line in log_in(self.root).splitlines()]
        end = " | ".join([line for line in lines if line][-_LAST_LINES:])[-_LAST_LETTERS:]
        return UnsolvedError(_anywhere(cause, self.root) + (f"; it printed: {end}" if end else ""))

    def check_inputs_found(self, message: str = "") -> None:
        """Some programs only warn of a missing file, and go on as if its loads were zero."""
        for line in _NOT_FOUND.findall(f"{log_in(self.root)}\n{message}"):
            for name in _PATH.findall(line):
                first = re.split(r"[/\\]", name.removeprefix("./"))[0]
                if first in {*self.beside, ".."} and not (self.start / name).exists():
                    raise _not_listed(name)


def _not_listed(name: str) -> InputError:
    cause = f"the model looked for {name}, but a sample's folder has only the data that is listed"
    return InputError(f"{cause}; add it to `files` in [model]")


def log_in(root: Path) -> str:
    with suppress(OSError), (root / LOG).open("rb") as file:
        data = file.read(_LOG_BYTES_AT_EACH_END)
        if (skipped := os.fstat(file.fileno()).st_size - 2 * _LOG_BYTES_AT_EACH_END) > 0:
            file.seek(skipped, os.SEEK_CUR)
            data += f"\n[{skipped:,} bytes left out]\n".encode()
        return _anywhere(_as_text(data + file.read()), root)
    return ""


def listed_files(given: object, home: Path, base: Path | None = None) -> dict[str, Path]:
    """The files that these names, folders and patterns stand for, by their names in a sample.

    Those are paths from `base`, or else from `home`. An absolute one elsewhere is cut to its end.
    """
    base = base or home
    found = {}
    for entry in [given] if isinstance(given, str | os.PathLike) else as_list(given):
        text = path_text(entry)
        find = partial(glob.glob, root_dir=home, recursive=True)
        matches = find(glob.escape(text)) or find(text)
        if not matches:
            raise InputError(f"there is no file {home / text}")
        for match in map(Path, sorted(matches)):
            path = Path(os.path.normpath(home / match))
            inside = not match.is_absolute() or path.is_relative_to(base)
            for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
                if file.is_file() and "__pycache__" not in file.parts:
                    found[name_from(base if inside else path.parent, file)] = file
    return found


def path_text(given: object) -> str:
    return as_text(os.fspath(given) if isinstance(given, os.PathLike) else given).replace("\\", "/")


def name_from(home: Path, path: Path) -> str:
    return Path(os.path.relpath(path, home)).as_posix()


def _named_folders(home: Path, parent: PurePosixPath, words: set[str]) -> Iterator[str]:
    for path in sorted((home / parent).glob("*")):
        if path.name in words and path.is_dir():
            yield str(parent / path.name)
            if not path.is_symlink():
                yield from _named_folders(home, parent / path.name, words)


def read_data(path: Path) -> bytes:
    """Unlike a study's own files, a mesh or a record may have any size."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None


def _as_text(data: bytes) -> str:
    return data.decode("utf-8", "replace")


def _anywhere(text: str, root: Path) -> str:
    """The text without the folder's path, which differs from run to run."""
    return text.replace(os.path.realpath(root), ".").replace(str(root), ".")
