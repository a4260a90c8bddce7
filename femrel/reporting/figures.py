"""The pictures that a run can give, each with its caption."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import matplotlib.style
from matplotlib.figure import Figure

from femrel import plots
from femrel.errors import FemrelError, InputError
from femrel.inputs.user_code import describe_exception
from femrel.parametric import Design, Sweep
from femrel.parametric.tables import Tabulated
from femrel.plots.canvas import rendered
from femrel.plots.drawing import member_colours, views
from femrel.reporting.subject import Subject
from femrel.result import Result
from femrel.result.presentation import presenter_of
from femrel.study.study import Study

# Past this size, as for a frame of thousands of members, pixels are the smaller.
_LARGEST_VECTOR_BYTES = 400_000
# Whatever the user's own settings are; the salt makes the page the same every time.
_STYLE = {"svg.hashsalt": "femrel"}

_SHAPES = {
    "mechanism": "The mechanism",
    "deformed": "The deformed shape",
    "mode": "The first mode",
    "path": "The load-displacement path",
    "yielding": "Where it has yielded",
}

Candidate = tuple[str, Callable[[], Figure]]


@dataclass(frozen=True)
class Picture:
    """`address` holds the image itself; without one, the caption says why it is missing."""

    caption: str
    address: str = ""


def pictures(subject: Subject) -> tuple[list[Picture], list[Picture]]:
    """The structure as it is described, and then what was found."""
    result, study, series = subject.result, subject.study, subject.series
    drawings = list(_drawings(result, study)) if study else []
    found = list(_series_plots(series))
    if series is None or isinstance(series, Design):
        found += _plots(result, study)
    else:
        del drawings[1:]
    with matplotlib.style.context(["default", _STYLE]):
        drawn = [_drawing(*candidate) for candidate in drawings]
        return drawn[:1], [*drawn[1:], *filter(None, (_plot(*candidate) for candidate in found))]


def _series_plots(series: Tabulated | None) -> Iterator[Candidate]:
    if isinstance(series, Design):
        points = tuple({series.parameter: value} for value, _ in series.trials)
        series = Sweep((series.parameter,), points, tuple(run for _, run in series.trials))
    if isinstance(series, Sweep):
        for quantity, words in (("beta", "reliability index"), ("pf", "probability of failure")):
            yield f"The {words} over {series.varied[0]}.", partial(plots.sweep, series, quantity)


def _drawing(caption: str, draw: Callable[[], Figure]) -> Picture:
    try:
        return Picture(caption, _address(draw()))
    except Exception as error:
        # The model may be anyone's code, and the answer does not depend on its pictures.
        cause = error if isinstance(error, FemrelError) else describe_exception(error)
        return Picture(f"{caption} It could not be drawn: {cause}")


def _plot(caption: str, draw: Callable[[], Figure]) -> Picture | None:
    try:
        return Picture(caption, _address(draw()))
    except InputError:
        return None


def _address(figure: Figure) -> str:
    kind, data = "svg+xml", rendered(figure, "svg", metadata={"Date": None})
    if len(data) > _LARGEST_VECTOR_BYTES:
        kind, data = "png", rendered(figure, "png", dpi=200)
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _drawings(result: Result, study: Study) -> Iterator[Candidate]:
    available, draw = views(study), partial(plots.structure, study)
    if not available:
        return
    yield "The structure, with the variables at their means.", partial(draw, available[0])
    if any(member_colours(result).values()):
        meaning = "share of the collapses" if result.details.get("cause") else "chance of failing"
        yield f"Each member's {meaning}.", partial(draw, available[0], result=result)
    for view in available[1:] if study.system is None else ():
        if (shape := _SHAPES.get(view)) is None or (
            view == "deformed" and not {"mechanism", "mode"}.isdisjoint(available)
        ):
            continue
        if result.details.get("design_points"):
            point = result.details["design_point"]
            yield f"{shape} at the design point.", partial(draw, view, sample=point)
        elif result.failed_samples:
            caption = f"{shape} of one sample that failed."
            yield caption, partial(draw, view, result=result, failed=0)
        else:
            yield f"{shape} at the means.", partial(draw, view)


def _plots(result: Result, study: Study | None) -> Iterator[Candidate]:
    # The members of a group share one fit.
    names = {one: name for name, one in study.joint.marginals.items()} if study else {}
    for name in (name for one, name in names.items() if one.tests is not None):
        yield f"The tests to which {name} is fitted.", partial(plots.fit, study, name)
    yield "The variables before and after the evidence.", partial(plots.posterior, result)
    for plot in presenter_of(result).figures(result):
        yield plot.caption, partial(getattr(plots, plot.function), result, *plot.arguments)
    for name in result.details.get("fields", ()):
        yield f"Where along {name} the influence lies.", partial(plots.field, result, name)
