"""Pictures of a frame at one sample, as matplotlib figures."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Protocol

import numpy as np

from femrel.errors import InputError, keyword, located
from femrel.model import Sample
from structures.frame.layout import Layout
from structures.frame.state import State

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["draw", "views"]

_SHAPES = {
    "linear": ("deformed",),
    "second-order": ("deformed",),
    "buckling": ("mode", "deformed"),
    "modal": ("deformed",),
    "collapse": ("mechanism",),
    "progressive": ("deformed", "mechanism"),
}


class Drawable(Protocol):
    analysis: str

    @property
    def layout(self) -> Layout: ...

    def state(self, sample: Sample) -> State: ...


def views(frame: Drawable) -> tuple[str, ...]:
    """The pictures that this frame's analysis can give."""
    if frame.analysis == "nonlinear":
        return ("structure", "path", "yielding")
    if frame.analysis not in _SHAPES:
        return ("structure",)
    layout, structure = frame.layout, frame.layout.structure
    on_members = structure.span_loads or any(load.on == "member" for load in structure.loads)
    bends = on_members or not layout.is_bar.all() or "bow" in structure.features()
    static = (*_SHAPES[frame.analysis], *(layout.space.member_forces if bends else ("axial",)))
    if frame.analysis != "modal":
        return ("structure", *static)
    modes = ("mode", *(f"mode{order}" for order in range(2, structure.modes + 1)))
    is_loaded = on_members or structure.loads or structure.settlements or structure.temperatures
    return ("structure", *modes, *(static if is_loaded else ()))


def draw(
    frame: Drawable,
    sample: Sample,
    view: str = "structure",
    colours: Mapping[str, float] | None = None,
) -> Figure:
    """One of `views(frame)`. `colours` holds a probability for members of the structure view."""
    with located("view"):
        view = keyword(view, views(frame), "view")
    if colours is not None and view != "structure":
        raise InputError("only the structure view can be coloured by probability", "colours")
    # A number that is not finite at this sample is reported, by the solver or in the legend.
    with np.errstate(all="ignore"):
        return _draw(frame, sample, view, colours)


def _draw(
    frame: Drawable, sample: Sample, view: str, colours: Mapping[str, float] | None
) -> Figure:
    from structures.drawing import forces, load_path, probabilities, shapes, structure
    from structures.drawing.scene import Scene

    scene = Scene(frame.layout, sample)
    if colours is not None:
        return probabilities.draw_probabilities(scene, colours)
    if view == "structure":
        return structure.draw_structure(scene)
    state = frame.state(sample)
    if state.path is not None:
        return (
            load_path.draw_path(state.path)
            if view == "path"
            else load_path.draw_yielding(scene, state.path)
        )
    if view.startswith("mode"):
        order = int(view.removeprefix("mode") or 1)
        return shapes.draw_mode(scene, state, order, is_buckling=frame.analysis == "buckling")
    if view == "deformed":
        return shapes.draw_deformed(scene, state)
    if view == "mechanism":
        return shapes.draw_mechanism(scene, state.collapse or state)
    if view == "axial":
        return forces.draw_axial(scene, state)
    return forces.draw_diagram(scene, state, view)
