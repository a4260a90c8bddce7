"""What a checker needs to know of the method, to judge the answer."""

from __future__ import annotations

import math
from collections.abc import Iterator

from femrel.reporting.inputs import Description, facts
from femrel.result import Result
from femrel.result.presentation import presenter_of
from femrel.tables.table import Table

_BETA = "The reliability index is β = \u2212Φ⁻¹(pf)."
_INTERVAL = "A 95 % interval covers the error of sampling, not errors in the model or its inputs."
_UPDATING = (
    "That method gave the pf before the evidence. The pf given the evidence is a ratio of two "
    "importance-sampling sums, from densities fitted to Markov chains of the posterior."
)
_NO_INTERVAL = "The method is an approximation, whose error is not measured."


def method_notes(result: Result) -> list[str]:
    updating = _UPDATING if "prior" in result.details and "curves" not in result.details else ""
    return [note for note in (presenter_of(result).summary, updating, _BETA) if note]


def assumptions(result: Result, description: Description | None) -> Iterator[str]:
    """What the answer rests on: the model's analysis, the inputs' dependence and the method."""
    yield from result.details.get("assumptions", ())
    if description is not None:
        if not description["model"] and not description["system"]:
            yield "Failure is the study's own formula; no structure was analysed."
        elif description["model"] and "assumptions" not in result.details:
            yield f"The model, {description['model']['use']}, states no assumptions of its own."
        if len(description["variables"]) > 1:
            yield "The variables are independent, except where the inputs below tie them together."
    if "prior" in result.details:
        yield "The probabilities are conditional on the evidence below, which is taken as true."
    yield _NO_INTERVAL if math.isnan(result.interval[1]) else _INTERVAL
    yield "Units are labels only: the inputs must be in one consistent system."


def method_table(result: Result) -> Table:
    run = {"seed": result.seed, "model evaluations": f"{result.evaluations:,}"}
    scatter = {"c.o.v. of pf": f"{result.cov:.3g}"} if math.isfinite(result.cov) else {}
    return facts("Settings", {**result.settings, **run, **scatter})
