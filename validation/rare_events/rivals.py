"""OpenTURNS and Pystra on the same problems."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

from femrel.distributions import Distribution
from femrel.statistics.intervals import Z95
from validation.rare_events.problems import Problem
from validation.rare_events.scores import Run

_FRACTION = 0.1
_BLOCK = 100
_NO_ANSWER = math.nan, (math.nan, math.nan)


def openturns_subset(problem: Problem, budget: int, seed: int) -> Run:
    """It is told the true number of levels, so that it can use the budget well."""
    ot, margin, event = _event(problem, seed)
    levels = math.ceil(math.log(problem.pf) / math.log(_FRACTION))
    sampler = ot.SubsetSampling(event)
    sampler.setConditionalProbability(_FRACTION)
    sampler.setBlockSize(_BLOCK)
    sampler.setMaximumOuterSampling(budget // levels // _BLOCK)
    return _sampled(sampler, margin)


def openturns_form_importance(problem: Problem, budget: int, seed: int) -> Run:
    """FORM from the means, by the first optimiser that converges; then the rest samples there."""
    ot, margin, event = _event(problem, seed)
    for solver in (ot.AbdoRackwitz(), ot.SQP(), ot.Cobyla()):
        solver.setStartingPoint(event.getAntecedent().getMean())
        solver.setMaximumCallsNumber(budget // 2)
        form = ot.FORM(solver, event)
        try:
            form.run()
        except (RuntimeError, TypeError, ValueError):
            continue
        if (rest := budget - margin.getEvaluationCallsNumber()) < _BLOCK / 10:
            break
        sampler = ot.PostAnalyticalImportanceSampling(form.getResult())
        sampler.setBlockSize(block := max(rest // _BLOCK, 1))
        sampler.setMaximumOuterSampling(rest // block)
        sampler.setMaximumCoefficientOfVariation(0)
        return _sampled(sampler, margin)
    return Run(*_NO_ANSWER, margin.getEvaluationCallsNumber(), refused=True)


def pystra_active_learning(problem: Problem, budget: int, seed: int) -> Run:
    """PC-Kriging with subset simulation, until the bounds on beta settle or the budget is spent."""
    import pystra
    from pystra import active_learning

    model = pystra.StochasticModel()
    for name, variable in problem.variables.items():
        family = {"normal": pystra.Normal, "lognormal": pystra.Lognormal}[variable.family]
        model.add_variable(family(name, variable.mean, variable.std))
    dimension = len(problem.variables)
    initial = min(max(30, 5 * dimension), budget * 2 // 3)
    analysis = pystra.ActiveLearning(
        model,
        pystra.LimitState(lambda **values: problem.evaluate(values)),
        surrogate="pc_kriging",
        # A cubic basis in many variables has too many terms.
        surrogate_kwargs={"max_interaction": 1} if dimension > 10 else None,
        estimator=active_learning.SubsetSimulationEstimator(n_replications=40),
        stopping_criterion=active_learning.BetaBounds(target_cov=0.5),
        n_initial=initial,
        max_iterations=budget - initial,
        rng=seed,
    )
    with warnings.catch_warnings(action="ignore"):
        result = analysis.run()
    pf = result.failure_probability
    reach = Z95 * pf * result.sampling_cov
    return Run(pf, (pf - reach, pf + reach), result.n_limit_state_evaluations)


def _event(problem: Problem, seed: int) -> tuple[Any, Any, Any]:
    import openturns as ot

    def margins(sample: Any) -> Any:
        columns = np.asarray(sample).T
        return problem.evaluate(dict(zip(problem.variables, columns, strict=True)))[:, None]

    ot.RandomGenerator.SetSeed(seed)
    ot.Log.Show(ot.Log.NONE)
    margin = ot.PythonFunction(len(problem.variables), 1, func_sample=margins)
    # The default step suits only variables of about unit size.
    steps = [1e-4 * variable.std for variable in problem.variables.values()]
    margin.setGradient(ot.NonCenteredFiniteDifferenceGradient(steps, margin.getEvaluation()))
    joint = ot.JointDistribution([_marginal(ot, one) for one in problem.variables.values()])
    output = ot.CompositeRandomVector(margin, ot.RandomVector(joint))
    return ot, margin, ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0)


def _sampled(sampler: Any, margin: Any) -> Run:
    sampler.run()
    result = sampler.getResult()
    pf, reach = result.getProbabilityEstimate(), Z95 * result.getStandardDeviation()
    return Run(pf, (pf - reach, pf + reach), margin.getEvaluationCallsNumber())


def _marginal(ot: Any, ours: Distribution) -> Any:
    mean, std = ours.mean, ours.std
    makers = {
        "normal": lambda: ot.Normal(mean, std),
        "lognormal": lambda: ot.LogNormalMuSigma(mean, std).getDistribution(),
        "gumbel": lambda: ot.GumbelMuSigma(mean, std).getDistribution(),
        "exponential": lambda: ot.Exponential(1 / mean),
        "uniform": lambda: ot.Uniform(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std),
    }
    return makers[ours.family]()
