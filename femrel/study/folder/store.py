"""A run's own folder, while the run holds it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

import femrel
from femrel.errors import InputError, located
from femrel.execution.backends import Backend
from femrel.execution.options import RunOptions, seed_or_new
from femrel.inputs.recipe import Recipe
from femrel.plain import plain
from femrel.result import ANSWERED, Result
from femrel.study.description import describe
from femrel.study.folder import copies, files
from femrel.study.folder.checkpoints import Checkpoints
from femrel.study.folder.identity import (
    ModelIdentity,
    changed_output,
    changed_parts,
    declared_identity,
)
from femrel.study.folder.journal import Journal
from femrel.study.folder.manifest import Manifest
from femrel.study.folder.results import StoredResult
from femrel.study.folder.samples import UnsolvedSamples, failed_table

if TYPE_CHECKING:
    from femrel.study.study import Study


@contextmanager
def locked_store(
    path: Path, study: Study, seed: int | None, options: RunOptions, backend: Backend
) -> Iterator[RunStore]:
    """The folder, locked. The system lets go of the lock however the process ends."""
    store, lock = RunStore(path, study, seed, options, backend), FileLock(path / files.LOCK)
    with located("out"), files.writing(path, running=False):
        # Before the lock too, so that nothing at all is written in a folder that is refused.
        store.recognise()
        path.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            # Where the file system has no locks, filelock makes the file itself the lock.
            advice = f"if none is, as after a kill on a network drive, delete {path / files.LOCK}"
            raise InputError(f"{path} is in use by a run that is still going; {advice}") from None
        except NotImplementedError:
            raise InputError(f"the file system of {path} has no locks; use another") from None
    try:
        with located("out"):
            store.recognise()
        yield store
    finally:
        with suppress(OSError):
            store.leave()
        lock.release()


class RunStore:
    """Until `begin`, it only reads: a study that fails at its first solve claims no folder."""

    def __init__(
        self, path: Path, study: Study, seed: int | None, options: RunOptions, backend: Backend
    ) -> None:
        self.path, self._study, self._options, self._given_seed = path, study, options, seed
        self.journal = Journal(path / files.JOURNAL, backend)
        self.unsolved = UnsolvedSamples(path)
        self.checkpoints = Checkpoints(path / files.CHECKPOINT, self.journal, self.unsolved)
        self.seed = seed_or_new(seed)
        self.warnings: tuple[str, ...] = ()
        self._description = describe(study)
        self._model = ModelIdentity(study.task)
        self._earlier: Manifest | None = None
        self._manifest: Manifest | None = None

    def recognise(self) -> None:
        """Take the seed of this run's earlier starts; refuse a folder that holds another run."""
        if not files.holds(self.path, files.MANIFEST):
            return
        earlier = self._earlier = Manifest.read(self.path)
        if other := self._other_run(earlier):
            raise files.refusal(self.path, other)
        self.seed = earlier.seed

    def check_model(self, nominal: Mapping[str, float]) -> None:
        source = self._study.task.source
        # A release may have corrected one of its own solvers.
        if self._same_release or not isinstance(source, Recipe) or source.runs_code:
            change = self._earlier and changed_output(self._earlier.nominal, nominal)
            if change:
                with located("out"):
                    raise files.refusal(self.path, f"a run of a different model ({change})")

    def finished(self) -> Result | None:
        """The trustworthy answer to this very question, from this release, if it is here."""
        if self._earlier is None:
            return None
        damaged = self._earlier.damaged_files(self.path)
        for name, problem in damaged.items():
            files.warn(f"{problem}; the run makes it again if it needs it")
            if name.startswith(f"{files.LOGS}/") and ".." not in name:
                (self.path / name).unlink()
        if files.UNSOLVED in damaged or files.RESULT in damaged or not self._same_release:
            return None
        with suppress(InputError):
            stored = StoredResult.read(self.path / files.RESULT, self._earlier.format)
            result, budget = stored.result, self._study.method.budget
            current = result.versions.get("femrel") == femrel.__version__
            if current and (stored.budget, result.status) == (budget, ANSWERED):
                self._manifest = self._earlier
                if damaged:
                    with files.writing(self.path):
                        self._write_copies(self._earlier, copies.study_files(self._study))
                        self._write_result(result)
                return result
        return None

    def begin(self, nominal: Mapping[str, float], versions: Mapping[str, str]) -> None:
        study, earlier, texts = self._study, self._earlier, copies.study_files(self._study)
        first = earlier.versions if earlier else dict(versions)
        if changed := [f"{name} {x}" for name, x in first.items() if versions.get(name) != x]:
            self.warnings = (f"This run began with other versions: {', '.join(changed)}.",)
        manifest = Manifest(
            seed=self.seed,
            budget=study.method.budget,
            command=copies.command(study, self.seed, self._options),
            versions=first,
            description=self._description,
            files=list(texts),
            study_file=next(iter(texts)) if study.source else None,
            parameters=plain(study.parameters),
            solver=copies.named_solver(study),
            identity=earlier.identity
            if earlier and self._same_release
            else self._model.fingerprints,
            nominal=plain(nominal),
            limit_state=study.chosen_limit_state,
            failure=study.changed_failure,
            release=femrel.__version__,
        )
        with located("out"), files.writing(self.path, running=False):
            files.remove_unfinished(self.path)
            if earlier and not self._same_release:
                self._drop_earlier_release(earlier)
            # This comes first, so that a folder is either empty or known to be ours.
            manifest.write(self.path)
            self._write_copies(manifest, texts)
            self.journal.open()
            # An observer must see every block, so its run is replayed from the journal.
            if "observe" in self._options:
                self.checkpoints.clear()
            else:
                self.checkpoints.open()

    def finish(self, result: Result) -> None:
        self.unsolved.mark()
        if result.unsolved == result.evaluations:
            # The cause may lie outside the study, as a missing licence does: try again next time.
            self.journal.clear()
        with files.writing(self.path):
            self._write_result(result)

    def leave(self) -> None:
        """Note the model as the run leaves it, unless its files were edited in the meantime."""
        if (
            self._manifest is None
            or (now := ModelIdentity(self._study.task)).files != self._model.files
        ):
            return
        after = now.fingerprints["model"]
        if after not in (self._manifest.identity["model"], self._manifest.model_after):
            replace(self._manifest, model_after=after).write(self.path)

    @property
    def _same_release(self) -> bool:
        return self._earlier is not None and self._earlier.release == femrel.__version__

    def _drop_earlier_release(self, earlier: Manifest) -> None:
        """Its result stays; but its states are its own, and a solver may have been corrected."""
        (self.path / files.JOURNAL).unlink(missing_ok=True)
        self.checkpoints.clear()
        with suppress(InputError):
            result = self.path / files.RESULT
            files.write_json(result, files.read_json(result, {}, earlier.format))

    def _write_copies(self, manifest: Manifest, texts: Mapping[str, bytes]) -> None:
        self._manifest = manifest
        root = self.path / files.STUDY
        for folder in copies.empty_folders(self._study, texts):
            (root / folder).mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            files.write_atomically(root / name, text)
        if texts:
            self._add_checksums(f"{files.STUDY}/{name}" for name in texts)

    def _write_result(self, result: Result) -> None:
        assert self._manifest is not None
        files.write_atomically(self.path / files.FAILED, failed_table(result.failed_samples))
        stored = StoredResult(result, self._manifest.budget, self._manifest.command)
        stored.write(self.path / files.RESULT)
        logs = sorted(f"{files.LOGS}/{x.name}" for x in (self.path / files.LOGS).glob("*.log"))
        names = (files.RESULT, files.FAILED, files.UNSOLVED, files.JOURNAL, files.CHECKPOINT, *logs)
        self._add_checksums(name for name in names if (self.path / name).exists())

    def _add_checksums(self, names: Iterable[str]) -> None:
        assert self._manifest is not None
        checksums = {name: files.checksum(self.path / name) for name in names}
        self._manifest = replace(self._manifest, checksums=self._manifest.checksums | checksums)
        self._manifest.write(self.path)

    def _other_run(self, earlier: Manifest) -> str | None:
        """What the folder holds, if it is not this run."""
        both = (
            declared_identity(x, self._study.method)
            for x in (self._description, earlier.description)
        )
        if changed := changed_parts(*both) + ["model"] * (not self._model.matches(earlier)):
            return f"a different study (changed: {', '.join(changed)})"
        if self._given_seed not in (None, earlier.seed):
            return f"a run with seed {earlier.seed}, not {self._given_seed}"
        if self._study.method.budget < earlier.budget:
            return f"a run of {earlier.budget:,} samples, which can only grow"
        return None
