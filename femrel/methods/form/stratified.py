"""FORM or SORM in each stratum between the margin's steps, and the sum of them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from femrel.methods.common.design_points.design_values import design_point_details
from femrel.methods.common.performance import PerformanceFunction
from femrel.methods.common.steps import Steps
from femrel.methods.common.strata import NEGLIGIBLE_REST, StratifiedSum, Stratum
from femrel.result import ANSWERED, Estimate
from femrel.statistics.intervals import beta_of

NOT_CONVERGED = "not-converged"
# With more of the probability left out than this, the sum is no estimate.
_MOST_LEFT_OUT = 0.1


def total_probability(
    steps: Steps, conditional: Callable[[Stratum], Estimate], performance: PerformanceFunction
) -> Estimate:
    """A refusal with a pf stands for a stratum that is safe, or failed, throughout."""
    total, refusals, cost = StratifiedSum([]), [], 0
    for stratum, rest in steps.strata():
        before = performance.remaining
        if rest <= NEGLIGIBLE_REST * total.pf or before < 2 * cost:
            total.rest = rest
            break
        given = conditional(stratum)
        cost = before - performance.remaining
        if math.isnan(given.pf):
            refusals.append((stratum, given))
        else:
            total.terms.append(
                (stratum, given if given.status == ANSWERED else Estimate(pf=given.pf))
            )
    for stratum, given in refusals:
        if stratum.probability > NEGLIGIBLE_REST * total.pf:
            cause = f"The margin changes by a step. Given {stratum}: {given.warnings[0]}"
            return Estimate(pf=math.nan, status=given.status, warnings=(cause,))
    solved = [term for term in total.ranked() if "design_points" in term[2].details]
    if total.rest > _MOST_LEFT_OUT or not solved:
        cause = "there is no design point between the steps"
        if total.rest > _MOST_LEFT_OUT:
            cause = "the budget does not cover their combinations"
        names = steps.names
        cause = f'The margin changes by steps with {names}, and {cause}. Use the method "auto".'
        return Estimate(pf=math.nan, status=NOT_CONVERGED, warnings=(cause,))
    estimate = total.estimate()
    details = {**solved[0][2].details, **_details(total), **estimate.details}
    return replace(estimate, interval=(math.nan, math.nan), cov=math.nan, details=details)


def _details(total: StratifiedSum) -> dict[str, Any]:
    """The conditional results' keys, made unconditional."""
    points = [
        {**point, "pf": (pf := stratum.probability * point["pf"]), "beta": beta_of(pf)}
        for stratum, given in total.terms
        for point in given.details.get("design_points", ())
    ]
    details = design_point_details(sorted(points, key=lambda point: -point["pf"]))
    details["searches"] = sum(given.details.get("searches", 0) for _, given in total.terms)
    for key in ("bounds", "form_pf", "breitung_pf"):
        if any(key in given.details for _, given in total.terms):
            details[key] = sum(
                stratum.probability * np.asarray(given.details.get(key, given.pf))
                for stratum, given in total.terms
            )
    if "form_pf" in details:
        details["form_beta"] = beta_of(details["form_pf"])
    return details
