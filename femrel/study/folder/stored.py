"""Reading a run folder. Nothing in it is run, or written, by opening it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from femrel.errors import InputError, as_count, as_text, shown, split_keys
from femrel.execution.options import RunOptions
from femrel.inputs.recipe import Recipe
from femrel.methods.registry import read_method
from femrel.reading.text import decode, read_bytes
from femrel.reading.toml import parse_toml
from femrel.result import Result
from femrel.study.folder import files
from femrel.study.folder.manifest import Manifest
from femrel.study.folder.results import StoredResult
from femrel.study.folder.samples import read_unsolved
from femrel.study.reader import load
from femrel.study.replay import keeping_folder, replay

if TYPE_CHECKING:
    from femrel.study.study import Study


def open_run(folder: str | os.PathLike[str]) -> StoredRun:
    """Open the folder in which `out=` or `--out` kept a run, finished or not.

    Opening runs no code of the study's. It warns of each file that is damaged.

    Parameters
    ----------
    folder : str or path
        The run's folder; of a sweep, one of the folders inside.

    Examples
    --------
    >>> import tempfile
    >>> import femrel as fr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = fr.load("beam-formula").run(samples=1000, seed=1, out=folder)
    ...     fr.open_run(folder).result.pf == result.pf
    True
    """
    run = stored_run(folder)
    for problem in run.damage:
        files.warn(problem)
    return run


def stored_run(folder: str | os.PathLike[str]) -> StoredRun:
    """As `open_run`, for a caller that shows the damage itself."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"expected a folder's path, got {shown(folder)}")
    path = Path(folder)
    # Unlike pathlib's, these tests never raise.
    if os.path.isfile(path / files.MANIFEST):  # noqa: PTH113
        return StoredRun(path, Manifest.read(path))
    if not os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"there is no folder {path}")
    if inner := min(path.glob(f"*/{files.MANIFEST}"), default=None):
        example = str(inner.parent)
        if (path / files.DESIGN).is_file():
            answer = files.read_json(path / files.DESIGN, {"answer": str})["answer"]
            example = f"the last design's answer, {path / answer}"
        raise InputError(f"{path} holds several runs; name one, such as {example}")
    raise InputError(f"{path} is not a run folder; make one with: femrel run STUDY --out DIR")


@dataclass(frozen=True)
class StoredRun:
    """A run in its folder, as `open_run` gives it.

    It has the `result`, the `seed`, the `command` and a copy of the `study`, and can `replay` any
    of the failed and unsolved samples that it keeps.

    Examples
    --------
    >>> import tempfile
    >>> import femrel as fr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = fr.load("beam-formula").run(samples=1000, seed=7, out=folder)
    ...     run = fr.open_run(folder)
    ...     run.seed, run.finished, run.damage
    (7, True, ())
    """

    path: Path
    _manifest: Manifest = field(repr=False)

    @property
    def seed(self) -> int:
        return self._manifest.seed

    @property
    def description(self) -> Mapping[str, Any]:
        """The study as plain data."""
        return self._manifest.description

    @property
    def damage(self) -> tuple[str, ...]:
        """A sentence for each file that has changed since the run wrote it, or is missing."""
        return tuple(self._damaged.values())

    @property
    def finished(self) -> bool:
        return self._stored is not None and self._stored.budget == self._manifest.budget

    @property
    def result(self) -> Result:
        """The last result: while a run is being extended, that of the shorter one."""
        if self._stored is None:
            raise InputError(f"the run in {self.path} has not finished; its command resumes it")
        return self._stored.result

    @property
    def command(self) -> str | None:
        """A command that gives the result again, if there is one."""
        return (self._stored or self._manifest).command

    @property
    def files(self) -> tuple[Path, ...]:
        """The copies of the study file, and of the data and code that it uses."""
        return tuple(map(self._copy, self._manifest.files))

    @property
    def study_text(self) -> str | None:
        name = self._manifest.study_file
        self._require_intact(f"{files.STUDY}/{name}")
        return decode(read_bytes(self._copy(name)))[0] if name else None

    @property
    def has_study_file(self) -> bool:
        return self._manifest.study_file is not None

    def study(self, *, run_code: bool = False) -> Study:
        """The study as it was run, from the copies. One that runs code needs `run_code`."""
        self._require_intact(f"{files.STUDY}/")
        return self.unverified_study(run_code=run_code)

    def unverified_study(self, *, run_code: bool = False) -> Study:
        """The study from the copies as they stand, damaged or not."""
        manifest = self._manifest
        if manifest.study_file is None:
            raise InputError("the study was made in a script, so the folder has no copy to load")
        text = decode(read_bytes(self._copy(manifest.study_file)))[0]
        model = split_keys(parse_toml(text), ["model"])[0].get("model", {})
        use = as_text(split_keys(model, ["use"])[0].get("use", ""), "use")
        if Recipe(use).runs_code and not run_code:
            raise InputError(
                f'that would run code (use = "{use}"); if you trust it, add --run-code'
            )
        return self.as_run(self._copy(manifest.study_file))

    def as_run(self, file: str | os.PathLike[str]) -> Study:
        """The study in a file, with this run's parameters, solver and method."""
        study = load(file, parameters=self._manifest.parameters, solver=self._manifest.solver)
        if self._manifest.failure:
            study = study.with_failure(self._manifest.failure)
        if self._manifest.limit_state:
            study = study.with_limit_state(self._manifest.limit_state)
        return study.with_method(read_method(self.description.get("method", {})))

    def unsolved_samples(self) -> Iterator[Mapping[str, Any]]:
        """Each with its `index`, `inputs` and `reason`; far more than a result holds."""
        self._require_intact(files.UNSOLVED)
        return read_unsolved(self.path / files.UNSOLVED, self._manifest.format)

    def log(self, index: int) -> str | None:
        """What a script or program printed for an unsolved sample, if the folder keeps it."""
        self._require_intact(name := f"{files.LOGS}/{as_count(index, 'index', least=0)}.log")
        path = self.path / name
        return read_bytes(path).decode("utf-8", "replace") if path.exists() else None

    def failed_samples(self) -> Sequence[Mapping[str, Any]]:
        """Each with its `index`, `inputs` and `outputs`."""
        return self._stored.result.failed_samples if self._stored else ()

    def sample(self, index: int) -> Mapping[str, Any]:
        index = as_count(index, "index", least=0)
        listed = self._stored.result.unsolved_samples if self._stored else ()
        for sample in chain(self.failed_samples(), listed, self.unsolved_samples()):
            if sample["index"] == index:
                return sample
        cause = f"sample {index} is not among the failed and unsolved ones that {self.path} keeps"
        raise InputError(f"{cause}; `femrel replay {self.path}` lists them")

    def replay(
        self,
        index: int,
        study: Study | None = None,
        *,
        keep: str | os.PathLike[str] | None = None,
        **options: Unpack[RunOptions],
    ) -> dict[str, float]:
        """A kept sample's outputs, solved alone by this study, or else by the folder's copy.

        With `keep`, the sample runs in that new folder, which stays.
        """
        study = study or self.study(run_code=True)
        study = study if keep is None else keeping_folder(study, Path(keep))
        return replay(study, self.sample(index), self.seed, options)

    @cached_property
    def _stored(self) -> StoredResult | None:
        path = self.path / files.RESULT
        if not path.exists():
            return None
        stored = StoredResult.read(path, self._manifest.format)
        self._require_intact(files.RESULT)
        return stored

    @cached_property
    def _damaged(self) -> dict[str, str]:
        return self._manifest.damaged_files(self.path)

    def _require_intact(self, prefix: str) -> None:
        for name, problem in self._damaged.items():
            if name.startswith(prefix):
                raise InputError(f"{problem}; the run's own command makes it again")

    def _copy(self, name: object) -> Path:
        if not isinstance(name, str) or Path(name).anchor or ".." in Path(name).parts:
            raise files.damaged(self.path / files.MANIFEST, f"{shown(name)} is not in the folder")
        return self.path / files.STUDY / name
