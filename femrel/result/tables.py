"""A result as tables, the answer first."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from femrel.result import ANSWERED, Result
from femrel.result.assessment_tables import evidence_tables, limit_state_tables, verdict_rows
from femrel.result.presentation import presenter_of
from femrel.statistics.census import OTHERS
from femrel.tables.table import (
    LEAST_SHIFT,
    MOST_ROWS,
    Table,
    interval_text,
    percent_text,
    probability_text,
)

_COMMONEST = 3


def result_tables(result: Result) -> list[Table]:
    return [table for section in SECTIONS for table in section(result) if table.rows]


def _answer(result: Result) -> Iterator[Table]:
    rows: list[tuple[str, Any]] = [("failure", result.failure)] if result.failure else []
    if result.status != ANSWERED:
        rows.append(("status", f"{result.status}: not to be trusted"))
    rows += [*verdict_rows(result), *_probability_rows(result)]
    for name, count in result.details.get("intrinsic_failures", {}).items():
        if count:
            rows.append((name, f"in {count:,} of the samples, each counted as a failure"))
    on_solver = f" on {result.solver}" if result.solver else ""
    rows.append(("method", f"{result.method}{on_solver}, seed {result.seed}"))
    if result.evaluations:
        solves = f" ({result.solves:,} solves)" if result.solves > result.evaluations else ""
        rows.append(
            ("evaluations", f"{result.evaluations:,}{solves}, {result.unsolved:,} unsolved")
        )
    rows.append(("time", f"{result.seconds:.3g} s"))
    yield Table(result.title or "Result", rows)


def _probability_rows(result: Result) -> list[tuple[str, str]]:
    low, high = result.beta_interval
    if math.isnan(result.pf):
        return []
    if math.isnan(low):
        return [("pf", probability_text(result.pf)), ("beta", f"{result.beta:.3f}")]
    if result.pf == 0:
        bound = probability_text(result.interval[1])
        return [("pf", f"below {bound} (no failure seen)"), ("beta", f"above {low:.3f}")]
    return [
        ("pf", f"{probability_text(result.pf)}   95 %: {interval_text(result.interval)}"),
        ("beta", f"{result.beta:.3f}   95 %: {low:.3f} to {high:.3f}"),
    ]


def _outputs(result: Result) -> Iterator[Table]:
    sampled = any(output.count for output in result.outputs.values())
    keys = ("nominal", "mean", "std", "min", "max") if sampled else ("nominal",)
    rows = [(name, *(output[key] for key in keys)) for name, output in result.outputs.items()]
    yield Table("Outputs", rows, ("output", *keys))
    for name, output in result.outputs.items():
        if len(output.distribution.get("values", ())) > 2:
            pairs = zip(
                *(output.distribution[key] for key in ("values", "probabilities")), strict=True
            )
            shares = [(value, probability_text(share)) for value, share in pairs]
            yield Table(
                f"Distribution of {name}", shares, (name, "probability"), brief=2 * MOST_ROWS
            )


def _influence(result: Result) -> Iterator[Table]:
    rows = [
        (name, percent_text(entry["share"]), _direction(entry["shift"]))
        for name, entry in result.influence.items()
    ]
    header = ("variable", "share", "fails when")
    points = result.details.get("design_points", ())
    if not points or "pf" not in points[0]:
        yield Table("Influence on failure", rows, header, brief=8)
    # For a single design point, this would repeat its importance.
    elif len(points) > 1:
        note = "Over all the design points, each weighted by its pf."
        yield Table("Influence on failure", rows, header, note, brief=8)


def _direction(shift: float) -> str:
    return "-" if abs(shift) < LEAST_SHIFT else "high" if shift > 0 else "low"


def _census(result: Result) -> Iterator[Table]:
    for name, entries in result.census.items():
        commonest, rest = entries[:_COMMONEST], entries[_COMMONEST:]
        by_failures = sorted(rest, key=lambda e: (e["label"] == OTHERS, -e["failures"]))
        rows = [
            (
                e["label"],
                probability_text(e["probability"]),
                interval_text(e["interval"]),
                e["failures"],
            )
            for e in (*commonest, *by_failures)
        ]
        header = (name.replace("_", " "), "probability", "95 % interval", "failed")
        order = f"The {_COMMONEST} commonest, then those that fail most. " if len(rest) > 1 else ""
        note = f"{order}A probability is among all samples, failed or not."
        yield Table(f"Census: {header[0]}", rows, header, note, brief=8, lists=True)


def _events(result: Result) -> Iterator[Table]:
    for name, group in result.events.items():
        ranked = sorted(group["probabilities"].items(), key=lambda item: -item[1])
        bounds = {key: probability_text(value) for key, value in group["bounds"].items()}
        note = (
            f"Any of them: {probability_text(group['any']['probability'])}. Simple bounds: "
            f"{bounds['lower']} to {bounds['upper']}; if independent, {bounds['independent']}."
        )
        rows = [(event, probability_text(share)) for event, share in ranked]
        yield Table(f"Events: {name.replace('_', ' ')}", rows, ("", "probability"), note, brief=6)


def _unsolved(result: Result) -> Iterator[Table]:
    rows = sorted(result.unsolved_reasons.items(), key=lambda item: -item[1])
    yield Table("Unsolved samples", rows, ("reason", "samples"), brief=5)


SECTIONS: tuple[Callable[[Result], Iterable[Table]], ...] = (
    _answer,
    limit_state_tables,
    evidence_tables,
    lambda result: presenter_of(result).tables(result),
    _outputs,
    _influence,
    _census,
    _events,
    _unsolved,
)
