"""A study's structure, as its model draws it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from femrel.errors import (
    InputError,
    NoAnswerError,
    UnsolvedError,
    as_count,
    as_number,
    as_table,
    keyword,
    located,
    shown,
    unknown,
)
from femrel.lettering import spell_out_ticks
from femrel.model import DrawableModel
from femrel.plots.canvas import displayable, require_result
from femrel.result import Result
from femrel.study.study import Study


def structure(
    study: Study,
    view: str = "structure",
    *,
    result: Result | None = None,
    sample: Mapping[str, float] | None = None,
    failed: int | None = None,
) -> Figure:
    """One of the model's views, at the means or with the values in `sample` instead.

    Parameters
    ----------
    study : Study
        One whose model can draw itself, as a frame can.
    view : str, default "structure"
        For a frame, depending on its analysis: "deformed", "mechanism", "mode", "mode2" and so on,
        "path", "yielding", or a force such as "axial", "shear" or "moment".
    result : Result, optional
        Colours the members by their probability of failure, or after life cycles by their share
        of the collapses.
    sample : mapping, optional
        Values for some of the variables, in place of their means.
    failed : int, optional
        Draws that one of the result's `failed_samples`, counted from 0, without colours.

    Examples
    --------
    >>> import femrel as fr
    >>> figure = fr.plots.structure(fr.load("portal-frame"), sample={"H": 90})
    """
    if not isinstance(study, Study):
        raise InputError(f"expected a study, got {shown(study)}")
    model = study.task.model
    if not isinstance(model, DrawableModel):
        raise InputError("this study has no model that can draw itself")
    view = keyword(view, views(study), "view")
    kept = {} if failed is None else _failed_sample(result, failed)
    values = study.nominal | _inputs(study, {**kept, **as_table(sample or {})})
    colours = None
    if result is not None and failed is None and not (colours := member_colours(result)):
        raise InputError(
            f"this {result.method} run has no probabilities of members failing to colour by"
        )
    try:
        with study.located():
            figure = model.draw(values, view, colours)
    except UnsolvedError as error:
        raise NoAnswerError(f"the view {view!r} has no answer at this sample: {error}") from None
    if not isinstance(figure, Figure):
        raise InputError(f"the model's draw must return a matplotlib figure, got {shown(figure)}")
    spell_out_ticks(figure)
    return displayable(figure)


def views(study: Study) -> tuple[str, ...]:
    model = study.task.model
    return tuple(getattr(model, "views", ["structure"])) if hasattr(model, "draw") else ()


def member_colours(result: Result) -> Mapping[str, float]:
    failures = require_result(result).events.get("member_failure", {})
    return result.details.get("cause") or failures.get("probabilities", {})


def _failed_sample(result: Result | None, number: int) -> Mapping[str, float]:
    kept = require_result(result).failed_samples
    if as_count(number, "failed", least=0) >= len(kept):
        raise InputError(f"the result keeps {len(kept)} failed samples, counted from 0", "failed")
    return kept[int(number)]["inputs"]


def _inputs(study: Study, sample: Mapping[str, Any]) -> dict[str, float]:
    known = study.nominal
    with located("sample"):
        for name in sample:
            if name not in known:
                raise unknown("name", name, known)
        return {name: as_number(value, name) for name, value in sample.items()}
