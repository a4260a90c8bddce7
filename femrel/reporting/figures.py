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
from femrel.limit_state import LimitState
from femrel.plots.canvas import rendered
from femrel.plots.drawing import member_colours, views
from femrel.result import Result
from femrel.study.study import Study

_MOST_OUTPUTS = 3
_RARE_EVENT_METHODS = ("importance", "subset", "auto")
_LIFETIME_OUTPUTS = ("time_to_collapse", "time_to_damage")
# Past this size, as for a frame of thousands of members, pixels are the smaller.
_LARGEST_VECTOR_BYTES = 400_000
# Whatever the user's own settings are; the salt makes the page the same every time.
_STYLE = {"svg.hashsalt": "femrel"}

Candidate = tuple[str, Callable[[], Figure]]


@dataclass(frozen=True)
class Picture:
    """`address` holds the image itself; without one, the caption says why it is missing."""

    caption: str
    address: str = ""


def pictures(result: Result, study: Study | None) -> list[Picture]:
    with matplotlib.style.context(["default", _STYLE]):
        drawings = [_drawing(*candidate) for candidate in _drawings(result, study)] if study else []
        return [*drawings, *filter(None, (_plot(*candidate) for candidate in _plots(result)))]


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
    view = next((view for view in ("mechanism", "deformed") if view in available), None)
    if view and study.system is None:
        shape = "The mechanism" if view == "mechanism" else "The deformed shape"
        if point := result.details.get("design_point"):
            yield f"{shape} at the design point.", partial(draw, view, sample=point)
        elif result.failed_samples:
            caption = f"{shape} of one sample that failed."
            yield caption, partial(draw, view, result=result, failed=0)
        else:
            yield f"{shape} at the means.", partial(draw, view)


def _plots(result: Result) -> Iterator[Candidate]:
    """All that might be worth showing; those that this result cannot give are left out later."""
    yield "Survival over time.", partial(plots.survival, result)
    yield "The reliability index over time.", partial(plots.over_time, result)
    yield "The probability that the system works.", partial(plots.availability, result)
    yield (
        "The components that fail first, and that cause the collapse.",
        partial(plots.causes, result),
    )
    outputs = _main_outputs(result)
    for name in outputs:
        yield from _output_plots(result, name)
    yield "How the estimate of pf settled.", partial(plots.convergence, result)
    for name in outputs[:1] if result.method not in _RARE_EVENT_METHODS else ():
        yield f"How the mean of {name} settled.", partial(plots.convergence, result, name)
    if len(result.influence) > 1:
        yield "The variables that drive failure.", partial(plots.importance, result)
    for name in list(result.details.get("sobol", ()))[:_MOST_OUTPUTS]:
        yield f"The sources of the scatter in {name}.", partial(plots.sobol, result, name)
    for name, entries in (result.census or result.details.get("failure_modes") or {}).items():
        if len(entries) > 1:
            caption = f"The commonest kinds of {name.replace('_', ' ')}."
            yield caption, partial(plots.failure_paths, result, name)


def _output_plots(result: Result, name: str) -> Iterator[Candidate]:
    histogram = partial(plots.histogram, result, name)
    if result.method in _RARE_EVENT_METHODS:
        yield f"The distribution of {name}, from the run's plain samples alone.", histogram
        return
    yield f"The distribution of {name}.", histogram
    if result.outputs[name].limit:
        caption = f"The tail of {name}. The fitted curves are for comparison: pf is counted."
        yield caption, partial(plots.tail, result, name)


def _main_outputs(result: Result) -> list[str]:
    """Those that vary: first the ones that decide failure."""
    deciding = LimitState.of(result.failure).names if result.failure else ()
    varying = {name: output for name, output in result.outputs.items() if output.std > 0}
    if "curves" in result.details:
        return [name for name in _LIFETIME_OUTPUTS if name in varying]

    def rank(name: str) -> tuple[bool, ...]:
        output = varying[name]
        is_yes_or_no = len(output.distribution.get("values", ())) == 2
        return is_yes_or_no, not output.limit, name not in deciding

    return sorted(varying, key=rank)[: 1 if result.method in _RARE_EVENT_METHODS else _MOST_OUTPUTS]
