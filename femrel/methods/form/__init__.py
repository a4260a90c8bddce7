"""The first-order reliability method."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING

from femrel.errors import InputError, as_count, as_number, as_table, located, unknown
from femrel.methods.base import Method
from femrel.methods.common.design_points.gradient import Gradient
from femrel.methods.common.design_points.sqp import Outcome, Sqp
from femrel.methods.common.performance import PerformanceFunction
from femrel.methods.common.plans import random_stream
from femrel.methods.form.approximation import approximation
from femrel.methods.form.multistart import Multistart
from femrel.result import Estimate

if TYPE_CHECKING:
    from femrel.execution.evaluator import Evaluator
    from femrel.study.study import Study

NOT_CONVERGED = "not-converged"
INSTEAD = 'The method "auto" needs no design point.'
# The step and the tolerance for a margin that is rounded or noisy.
_COARSE = 0.02


@dataclass(frozen=True, kw_only=True)
class Form(Method):
    """Find the design points, and replace the limit state by a plane at each.

    `tolerance` and `step` are lengths in standard normal space. `check` samples test the
    approximation. `fractiles` gives variables other characteristic values than their means.
    """

    name = "form"
    default_samples = 20_000

    starts: int = 4
    iterations: int = 100
    tolerance: float = 1e-4
    step: float = 1e-4
    check: int = 100
    fractiles: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            starts=as_count(self.starts, "starts", most=10_000),
            iterations=as_count(self.iterations, "iterations"),
            check=as_count(self.check, "check", least=0, most=100_000),
        )
        for key in ("tolerance", "step"):
            if not 1e-10 <= as_number(getattr(self, key), key) <= 0.1:
                raise InputError(f"must lie between 1e-10 and 0.1, got {getattr(self, key)}", key)
        with located("fractiles"):
            for name, fractile in as_table(
                {} if self.fractiles is None else self.fractiles
            ).items():
                if not 0 < as_number(fractile, name) < 1:
                    raise InputError(f"must lie between 0 and 1, got {fractile}", name)

    def prepare(self, study: Study) -> None:
        super().prepare(study)
        with located("method.fractiles"):
            for name in self.fractiles or ():
                if name not in study.joint.names:
                    raise unknown("variable", name, study.joint.names)
        import_module("scipy.optimize")
        import_module("scipy.stats.qmc")

    def estimate(self, evaluator: Evaluator, seed: int) -> Estimate:
        multistart, notes = self._searched(PerformanceFunction(evaluator, self.budget), seed)
        if refusal := multistart.refusal():
            return Estimate(pf=math.nan, status=NOT_CONVERGED, warnings=(f"{refusal} {INSTEAD}",))
        estimate = self._approximated(multistart)
        search = multistart.search
        if search.around_origin:
            notes.append("The structure fails at the variables' medians: check the limit state.")
        gradients = "model" if search.sqp.gradient.from_model else "differences"
        return replace(
            estimate,
            warnings=(*estimate.warnings, *multistart.warnings(estimate.pf), *notes),
            details={**estimate.details, "searches": search.searches, "gradients": gradients},
        )

    def _approximated(self, multistart: Multistart) -> Estimate:
        count = len(multistart.design_points)
        fractiles = self.fractiles or {}
        return approximation(
            multistart.search, multistart.design_points, fractiles, [1.0] * count, [{}] * count
        )

    def _searched(
        self, performance: PerformanceFunction, seed: int
    ) -> tuple[Multistart, list[str]]:
        def searched(gradient: Gradient, tolerance: float) -> Multistart:
            sqp = Sqp(gradient, tolerance, self.iterations)
            multistart = Multistart(sqp, random_stream(seed, 1, 0))
            multistart.run(self.starts, self.check)
            return multistart

        fine = searched(Gradient(performance, self.step), self.tolerance)
        rough = any(x.outcome in (Outcome.STUCK, Outcome.FLAT) for x in fine.search.unconverged)
        if fine.refusal() and fine.is_complete and rough and self.step < _COARSE:
            coarse = searched(
                Gradient(performance, _COARSE, ask_model=False), max(self.tolerance, _COARSE)
            )
            if not coarse.refusal():
                return coarse, [
                    "The margin's slopes are unreliable: the search converged only by differences "
                    f"over a step of {_COARSE}, so the design point is rough."
                ]
        return fine, []
