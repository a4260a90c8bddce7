"""What the parametric studies share: one seed, and a folder for each run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

from femrel.errors import InputError, NoAnswerError
from femrel.execution.options import RunOptions, checked_options, checked_seed, seed_or_new
from femrel.parametric.tables import Tabulated
from femrel.result import Result
from femrel.study.study import Study

_Answer = TypeVar("_Answer", bound=Tabulated)


@dataclass(frozen=True)
class Series:
    """Runs on common random numbers."""

    seed: int
    options: RunOptions

    @classmethod
    def of(cls, study: Study, seed: int | None, options: RunOptions) -> Series:
        """With `out`, the seed is the folder's."""
        seed = checked_seed(seed)
        if out := checked_options(options).get("out"):
            from femrel.study.folder.series import claim_series

            seed = claim_series(Path(out), study, seed)
        return cls(seed_or_new(seed), options)

    def kept(self, answer: _Answer) -> _Answer:
        """The answer, which with `out` is also written there, for a report."""
        if out := self.options.get("out"):
            from femrel.parametric.stored import keep_answer

            keep_answer(out, answer)
        return answer

    def folder(self, point: Mapping[str, Any]) -> Path | None:
        """Where the run at a point is kept."""
        out = self.options.get("out")
        return None if out is None else Path(out) / folder_name(point)

    def run(self, study: Study, point: Mapping[str, Any], **more: Any) -> Result:
        """The result at a point, also when it is not to be trusted: see its status."""
        options: Any = {**self.options, **more, "out": self.folder(point)}
        try:
            return study.run(seed=self.seed, **options)
        except NoAnswerError as error:
            if error.result is None:
                raise
            return error.result


def folder_name(point: Mapping[str, Any]) -> str:
    return quote(point_text(point, ","), safe="=,+")


def point_text(point: Mapping[str, Any], separator: str = ", ") -> str:
    return separator.join(f"{name}={value}" for name, value in point.items())


def study_at(study: Study, point: Mapping[str, Any]) -> Study:
    try:
        return study.with_parameters(**point)
    except InputError as error:
        error.cause += f" (at {point_text(point)})"
        raise
