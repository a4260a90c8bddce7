"""The best answer that a budget allows."""

from __future__ import annotations

import math
from dataclasses import dataclass

from femrel.methods.importance import Exploring, concluded
from femrel.methods.importance.exploration import MANY_UNSEEN, Exploration
from femrel.methods.subset import subset_estimate
from femrel.result import Estimate


@dataclass(frozen=True, kw_only=True)
class Auto(Exploring):
    """Explore, then give the rest of the budget to the estimator that promises the least error."""

    name = "auto"
    summary = (
        "Automatic: the budget is spent on looking for failure regions, then on the sampling that "
        "suits them. A region that was not found is in neither pf nor its interval."
    )

    def _rare(self, exploration: Exploration, seed: int) -> Estimate:
        exploration.find_regions()
        exploration.run_levels()
        levels = exploration.levels if exploration.levels and exploration.levels.history else None
        unseen, rest = exploration.regions.unseen, max(exploration.performance.remaining, 1)
        # No mixture can cover a system most of whose modes are unknown.
        is_hopeless = levels and max(MANY_UNSEEN, levels.foreseen_error(rest)) <= unseen
        proposal = None if is_hopeless else exploration.adapted()
        rest = max(exploration.performance.remaining, 1)
        by_weights = exploration.diagnose(proposal).missing(unseen).error if proposal else math.inf
        by_counting = 1 / math.sqrt(rest * max(exploration.rough_pf, 1e-300))
        by_levels = levels.foreseen_error(rest) if levels else math.inf
        if proposal and by_weights <= min(by_counting, by_levels):
            return self._weighted(exploration, proposal, seed)
        if levels is None or by_counting <= min(by_levels, 1):
            return self._direct(exploration)
        estimate = subset_estimate(levels.restarted(), exploration.pilot)
        return concluded(estimate, exploration, "subset", "subset simulation")
