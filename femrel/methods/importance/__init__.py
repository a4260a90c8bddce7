"""Importance sampling."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib import import_module

from femrel.errors import keyword, located
from femrel.execution.evaluator import Evaluator
from femrel.execution.problem import Problem
from femrel.methods.base import Method, check_target_cov, short_of_target
from femrel.methods.common.design_points.tables import design_value_tables
from femrel.methods.common.performance import UNRELIABLE, PerformanceFunction
from femrel.methods.common.pilot import Pilot, pilot_figures
from femrel.methods.common.plans import Plan, Sobol, random_stream
from femrel.methods.common.weighted.estimate import sample
from femrel.methods.common.weighted.mixture import Mixture
from femrel.methods.importance.exploration import Exploration
from femrel.methods.importance.proposal import defensive
from femrel.methods.subset import level_table
from femrel.methods.subset.simulation import largest_level
from femrel.result import Estimate, Result
from femrel.result.presentation import Plot
from femrel.tables.table import Table, percent_text

PROPOSALS = ("both", "design-points", "cross-entropy")
# Failures this common are best counted directly.
_COMMON = 0.15
_SMALL_BUDGET = 2_000
_PILOT_SHARE = 0.06
_MOST_SOBOL_VARIABLES = 200


@dataclass(frozen=True, kw_only=True)
class Exploring(Method):
    """A method that looks for the failure regions first, then samples until `target_cov`."""

    default_samples = 20_000

    target_cov: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_target_cov(self.target_cov)

    def prepare(self, study: Problem) -> None:
        super().prepare(study)
        import_module("scipy.optimize")
        import_module("scipy.stats.qmc")

    @classmethod
    def tables(cls, result: Result) -> Iterator[Table]:
        details = result.details
        yield from design_value_tables(result)
        for name, modes in details.get("failure_modes", {}).items():
            shares = [(label, percent_text(share)) for label, share in modes.items()]
            words = name.replace("_", " ")
            yield Table(f"Failures by {words}", shares, (words, "share of pf"), brief=5)
        header = ("step", "evaluations", "found")
        rows = [[step[key] for key in header] for step in details.get("steps", ())]
        note = "The outputs' statistics are those of the direct samples."
        yield Table("What was done", rows, header, note, detail=True)
        yield level_table(result)

    @classmethod
    def figures(cls, result: Result) -> Iterator[Plot]:
        return pilot_figures(result)

    def estimate(self, evaluator: Evaluator, seed: int) -> Estimate:
        performance = PerformanceFunction(evaluator, self.budget)
        kind = Sobol if performance.dimension <= _MOST_SOBOL_VARIABLES else Plan
        size = min(
            _PILOT_SHARE * performance.remaining, largest_level(performance.dimension), 2**14
        )
        pilot = Pilot(performance, kind, seed, size)
        exploration = Exploration(pilot, random_stream(seed, 1, 0), self._searches)
        tally = pilot.tally
        if tally.failures > _COMMON * tally.samples or not performance.remaining:
            estimate = self._direct(exploration)
        else:
            estimate = self._rare(exploration, seed)
        warnings = list(estimate.warnings)
        if self.budget < _SMALL_BUDGET and estimate.details.get("estimator") == "importance":
            warnings.append(
                f"A budget below {_SMALL_BUDGET:,} leaves little for exploring: a failure region "
                "that was not found is in neither pf nor its interval."
            )
        if self.target_cov and self.target_cov < estimate.cov < math.inf:
            warnings.append(short_of_target(estimate.cov, self.target_cov))
        details = {**estimate.details, **exploration.details()}
        return replace(estimate, warnings=tuple(warnings), details=details)

    @property
    def _searches(self) -> bool:
        return True

    @abstractmethod
    def _rare(self, exploration: Exploration, seed: int) -> Estimate:
        """The estimate, when few of the direct samples failed."""

    def _direct(self, exploration: Exploration) -> Estimate:
        estimate = exploration.pilot.finished(self.target_cov)
        return concluded(estimate, exploration, "monte-carlo", "more direct samples")

    def _weighted(self, exploration: Exploration, proposal: Mixture, seed: int) -> Estimate:
        diagnostics = exploration.diagnose(proposal).missing(exploration.regions.unseen)
        estimate = sample(
            exploration.performance, proposal, seed, exploration.rough_pf, self.target_cov
        )
        estimate = exploration.pilot.added_to(
            diagnostics.applied_to(estimate, exploration.chain_estimate)
        )
        return concluded(estimate, exploration, "importance", "importance sampling")


@dataclass(frozen=True, kw_only=True)
class Importance(Exploring):
    """Sample a mixture at the design points, one fitted by cross-entropy, or `both` in turn."""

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


def concluded(estimate: Estimate, exploration: Exploration, estimator: str, step: str) -> Estimate:
    exploration.note(step, f"pf {estimate.pf:.4g}" if estimate.pf else "no failure")
    return replace(estimate, details={**estimate.details, "estimator": estimator})
