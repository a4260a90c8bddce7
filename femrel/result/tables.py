"""A result as tables, the answer first."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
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

# Rows of a ranking in a summary.
_FEW = 5


def result_tables(result: Result) -> list[Table]:
    """All of them; a summary leaves out those that are `detail`."""
    own = list(presenter_of(result).tables(result))
    named = list(limit_state_tables(result))
    if named:
        # Each limit state has tables of its own, which say more; the system may just repeat one.
        repeated = [table.rows for table in named]
        own = [
            replace(x, title=f"Any of them: {x.title.lower()}", detail=True)
            for x in own
            if x.rows not in repeated
        ]
    tables = [
        *_answer(result),
        *named,
        *evidence_tables(result),
        *own,
        *_census(result),
        *_influence(result, own),
        *_events(result),
        *_outputs(result),
        *_unsolved(result),
    ]
    return [table for table in tables if table.rows]


def summary_tables(result: Result) -> list[Table]:
    return [table for table in result_tables(result) if not table.detail]


def _answer(result: Result) -> Iterator[Table]:
    rows: list[tuple[str, Any]] = [("failure", result.failure)] if result.failure else []
    if result.status != ANSWERED:
        rows.append(("status", f"{result.status}: not to be trusted"))
    rows += [*verdict_rows(result), *_probability_rows(result)]
    for name, count in result.details.get("intrinsic_failures", {}).items():
        if count:
            # Other methods choose their points, so their count would only look like a probability.
            counted = result.details.get("estimator", result.method) == "monte-carlo"
            among = f"{count:,} of the samples" if counted else "some of the points tried"
            rows.append((name, f"in {among}; it counts as failure"))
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
    if math.isnan(low) or result.interval == (result.pf, result.pf):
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
    header = ("output", "at the means", *keys[1:])
    # Without a model, the one output is the limit state's own margin.
    yield Table("Outputs", rows, header, detail=list(result.outputs) == ["margin"])
    for name, output in result.outputs.items():
        if len(output.distribution.get("values", ())) > 2:
            pairs = zip(
                *(output.distribution[key] for key in ("values", "probabilities")), strict=True
            )
            shares = [(value, probability_text(share)) for value, share in pairs]
            yield Table(
                f"Distribution of {name}",
                shares,
                (name, "probability"),
                brief=2 * MOST_ROWS,
                detail=True,
            )


def _influence(result: Result, own: Iterable[Table]) -> Iterator[Table]:
    rows = [
        (name, percent_text(entry["share"]), _direction(entry["shift"]))
        for name, entry in result.influence.items()
    ]
    header = ("variable", "share", "failure comes when it is")
    points = result.details.get("design_points", ())
    # Design values say the same, and more.
    repeats = "limit_states" in result.details or any(
        "alpha" in x.header and not x.detail for x in own
    )
    table = Table("What drives failure", rows, header, brief=_FEW, detail=repeats)
    if not points or "pf" not in points[0]:
        yield table
    elif len(points) > 1:
        yield replace(table, note="Over all the design points, each weighted by its pf.")


def _direction(shift: float) -> str:
    return "-" if abs(shift) < LEAST_SHIFT else "high" if shift > 0 else "low"


def _census(result: Result) -> Iterator[Table]:
    for name, entries in result.census.items():
        words, failures = name.replace("_", " "), sum(entry["failures"] for entry in entries)
        ranked = sorted(entries, key=lambda e: (e["label"] == OTHERS, -e["failures"], -e["count"]))
        rows = [
            (
                entry["label"],
                *([percent_text(entry["failures"] / failures)] if failures else []),
                probability_text(entry["probability"]),
                interval_text(entry["interval"]),
            )
            for entry in ranked
        ]
        header = (
            words,
            *(["of the failures"] if failures else []),
            "of all samples",
            "95 % interval",
        )
        # A summary says how it fails; where nothing failed, what is usual.
        shown = [
            row[:2]
            for row, entry in zip(rows, ranked, strict=True)
            if entry["failures"] or not failures
        ]
        title = f"How it fails, by {words}" if failures else f"How often, by {words}"
        yield Table(title, shown, header[:2], brief=3)
        yield Table(f"All samples, by {words}", rows, header, brief=MOST_ROWS, detail=True)


def _events(result: Result) -> Iterator[Table]:
    for name, group in result.events.items():
        ranked = sorted(group["probabilities"].items(), key=lambda item: -item[1])
        bounds = {key: probability_text(value) for key, value in group["bounds"].items()}
        note = (
            f"Any of them: {probability_text(group['any']['probability'])}. Simple bounds: "
            f"{bounds['lower']} to {bounds['upper']}; if independent, {bounds['independent']}."
        )
        rows = [(event, probability_text(share)) for event, share in ranked]
        title, alike = f"Probability of {name.replace('_', ' ')}", len({x for _, x in rows}) < 2
        yield Table(title, rows, ("name", "probability"), note, _FEW, detail=alike)


def _unsolved(result: Result) -> Iterator[Table]:
    rows = sorted(result.unsolved_reasons.items(), key=lambda item: -item[1])
    yield Table("Unsolved samples", rows, ("reason", "samples"), brief=5)
