"""Three independent ways to look for failure regions, and the proposal that covers their finds.

Wide samples need no margin, but few dimensions. Design points need a smooth margin. Markov chains
need neither, but follow the margin where it falls fastest, and may leave a region behind.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.special import ndtr

from femrel.methods.common.design_points.design_values import described, design_point_details
from femrel.methods.common.design_points.sqp import DesignPoint
from femrel.methods.common.performance import PerformanceFunction
from femrel.methods.common.pilot import Pilot
from femrel.methods.common.weighted.mixture import Mixture, unit_normals_at
from femrel.methods.common.weighted.pool import SamplePool
from femrel.methods.common.weighted.sample import WeightedSample
from femrel.methods.importance import proposal as proposals
from femrel.methods.importance.diagnostics import ProposalDiagnostics
from femrel.methods.importance.regions import MANY_UNSEEN, MANY_VARIABLES, RegionSearch
from femrel.methods.importance.steps import StepLog
from femrel.methods.subset.simulation import SubsetSimulation, largest_level
from femrel.model import Array
from femrel.statistics.intervals import LognormalEstimate, beta_of

# Shares of the budget, of which only so much counts.
_CHAINS, _ROUND = 0.2, 0.04
_MOST_BUDGET = 200_000
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 7
_SMALLEST_ROUND, _SMALLEST_DESCENT = 16, 400
_CHAIN_WORTH = 0.15
_MOST_REPORTED, _SAME_DIRECTION = 30, 0.99
# With so many design points, one centred density is tried; it is kept if it promises this error.
_COUNTLESS, _ALL_ROUND_ERROR = 30, 0.1


def reported(found: Iterable[DesignPoint], performance: PerformanceFunction) -> dict[str, Any]:
    """A result's keys for rough design points: the nearest few, and each mode once."""
    kept: list[DesignPoint] = []
    for design in sorted(found, key=lambda design: design.distance):
        alike = (x.normals[0] @ design.normals[0] for x in kept if x.domain == design.domain)
        if len(kept) < _MOST_REPORTED and max(alike, default=0) < _SAME_DIRECTION:
            kept.append(design)
    return design_point_details([described(design, performance) for design in kept])


class Exploration:
    """Without `searching`, it looks for no design points."""

    def __init__(
        self, pilot: Pilot, steps: StepLog, random: np.random.Generator, searching: bool = True
    ) -> None:
        self.pilot, self.performance, self.steps = pilot, pilot.performance, steps
        self._random, self._searching = random, searching
        self._budget = min(self.performance.remaining, _MOST_BUDGET)
        self.pool = SamplePool(self.performance.dimension)
        self.pool.add(Mixture.centred(self.performance.dimension), pilot.evaluated)
        self.regions = RegionSearch(self.performance, self.pool, self._budget, random)
        self.levels: SubsetSimulation | None = None
        self._all_round: Mixture | None = None
        self.steps.note("direct samples", f"{pilot.tally.failures:,} failed")

    @property
    def at_design_points(self) -> Mixture | None:
        return unit_normals_at(self.regions.centres)

    @property
    def chained(self) -> Array:
        """The chains' failed samples, which follow the distribution of the failures."""
        if self.levels is None or not self.levels.history:
            return np.empty((0, self.performance.dimension))
        return self.levels.population.points[self.levels.population.failed]

    @property
    def chain_estimate(self) -> LognormalEstimate | None:
        """The chains' own estimate."""
        if self.levels is None or not len(self.chained):
            return None
        return self.levels.share(self.levels.population.failed)

    @property
    def rough_pf(self) -> float:
        if self.pool.size < 5 and (chain_estimate := self.chain_estimate):
            return chain_estimate.probability
        if self.pool.size < 5 and (centres := self.regions.centres):
            return min(float(ndtr(-np.linalg.norm(centres, axis=1)).sum()), 1.0)
        return self.pool.pf

    def find_regions(self) -> None:
        regions = self.regions
        self._search("the medians", regions.from_origin)
        regions.wide.widen(regions.search.nearest)
        self.steps.note(
            "wide samples", f"{sum(int(x.failed.sum()) for x in regions.wide.rounds):,} failed"
        )
        self._search("failed samples", lambda: regions.from_samples(self.pilot.evaluated))

    def run_levels(self) -> None:
        is_needed = not self.at_design_points and self.pool.size < 10
        share = 2 * _CHAINS if is_needed else _CHAINS
        is_complete = not is_needed and self.regions.unseen < MANY_UNSEEN
        if is_complete and share * self._budget < _SMALLEST_DESCENT:
            return
        self.levels = SubsetSimulation(self.performance, self.pilot.evaluated, self._random)
        with self.performance.allowance(min(share * self._budget, self.performance.remaining / 2)):
            self.levels.run_levels()
        chain_estimate = self.chain_estimate
        self.steps.note(
            "Markov chains",
            f"pf near {chain_estimate.probability:.2g}" if chain_estimate else "no failure",
        )
        self._all_round = self._around_origin() if chain_estimate else None
        if self._all_round:
            self.regions.unseen = 0.0
        elif chain_estimate and self.regions.unseen < MANY_UNSEEN:
            self._search("the chains", lambda: self.regions.from_points(self.chained))
        elif (
            chain_estimate
            and (main := self._fitted())
            and self.diagnose(self._defensive(main)).missed < 0.02
        ):
            # The unknown modes may all lie under the fitted density.
            self.regions.unseen = 0.0

    def adapted(self) -> Mixture | None:
        """The proposal after some rounds of cross-entropy; None if no likely failure is known."""
        at_design_points, chained, from_chains = self.at_design_points, self.chained, None
        if len(chained):
            sample = WeightedSample(chained, np.ones(len(chained)), _CHAIN_WORTH)
            from_chains = proposals.fitted(sample, None, self._random)
        from_pool = (
            self._fitted()
            if self.pool.size >= 10 or not (at_design_points or from_chains)
            else None
        )
        if not (from_pool or from_chains or at_design_points):
            return None
        main = Mixture.blend((1, from_pool), (1, from_chains), (1, at_design_points))
        if self._all_round:
            return self._defensive(Mixture.blend((1, main), (2, self._all_round)))
        size = int(min(_ROUND * self._budget, largest_level(self.performance.dimension) / 8))
        # Modes that share most of their variables hide from wide samples, but not from these.
        patience = 2 if at_design_points and self.regions.unseen < MANY_UNSEEN else 0
        is_growing = False
        for number in range(_MOST_ROUNDS if size >= _SMALLEST_ROUND else 0):
            is_settled = number >= _FEWEST_ROUNDS and self.pool.size > 0.1 * size and not is_growing
            if is_settled or self.performance.remaining < 6 * size:
                break
            proposal = self._defensive(main, from_chains)
            evaluated = self.performance.evaluate(proposal.draw(size, self._random))
            self.pool.add(proposal, evaluated)
            failed = evaluated.points[evaluated.failed]
            is_growing = patience > 0 and self.regions.from_points(failed, size)
            patience -= not is_growing
            main = Mixture.blend((1, self._fitted() or main), (is_growing, self.at_design_points))
        self.steps.note("cross-entropy", f"a mixture of {len(main.components)} normal densities")
        # In many variables, a fit to a few wide samples lies far from the likely failures.
        is_unfounded = not (at_design_points or from_chains) and self.pool.size < 10
        if is_unfounded and self.performance.dimension >= MANY_VARIABLES:
            return None
        return self._defensive(main, from_chains)

    def diagnose(self, proposal: Mixture) -> ProposalDiagnostics:
        rest = max(self.performance.remaining, 1)
        return ProposalDiagnostics.of(proposal, rest, self.rough_pf, self.pool, self.chained)

    def details(self) -> dict[str, Any]:
        return reported(self.regions.search.found, self.performance)

    def _search(self, start: str, run: Callable[[], object]) -> None:
        found = self.regions.search.found
        known = len(found)
        if self._searching:
            run()
        self.steps.note(f"design points, from {start}", f"{len(found) - known} new")

    def _around_origin(self) -> Mixture | None:
        """One centred density, if failure lies all around, as outside a sphere."""
        if len(self.regions.centres) < _COUNTLESS:
            return None
        wide = Mixture.centred(self.performance.dimension, float(np.sqrt(np.mean(self.chained**2))))
        return wide if self.diagnose(wide).error < _ALL_ROUND_ERROR else None

    def _fitted(self) -> Mixture | None:
        if not self.pool.failed.any():
            return None
        return proposals.fitted(self.pool.sample(), self.at_design_points, self._random)

    def _defensive(self, main: Mixture, from_chains: Mixture | None = None) -> Mixture:
        beta = beta_of(min(max(self.rough_pf, 1e-300), 0.5))
        return proposals.defensive(main, (self.at_design_points, from_chains), beta)
