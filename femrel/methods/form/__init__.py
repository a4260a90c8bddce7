"""The first-order reliability method."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from femrel.errors import InputError, as_count, as_number, as_table, located, unknown
from femrel.execution.evaluator import Evaluator
from femrel.execution.problem import Problem
from femrel.methods.base import Method
from femrel.methods.common.design_points.gradient import Gradient
from femrel.methods.common.design_points.sqp import Outcome, Sqp
from femrel.methods.common.design_points.tables import design_value_tables
from femrel.methods.common.performance import PerformanceFunction
from femrel.methods.common.plans import random_stream
from femrel.methods.form.approximation import approximation
from femrel.methods.form.multistart import Multistart
from femrel.result import Estimate, Result
from femrel.result.presentation import Plot, failure_plots
from femrel.tables.table import Table, interval_text

NOT_CONVERGED = "not-converged"
INSTEAD = 'The method "auto" needs no design point.'
# The step and the tolerance for a margin that is rounded or noisy.
_COARSE = 0.02


@dataclass(frozen=True, kw_only=True)
class Form(Method):
    r"""The first-order reliability method: the limit state as a plane at each design point.

    .. math:: \beta = \min \{ \|u\| : g(u) \le 0 \}, \qquad p_f \approx \Phi(-\beta)

    Here u are the variables in standard normal space. With several design points, or `and` in the
    limit state, pf is that of the linearised system. It is an approximation with no interval, and
    it needs a margin that is smooth near failure. A small sample tests it.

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
