"""A run's own folder, while the run holds it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from femrel.errors import InputError, located
from femrel.execution.backends import Backend
from femrel.execution.options import RunOptions, seed_or_new
from femrel.plain import plain
from femrel.result import ANSWERED, Result
from femrel.study.description import describe
from femrel.study.folder import copies, files
from femrel.study.folder.checkpoints import Checkpoints
from femrel.study.folder.identity import changed_output, identity, model_files, model_identity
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
            raise InputError(f"{path} is in use by a run that is still going") from None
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
        self.unsolved = UnsolvedSamples(path / files.UNSOLVED)
        self.checkpoints = Checkpoints(path / files.CHECKPOINT, self.journal, self.unsolved)
        self.seed = seed_or_new(seed)
        self.warnings: tuple[str, ...] = ()
        self._description = describe(study)
        self._identity = identity(study, self._description)
        self._model_files = model_files(study)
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
        if self._earlier and (change := changed_output(self._earlier.nominal, nominal)):
            with located("out"):
                raise files.refusal(self.path, f"a run of a different model ({change})")

    def finished(self, versions: Mapping[str, str]) -> Result | None:
        """The trustworthy answer to this very question, from this release, if it is here."""
        with suppress(InputError):
            stored = StoredResult.read(self.path / files.RESULT)
            result, budget = stored.result, self._study.method.budget
            current = result.versions.get("femrel") == versions["femrel"]
            if self._earlier and current and (stored.budget, result.status) == (budget, ANSWERED):
                self._manifest = self._earlier
                return result
        return None

    def begin(self, nominal: Mapping[str, float], versions: Mapping[str, str]) -> None:
        study, texts = self._study, copies.study_files(self._study)
        first = self._earlier.versions if self._earlier else dict(versions)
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
            identity=self._earlier.identity if self._earlier else self._identity,
            nominal=plain(nominal),
        )
        with located("out"), files.writing(self.path, running=False):
            files.remove_unfinished(self.path)
            # This comes first, so that a folder is either empty or known to be ours.
            manifest.write(self.path)
            self._manifest = manifest
            for name, text in texts.items():
                (copy := self.path / files.STUDY / name).parent.mkdir(parents=True, exist_ok=True)
                files.write_atomically(copy, text)
            self.journal.open()
            if first.get("femrel") != versions["femrel"]:
                # A release may have corrected a solver.
                self.journal.clear()
            # An observer must see every block, so its run is replayed from the journal.
            if "observe" in self._options:
                self.checkpoints.clear()
            else:
                self.checkpoints.open()

    def finish(self, result: Result) -> None:
        assert self._manifest is not None
        stored = StoredResult(result, self._manifest.budget, self._manifest.command)
        self.unsolved.mark()
        with files.writing(self.path):
            files.write_atomically(self.path / files.FAILED, failed_table(result.failed_samples))
            stored.write(self.path / files.RESULT)
        if result.unsolved == result.evaluations:
            # The cause may lie outside the study, as a missing licence does: try again next time.
            self.journal.clear()

    def leave(self) -> None:
        """Note the model as the run leaves it, unless its files were edited in the meantime."""
        if self._manifest is None or model_files(self._study) != self._model_files:
            return
        after = model_identity(self._study)
        if after not in (self._manifest.identity["model"], self._manifest.model_after):
            replace(self._manifest, model_after=after).write(self.path)

    def _other_run(self, earlier: Manifest) -> str | None:
        """What the folder holds, if it is not this run."""
        if changed := [
            part
            for part, ours in self._identity.items()
            if ours not in (earlier.identity.get(part), earlier.model_after)
        ]:
            return f"a different study (changed: {', '.join(changed)})"
        if self._given_seed not in (None, earlier.seed):
            return f"a run with seed {earlier.seed}, not {self._given_seed}"
        if self._study.method.budget < earlier.budget:
            return f"a run of {earlier.budget:,} samples, which can only grow"
        return None
