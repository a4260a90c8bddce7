"""Force diagrams."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import trapezoid

from femrel.model import Array
from structures.drawing.canvas import BLUE, FAINT, INK, VERMILION, Note, number, unit
from structures.drawing.member_values import section_force
from structures.drawing.scene import Scene
from structures.frame.state import State

_ROUNDING, _SLACK = 1e-9, 1e-6
_SMALLEST_LABELLED = 0.02
# The title, and the local axis along which a positive value is drawn, with its sign.
_DIAGRAMS = {
    "shear": ("Shear force", 1, 1),
    "moment": ("Bending moment (on the tension side)", 1, -1),
    "shear_y": ("Shear force along local y", 1, 1),
    "shear_z": ("Shear force along local z", 2, 1),
    "torsion": ("Torque", 1, 1),
    "moment_y": ("Moment about local y (on the tension side)", 2, -1),
    "moment_z": ("Moment about local z (on the tension side)", 1, -1),
}


def draw_axial(scene: Scene, state: State) -> Figure:
    """Members coloured by the sign of their force, and wider for a larger one."""
    places, along, largest = _values(scene, state, "axial")
    lines, varies = scene.at(places), np.ptp(along, axis=1) > _SMALLEST_LABELLED * largest
    # Its own weight leaves a little force in a slack bar, which is zero on average.
    is_taut = np.abs(trapezoid(along, places)) > _SLACK * largest
    is_slack = scene.present & (scene.layout.one_way != 0) & ~is_taut
    along[is_slack], varies[is_slack] = 0, False
    peaks = along[np.arange(len(along)), np.abs(along).argmax(axis=1)]
    pieces = np.stack([lines[varies, :-1], lines[varies, 1:]], axis=2).reshape(-1, 2, 2)
    paths = [*scene.lines[~varies], *pieces]
    forces = np.append(peaks[~varies], (along[varies, :-1] + along[varies, 1:]) / 2)
    is_idle = scene.present & (peaks == 0)
    backdrop = {"color": FAINT, "linewidth": 0.9, "zorder": 1}
    key = "no force" if (is_idle & ~is_slack).any() else ""
    scene.canvas.lines(scene.lines[scene.present & ~is_slack], key, **backdrop)
    scene.canvas.lines(scene.lines[is_slack], "slack", linestyle="--", **backdrop)
    widths = scene.line_width * (0.5 + 3 * np.abs(forces) / largest)
    for key, colour, chosen in (
        ("tension", BLUE, np.flatnonzero(forces > 0)),
        ("compression", VERMILION, np.flatnonzero(forces < 0)),
    ):
        scene.canvas.lines([paths[i] for i in chosen], key, color=colour, linewidth=widths[chosen])
    order = [peaks.argmin(), peaks.argmax()] if scene.is_crowded else np.argsort(-np.abs(peaks))
    for member in order:
        if peaks[member]:
            shown = (
                (along[member].min(), along[member].max()) if varies[member] else [peaks[member]]
            )
            scene.label_member(scene.lines[member], " to ".join(map(number, shown)))
    return scene.finish("Axial force" + load_level(state))


def draw_diagram(scene: Scene, state: State, force: str) -> Figure:
    title, axis, sign = _DIAGRAMS[force]
    places, values, largest = _values(scene, state, force)
    lines = scene.at(places)
    spans = np.linalg.norm(scene.lines[:, -1] - scene.lines[:, 0], axis=1)
    height = np.clip(0.3 * np.median(spans), 0.25 if scene.is_crowded else 0.5, 0.9)
    across = sign * scene.project(scene.axes[:, axis])[:, None]
    offsets = across * (height * values / largest)[..., None]
    for key, colour, side in (("positive", BLUE, values > 0), ("negative", VERMILION, values < 0)):
        edges = lines + offsets * side[..., None]
        outlines = np.concatenate([edges, lines[:, ::-1]], axis=1)
        scene.canvas.areas(outlines[side.any(axis=1)], key, colour)
    tips = lines + offsets
    rims = np.concatenate([scene.lines[:, :1], tips, scene.lines[:, -1:]], axis=1)
    scene.canvas.lines(rims[values.any(axis=1)], color=INK, linewidth=0.4)
    scene.outline(colour=INK)
    said: dict[str, list[Array]] = {}
    written: set[tuple[int, str]] = set()
    for member, station in _peaks(places, values, largest, is_crowded=scene.is_crowded):
        text, tip = number(values[member, station]), tips[member, station]
        # Members that meet at a joint often have the same value there.
        is_new = all(np.linalg.norm(tip - other) > 0.6 for other in said.setdefault(text, []))
        if is_new and (member, text) not in written:
            said[text].append(tip)
            if 0 < places[member, station] < 1:
                written.add((member, text))
            scene.canvas.notes.append(Note(text, tip, unit(offsets[member, station])))
    return scene.finish(title + load_level(state) + ("" if values.any() else ": none"))


def load_level(state: State) -> str:
    if state.collapse is not None and state.collapse.load_factor < 1:
        return " just before collapse"
    if state.dead_factor < 1:
        return f" under {state.dead_factor:.3g} of the dead loads"
    if state.is_second_order:
        return ", second order"
    if state.modes:
        return " under the loads, first order"
    return "" if state.load_factor == 1 else f" at load factor {state.load_factor:.4g}"


def _values(scene: Scene, state: State, force: str) -> tuple[Array, Array, float]:
    """Without the rounding noise that would be drawn at full size if there were nothing else."""
    places, values = section_force(scene.batch, state, force)
    values[np.abs(values) < _ROUNDING * np.abs(state.end_forces).max()] = 0
    return places, values, np.abs(values).max() or 1.0


def _peaks(
    places: Array, values: Array, largest: float, *, is_crowded: bool
) -> list[tuple[int, int]]:
    """The members and stations worth a number, the largest first: ends, extremes and jumps."""
    if is_crowded:
        peaks = {divmod(int(at), values.shape[1]) for at in (values.argmax(), values.argmin())}
    else:
        peaks = set()
        for member, (at, row) in enumerate(zip(places, values, strict=True)):
            jumps = np.flatnonzero((np.diff(at) < 1e-6) & (np.abs(np.diff(row)) > 1e-3 * largest))
            stations = [0, len(row) - 1, row.argmax(), row.argmin(), *jumps, *(jumps + 1)]
            if np.ptp(row) < 1e-6 * largest:
                stations = [np.abs(at - 0.5).argmin()]
            peaks |= {(member, int(station)) for station in stations}
    large = (peak for peak in sorted(peaks) if abs(values[peak]) > _SMALLEST_LABELLED * largest)
    return sorted(large, key=lambda peak: -abs(values[peak]))
