"""Pictures of a frame at one sample, as matplotlib figures."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Protocol

from femrel.errors import InputError, keyword, located
from femrel.model import Sample
from structures.frame.layout import Layout
from structures.frame.state import State

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["draw", "views"]

_SHAPES = {
    "linear": ("deformed",),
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
    bends = frame.layout.carries[:, 1:].any()
    forces = frame.layout.space.member_forces if bends else ("axial",)
    return ("structure", *_SHAPES[frame.analysis], *forces)


def draw(
    frame: Drawable,
    sample: Sample,
    view: str = "structure",
    colours: Mapping[str, float] | None = None,
) -> Figure:
    """One of `views(frame)`. `colours` holds a probability for members of the structure view."""
    from structures.drawing import forces, load_path, model, probabilities, shapes
    from structures.drawing.scene import Scene

    with located("view"):
        view = keyword(view, views(frame), "view")
    if colours is not None and view != "structure":
        raise InputError("only the structure view can be coloured by probability", "colours")
    scene = Scene(frame.layout, sample)
    if colours is not None:
        return probabilities.draw_probabilities(scene, colours)
    if view == "structure":
        return model.draw_model(scene)
    state = frame.state(sample)
    if state.path is not None:
        return (
            load_path.draw_path(state.path)
            if view == "path"
            else load_path.draw_yielding(scene, state.path)
        )
    if view == "deformed":
        return shapes.draw_deformed(scene, state)
    if view == "mechanism":
        return shapes.draw_mechanism(scene, state.collapse or state)
    if view == "axial":
        return forces.draw_axial(scene, state)
    return forces.draw_diagram(scene, state, view)
