"""Whether a probability of failure meets a target."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from femrel.statistics.intervals import beta_of

MET, NOT_MET, UNDECIDED = "met", "not met", "undecided"


def verdict(pf: float, interval: Sequence[float], target_beta: float) -> str:
    """Undecided when the interval holds the target. Without an interval, pf alone decides."""
    low, high = (pf, pf) if math.isnan(interval[1]) else interval
    if beta_of(high) >= target_beta:
        return MET
    return NOT_MET if beta_of(low) < target_beta else UNDECIDED


def overall(verdicts: Iterable[str]) -> str:
    """The worst of several verdicts."""
    return max(verdicts, key=(MET, UNDECIDED, NOT_MET).index)
