"""What a checker needs to know of the method, to judge the answer."""

from __future__ import annotations

import math

from femrel.reporting.inputs import facts
from femrel.result import Result
from femrel.result.presentation import presenter_of
from femrel.tables.table import Table

_BETA = "The reliability index is β = \u2212Φ⁻¹(pf)."
_INTERVAL = "A 95 % interval covers the error of sampling, not errors in the model or its inputs."


def method_notes(result: Result) -> list[str]:
    general = _BETA if math.isnan(result.interval[1]) else f"{_BETA} {_INTERVAL}"
    return [note for note in (presenter_of(result).summary, general) if note]


def method_table(result: Result) -> Table:
    run = {"seed": result.seed, "model evaluations": f"{result.evaluations:,}"}
    scatter = {"c.o.v. of pf": f"{result.cov:.3g}"} if math.isfinite(result.cov) else {}
    return facts("Settings", {**result.settings, **run, **scatter})
