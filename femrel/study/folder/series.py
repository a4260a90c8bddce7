"""The folder of a sweep, a design or a comparison: a seed, and a run folder for each run."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femrel.errors import NoAnswerError, located
from femrel.execution.backends import RunStoppedError
from femrel.execution.options import seed_or_new
from femrel.study.description import describe
from femrel.study.folder import files
from femrel.study.folder.digest import digest
from femrel.study.folder.identity import ModelIdentity, changed_parts, declared_identity

if TYPE_CHECKING:
    from femrel.study.study import Study


def claim_series(path: Path, study: Study, seed: int | None) -> int:
    """The seed of all its runs. A folder with another study's runs, or other files, is refused."""
    ours = declared_identity(describe(study), study.method)
    # A script's model may count its calls; each run's own folder knows how to allow for that.
    model = ModelIdentity(study.task).fingerprints if study.source else {}
    ours |= {"model": model["portable"]} if model else {}
    with located("out"):
        if files.holds(path, files.SERIES) and any(path.glob(f"*/{files.MANIFEST}")):
            earlier = files.read_json(path / files.SERIES, {"seed": int, "identity": dict})
            changed = changed_parts(ours, earlier["identity"])
            if earlier["format"] == 1:
                # Its other fingerprints cannot be compared; each run's folder is checked in full.
                changed = ["title"] * (earlier["identity"].get("title") != digest(study.title))
            changed += ["seed"] * (seed not in (None, earlier["seed"]))
            if changed:
                raise files.refusal(path, f"a different study (changed: {', '.join(changed)})")
            return earlier["seed"]
    seed = seed_or_new(seed)
    write_beside_runs(path / files.SERIES, {"seed": seed, "identity": ours})
    return seed


def note_design(folder: Path) -> None:
    """Say, beside it, that this run is the answer among a design's trials."""
    write_beside_runs(folder.with_name(files.DESIGN), {"answer": folder.name})


def write_beside_runs(path: Path, data: Mapping[str, Any]) -> None:
    try:
        with located("out"), files.writing(path.parent, running=False):
            path.parent.mkdir(parents=True, exist_ok=True)
            files.write_json(path, {"format": files.FORMAT, **data})
    except RunStoppedError as error:
        raise NoAnswerError(str(error)) from None
