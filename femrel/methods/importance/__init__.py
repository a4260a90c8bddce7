"""Importance sampling."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

from femrel.errors import keyword, located
from femrel.methods.common.performance import UNRELIABLE, PerformanceFunction
from femrel.methods.common.pilot import Pilot
from femrel.methods.common.plans import Plan, Sobol, random_stream
from femrel.methods.common.weighted.estimate import sample
from femrel.methods.common.weighted.mixture import Mixture
from femrel.methods.importance.exploration import Exploration
from femrel.methods.importance.proposal import defensive
from femrel.methods.importance.steps import StepLog, Stepwise
from femrel.methods.subset.simulation import largest_level
from femrel.result import Estimate

PROPOSALS = ("both", "design-points", "cross-entropy")
# Failures this common are best counted directly.
_COMMON = 0.15
_PILOT_SHARE = 0.06
_MOST_SOBOL_VARIABLES = 200


@dataclass(frozen=True, kw_only=True)
class Exploring(Stepwise):
    """A method that looks for the failure regions first, then samples until `target_cov`."""

    default_samples = 20_000

    def _estimate(self, performance: PerformanceFunction, steps: StepLog, seed: int) -> Estimate:
        kind = Sobol if performance.dimension <= _MOST_SOBOL_VARIABLES else Plan
        largest = min(largest_level(performance.dimension), 2**14)
        pilot = Pilot(performance, kind, seed, min(_PILOT_SHARE * performance.remaining, largest))
        exploration = Exploration(pilot, steps, random_stream(seed, 1, 0), self._searches)
        tally = pilot.tally
        if tally.failures > _COMMON * tally.samples or not performance.remaining:
            estimate = self._direct(exploration)
        else:
            estimate = self._rare(exploration, seed)
        return replace(estimate, details={**estimate.details, **exploration.details()})

    @property
    def _searches(self) -> bool:
        return True

    @abstractmethod
    def _rare(self, exploration: Exploration, seed: int) -> Estimate:
        """The estimate, when few of the direct samples failed."""

    def _direct(self, exploration: Exploration) -> Estimate:
        estimate = exploration.pilot.finished(self.target_cov)
        return exploration.steps.concluded(estimate, "monte-carlo", "more direct samples")

    def _weighted(self, exploration: Exploration, proposal: Mixture, seed: int) -> Estimate:
        diagnostics = exploration.diagnose(proposal).missing(exploration.regions.unseen)
        estimate = sample(
            exploration.performance, proposal, seed, exploration.rough_pf, self.target_cov
        )
        estimate = exploration.pilot.added_to(
            diagnostics.applied_to(estimate, exploration.chain_estimate)
        )
        return exploration.steps.concluded(estimate, "importance", "importance sampling")


@dataclass(frozen=True, kw_only=True)
class Importance(Exploring):
    r"""Importance sampling: draw near the failure regions, and weight each sample back.

    .. math:: p_f = \frac1N \sum_{i=1}^N I[g(u_i) \le 0] \, \varphi(u_i) / h(u_i)

    The proposal :math:`h` is a mixture of normal densities in standard normal space. Part of the
    budget finds the regions and fits the mixture; the estimate uses fresh points only.

    Parameters
    ----------
    samples : int, default 20,000
        The budget of model evaluations. Below about 1,000, `Auto` is more reliable.
    target_cov : float, optional
        Stop at this coefficient of variation of pf.
    proposal : {"both", "design-points", "cross-entropy"}, default "both"
        A unit normal at each design point; a mixture fitted to failed samples, which needs no
        gradient; or the first improved by the second.

    References
    ----------
    Schueller, G. I. and Stix, R. (1987). A critical appraisal of methods to determine failure
    probabilities. Structural Safety 4, 293-309.

    Kurtz, N. and Song, J. (2013). Cross-entropy-based adaptive importance sampling using Gaussian
    mixture. Structural Safety 42, 35-44.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Normal(mean=15, std=1.2), "S": fr.Normal(mean=5, std=1.6)}
    >>> study = fr.Study(variables=variables, failure="R < S")
    >>> result = study.run(fr.Importance(samples=2000, proposal="design-points"), seed=1)
    >>> round(result.beta, 1), result.cov < 0.05
    (5.0, True)
    """

    name = "importance"
    summary = (
        "Importance sampling: samples are drawn near the failure regions that were found, and "
        "weighted back. A region that was not found is in neither pf nor its interval."
    )

    proposal: str = "both"

    def __post_init__(self) -> None:
        super().__post_init__()
        with located("proposal"):
            self._set(proposal=keyword(self.proposal, PROPOSALS, "proposal"))

    @property
    def _searches(self) -> bool:
        return self.proposal != "cross-entropy"

    def _rare(self, exploration: Exploration, seed: int) -> Estimate:
        exploration.find_regions()
        if self.proposal != "design-points":
            exploration.run_levels()
            proposal = exploration.adapted()
        elif at_design_points := exploration.at_design_points:
            proposal = defensive(at_design_points, (), exploration.regions.search.nearest)
        else:
            cause = 'No design point was found; proposal = "cross-entropy" needs none.'
            return Estimate(pf=math.nan, status=UNRELIABLE, warnings=(cause,))
        if proposal is None:
            return self._direct(exploration)
        return self._weighted(exploration, proposal, seed)
