"""The mixture to sample from, given failed points and design points.

Mixtures of several sizes are fitted to part of the points. The others decide how much of each
goes into the proposal, so no one has to choose the number of regions.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from femrel.methods.common.weighted.mixture import Mixture
from femrel.methods.common.weighted.sample import WeightedSample
from femrel.model import Array

_MOST_POINTS = 2_000
_POINTS_A_COMPONENT = 12
_SIZES = (1, 2, 4, 8, 16, 32, 64)
_LEAST_SHARE = 0.1
_WIDENED_SHARE = 0.2
_OTHER_SHARE = 0.1
_WIDE_SHARE = 0.06


def wide_density(dimension: int, beta: float) -> Mixture:
    """A wide density, through which regions that nothing else covers can still show up."""
    widest = 1 + 8 / dimension
    return Mixture.centred(dimension, float(np.clip(beta / np.sqrt(dimension) / 1.1, 1, widest)))


def defensive(main: Mixture, others: Sequence[Mixture | None], beta: float) -> Mixture:
    """The main mixture, with the defences that keep its weights bounded."""
    return Mixture.blend(
        (1.0, main.with_widened(_WIDENED_SHARE)),
        *((_OTHER_SHARE, other) for other in others),
        (_WIDE_SHARE, wide_density(main.dimension, beta)),
    )


def clustered(sample: WeightedSample, count: int, random: np.random.Generator) -> Mixture:
    labels = sample.clusters(count, random)
    groups = [sample.take(labels == label) for label in np.unique(labels)]
    return Mixture.of([g.component() for g in groups], [g.weights.sum() for g in groups])


def refined(sample: WeightedSample, at_design_points: Mixture) -> Mixture:
    """The components at the design points, each adjusted to the points that it accounts for."""
    labels = at_design_points.log_terms(sample.points).argmax(axis=0)
    components, shares = list(at_design_points.components), 0.1 * at_design_points.shares
    for label in np.unique(labels):
        group = sample.take(labels == label)
        shares[label] += group.weights.sum() / sample.weights.sum()
        if group.size >= _POINTS_A_COMPONENT:
            components[label] = group.component(components[label].mean)
    return Mixture.of(components, shares)


def fitted(
    sample: WeightedSample, at_design_points: Mixture | None, random: np.random.Generator
) -> Mixture:
    sample = sample.thinned(_MOST_POINTS, random)
    if sample.size < _POINTS_A_COMPONENT:
        return Mixture.blend((1, clustered(sample, 2, random)), (2, at_design_points))
    held_out = np.arange(len(sample.weights)) % 3 == 0
    known, new = sample.take(~held_out), sample.take(held_out)
    fits: list[Callable[[WeightedSample], Mixture]] = []
    ratios: list[Array] = []
    for count in _SIZES:
        fits.append(partial(clustered, count=count, random=random))
        ratios.append(fits[-1](known).log_ratio(new.points))
        scores = [new.weights @ ratio for ratio in ratios]
        if 2 * count * _POINTS_A_COMPONENT > known.size or np.argmax(scores) < len(scores) - 2:
            break
    if at_design_points:
        fits += [partial(refined, at_design_points=at_design_points), lambda _: at_design_points]
        ratios += [fit(known).log_ratio(new.points) for fit in fits[-2:]]
    shares = _stacked(np.array(ratios), new.weights)
    chosen = zip(shares, fits, strict=True)
    return Mixture.blend(*((share, fit(sample)) for share, fit in chosen if share >= _LEAST_SHARE))


def _stacked(log_ratios: Array, weights: Array) -> Array:
    """The blend of the rows' densities that makes the points likeliest, by EM."""
    densities = np.exp(log_ratios - log_ratios.max(axis=0))
    shares = np.full(len(densities), 1 / len(densities))
    for _ in range(40):
        shares *= densities @ (weights / (shares @ densities)) / weights.sum()
    return shares
