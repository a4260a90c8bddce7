"""What a checker needs to know of the method, to judge the answer."""

from __future__ import annotations

import math

from femrel.reporting.inputs import facts
from femrel.result import Result
from femrel.tables.table import Table

_METHODS = {
    "monte-carlo": "Monte Carlo: pf is the share of random samples of the variables that fail.",
    "form": (
        "FORM: the limit state is replaced by a plane at each design point that was found, in "
        "standard normal space. This is an approximation, whose error is not measured."
    ),
    "sorm": (
        "SORM: the limit state is replaced by a paraboloid at each design point that was found, in "
        "standard normal space. This is an approximation, whose error is not measured."
    ),
    "importance": (
        "Importance sampling: samples are drawn near the failure regions that were found, and "
        "weighted back. A region that was not found is in neither pf nor its interval."
    ),
    "subset": (
        "Subset simulation: pf is a product of larger conditional probabilities, each sampled by "
        "Markov chains. A region that no chain reached is in neither pf nor its interval."
    ),
    "auto": (
        "Automatic: the budget is spent on looking for failure regions, then on the sampling that "
        "suits them. A region that was not found is in neither pf nor its interval."
    ),
    "sensitivity": (
        "Sobol indices: each variable's share of an output's variance, from scrambled Sobol "
        "samples. pf is the share of the base samples that fail."
    ),
    "life-cycle": "Life cycles: each sample follows the structure through time, event by event.",
}
_BETA = "The reliability index is β = \u2212Φ⁻¹(pf)."
_INTERVAL = "A 95 % interval covers the error of sampling, not errors in the model or its inputs."


def method_notes(result: Result) -> list[str]:
    general = _BETA if math.isnan(result.interval[1]) else f"{_BETA} {_INTERVAL}"
    return [note for note in (_METHODS.get(result.method), general) if note]


def method_table(result: Result) -> Table:
    run = {"seed": result.seed, "model evaluations": f"{result.evaluations:,}"}
    scatter = {"c.o.v. of pf": f"{result.cov:.3g}"} if math.isfinite(result.cov) else {}
    return facts("Settings", {**result.settings, **run, **scatter})
