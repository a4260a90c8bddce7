"""Bayesian updating: the probability of failure, given evidence.

    P(F | E) = E[1_F(X) L(X)] / E[L(X)],

where the likelihood L is the product of an indicator for each condition that held and of a normal
density for each measurement (Straub, 2011; Straub and Papaioannou, 2015). The study's method gives
the prior probability. Markov chains then find the posterior and its failure regions, and one
importance sample of mixtures fitted to them gives both expectations, and their joint error.
"""

from __future__ import annotations

from dataclasses import replace

from femrel.errors import InputError, NoAnswerError, located
from femrel.execution.evaluator import Evaluator
from femrel.execution.problem import Problem
from femrel.methods.base import Method
from femrel.methods.common.plans import random_stream
from femrel.methods.limit_states import estimate_limit_states
from femrel.methods.updating.posterior import PosteriorSampler
from femrel.result import ANSWERED, Estimate

# The prior is only there for comparison, so it gets the lesser share of the budget.
_PRIOR_SHARE, _MOST_FOR_PRIOR = 0.25, 1_000_000
_LEAST_BUDGET = 2_000


def check_evidence(study: Problem) -> None:
    """Refuse what has no meaning without time, or cannot be afforded."""
    for number, evidence in enumerate(study.observations, start=1):
        for key in ("at", "survived"):
            if getattr(evidence, key) is not None:
                with located(f"evidence[{number}]"):
                    raise InputError('needs a study with time: see the method "life-cycle"', key)
    if study.observations and study.method.budget < _LEAST_BUDGET:
        cause = f"evidence needs a budget of at least {_LEAST_BUDGET:,} evaluations"
        raise InputError(cause, "method.samples")


def estimate_given_evidence(method: Method, evaluator: Evaluator, seed: int) -> Estimate:
    assert evaluator.study.limit_state is not None
    before = evaluator.sharing(evaluator.study.limit_state)
    share = min(int(_PRIOR_SHARE * method.budget), _MOST_FOR_PRIOR)
    try:
        prior = estimate_limit_states(replace(method, samples=share), before, seed)
    except NoAnswerError as error:
        if evaluator.ledger.unsolved == evaluator.evaluations:
            raise
        prior = Estimate.refused(error)
    budget = method.budget - evaluator.evaluations - 1
    sampler = PosteriorSampler(evaluator, budget, random_stream(seed, 7, 0))
    estimate = sampler.estimate(before.failed_points, getattr(method, "target_cov", None))
    details = {**estimate.details, "prior": prior.brief()}
    priors = prior.details.get("limit_states", {})
    if named := details.get("limit_states"):
        details["limit_states"] = {
            name: {
                **entry,
                "prior": {key: priors.get(name, prior.brief())[key] for key in prior.brief()},
            }
            for name, entry in named.items()
        }
    said = prior.warnings[:1] if prior.status != ANSWERED else prior.warnings
    warnings = (*estimate.warnings, *(f"Before the evidence: {warning}" for warning in said))
    return replace(estimate, warnings=warnings, details=details)
