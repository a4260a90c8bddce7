"""Whether a probability of failure meets its target, and what would decide it if that is open."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from scipy.special import ndtr

from femrel.statistics.intervals import beta_of

MET, NOT_MET, UNDECIDED = "met", "not met", "undecided"
# With no failure among n samples, the interval of pf ends at this over n.
_UNSEEN = 3.7
# Twice what would just do, since the next estimate will scatter too.
_ALLOWANCE = 2
_MOST_GROWTH = 1_000


def verdict(answer: Mapping[str, Any], target_beta: float) -> dict[str, str]:
    """The keys `verdict` and, if it is undecided, `to_decide`.

    `answer` has `pf`, `interval`, `trusted`, `warned`, `evaluations` and `unsolved`.
    """
    pf, (low, high) = answer["pf"], answer["interval"]
    if not answer["trusted"]:
        return _undecided("a run with a trustworthy answer; the warnings say what is missing")
    if math.isnan(high):
        if answer["warned"]:
            return _undecided('the method "auto", since this approximation drew a warning')
        low = high = pf
    if beta_of(high) >= target_beta:
        return {"verdict": MET}
    if beta_of(low) < target_beta:
        return {"verdict": NOT_MET}
    return _undecided(_remedy(answer, target_beta))


def target_of(entry: Mapping[str, Any]) -> float | None:
    """A result's or limit state's target. With time, `governing` holds it, with its own figures."""
    return entry.get("governing", entry).get("target_beta")


def overall(verdicts: Iterable[str]) -> str:
    """The worst of several verdicts."""
    return max(verdicts, key=(MET, UNDECIDED, NOT_MET).index)


def _undecided(remedy: str) -> dict[str, str]:
    return {"verdict": UNDECIDED, "to_decide": remedy}


def _remedy(answer: Mapping[str, Any], target: float) -> str:
    beta, (low, high), spent = beta_of(answer["pf"]), answer["interval"], answer["evaluations"]
    if answer["unsolved"] and beta >= target:
        return "solving the unsolved samples, which could be failures; then a larger budget"
    if not low:
        needed = max(_ALLOWANCE * _UNSEEN / ndtr(-target), _ALLOWANCE * spent)
        return f'the method "auto", or about {_rounded(needed)} samples'
    # The interval narrows with the root of the budget.
    reach = abs(beta_of(high if beta >= target else low) - beta)
    if reach**2 > _MOST_GROWTH * (beta - target) ** 2:
        return "a change to the design: beta is too near its target for sampling to tell"
    growth = _ALLOWANCE * (reach / (beta - target)) ** 2
    return f"a budget of about {_rounded(growth * spent)} evaluations, if beta stays at {beta:.3f}"


def _rounded(count: float) -> str:
    return f"{float(f'{count:.1e}'):,.0f}"
