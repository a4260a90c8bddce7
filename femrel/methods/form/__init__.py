"""The first-order reliability method."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np

from femrel.errors import InputError, as_count, as_number, as_table, located, unknown
from femrel.execution.evaluator import Evaluator
from femrel.execution.problem import Problem
from femrel.methods.base import Method
from femrel.methods.common.design_points.gradient import Gradient
from femrel.methods.common.design_points.sqp import Outcome, Sqp
from femrel.methods.common.design_points.tables import design_value_tables
from femrel.methods.common.performance import PerformanceFunction
from femrel.methods.common.plans import random_stream
from femrel.methods.common.steps import BEYOND_BETA, Steps
from femrel.methods.common.strata import Stratum, strata_table
from femrel.methods.form.approximation import approximation
from femrel.methods.form.multistart import Multistart
from femrel.methods.form.stratified import NOT_CONVERGED, total_probability
from femrel.result import ANSWERED, Estimate, Result
from femrel.result.presentation import Plot, failure_plots
from femrel.statistics.intervals import beta_of
from femrel.tables.table import Table, interval_text

INSTEAD = 'The method "auto" needs no design point.'
# The step and the tolerance for a margin that is rounded or noisy.
_COARSE = 0.02
# Up to this many variables, a formula's points cost less than the calls that evaluate them.
_FEW_VARIABLES = 20
# A scan for steps goes somewhat beyond beta, within these limits.
_STEP_REACH = (3.0, 8.0)


@dataclass(frozen=True, kw_only=True)
class Form(Method):
    r"""The first-order reliability method: the limit state as a plane at each design point.

    .. math:: \beta = \min \{ \|u\| : g(u) \le 0 \}, \qquad p_f \approx \Phi(-\beta)

    Here u are the variables in standard normal space. With several design points, or `and` in the
    limit state, pf is that of the linearised system. It is an approximation with no interval, and
    it needs a margin that is smooth near failure. A small sample tests it. Where a variable acts by
    a step, either side of it is solved on its own, and the result has `strata`.

    Parameters
    ----------
    samples : int, default 20,000
        A limit on the model evaluations; a smooth problem of ten variables takes a few hundred.
    starts : int, default 4
        Starting points of the search. With 1, and `check` 0, this is the plain algorithm.
    iterations : int, default 100
        The limit for each search.
    tolerance, step : float, default 1e-4
        Of the design point, and of the finite differences, in standard deviations.
    check : int, default 100
        Samples that test the approximation. If it is clearly off, a warning says by how much.
    fractiles : mapping of str to float, optional
        Makes these fractiles the characteristic values, in place of the declared ones.

    Notes
    -----
    The result has `design_point`, `alpha`, `importance` and `partial_factors`, by variable. The
    factors refer to `characteristic`, and `characteristic_basis` says whether each of those is
    declared, a fractile or the mean. `design_points` lists all that were found. If none is,
    `NoAnswerError` is raised.

    References
    ----------
    Hasofer, A. M. and Lind, N. C. (1974). Exact and invariant second-moment code format. Journal
    of the Engineering Mechanics Division 100, 111-121.

    Rackwitz, R. and Fiessler, B. (1978). Structural reliability under combined random load
    sequences. Computers & Structures 9, 489-494.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Normal(mean=10, std=1.2), "S": fr.Normal(mean=5, std=1.6)}
    >>> result = fr.Study(variables=variables, failure="R < S").run(fr.Form(), seed=1)
    >>> round(result.beta, 3), round(result.design_point["R"], 2), round(result.alpha["S"], 2)
    (2.5, 8.2, 0.8)
    """

    name = "form"
    summary = (
        "FORM: the limit state is replaced by a plane at each design point that was found, in "
        "standard normal space. This is an approximation, whose error is not measured."
    )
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

    def prepare(self, study: Problem) -> None:
        super().prepare(study)
        with located("method.fractiles"):
            for name in self.fractiles or ():
                if name not in study.joint.names:
                    raise unknown("variable", name, study.joint.names)
        import_module("scipy.optimize")
        import_module("scipy.stats.qmc")

    @classmethod
    def tables(cls, result: Result) -> Iterator[Table]:
        if "design_points" in result.details:
            yield Table("Approximation", list(cls._approximation_rows(result.details)))
        yield strata_table(result)
        yield from design_value_tables(result)

    @classmethod
    def figures(cls, result: Result) -> Iterator[Plot]:
        return failure_plots(result)

    @classmethod
    def _approximation_rows(cls, details: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
        yield "its error", 'not measured; the method "auto" gives an interval'
        if "bounds" in details:
            yield "bounds on the approximate pf", interval_text(details["bounds"])

    def estimate(self, evaluator: Evaluator, seed: int) -> Estimate:
        performance = PerformanceFunction(evaluator, self.budget)
        steps = Steps(performance)
        known, (likeliest, _) = len(steps), next(steps.strata())
        first = self._conditional(performance.within(likeliest), seed)
        beta = beta_of(likeliest.probability * first.pf)
        reach = float(np.clip(np.nan_to_num(beta + BEYOND_BETA, nan=np.inf), *_STEP_REACH))
        steps.search(reach, random_stream(seed, 3, 0), scan=self.starts > 1)

        def conditional(stratum: Stratum) -> Estimate:
            if len(steps) == known and str(stratum) == str(likeliest):
                return first
            return self._conditional(performance.within(stratum), seed)

        estimate = total_probability(steps, conditional, performance) if len(steps) else first
        notes = [
            *steps.warnings(
                steps.unaccounted(estimate.beta), "A design point takes no account of it"
            )
        ]
        if evaluator.ledger.unsolved and estimate.status == ANSWERED:
            notes.append(
                "The approximation takes no account of where the model is unsolved. "
                'The method "auto" bounds what that could add to pf.'
            )
        return replace(estimate, warnings=(*estimate.warnings, *notes))

    def _conditional(self, performance: PerformanceFunction, seed: int) -> Estimate:
        """The estimate within the performance function's stratum."""
        multistart, notes = self._searched(performance, seed)
        search, is_whole = multistart.search, not performance.stratum.intervals
        if refusal := multistart.refusal():
            pf = math.nan if is_whole else multistart.uniform_pf()
            return Estimate(pf=pf, status=NOT_CONVERGED, warnings=(f"{refusal} {INSTEAD}",))
        estimate, factors = self._approximated(multistart)
        if search.around_origin and performance.stratum.probability > 0.5:
            notes.append("The structure fails at the variables' medians: check the limit state.")
        gradients = "model" if search.sqp.gradient.from_model else "differences"
        return replace(
            estimate,
            warnings=(*estimate.warnings, *multistart.warnings(estimate.pf, factors), *notes),
            details={**estimate.details, "searches": search.searches, "gradients": gradients},
        )

    def _approximated(self, multistart: Multistart) -> tuple[Estimate, list[float]]:
        """With each design point's factor on its first-order probability."""
        points = multistart.design_points
        factors, extras = [1.0] * len(points), [dict[str, Any]()] * len(points)
        estimate = approximation(multistart.search, points, self.fractiles or {}, factors, extras)
        return estimate, factors

    def _searched(
        self, performance: PerformanceFunction, seed: int
    ) -> tuple[Multistart, list[str]]:
        def searched(gradient: Gradient, tolerance: float) -> Multistart:
            sqp = Sqp(gradient, tolerance, self.iterations)
            multistart = Multistart(sqp, random_stream(seed, 1, 0))
            multistart.run(self.starts, self.check)
            return multistart

        is_cheap = performance.evaluator.study.task.is_formula
        is_cheap &= performance.dimension <= min(_FEW_VARIABLES, performance.remaining / 200)
        fine = searched(Gradient(performance, self.step, eager=is_cheap), self.tolerance)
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
