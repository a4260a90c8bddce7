"""Each variable's distribution given the evidence, from weighted samples."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from femrel.distributions import Distribution
from femrel.model import Array

_BINS = 40
# The histogram leaves out this much at each end, so that a few far samples do not coarsen it.
_TAIL = 5e-4
_PRIOR_SCORES = np.linspace(-3.2, 3.2, 65)


def posterior_summary(
    marginals: Mapping[str, Distribution], values: Mapping[str, Array], weights: Array
) -> dict[str, dict[str, Any]]:
    """By variable: the posterior's moments, fractiles and histogram, beside the prior's."""
    kept = weights > 0
    shares = weights[kept] / weights[kept].sum()
    return {name: _summary(one, values[name][kept], shares) for name, one in marginals.items()}


def _summary(prior: Distribution, values: Array, shares: Array) -> dict[str, Any]:
    mean = float(shares @ values)
    levels = [_TAIL, 0.05, 0.95, 1 - _TAIL]
    least, low, high, most = np.quantile(values, levels, weights=shares, method="inverted_cdf")
    masses, edges = np.histogram(values, _BINS, (least, most), weights=shares)
    return {
        "mean": mean,
        "std": float(np.sqrt(shares @ (values - mean) ** 2)),
        # Of the mean, as if the samples were independent.
        "standard_error": float(np.linalg.norm(shares * (values - mean))),
        "quantiles": {"0.05": low, "0.95": high},
        "prior_mean": prior.mean,
        "prior_std": prior.std,
        "histogram": {"edges": edges, "density": masses / np.diff(edges)},
        # The prior's values at evenly spaced normal scores, from which a plot draws it.
        "prior_curve": {"scores": _PRIOR_SCORES, "values": prior.from_normal(_PRIOR_SCORES)},
    }
