"""Formulas, against OpenTURNS on a symbolic function.

In Monte Carlo, OpenTURNS finds pf alone; femrel also gathers the output's moments, quantiles and
histogram. In FORM, it makes one search; femrel's default also looks for further design points and
tests the approximation, so the plain algorithm has a row of its own.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import cycle, islice, product, starmap

import numpy as np

import femrel as fr
from validation.benchmarks.timing import Race, monte_carlo

_BLOCK = 100_000

# A code calibration: a member designed with the factor z, for a share `a` of variable load.
_VARIABLES = {
    "R": ("lognormal", 1.0, 0.10),
    "wR": ("lognormal", 1.1, 0.07),
    "wE": ("lognormal", 1.0, 0.10),
    "G": ("normal", 1.0, 0.08),
    "P": ("normal", 1.0, 0.10),
    "C": ("lognormal", 1.0, 0.20),
    "Q": ("gumbel", 0.7, 0.35),
}
_MARGIN = "z*wR*R - wE*((1 - a)*(0.6*G + 0.4*P) + a*C*Q)"
_CASES = list(product(np.linspace(1.8, 2.6, 90).tolist(), np.linspace(0.1, 0.9, 9).tolist()))


def femrel_betas(count: int, method: fr.Form) -> list[float]:
    families = {"lognormal": fr.Lognormal, "normal": fr.Normal, "gumbel": fr.Gumbel}

    def beta(z: float, a: float) -> float:
        variables = {x: families[kind](mean=m, cov=v) for x, (kind, m, v) in _VARIABLES.items()}
        study = fr.Study(variables=variables, parameters={"z": z, "a": a}, failure=f"{_MARGIN} < 0")
        return study.run(method, seed=1).beta

    return list(starmap(beta, islice(cycle(_CASES), count)))


def openturns_betas(count: int) -> list[float]:
    import openturns as ot

    families = {
        "lognormal": lambda m, s: ot.LogNormalMuSigma(m, s).getDistribution(),
        "normal": ot.Normal,
        "gumbel": lambda m, s: ot.GumbelMuSigma(m, s).getDistribution(),
    }
    function = ot.SymbolicFunction(["z", "a", *_VARIABLES], [_MARGIN])

    def beta(z: float, a: float) -> float:
        joint = ot.JointDistribution([families[x](m, m * v) for x, m, v in _VARIABLES.values()])
        margin = ot.ParametricFunction(function, [0, 1], [z, a])
        output = ot.CompositeRandomVector(margin, ot.RandomVector(joint))
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(joint.getMean())
        form = ot.FORM(solver, ot.ThresholdEvent(output, ot.Less(), 0.0))
        form.run()
        return float(form.getResult().getHasoferReliabilityIndex())

    return list(starmap(beta, islice(cycle(_CASES), count)))


def openturns_pf(samples: int) -> float:
    import openturns as ot

    loads = ot.LogNormalMuSigmaOverMu(100, 0.30).getDistribution()
    strengths = ot.LogNormalMuSigmaOverMu(280, 0.15).getDistribution()
    inputs = ot.RandomVector(ot.JointDistribution([loads, strengths]))
    load_factor = ot.SymbolicFunction(["F", "Mp"], ["3 * Mp / (F * 3)"])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(load_factor, inputs), ot.Less(), 1.0)
    simulation = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    blocks = -(-samples // _BLOCK)
    simulation.setBlockSize(samples // blocks)
    simulation.setMaximumOuterSampling(blocks)
    simulation.setMaximumCoefficientOfVariation(0.0)
    simulation.run()
    return float(simulation.getResult().getProbabilityEstimate())


def benchmarks() -> Iterator[Race]:
    ours = monte_carlo(fr.load("beam-formula"))
    against = "OpenTURNS Monte Carlo, symbolic function, blocks of 100,000"
    yield Race("`beam-formula`", against, ours, openturns_pf, target=None)
    against = "OpenTURNS FORM, symbolic function"
    for work, method in (
        ("FORM on seven variables, a study of 810, with its search and check", fr.Form()),
        ("the same with `starts = 1` and `check = 0`", fr.Form(starts=1, check=0)),
    ):
        ours = partial(femrel_betas, method=method)
        yield Race(work, against, ours, openturns_betas, 1, at_most=True, samples=len(_CASES))
