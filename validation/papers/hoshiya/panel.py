"""The braced panel: its influence matrix, and Table 5."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import femrel as fr
from femrel.model import Array
from femrel.result import Result
from structures.papers.braced_panel import braced_panel
from validation.papers.hoshiya import reference
from validation.papers.hoshiya.common import BEYOND_ITS_TRIALS, run
from validation.section import Case, Effort, Input, Plot, Row, Value

_TRIALS = 3000
_TABLE_3_AREAS = (0.90, 0.90, 2.09, 0.94, 0.71)
_CLASSES = {
    "PS": ("no member fails", "0.885"),
    "PF": ("several fail at once: collapses", "0.0070"),
    "PYS": ("one member yields first: stands", "0.0000"),
    "PYF": ("one member yields first: collapses", "0.0000"),
    "PBS": ("one member buckles first: stands", "0.0620"),
    "PBF": ("one member buckles first: collapses", "0.046"),
}
_INPUTS = (
    Input(
        "shape and numbering",
        "a square on two pins: 1 and 4 the posts, 2 and 3 the diagonals, 5 the top",
        "the printed matrices of the panel and of its five subsystems",
    ),
    Input("areas", "equal", "the printed influence matrix, which Table 3's areas do not give"),
)


def panel_cases(effort: Effort) -> Iterator[Case]:
    yield Case(
        "Braced panel: the influence matrix",
        "The panel is a square with both diagonals. Each row is a member's force S under one unit "
        "load X, with equal areas. The independent values are by the force method, and the paper's "
        "last digit is taken as good to one unit.",
        list(_influence_rows()),
        _INPUTS,
    )
    samples = effort.samples(1_000_000, 20_000)
    result = run("braced-panel", samples)
    independent = reference.panel_classes(reference.PANEL_INFLUENCE, samples)
    rows = [
        Row(
            f"{name} ({label})",
            _share(result, label),
            Value.printed(printed, trials=_TRIALS),
            Value.probability(independent[name], samples),
            reason=BEYOND_ITS_TRIALS,
        )
        for name, (label, printed) in _CLASSES.items()
    ]
    sized = reference.panel_classes(reference.panel_influence(_TABLE_3_AREAS), samples)["PS"]
    ours = _share(run("braced-panel", samples, areas="table-3"), _CLASSES["PS"][0])
    rows.append(Row("PS with Table 3's areas", ours, None, Value.probability(sized, samples)))
    caption = "The panel's members, by their probability of failing."
    study = fr.load("braced-panel")
    yield Case(
        "Braced panel: failure paths (Table 5)",
        "The study `braced-panel` has brittle members with the strengths of Table 4, which fail by "
        "the paper's rule. Each row is the probability of one outcome. The independent values "
        "follow the paper's block diagram with its printed matrix.",
        rows,
        plots=[Plot("hoshiya-panel", caption, lambda: fr.plots.structure(study, result=result))],
    )


def _share(result: Result, label: str) -> Value:
    shares = {entry["label"]: entry["probability"] for entry in result.census["outcome"]}
    return Value.probability(shares.get(label, 0.0), result.evaluations)


def _influence_rows() -> Iterator[Row]:
    ours, exact = _influence(), reference.panel_influence(np.ones(5))
    for (member, load), printed in np.ndenumerate(reference.PANEL_INFLUENCE):
        yield Row(
            f"S{member + 1} for X{load + 1} = 1",
            Value(float(ours[member, load])),
            Value(float(printed), rounding=1e-4),
            Value(float(exact[member, load]), rounding=1e-9),
        )


def _influence() -> Array:
    panel = braced_panel()
    strong = dict.fromkeys(panel.input_names, 10.0)
    states = [
        panel.state(strong | {f"X{n}": float(n == load) for n in range(1, 5)})
        for load in range(1, 5)
    ]
    return np.column_stack([state.end_forces[:, 1, 0] for state in states])
