"""Methods that spend their budget in steps, and the record of where it went."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from femrel.execution.evaluator import Evaluator
from femrel.execution.problem import Problem
from femrel.methods.base import Method, check_target_cov, short_of_target
from femrel.methods.common.design_points.tables import design_value_tables
from femrel.methods.common.performance import PerformanceFunction
from femrel.methods.common.pilot import pilot_figures
from femrel.methods.subset import level_table
from femrel.result import Estimate, Result
from femrel.result.presentation import Plot
from femrel.tables.table import Table, percent_text


class StepLog:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self.entries: list[dict[str, Any]] = []

    def note(self, step: str, found: str) -> None:
        """Put down to this step all that was evaluated since the last one."""
        counted = sum(entry["evaluations"] for entry in self.entries)
        if spent := self._evaluator.evaluations - counted:
            self.entries.append({"step": step, "evaluations": spent, "found": found})

    def concluded(self, estimate: Estimate, estimator: str, step: str) -> Estimate:
        self.note(step, f"pf {estimate.pf:.4g}" if estimate.pf else "no failure")
        return replace(estimate, details={**estimate.details, "estimator": estimator})


@dataclass(frozen=True, kw_only=True)
class Stepwise(Method):
    """A method whose last step goes on until the budget is spent, or `target_cov` is met."""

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
        steps = StepLog(evaluator)
        estimate = self._estimate(PerformanceFunction(evaluator, self.budget), steps, seed)
        warnings = estimate.warnings
        if self.target_cov and self.target_cov < estimate.cov < math.inf:
            warnings += (short_of_target(estimate.cov, self.target_cov),)
        details = {**estimate.details, "steps": steps.entries}
        return replace(estimate, warnings=warnings, details=details)

    @abstractmethod
    def _estimate(self, performance: PerformanceFunction, steps: StepLog, seed: int) -> Estimate:
        """The estimate from what is left of the budget."""
