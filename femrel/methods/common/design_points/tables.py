"""Design points and design values as tables, for every method that has them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from femrel.methods.common.design_points.design_values import DECLARED, MEAN
from femrel.plain import nan_for_none
from femrel.result import Result
from femrel.tables.table import MOST_ROWS, Table, cell_text, percent_text, probability_text

_Details = Mapping[str, Any]
_MOST_LEADERS = 3


def design_value_tables(result: Result) -> Iterator[Table]:
    details = result.details
    if "partial_factors" in details:
        yield _design_values(details)
    if len(details.get("design_points", ())) > ("partial_factors" in details):
        yield _design_points(details)


def _design_values(details: _Details) -> Table:
    names, units = _ranked(details), details.get("design_units")
    basis = details.get("characteristic_basis", {})
    columns: dict[str, list[Any]] = {
        "variable": names,
        "design value": [details["design_point"][x] for x in names],
        "unit": [units.get(x, "") for x in names] if units else [],
        "alpha": [f"{round(details['alpha'][x], 3) + 0.0:+.3f}" for x in names],
        "importance": [percent_text(details["importance"][x]) for x in names],
        "partial factor": [round(nan_for_none(details["partial_factors"][x]), 3) for x in names],
        "refers to": [_reference(details["characteristic"][x], basis.get(x)) for x in names],
    }
    columns = {title: cells for title, cells in columns.items() if cells}
    note = "A factor multiplies a load (alpha > 0) and divides a resistance (alpha < 0)."
    count = len(details.get("design_points", ()))
    title = ("Design point, from the failed samples", "Design point", "Leading design point")
    rows = list(zip(*columns.values(), strict=True))
    # Sampled values mostly repeat the influence, unless they answer a code's question.
    detail = not count and set(basis.values()) == {MEAN}
    return Table(title[min(count, 2)], rows, tuple(columns), note, MOST_ROWS, detail=detail)


def _reference(value: float, basis: str | None) -> str:
    """Results of release 0.1.0 do not say what the value is."""
    kind = "characteristic" if basis == DECLARED else basis
    return f"{cell_text(value)} ({kind})" if kind else cell_text(value)


def _design_points(details: _Details) -> Table:
    points = details["design_points"]
    columns = {"beta": [round(point["beta"], 3) for point in points]}
    if "pf" in points[0]:
        columns["pf alone"] = [probability_text(point["pf"]) for point in points]
    columns["mostly"] = [_leaders(point) for point in points]
    if len({point["limit_state"] for point in points}) > 1:
        columns["limit state"] = [point["limit_state"] for point in points]
    if "given" in points[0]:
        columns["given"] = [point["given"] for point in points]
    title = "Design points" if "pf" in points[0] else "Design points, roughly"
    return Table(title, list(zip(*columns.values(), strict=True)), tuple(columns), brief=6)


def _ranked(point: _Details) -> list[str]:
    return sorted(point["importance"], key=lambda name: -point["importance"][name])


def _leaders(point: _Details) -> str:
    names = _ranked(point)[:_MOST_LEADERS]
    clear = (x for x in names if point["importance"][x] > 0.05 * point["importance"][names[0]])
    return ", ".join(f"{x} {'high' if point['alpha'][x] > 0 else 'low'}" for x in clear)
