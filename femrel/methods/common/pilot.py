"""The direct samples with which a sampling method starts, and on which it can fall back."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from femrel.methods.common.design_points.design_values import with_sampled_design_values
from femrel.methods.common.performance import PerformanceFunction
from femrel.methods.common.plans import Plan
from femrel.methods.common.tally import Tally, count_warnings
from femrel.model import Array
from femrel.result import Estimate, Result
from femrel.result.presentation import Plot, failure_plots, main_outputs

_FEWEST = 32


class Pilot:
    """Only these samples follow the variables' own distribution, so they describe the outputs."""

    def __init__(
        self, performance: PerformanceFunction, kind: type[Plan], seed: int, wanted: float
    ) -> None:
        self.performance, self._joint = performance, performance.evaluator.joint
        self._plan = kind(performance.dimension, performance.remaining, seed, self._joint.names)
        self.tally = Tally(np.zeros((3, kind.replicates), np.int64))
        blocks: list[Array] = []
        for block in self._plan.blocks():
            if sum(map(len, blocks)) + len(block) > max(wanted, _FEWEST):
                break
            blocks.append(block)
        self.evaluated = performance.evaluate(np.concatenate(blocks))
        points = performance.stratum.place(self.evaluated.points)
        self.tally.add(points, self.evaluated.responses, self._joint)

    def finished(self, target_cov: float | None = None) -> Estimate:
        """Plain Monte Carlo: the rest of the budget goes to more of the same samples."""
        tally, drawn = self.tally, deque[Array]()
        plan = replace(self._plan, samples=tally.samples + self.performance.remaining)

        def blocks() -> Iterator[Array]:
            for points in plan.blocks(tally.samples):
                drawn.append(self.performance.stratum.place(points))
                yield drawn[-1]

        for responses in self.performance.evaluator.stream(blocks()):
            tally.add(drawn.popleft(), responses, self._joint)
            decided = min(tally.failures, tally.solved - tally.failures) >= 100
            if target_cov and decided and tally.cov <= target_cov:
                break
        warnings = tuple(count_warnings(tally, "A larger budget would help."))
        details = {"failures": tally.failures}
        estimate = tally.estimate(self._joint.names, warnings=warnings, details=details)
        return with_sampled_design_values(estimate, self._joint, tally.failures)

    def added_to(self, estimate: Estimate) -> Estimate:
        """The estimate, with what these samples say of the outputs."""
        return replace(estimate, outputs=self.tally.estimate(self._joint.names).outputs)


def pilot_figures(result: Result) -> Iterator[Plot]:
    """The report's figures for a method whose only direct samples are its pilot's."""
    for name in main_outputs(result)[:1]:
        caption = f"The distribution of {name}, from the run's plain samples alone."
        yield Plot("histogram", caption, (name,))
    yield from failure_plots(result)
