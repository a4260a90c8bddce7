"""What drives failure, given the evidence: how failures differ from the rest of the posterior."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from femrel.dependence import Joint
from femrel.methods.common.design_points.design_values import design_values
from femrel.methods.common.weighted.sample import effective_size
from femrel.model import Array
from femrel.result import Estimate
from femrel.statistics.influence import InfluenceTally

# Fewer failures place their centre too roughly for design values.
_FEWEST_FAILURES = 50
# Failures that scatter more than the posterior does lie in several regions, and have no one centre.
_WIDEST = 1.5


def with_influence(
    estimate: Estimate, joint: Joint, points: Array, weights: Array, failed: np.ndarray
) -> Estimate:
    """From a weighted sample of the posterior. The design values are the failures' centre."""
    failed = failed & (weights > 0)
    if not failed.any():
        return estimate
    tally, own = InfluenceTally(), weights[failed] / weights[failed].max()
    tally.add(_standardised(joint.correlate(points), weights)[failed], own)
    estimate = replace(estimate, influence=tally.ranking(joint.names))
    scores = _standardised(points, weights)[failed]
    towards_failure = np.average(scores, axis=0, weights=own)
    spreads = np.average((scores - towards_failure) ** 2, axis=0, weights=own) ** 0.5
    if effective_size(own) < _FEWEST_FAILURES or spreads.max() > _WIDEST or estimate.pf > 0.5:
        return estimate
    found = design_values(joint, np.average(points[failed], axis=0, weights=own), towards_failure)
    return replace(estimate, details={**found, **estimate.details})


def _standardised(columns: Array, weights: Array) -> Array:
    centred = columns - np.average(columns, axis=0, weights=weights)
    return centred / np.maximum(np.average(centred**2, axis=0, weights=weights) ** 0.5, 1e-300)
