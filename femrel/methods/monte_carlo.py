"""Monte Carlo sampling: plain, Latin hypercube or Sobol."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np

from femrel.distributions import family_named
from femrel.errors import InputError, as_list, keyword, located
from femrel.execution.evaluator import Evaluator
from femrel.execution.problem import Problem
from femrel.methods.base import Method, check_target_cov, short_of_target, with_limit_states
from femrel.methods.common.design_points.design_values import with_sampled_design_values
from femrel.methods.common.design_points.tables import design_value_tables
from femrel.methods.common.plans import PLANS
from femrel.methods.common.tally import FEW_FAILURES, Tally, count_warnings
from femrel.model import Array
from femrel.result import Estimate, Result
from femrel.statistics.fitting import EXTRAPOLATION, FITTED_FAMILIES, fit
from femrel.tables.table import Table, cell_text

_SAMPLING_ALIASES = {"random": "plain", "lhs": "latin-hypercube", "latin": "latin-hypercube"}
_BUDGET_FOR_A_TARGET = 100_000_000


@dataclass(frozen=True, kw_only=True)
class MonteCarlo(Method):
    r"""Monte Carlo simulation: the share of random samples of the variables that fail.

    .. math:: \hat p_f = \frac{1}{N} \sum_{i=1}^N I[g(x_i) \le 0], \qquad
              \mathrm{c.o.v.} = \sqrt{(1 - p_f) / (N p_f)}

    It assumes nothing of the limit state, and it describes the outputs' distributions as well.
    An error of 10 % takes about 100/pf samples; `Auto` needs far fewer for a small pf.

    Parameters
    ----------
    samples : int, optional
        The number of samples: by default 100,000, or up to 1e8 with `target_cov`.
    sampling : {"plain", "latin-hypercube", "sobol"}
        The sampling plan. The last two come in 16 independent replicates, whose scatter gives the
        interval; that of plain samples is Clopper and Pearson's.
    target_cov : float, optional
        Stop once the estimate's coefficient of variation is this small.
    fit : sequence of str
        Families to fit to every continuous output, such as "lognormal".

    Notes
    -----
    The result also has `failures` and `fits`. Where enough samples fail in one way, it has `Form`'s
    `design_point`, `alpha` and `partial_factors`, estimated from those samples.

    References
    ----------
    Clopper, C. J. and Pearson, E. S. (1934). The use of confidence or fiducial limits illustrated
    in the case of the binomial. Biometrika 26, 404-413.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Normal(mean=10, std=1.2), "S": fr.Normal(mean=5, std=1.6)}
    >>> study = fr.Study(variables=variables, failure="R < S")
    >>> result = study.run(fr.MonteCarlo(samples=200_000), seed=1)
    >>> round(result.beta, 1)
    2.5
    """

    name = "monte-carlo"
    summary = "Monte Carlo: pf is the share of random samples of the variables that fail."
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

    def prepare(self, study: Problem) -> None:
        super().prepare(study)
        if self.sampling == "sobol":
            import_module("scipy.stats.qmc")

    @classmethod
    def tables(cls, result: Result) -> Iterator[Table]:
        yield from design_value_tables(result)
        yield from _fit_tables(result)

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
        estimate = tally.estimate(evaluator.joint.names, warnings=warnings, details=details)
        return with_sampled_design_values(estimate, evaluator.joint, tally.failures)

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


def _fit_tables(result: Result) -> Iterator[Table]:
    rows = [
        (
            name,
            fit["family"],
            *(
                cell_text(float(f"{fit[test]['p_value']:.2g}"))
                for test in ("chi_square", "kolmogorov_smirnov")
            ),
            "rejected" if fit["rejected"] else "not rejected",
            fit["extrapolated_beta"],
        )
        for name, fits in result.details.get("fits", {}).items()
        for fit in fits
    ]
    header = ("output", "family", "chi-square p", "K-S p", "at 5 %", "extrapolated beta")
    yield Table("Fitted distributions", rows, header, f"Each beta is {EXTRAPOLATION}.")
