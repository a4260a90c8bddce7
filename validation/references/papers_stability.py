"""What buckling does to the reconstructed colonnade and tower, which the papers take as linear."""

from __future__ import annotations

from dataclasses import replace

import femrel as fr
from structures import Frame
from structures.frame.batch import Batch
from structures.mechanics.stability import Stability
from structures.papers.colonnade import colonnade_tables
from structures.papers.tower_truss import tower_truss
from validation.section import SEED, Case, Effort, Row, Section, Value


def validate(effort: Effort) -> Section:
    source = "Both papers use first-order analysis, and both structures are reconstructions."
    return Section(
        "Buckling of the colonnade and the tower", source, [_colonnade(effort), _tower()]
    )


def _row(quantity: str, value: float) -> Row:
    return Row(quantity, Value(float(value)), inputs="reconstructed")


def _colonnade(effort: Effort) -> Case:
    study = replace(fr.load("colonnade"), dominant=())
    tables = colonnade_tables(study.parameter_values["pressure"], 1)
    first, second = (Frame(**tables, analysis=name) for name in ("linear", "second-order"))
    gale = (study.parameter_values["offset"] + 1) ** 2
    samples = {
        "the means": study.nominal,
        "the worst sample possible": {"D": 1.1, "E1": 0.8, "W1": gale, "W2": gale},
    }
    rows = []
    for place, sample in samples.items():
        found = second.response(sample)
        sway = found["deflection"] / first.response(sample)["deflection"]
        rows.append(_row(f"critical factor on all loads at {place}", 1 / found["buckling_ratio"]))
        rows.append(_row(f"second-order sway over first-order sway at {place}", sway))
    # The amplification hardly varies, and failures lie near the worst sample.
    for name, factor in (("first order", 1.0), ("the sway amplified as in the worst sample", sway)):
        amplified = replace(study, failure=f"deflection * {factor} > height / 400")
        found_pf = amplified.run(
            fr.MonteCarlo(samples=effort.samples(4_000_000, 100_000)), seed=SEED
        )
        rows.append(Row(f"pf, {name}", Value.pf(found_pf), inputs="reconstructed"))
    text = (
        "The colonnade is far from buckling, and second-order effects add under 2 % to its sway. "
        "Its wind is bounded, and only the very strongest reaches the limit, so even that makes "
        "failure far more likely, though it stays rare."
    )
    return Case("The colonnade", text, rows)


def _tower() -> Case:
    layout = tower_truss().layout
    stability = Stability(layout, may_compile=False)
    ratio = stability.ratio(Batch(layout, {"P": 10.0}))[0]
    text = (
        "The tower as a whole is nowhere near buckling. Its bars have no second moment: the paper "
        "gives each a strength, which stands for its buckling too."
    )
    return Case("The tower", text, [_row("critical factor at the mean load", 1 / ratio)])
