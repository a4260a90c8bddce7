"""Second-order, buckling, modal and nonlinear analysis against outside references."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from scipy.optimize import brentq

import femrel as fr
from structures import Frame, import_opensees
from validation.plain_opensees import vogel_portal
from validation.section import SEED, Case, Effort, Plot, Row, Section, Value

_SOLVERS = ("stiffness", "opensees")
_DESIGN = {"fy": 235e3, "E": 205e6, "G": 1.35, "Q": 1.5, "W": 1.5}
# For each axial force: the base moment and the sway as printed, without and with shear deformation.
_AISC = {
    0: (("336", "0.901"), ("336", "0.907")),
    100: (("469", "1.33"), ("470", "1.34")),
    150: (("598", "1.75"), ("601", "1.77")),
    200: (("848", "2.56"), ("856", "2.60")),
}


def validate(effort: Effort) -> Section:
    source = (
        "Published values are as the public repositories named with each case quote them; the "
        "papers were not opened. Every member is described undivided."
    )
    cases = [_aisc(), _portals(), _ziemian(), _bathe(), _limit_loads(), _slender_portal(effort)]
    return Section("Stability and vibration", source, cases)


def _within(value: float, share: float) -> Value:
    """A reference, with the numerical error that a solver is allowed against it."""
    return Value(value, rounding=share * abs(value))


def _on_each_solver(keys: dict[str, Any], analysis: str) -> Iterator[tuple[str, dict[str, float]]]:
    for solver in _SOLVERS:
        yield f"`{solver}`", Frame(**keys, analysis=analysis, solver=solver).response({})


def _portal(span: float, height: float, lean: Any, feet: str, column: Any, beam: Any) -> Any:
    shift = f"{height} * {lean}"
    return {
        "nodes": {
            "A": [0, 0],
            "B": [shift, height],
            "C": [f"{span} + {shift}", height],
            "D": [span, 0],
        },
        "supports": {"A": feet, "D": feet},
        "members": {
            "left": {"nodes": ["A", "B"], **column},
            "beam": {"nodes": ["B", "C"], **beam},
            "right": {"nodes": ["D", "C"], **column},
        },
    }


def _eave_loads(down: Any, across: Any) -> list[dict[str, Any]]:
    return [{"node": "B", "fx": across, "fy": f"-{down}"}, {"node": "C", "fy": f"-{down}"}]


def _aisc() -> Case:
    rows = []
    for force, printed in _AISC.items():
        for shear, texts in zip(({}, {"G": 11200, "As": 4.692}), printed, strict=True):
            keys: dict[str, Any] = {
                "nodes": {"foot": [0, 0], "tip": [0, 336]},
                "supports": {"foot": "fixed"},
                "members": {
                    "m": {"nodes": ["foot", "tip"], "E": 29000, "A": 14.1, "I": 484, **shear}
                },
                "loads": [{"node": "tip", "fx": 1, "fy": -force}],
                "outputs": {
                    "base moment": {"node": "foot", "reaction": "mz"},
                    "sway": {"node": "tip", "displacement": "ux"},
                },
            }
            exact = _cantilever(force, 11200 * 4.692 if shear else math.inf)
            for solver, found in _on_each_solver(keys, "second-order"):
                rows += [
                    Row(
                        f"{name} at P = {force}{', with shear' * bool(shear)}, {solver}",
                        Value(found[name]),
                        Value.printed(text),
                        _within(value, 1e-3),
                        reason="it is not the exact solution, by under 1 %",
                    )
                    for name, text, value in zip(keys["outputs"], texts, exact, strict=True)
                    if solver == "`stiffness`" or force == 200
                ]
    text = (
        "Case 2 of the commentary to AISC 360, from denavit/OpenSees-Examples: a cantilever of 336 "
        "in, with EI = 29,000 x 484 kip in², 1 kip across its tip and P along it. The independent "
        "value is the beam-column's closed form."
    )
    return Case("AISC's cantilever", text, rows)


def _cantilever(force: float, shear_stiffness: float) -> tuple[float, float]:
    """The base moment and the sway, with Engesser's shear deformation."""
    length, bending = 336, 29000 * 484
    if not force:
        return length, length**3 / (3 * bending) + length / shear_stiffness
    left = 1 - force / shear_stiffness
    k = math.sqrt(force / (bending * left))
    moment = math.tan(k * length) / (k * left)
    return moment, (moment - length) / force


def _portals() -> Case:
    section = {"E": 1, "A": 1e6, "I": 1}
    roots = {
        "pinned": brentq(lambda u: u * math.tan(u) - 6, 1, 1.5),
        "fixed": brentq(lambda u: u / math.tan(u) + 6, 2, 3),
    }
    rows = [
        Row(
            f"PL²/EI with {feet} feet, {solver}",
            Value(found["critical_factor"]),
            None,
            _within(u**2, 3e-4),
        )
        for feet, u in roots.items()
        for solver, found in _on_each_solver(
            _portal(1, 1, 0, feet, section, section) | {"loads": _eave_loads(1, 0)}, "buckling"
        )
    ]
    text = (
        "A square portal of equal, inextensible members, loaded on each column. With u² = PL²/EI, "
        "it buckles where u tan u = 6 if its feet are pinned, and where u cot u = -6 if fixed."
    )
    return Case("Sway buckling of a portal", text, rows)


def _ziemian() -> Case:
    column, beam = {"E": 23200, "A": 20, "I": 722}, {"E": 23200, "A": 10.3, "I": 510}
    rest = {
        "loads": _eave_loads(348.49, 34.849),
        "outputs": {"sway": {"node": "B", "displacement": "ux"}},
    }
    rows = [
        Row(f"{words}, {solver}", _within(found[output], 3e-3), Value.printed(text))
        for analysis, lean, words, output, text in (
            ("linear", 1 / 500, "first-order sway", "sway", "1.04501"),
            ("second-order", 1 / 500, "second-order sway", "sway", "1.1908"),
            ("buckling", 0, "critical factor", "critical_factor", "7.857"),
        )
        for solver, found in _on_each_solver(
            _portal(360, 180, lean, "fixed", column, beam) | rest, analysis
        )
    ]
    text = (
        "Frame 1 of Ziemian and Ziemian (2021), from mohammedbala/BenchmarkFEA (data under CC BY "
        "4.0): a portal of 360 by 180 in with fixed feet. Programs differ in the higher-order "
        "terms that they keep, so agreement means within 0.3 %."
    )
    return Case("Ziemian's portal", text, rows)


def _bathe() -> Case:
    joints = {(bay, floor): f"{bay},{floor}" for bay in range(11) for floor in range(10)}
    pairs = [((b, f - 1), (b, f)) for b, f in joints if f]
    pairs += [((b - 1, f), (b, f)) for b, f in joints if b and f]
    masses = dict.fromkeys(joints.values(), 0.0)
    for start, end in pairs:
        for joint in (start, end):
            masses[joints[joint]] += 3 * (10 if start[0] == end[0] else 20) / 2
    keys = {
        "nodes": {name: [20 * bay, 10 * floor] for (bay, floor), name in joints.items()},
        "supports": {joints[bay, 0]: "fixed" for bay in range(11)},
        "members": {
            n: {"nodes": [joints[a], joints[b]], "E": 432000, "A": 3, "I": 1}
            for n, (a, b) in enumerate(pairs)
        },
        "masses": masses,
    }
    rows = [
        Row(
            f"ω² of mode {n}, {solver}",
            _within((2 * math.pi * found[f"frequency{n}"]) ** 2, 1e-5),
            Value.printed(text),
        )
        for solver, found in _on_each_solver(keys, "modal")
        for n, text in enumerate(("0.589541", "5.52695", "16.5878"), 1)
    ]
    text = (
        "Bathe and Wilson's frame of ten bays and nine storeys, from OpenSees' verification "
        "examples, with the members' mass lumped at the joints."
    )
    return Case("Frequencies of a plane frame", text, rows)


def vogel_frame() -> Frame:
    """In kN and m. Its inputs are `fy`, the `weight` on each column and the `wind`."""
    steel = {"shape": "I", "b": 0.3, "r": 0.027, "E": 205e6, "fy": "fy", "residual": 0.5}
    column = steel | {"h": 0.30, "tw": 0.011, "tf": 0.019}
    beam = steel | {"h": 0.33, "tw": 0.0095, "tf": 0.0165}
    keys = _portal(4, 5, 1 / 400, "fixed", column, beam)
    return Frame(**keys, loads=_eave_loads("weight", "wind"), analysis="nonlinear")


def _limit_loads() -> Case:
    bar = Frame(
        nodes={"a": [0, 0], "b": [math.sqrt(2500**2 - 25**2), 25]},
        members={"bar": {"nodes": ["a", "b"], "type": "truss", "E": 5e7, "A": 1}},
        supports={"a": "pinned", "b": ["ux"]},
        loads=[{"node": "b", "fy": -1}],
        analysis="nonlinear",
    )
    ours = vogel_frame().response({"fy": 235e3, "weight": 2800, "wind": 35})["load_factor"]
    snap = _within(5e7 * 0.01**3 / math.sqrt(27), 3e-4)
    rows = [
        Row(
            "snap-through of the bar",
            _within(bar.response({})["load_factor"], 3e-4),
            Value.printed("9.6225"),
            snap,
        ),
        Row(
            "peak of the portal",
            Value(ours),
            None,
            _within(vogel_portal(import_opensees(), 235e3, 2800, 35), 2e-3),
        ),
    ]
    text = (
        "Von Mises' bar, from xcfem/xc, is 2,500 long and rises by 25, with EA = 5e7. The portal "
        "is 4 m wide and 5 m high, with fixed feet, HEB 300 columns, an HEA 340 beam, a lean of "
        "1/400 and residual stresses of fy/2. It carries 2,800 kN on each column and 35 kN across. "
        "Its data follow Vogel's calibration frame from memory, so no published value is cited: "
        "the independent one is from an OpenSeesPy script with other fibres and fixed steps."
    )
    return Case("Limit loads", text, rows)


def _slender_portal(effort: Effort) -> Case:
    rows, design = [], {**_DESIGN, "lean": 1 / 300}
    for analysis, output in (
        ("collapse", "load_factor"),
        ("buckling", "critical_factor"),
        ("nonlinear", "load_factor"),
    ):
        frame: Any = fr.load("slender-portal", parameters={"analysis": analysis}).task.model
        rows.append(
            Row(f"`{analysis}`: factor on the design loads", Value(frame.response(design)[output]))
        )
    study = fr.load("slender-portal")
    plastic = study.with_parameters(analysis="collapse").run(fr.Importance(), seed=SEED)
    rows.append(Row("`collapse`: beta", Value.beta(plastic)))
    rows.append(
        Row(
            "`nonlinear`: beta by FORM",
            Value(study.run(fr.Form(starts=1, check=0), seed=SEED).beta),
        )
    )
    if not effort.quick:
        result = study.run(fr.Importance(samples=2000), seed=SEED)
        rows.append(Row("`nonlinear`: beta by importance sampling", Value.beta(result)))
        quick = study.run(fr.Surrogate(), seed=SEED)
        words = f"`nonlinear`: beta by the surrogate, in {quick.evaluations} analyses"
        rows.append(Row(words, Value.beta(quick), cross_check=Value.beta(result)))
        rows.append(
            Row(
                f"unsolved, of {result.evaluations:,}",
                Value(result.unsolved),
                None,
                Value(0, rounding=result.evaluations / 200),
            )
        )
    text = (
        "The study `slender-portal`, on which only `analysis` changes. Its design loads just form "
        "a first-order mechanism, so the gap between the two betas is what sway costs."
    )
    path = Plot(
        "slender-portal-path",
        "The path under the design loads.",
        lambda: frame.draw(design, "path"),
    )
    return Case("A slender portal", text, rows, plots=[path])
