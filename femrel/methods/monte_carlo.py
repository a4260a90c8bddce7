"""Monte Carlo sampling: plain, Latin hypercube or Sobol."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from femrel.distributions import family_named
from femrel.errors import InputError, as_list, keyword, located
from femrel.methods.base import Method, check_target_cov, short_of_target, with_limit_states
from femrel.methods.common.plans import PLANS
from femrel.methods.common.tally import FEW_FAILURES, Tally, count_warnings
from femrel.model import Array
from femrel.result import Estimate
from femrel.statistics.fitting import EXTRAPOLATION, FITTED_FAMILIES, fit

if TYPE_CHECKING:
    from femrel.execution.evaluator import Evaluator
    from femrel.study.study import Study

_SAMPLING_ALIASES = {"random": "plain", "lhs": "latin-hypercube", "latin": "latin-hypercube"}
_BUDGET_FOR_A_TARGET = 100_000_000


@dataclass(frozen=True, kw_only=True)
class MonteCarlo(Method):
    """Count the failures among `samples`, or stop earlier at `target_cov` of the estimate.

    `fit` names the families to fit to every continuous output.
    """

    name = "monte-carlo"
    counts_limit_states = True

    sampling: str = "plain"
    target_cov: float | None = None
    fit: Sequence[str] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        with located("sampling"):
            self._set(sampling=keyword(self.sampling, PLANS, "sampling", _SAMPLING_ALIASES))
        check_target_cov(self.target_cov)
        with located("fit"):
            written = [self.fit] if isinstance(self.fit, str) else as_list(self.fit)
            families = (family_named(name).family for name in written)
            self._set(fit=tuple(keyword(name, FITTED_FAMILIES, "family") for name in families))

    @property
    def budget(self) -> int:
        return self.samples or (_BUDGET_FOR_A_TARGET if self.target_cov else self.default_samples)

    def prepare(self, study: Study) -> None:
        super().prepare(study)
        if self.sampling == "sobol":
            import_module("scipy.stats.qmc")

    def estimate(self, evaluator: Evaluator, seed: int) -> Estimate:
        joint = evaluator.joint
        plan = PLANS[self.sampling](joint.dimension, self.budget, seed, joint.names)
        named = evaluator.study.named_limit_states
        if state := evaluator.restore():
            tallies = [Tally.restored(one) for one in state["tallies"]]
        else:
            tallies = [
                Tally(np.zeros((3, plan.replicates), np.int64)) for _ in range(len(named) + 1)
            ]
        tally, drawn = tallies[0], deque[Array]()

        def is_done() -> bool:
            return all(map(self._has_reached_target, tallies))

        def blocks() -> Iterator[Array]:
            for points in () if is_done() else plan.blocks(tally.samples):
                drawn.append(points)
                yield points

        for responses in evaluator.stream(blocks()):
            tally.add(points := drawn.popleft(), responses, joint)
            for own, limit_state in zip(tallies[1:], named.values(), strict=True):
                own.add(points, evaluator.reclassified(responses, limit_state), joint)
            if plan.can_extend_from(tally.samples):
                evaluator.save(lambda: {"tallies": [asdict(one) for one in tallies]})
            if is_done():
                break
        estimate, *each = (self._estimate(one, evaluator) for one in tallies)
        if named:
            estimate = with_limit_states(estimate, dict(zip(named, each, strict=True)))
        return self._with_fits(estimate, evaluator) if self.fit else estimate

    def _estimate(self, tally: Tally, evaluator: Evaluator) -> Estimate:
        warnings, details = tuple(self._warnings(tally)), {"failures": tally.failures}
        return tally.estimate(evaluator.joint.names, warnings=warnings, details=details)

    def _has_reached_target(self, tally: Tally) -> bool:
        if self.target_cov is None:
            return False
        decided = min(tally.failures, tally.solved - tally.failures) >= FEW_FAILURES
        return (decided or tally.failures >= 10 / self.target_cov) and tally.cov <= self.target_cov

    def _warnings(self, tally: Tally) -> Iterator[str]:
        yield from count_warnings(tally)
        if self.target_cov and not self._has_reached_target(tally):
            yield short_of_target(tally.cov, self.target_cov)

    def _with_fits(self, estimate: Estimate, evaluator: Evaluator) -> Estimate:
        fits: dict[str, list[dict[str, Any]]] = {}
        warnings = [*estimate.warnings, f"A fitted beta is {EXTRAPOLATION}."]
        for name, output in estimate.outputs.items():
            for family in () if output.distribution else self.fit:
                try:
                    fitted = fit(output, family, evaluator.limit_of(name))
                    fits.setdefault(name, []).append(fitted.to_dict())
                except InputError as error:
                    warnings.append(f"No {family} was fitted to {name}: {error}.")
        return replace(
            estimate, warnings=tuple(warnings), details={**estimate.details, "fits": fits}
        )
