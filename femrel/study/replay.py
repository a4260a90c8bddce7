"""Solving a sample of an earlier run again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femrel.errors import InputError, NoAnswerError, as_table
from femrel.execution.options import RunOptions
from femrel.execution.responses import Responses
from femrel.inputs.recipe import Recipe
from femrel.plain import nan_for_none

if TYPE_CHECKING:
    from femrel.study.study import Study


class _Reached(Exception):
    def __init__(self, responses: Responses, row: int) -> None:
        self.responses, self.row = responses, row


def inputs_of(sample: Mapping[str, Any]) -> dict[str, float]:
    return {name: nan_for_none(value) for name, value in as_table(sample["inputs"]).items()}


def replay(
    study: Study, sample: Mapping[str, Any], seed: int, options: RunOptions
) -> dict[str, float]:
    if study.has_life_cycles:
        return _rerun_up_to(study, sample["index"], seed, options)
    return study.check(inputs_of(sample), **options)


def keeping_folder(study: Study, folder: Path) -> Study:
    """The study with its one sample run in this folder, and so without a multiplier's search."""
    if not isinstance(study.model, Recipe) or not study.task.files or study.has_life_cycles:
        cause = "only a script, a command or a model with `files` has a folder for each sample"
        raise InputError(f"{cause}, and a life cycle has many", "keep")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder} is not empty; name a new folder", "keep")
    except OSError as error:
        raise InputError(f"cannot create {folder}: {error.strerror}", "keep") from None
    return replace(study, model=replace(study.model, keep=folder.resolve()), dominant=())


def _rerun_up_to(study: Study, index: int, seed: int, options: RunOptions) -> dict[str, float]:
    """Life cycles share their random streams, so the run is repeated as far as this one."""
    passed = 0

    def observe(responses: Responses) -> None:
        nonlocal passed
        if index < passed + len(responses):
            raise _Reached(responses, index - passed)
        passed += len(responses)

    try:
        study.run(seed=seed, **(options | RunOptions(observe=observe)))
    except _Reached as reached:
        responses, row = reached.responses, reached.row
    else:
        raise InputError(f"this study's run ends before sample {index}")
    if row in responses.reasons:
        raise NoAnswerError(f"the model has no answer at this sample: {responses.reasons[row]}")
    return {name: float(values[row]) for name, values in responses.outputs.items()}
