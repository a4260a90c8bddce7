"""The answer of a study in which nothing scatters, as at the end of a sweep of a c.o.v."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from femrel.execution.evaluator import Evaluator
from femrel.methods.base import Method
from femrel.result import Estimate


@dataclass(frozen=True, kw_only=True)
class Deterministic(Method):
    def estimate(self, evaluator: Evaluator, seed: int) -> Estimate:
        pf = float(evaluator.evaluate(np.zeros(evaluator.joint.dimension)).failed[0])
        warning = f"No variable has any scatter, so pf is exactly {pf:g}."
        return Estimate(pf=pf, interval=(pf, pf), cov=0.0, warnings=(warning,))
