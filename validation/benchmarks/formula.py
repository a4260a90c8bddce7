"""The beam as a formula, against OpenTURNS' Monte Carlo on a symbolic function in large blocks.

OpenTURNS finds pf alone; femrel also gathers the output's moments, quantiles and histogram.
"""

from __future__ import annotations

from collections.abc import Iterator

import femrel as fr
from validation.benchmarks.timing import Race, monte_carlo

_BLOCK = 100_000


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
