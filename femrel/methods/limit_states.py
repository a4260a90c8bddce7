"""Several named limit states in one run, by any method.

Each gets a share of the budget, so that a rare one is not lost beside a common one, and then
the system of them all. What one leaves unspent goes to the next, and points that they ask for
alike, such as their first direct samples, are solved once.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from femrel.errors import NoAnswerError
from femrel.execution.evaluator import Evaluator
from femrel.methods.base import Method, with_limit_states
from femrel.result import ANSWERED, Estimate

# The system needs no run of its own if the other limit states add at most this to the leading one.
_NEGLIGIBLE = 0.01


def estimate_limit_states(method: Method, evaluator: Evaluator, seed: int) -> Estimate:
    """The method's estimate, with one for each named limit state among its details."""
    named = evaluator.study.named_limit_states
    if not named or method.counts_limit_states:
        return method.estimate(evaluator, seed)
    first, each = evaluator.evaluations, dict[str, Estimate]()

    def estimate(part: Evaluator, runs_left: int) -> Estimate:
        share = (method.budget - (evaluator.evaluations - first)) // runs_left
        try:
            return replace(method, samples=max(share, 1)).estimate(part, seed)
        except NoAnswerError as error:
            return Estimate.refused(error)

    for name, limit_state in named.items():
        runs_left = len(named) - len(each) + (len(named) > 1)
        each[name] = estimate(evaluator.sharing(limit_state), runs_left)
    leading = max(each.values(), key=lambda one: one.pf if one.status == ANSWERED else -1)
    bounded = _bounded(leading, each)
    others = sum(_upper(one) for one in each.values() if one is not leading)
    if bounded.status == ANSWERED and others > _NEGLIGIBLE * leading.pf:
        assert evaluator.study.limit_state is not None
        system = estimate(evaluator.sharing(evaluator.study.limit_state), 1)
        bounded = _reconciled(system, bounded, leading.pf)
    return with_limit_states(bounded, each)


def _upper(estimate: Estimate) -> float:
    return estimate.pf if math.isnan(estimate.interval[1]) else estimate.interval[1]


def _bounded(leading: Estimate, each: Mapping[str, Estimate]) -> Estimate:
    """The simple bounds of a series system, with its pf at the upper, safe one."""
    if any(one.status != ANSWERED for one in each.values()):
        return Estimate(pf=math.nan, status="no-answer")
    low = max(one.interval[0] for one in each.values())
    high = min(sum(one.interval[1] for one in each.values()), 1.0)
    pf = min(sum(one.pf for one in each.values()), 1.0)
    return replace(leading, pf=pf, beta=math.nan, interval=(low, high), warnings=())


def _reconciled(system: Estimate, bounded: Estimate, largest_pf: float) -> Estimate:
    """A system fails at least as often as its worst limit state, and no more than all together."""
    if system.status != ANSWERED or system.interval[1] < bounded.interval[0]:
        cause = (
            "The system's own estimate is not to be trusted, so its pf is the sum over the limit "
            "states, which errs on the safe side."
        )
        return replace(bounded, warnings=(cause,))
    pf = min(max(system.pf, largest_pf), bounded.pf)
    if pf == system.pf:
        return system
    low, high = system.interval
    return replace(system, pf=pf, beta=math.nan, interval=(min(low, pf), max(high, pf)))
