"""Verdicts, named limit states and evidence, as tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from femrel.plain import nan_for_none
from femrel.result import ANSWERED, Result
from femrel.result.presentation import presenter_of
from femrel.result.verdict import target_of
from femrel.statistics.intervals import beta_of
from femrel.tables.table import MOST_ROWS, Table, interval_text, probability_text

_HEADER = ("pf", "beta", "95 % interval")


def verdict_rows(result: Result) -> list[tuple[str, str]]:
    details = result.details
    if "verdict" not in details:
        return []
    if "limit_states" in details:
        named = details["limit_states"].items()
        worst = [name for name, entry in named if entry.get("verdict") == details["verdict"]]
        which = "every target" if details["verdict"] == "met" else ", ".join(worst) or "the system"
        return [("verdict", f"{details['verdict']}: {which}")]
    target = f"{details['verdict']}: the target is beta {_target_text(details)}"
    remedy = [("decided by", details["to_decide"])] if "to_decide" in details else []
    # With time, the figure that the target is for need not be the pf that follows.
    worst = details.get("governing", {})
    if worst and worst["pf"] != result.pf:
        _, beta, span = _cells(worst)
        remedy.insert(0, ("lowest such beta", beta if span == "-" else f"{beta}   95 %: {span}"))
    return [("verdict", target), *remedy]


def limit_state_tables(result: Result) -> Iterator[Table]:
    if not (named := result.details.get("limit_states")):
        return
    yield verdict_table(result)
    for name in named:
        for table in presenter_of(result).tables(result.limit_state(name)):
            yield replace(table, title=f"{name}: {table.title[:1].lower()}{table.title[1:]}")


def verdict_table(result: Result) -> Table:
    """For a report's opening: a row for each limit state, with or without a target."""
    named = result.details.get("limit_states", {})
    system = {
        **result.entry(),
        "verdict": result.details.get("system_verdict" if named else "verdict"),
    }
    entries = [
        *named.items(),
        *(
            [("any of them" if named else result.failure or "collapse", system)]
            if len(named) != 1
            else []
        ),
    ]
    rows = []
    for name, entry in entries:
        target, own = target_of(entry), entry.get("governing", {})
        by_time = (
            f"by time {entry['pf_time']:g}"
            if entry.get("pf_time")
            else "-"
            if target is None
            else "not stated"
        )
        period = own.get("period") or entry.get("reference_period", by_time)
        wanted = "none" if target is None else f"{target:g}"
        rows.append((name, entry.get("verdict"), wanted, period, *_cells({**entry, **own})))
    remedies = [
        f"{name} would be decided by {x['to_decide']}." for name, x in entries if "to_decide" in x
    ]
    header = ("limit state", "verdict", "target", "period", *_HEADER)
    return Table("Limit states", rows, header, " ".join(remedies))


def evidence_tables(result: Result) -> Iterator[Table]:
    details = result.details
    if "prior" not in details:
        return
    pieces = details.get("evidence", ())
    rows = [("before the evidence", *_cells(details["prior"]))]
    rows += [("given the evidence", *_cells(result.entry()))]
    rows += [
        (f"of failing test {n}", *_cells(x["risk"])) for n, x in enumerate(pieces, 1) if "risk" in x
    ]
    note = "The risk of failing a test is given the evidence before it, and is no part of pf."
    yield Table("Evidence", [(str(n), piece["text"]) for n, piece in enumerate(pieces, 1)])
    yield Table("Probabilities", rows, ("", *_HEADER), note if len(rows) > 2 else "")
    keys = ("prior_mean", "prior_std", "mean", "std")
    posterior = details.get("posterior", {})
    rows_after = [
        (name, *(posterior[name][key] for key in keys)) for name in most_changed(posterior)
    ]
    header = ("variable", "mean before", "std before", "mean after", "std after")
    errors = [x["standard_error"] / x["std"] for x in posterior.values() if x["std"]]
    note = f"A mean after has a sampling error of up to {max(errors, default=0):.1%} of its std."
    yield Table(
        "Variables, given the evidence", rows_after, header, note.replace("%", " %"), MOST_ROWS
    )


def most_changed(posterior: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """The variables, first those of which the evidence says most."""

    def change(name: str) -> float:
        one = {
            key: nan_for_none(posterior[name][key])
            for key in ("mean", "std", "prior_mean", "prior_std")
        }
        moved = abs(one["mean"] - one["prior_mean"]) + abs(one["std"] - one["prior_std"])
        return moved / one["prior_std"] if 0 < one["prior_std"] < float("inf") else 0.0

    return sorted(posterior, key=change, reverse=True)


def _cells(entry: Mapping[str, Any]) -> tuple[str, str, str]:
    pf, low, high = map(nan_for_none, (entry["pf"], *entry["interval"]))
    if entry.get("status", ANSWERED) != ANSWERED:
        return entry["status"], "-", "-"
    if pf == 0 and high > 0:
        return f"below {probability_text(high)}", f"above {beta_of(high):.3f}", "-"
    span = (
        f"{beta_of(high):.3f} to {beta_of(low):.3f}" if low <= high else interval_text((low, high))
    )
    return probability_text(pf), f"{beta_of(pf):.3f}", span


def _target_text(entry: Mapping[str, Any]) -> str:
    if (target := target_of(entry)) is None:
        return "-"
    stated = f"in {entry['reference_period']}" if "reference_period" in entry else ""
    return f"{target:g} {entry.get('governing', {}).get('period', stated)}".strip()
