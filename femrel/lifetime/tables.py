"""What a life-cycle run found, as tables."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from femrel.lifetime.description.bound_system import BoundSystem
from femrel.result import Result
from femrel.statistics.intervals import beta_of
from femrel.tables.table import (
    MOST_ROWS,
    Table,
    cell_text,
    interval_text,
    probability_text,
)

_Details = Mapping[str, Any]


def declared_components(system: BoundSystem) -> Table:
    """The components as they were read, with any variables at their means."""
    rows = []
    for part in system.parts:
        life, wait = part.lifetime.nominal, None
        if part.repair:
            wait = float(getattr(part.repair.nominal, "nominal", part.repair.nominal))
        rows.append((part.name, life.family, life.mean, life.std, wait))
    header = ("component", "lifetime", "mean", "std", "mean repair time")
    return Table("Components", rows, header, brief=30)


def lifetime_tables(result: Result) -> Iterator[Table]:
    if "survival" in (details := result.details):
        unused = result.failure and details["logic"] == "written"
        note = (
            "The written logic decides; the model and its failure take no part." if unused else ""
        )
        rows = list(_headlines(details))
        if result.failure and result.settings.get("period") and not unused:
            rows.append(_renewed(result.settings.get("renewed") or ()))
        yield Table("Lifetime", rows, note=note)
        if details["cause"] or not details["periods"]:
            yield _survival(details)
        yield from _periods(details)
        yield _components(details)
        yield from _maintenance(details)
        cuts = [(", ".join(cut),) for cut in details["cut_sets"] or ()]
        yield Table("Minimal cut sets, the smallest first", cuts, brief=4)


def _renewed(renewed: Sequence[str] | Mapping[str, float]) -> tuple[str, str]:
    if isinstance(renewed, Mapping):
        return "renewed", ", ".join(f"{name} every {step:g}" for name, step in renewed.items())
    return "renewed each period", ", ".join(renewed) or "nothing: each variable holds for life"


def _headlines(details: _Details) -> Iterator[tuple[str, str]]:
    since = f", having stood until {details['survived']:g}" if details.get("survived") else ""
    yield "pf is of collapse by", f"{cell_text(details['pf_time'])}{since}"
    if details["mttf"] is not None:
        low, high = map(cell_text, details["mttf_interval"])
        yield "mean time to failure", f"{cell_text(details['mttf'])}   95 %: {low} to {high}"
    elif details["cause"]:
        share = details["censored"]
        standing = f": {100 * share:.{_decimals(share, 3) - 2}f} % still stand" if share else ""
        yield "mean time to failure", f"not known from these life cycles{standing}"
    if exact := details["exact"]:
        low, high = exact["interval"]
        error = f"   numerical error up to {(high - low) / 2:.1g}" if high > low else ""
        yield "exact pf", f"{cell_text(exact['pf'])}{error}"
        if exact["mttf"] is not None:
            yield "exact mean time to failure", cell_text(exact["mttf"])
    if details["minimal_paths"] is not None:
        counts = (_count_text(details[key]) for key in ("minimal_paths", "minimal_cuts"))
        yield "minimal paths, cuts", "; ".join(counts)
    if target := details["target_beta"]:
        # A result of release 0.1.0 has a target for one period, and does not say so.
        length, lost = target.get("reference_period"), target.get("lost", target["period"])
        kind = f"beta of a period of {length:g}" if length else "beta of one period"
        yield f"{kind} below {target['beta']:g}", _loss_text(lost, details["pf_time"])


def _count_text(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"{Decimal(count):.4g}"


def _loss_text(loss: _Details, end: float) -> str:
    time, earliest, latest = (
        f"after {end:g}" if x is None else f"{x:g}" for x in (loss["time"], *loss["interval"])
    )
    when = f"not by {end:g}" if loss["time"] is None else f"in the period to {time}"
    return when if loss["interval"][0] is None else f"{when}   95 %: {earliest} to {latest}"


def _survival(details: _Details) -> Table:
    columns: dict[str, Sequence[Any]] = {
        "time": details["times"],
        "survival": [_share_text(share) for share in details["survival"]],
        "95 % interval": [_range_text(pair) for pair in details["survival_interval"]],
    }
    if details["exact"]:
        columns["exact"] = [_share_text(share) for share in details["exact"]["survival"]]
    if details["parameter_band"]:
        columns["parameter band"] = [_range_text(x, 3) for x in details["parameter_band"]]
    if details["undamaged"]:
        columns["undamaged"] = [_share_text(share) for share in details["undamaged"]]
        columns["its interval"] = [_range_text(pair) for pair in details["undamaged_interval"]]
    note = "The band holds 90 % of the survival curves that the uncertain parameters give."
    return _of_columns("Survival", columns, note if details["parameter_band"] else "")


def _share_text(share: float, digits: int = 5) -> str:
    return f"{share:.{_decimals(share, digits)}f}"


def _decimals(share: float, least: int) -> int:
    """Enough to tell a share from one."""
    nines = math.floor(-math.log10(1 - share)) if share < 1 else 0
    return min(max(least, nines + 2), 12)


def _range_text(pair: Sequence[float], digits: int = 5) -> str:
    return " to ".join(_share_text(share, digits) for share in pair)


def _periods(details: _Details) -> Iterator[Table]:
    if not (periods := details["periods"]):
        return
    ends = periods["times"]
    first = bisect_right(ends, details.get("survived") or 0)
    step = math.ceil((len(ends) - first) / MOST_ROWS)
    rows = [
        (
            ends[i],
            *_probability_cells(periods["pf"][i], periods["interval"][i]),
            *_probability_cells(periods["cumulative_pf"][i], periods["cumulative_interval"][i]),
        )
        for i in sorted({first, *range(first + step - 1, len(ends), step), len(ends) - 1})
    ]
    header = ("period to", "pf", "95 % interval", "beta", "cumulative pf", "95 % interval", "beta")
    note = "A period's pf is that of a system that stood at its start."
    yield Table("Period by period", rows, header, note)


def _probability_cells(pf: float | None, interval: Sequence[float]) -> tuple[str, str, str]:
    if pf is None or math.isnan(pf):
        return "-", "-", "-"
    beta = f"{beta_of(pf):.2f}" if pf else f"above {beta_of(interval[1]):.2f}"
    return probability_text(pf), interval_text(interval), beta


def _components(details: _Details) -> Table:
    cause, first, birnbaum = details["cause"], details["first_failure"], details["birnbaum"]
    names = sorted(cause | first, key=lambda name: -cause.get(name, 0))
    columns: dict[str, Sequence[Any]] = {"component": names}
    for header, shares in (("causes collapse", cause), ("fails first", first)):
        seen = any(shares.values())
        columns[header] = [f"{100 * shares.get(name, 0):.2f} %" if seen else "-" for name in names]
    if birnbaum:
        header = f"Birnbaum at {details['birnbaum_times'][-1]:g}"
        columns[header] = [probability_text(birnbaum[name][-1]) for name in names]
    if repairs := details["repairs"]:
        columns["repairs"] = [repairs["components"].get(name) for name in names]
    return _of_columns("Components", columns)


def _maintenance(details: _Details) -> Iterator[Table]:
    if not (repairs := details["repairs"]):
        return
    columns = {
        "time": details["times"],
        "availability": [_share_text(share) for share in details["availability"]],
        "95 % interval": [_range_text(pair) for pair in details["availability_interval"]],
    }
    note = f"Mean up to {details['pf_time']:g}: {_share_text(repairs['mean_availability'])}."
    yield _of_columns("Availability", columns, note)
    columns = {"period to": repairs["times"], "mean": repairs["mean"], "std": repairs["std"]}
    yield _of_columns("Repairs begun", columns)


def _of_columns(title: str, columns: Mapping[str, Sequence[Any]], note: str = "") -> Table:
    rows = list(zip(*columns.values(), strict=True))
    return Table(title, rows, tuple(columns), note, brief=MOST_ROWS)
