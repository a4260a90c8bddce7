"""The tower: first failure, which the paper computes, and collapse, which it assumes to follow."""

from __future__ import annotations

import numpy as np

import femrel as fr
from femrel.result import Result
from structures.papers.tower_truss import tower_truss
from validation.papers.hoshiya import reference
from validation.papers.hoshiya.common import bound_rows, no_failure_row, run
from validation.section import Case, Effort, Input, Plot, Row, Value

_MEMBERS = 24
_INPUTS = (
    Input("members", "24, three redundant", "the text, and its bounds: 0.400 = 1 - 24 (1 - 0.975)"),
    Input("trials", "2,000", "not stated; as for the cables, and 0.7265 is a multiple of 1/2000"),
    Input(
        "shape",
        "four storeys on a pin and a roller, three of them cross-braced, with two arms",
        "assumed, so that every member carries force; only the rows on collapse depend on it",
    ),
)


def tower_case(effort: Effort) -> Case:
    samples = effort.samples(300_000, 5_000)
    brittle = run("tower-truss", samples)
    together = run("tower-truss", samples, rule="together")
    ductile = run("tower-truss", samples, material="ductile")
    plain = _plain_tower()
    rows = [
        no_failure_row(brittle, "tower", _MEMBERS, Value.printed("0.7265", trials=2000)),
        *bound_rows(brittle, "tower", ("0.9750", "0.4000")),
        _collapse_row("brittle, event by event", brittle, None),
        _collapse_row("brittle, by the paper's rule", together, plain.brittle_collapse(samples)),
        _collapse_row("ductile, event by event", ductile, plain.ductile_collapse(samples)),
    ]
    shares = [r.outputs["collapsed"].mean / r.pf for r in (brittle, ductile)]
    text = (
        "The study `tower-truss` has one load variable, and every mean strength is twice its "
        "member's mean force. The probability of a first failure then does not depend on the "
        "shape, which had to be assumed. The paper takes a first failure for collapse. In "
        f"this tower, collapse follows {shares[0]:.0%} of first failures if the members are "
        f"brittle, and {shares[1]:.0%} if they are ductile."
    )
    study = fr.load("tower-truss")
    caption = "The assumed tower, with the probability that each brittle member fails."
    plot = Plot("hoshiya-tower", caption, lambda: fr.plots.structure(study, result=brittle))
    return Case("Tower truss", text, rows, _INPUTS, [plot])


def _collapse_row(how: str, result: Result, independent: float | None) -> Row:
    expected = None if independent is None else Value.probability(independent, result.evaluations)
    ours = Value.mean(result, "collapsed")
    return Row(f"tower: collapses, {how}", ours, None, expected, inputs="reconstructed")


def _plain_tower() -> reference.Tower:
    """Takes only the description from the product."""
    tower = tower_truss().structure
    points = np.array([[x.evaluate({}) for x in node.coordinates] for node in tower.nodes], float)
    free = ~np.array([node.supported[:2] for node in tower.nodes])
    chords = np.zeros((len(tower.members), *points.shape))
    for row, member in zip(chords, tower.members, strict=True):
        row[member.end] = points[member.end] - points[member.start]
        row[member.start] = -row[member.end]
    lengths = np.linalg.norm(chords, axis=2).max(axis=1)
    loads = np.zeros(points.shape)
    for load in tower.loads:
        loads[load.index, load.component] += load.value.evaluate({"P": 1.0})
    return reference.Tower(chords[:, free] / lengths[:, None], lengths, loads[free])
