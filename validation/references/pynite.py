"""Both elastic solvers against PyNite, on seeded random frames."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np

from structures import Frame
from validation.section import Case, Effort, Row, Section, Value

_SOLVERS = ("stiffness", "opensees")
# What is allowed. PyNite's geometric stiffness also has an axial and a torsional term.
_TOLERANCES = {"linear": 1e-6, "second-order": 5e-3, "modal": 1e-3}
_KINDS = {
    "displacement": "displacements of nodes",
    "rotation": "rotations of nodes",
    "reaction": "reactions",
    "axial": "axial forces in spans",
    "moment": "moments in spans",
    "extreme": "largest moments",
    "deflection": "deflections in spans",
    "frequency": "frequencies",
}


def validate(effort: Effort) -> Section:
    title = "PyNite: random frames"
    if find_spec("Pynite") is None:
        return Section(title, 'Not run, for want of PyNite: `pip install ".[validation]"`.', [])
    source = (
        "Skewed frames in a plane and in space, with point loads and moments in spans, partial "
        "loads in local and global axes, and self-weight. The linear ones also have varying loads, "
        "releases, springs, settlements and tension-only bars. Each row is the largest difference "
        "from PyNite in any frame, as a share of that frame's largest value of the kind. PyNite "
        "neither takes a slack bar up again nor updates its axial forces, so it is run repeatedly "
        "until both have settled."
    )
    frames = {"linear": effort.samples(40, 4), "second-order": effort.samples(10, 2)}
    frames["modal"] = frames["second-order"]
    return Section(title, source, [_case(analysis, count) for analysis, count in frames.items()])


def _case(analysis: str, frames: int) -> Case:
    largest: dict[tuple[str, str], list[float]] = defaultdict(list)
    for seed in range(frames):
        for kind, solver, difference in differences(analysis, seed, 2 + seed % 2):
            largest[kind, solver].append(difference)
    allowed = Value(0.0, rounding=_TOLERANCES[analysis])
    rows = [
        Row(f"{_KINDS[kind]}, `{solver}`", Value(float(f"{np.max(found):.1e}")), None, allowed)
        for (kind, solver), found in largest.items()
    ]
    text = f"{frames} frames, which must agree to {allowed.rounding:g}."
    cut = "" if analysis == "linear" else " PyNite's members are cut into six, and ours are whole."
    return Case(f"`{analysis}` against PyNite", text + cut, rows)


def differences(analysis: str, seed: int, dimensions: int) -> Iterator[tuple[str, str, float]]:
    """For each kind of result and each solver."""
    from validation.plain_pynite import TwinFrame

    twin = TwinFrame(seed, dimensions, analysis)
    theirs = twin.results()
    for solver in _SOLVERS:
        ours = Frame(**twin.keys, analysis=analysis, solver=solver).response({})
        for kind in _KINDS:
            if names := [name for name in theirs if name.startswith(kind)]:
                a, b = (np.array([found[name] for name in names]) for found in (ours, theirs))
                yield kind, solver, float(np.abs(a - b).max() / np.abs(b).max())
