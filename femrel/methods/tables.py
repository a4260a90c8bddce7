"""What the methods for rare events found and did, as tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from femrel.plain import nan_for_none
from femrel.result import Result
from femrel.tables.table import MOST_ROWS, Table, interval_text, percent_text, probability_text

_Details = Mapping[str, Any]
_MOST_LEADERS = 3


def method_tables(result: Result) -> Iterator[Table]:
    details = result.details
    if "partial_factors" in details:
        yield _approximation(details)
        yield _design_point(details)
    points = details.get("design_points", ())
    if len(points) > ("partial_factors" in details):
        yield _design_points(details)
    if "steps" in details:
        rows = [(step["step"], step["evaluations"], step["found"]) for step in details["steps"]]
        note = "The outputs' statistics are those of the direct samples."
        yield Table("What was done", rows, ("step", "evaluations", "found"), note)
    levels = [
        (number, probability_text(level["probability"]), level["threshold"], level["evaluations"])
        for number, level in enumerate(details.get("levels", ()), 1)
    ]
    header = ("level", "probability", "margin below", "evaluations so far")
    yield Table("Subset levels", levels, header, brief=MOST_ROWS)
    for name, modes in details.get("failure_modes", {}).items():
        shares = [(label, percent_text(share)) for label, share in modes.items()]
        words = name.replace("_", " ")
        yield Table(f"Failures by {words}", shares, (words, "share of pf"), brief=5)


def _approximation(details: _Details) -> Table:
    rows = [("its error", 'not measured; the method "auto" gives an interval')]
    if "bounds" in details:
        rows.append(("bounds on the approximate pf", interval_text(details["bounds"])))
    if "form_pf" in details:
        first = f"{probability_text(details['form_pf'])}, beta {details['form_beta']:.3f}"
        rows.append(("first-order pf", first))
    if "breitung_pf" in details:
        rows.append(("pf by Breitung's formula", probability_text(details["breitung_pf"])))
    return Table("Approximation", rows)


def _design_point(details: _Details) -> Table:
    rows = [
        (
            name,
            details["design_point"][name],
            f"{round(details['alpha'][name], 3) + 0.0:+.3f}",
            percent_text(details["importance"][name]),
            details["characteristic"][name],
            round(nan_for_none(details["partial_factors"][name]), 3),
        )
        for name in _ranked(details)
    ]
    header = ("variable", "value", "alpha", "importance", "characteristic", "partial factor")
    note = "A factor multiplies a load (alpha > 0) and divides a resistance (alpha < 0)."
    title = "Design point" if len(details["design_points"]) == 1 else "Leading design point"
    return Table(title, rows, header, note, brief=MOST_ROWS)


def _design_points(details: _Details) -> Table:
    points = details["design_points"]
    columns = {"beta": [round(point["beta"], 3) for point in points]}
    if "pf" in points[0]:
        columns["pf alone"] = [probability_text(point["pf"]) for point in points]
    columns["mostly"] = [_leaders(point) for point in points]
    if len({point["limit_state"] for point in points}) > 1:
        columns["limit state"] = [point["limit_state"] for point in points]
    title = "Design points" if "pf" in points[0] else "Design points, roughly"
    return Table(title, list(zip(*columns.values(), strict=True)), tuple(columns), brief=6)


def _ranked(point: _Details) -> list[str]:
    return sorted(point["importance"], key=lambda name: -point["importance"][name])


def _leaders(point: _Details) -> str:
    names = _ranked(point)[:_MOST_LEADERS]
    clear = (x for x in names if point["importance"][x] > 0.05 * point["importance"][names[0]])
    return ", ".join(f"{x} {'high' if point['alpha'][x] > 0 else 'low'}" for x in clear)
